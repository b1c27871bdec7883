"""What happened to a portfolio, in order: bookings as they came and changed, and leases."""

from collections.abc import Iterator, Sequence
from heapq import merge
from operator import attrgetter
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Index, Table, TextClause, select, text

from app.engine.decision import Lease
from app.engine.demand import Promise
from app.store import changes, tables
from app.store.by_ids import by_ids
from app.store.changes import Change, ChangeRow
from app.store.database import Reader
from app.store.portfolios import Address
from app.store.tables import NUMBERED

_ROWS_PER_QUERY = 5_000
_decode_promise = msgspec.json.Decoder(Promise).decode


def _indexed(name: str, table: Table, condition: str) -> TextClause:
    """A condition that few rows meet, with an index of those."""
    only = text(condition)
    Index(name, *table.c["tenant", "portfolio", "number"], sqlite_where=only, postgresql_where=only)
    return only


_MISSED = _indexed("ix_demands_missed", tables.demands, "demands.status = 'missed'")
_VOIDED = _indexed("ix_leases_voided", tables.leases, "leases.voided_us IS NOT NULL")


class Place(NamedTuple):
    """When something happened."""

    after_entry: int | None
    """The number of the last booking or change before it. The first release did not record that."""
    clock_step: int | None

    def precedes(self, row: ChangeRow) -> bool:
        if self.after_entry is not None:
            return self.after_entry < row.number
        return self.clock_step is None or self.clock_step <= row.change.clock_step


class LeaseEntry(NamedTuple):
    """A lease as it was recorded, or as it was voided."""

    id: str
    place: Place
    demand_id: str | None
    lease: Lease


def bookings(reader: Reader, address: Address, after: int, last: int) -> Iterator[ChangeRow]:
    """The entries numbered in (after, last]. A booking's arrival is a change with nothing before it."""
    arrivals, later = _arrivals(reader, address, after, last), changes.scan(reader, address, after, last)
    return merge(arrivals, later, key=attrgetter("number"))


def leases(reader: Reader, address: Address, after: int) -> Iterator[LeaseEntry]:
    """Those numbered above `after`, read in short queries."""
    c = tables.leases.c
    while found := _leases(reader, address, c.number > after, c.clock_step, c.after_entry, _ROWS_PER_QUERY):
        yield from found
        after = found[-1].lease.number


def voids(reader: Reader, address: Address) -> list[LeaseEntry]:
    c = tables.leases.c
    return _leases(reader, address, _VOIDED, c.voided_step, c.voided_after_entry, None)


def missed_ids(reader: Reader, address: Address, last: int) -> list[str]:
    query = select(*tables.demands.c["id", "number"]).where(address.owns(tables.demands), _MISSED)
    return [id for id, number in reader.rows(query) if number <= last]


def promises(reader: Reader, address: Address, ids: Sequence[str]) -> list[Promise]:
    return [_decode_promise(row[1]) for row in by_ids(reader, tables.demands, address, ids, "promise")]


def _arrivals(reader: Reader, address: Address, after: int, last: int) -> Iterator[ChangeRow]:
    """A demand's row holds its present promise. The one that it came with is in its first change."""
    c, changed = tables.demands.c, tables.changes.c
    columns = c["number", "id", "promise", "status", "clock_step", "revision", "guard_bound"]
    originals: dict[str, bytes | None] = {}
    seen = after
    for low in range(after, last, _ROWS_PER_QUERY):
        numbers = c.number.between(low + 1, min(last, low + _ROWS_PER_QUERY))
        rows = reader.rows(
            select(*columns).where(address.owns(tables.demands), NUMBERED, numbers).order_by(c.number)
        )
        # Read after the rows, so that no change which they show is missing.
        query = select(*changed["number", "demand_id", "before"]).where(
            address.owns(tables.changes), changed.number > seen
        )
        for number, id, before in reader.rows(query.order_by(changed.number)):
            seen = number
            originals.setdefault(id, before)
        for number, id, present, status, clock, revision, bound in rows:
            # The first release did not record when a demand was cancelled, so none of it counts as used.
            if original := originals.get(id, None if status == "cancelled" else present):
                promise = _decode_promise(original)
                yield ChangeRow(
                    number,
                    revision,
                    Change(id, "version", None, promise, promise.connection_cost, clock, bound),
                )


def _leases(
    reader: Reader,
    address: Address,
    condition: ColumnElement[bool] | TextClause,
    clock: ColumnElement[int],
    after_entry: ColumnElement[int],
    limit: int | None,
) -> list[LeaseEntry]:
    c = tables.leases.c
    facts = c["number", "resource", "start_step", "end_step", "quantity", "term", "price"]
    query = select(c.id, clock, after_entry, c.demand_id, *facts).where(
        address.owns(tables.leases), condition
    )
    rows = reader.rows(query.order_by(c.number).limit(limit))
    return [
        LeaseEntry(id, Place(entry, step), demand_id, Lease(*lease))
        for id, step, entry, demand_id, *lease in rows
    ]
