"""What happened to a portfolio, in order: bookings as they came and changed, and leases."""

from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from operator import attrgetter
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Index, TextClause, select, text

from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Promise
from app.store import changes, hire, tables
from app.store.changes import Change, ChangeRow
from app.store.database import AnyRow, Reader
from app.store.hire import ReleaseRow
from app.store.lease_columns import COLUMNS, as_ordered, standing
from app.store.leases import LeaseRow
from app.store.portfolios import Address
from app.store.tables import NUMBERED, only

_ROWS_PER_QUERY = 5_000
_NUMBERS_PER_QUERY = 500
_decode_promise = msgspec.json.Decoder(Promise).decode


_VOIDED = text("leases.voided_us IS NOT NULL")
Index("ix_leases_voided", *tables.leases.c["tenant", "portfolio", "number"], **only(_VOIDED))


class Place(NamedTuple):
    """When something happened."""

    after_entry: int | None
    """The number of the last booking or change before it. The first release did not record that."""
    clock_step: int | None

    def precedes(self, entry: int, clock: int) -> bool:
        if self.after_entry is not None:
            return self.after_entry < entry
        return self.clock_step is None or self.clock_step <= clock


class LeaseEntry(NamedTuple):
    """A lease as it was recorded, or as it was voided."""

    id: str
    place: Place
    demand_id: str | None
    revision: int | None
    """The portfolio's when the lease came, unless the first release recorded it."""
    lease: Lease

    @property
    def row(self) -> LeaseRow:
        return LeaseRow(self.id, self.place.clock_step, self.demand_id, False, self.lease)


def bookings(reader: Reader, address: Address, after: int, last: int) -> Iterator[ChangeRow]:
    """The entries numbered in (after, last]. A booking's arrival is a change with nothing before it."""
    arrivals = _arrivals(reader, address, after, last)
    later = changes.scan(reader, address, after, last)
    return merge(arrivals, later, key=attrgetter("number"))


def leases(reader: Reader, address: Address, after: int) -> Iterator[LeaseEntry]:
    """Those numbered above `after`, as they were ordered. They are read in short queries."""
    c = tables.leases.c
    place = c.clock_step, c.after_entry
    while found := _leases(reader, address, c.number > after, *place, _ROWS_PER_QUERY, as_ordered):
        yield from found
        after = found[-1].lease.number


def voids(reader: Reader, address: Address) -> list[LeaseEntry]:
    c = tables.leases.c
    return _leases(reader, address, _VOIDED, c.voided_step, c.voided_after_entry, None)


def numbered(reader: Reader, address: Address, numbers: Sequence[int]) -> Iterator[LeaseEntry]:
    c = tables.leases.c
    for first in range(0, len(numbers), _NUMBERS_PER_QUERY):
        wanted = c.number.in_(numbers[first : first + _NUMBERS_PER_QUERY])
        yield from _leases(reader, address, wanted, c.clock_step, c.after_entry, None)


def releases(reader: Reader, address: Address, after: int) -> Iterator[ReleaseRow]:
    while found := hire.search(reader, address, after=after, limit=_ROWS_PER_QUERY):
        yield from found
        after = found[-1].release.number


def void_releases(reader: Reader, address: Address) -> list[int]:
    c = tables.releases.c
    return [
        row[0]
        for row in reader.rows(
            select(c.number).where(address.owns(tables.releases), c.voided_us.is_not(None))
        )
    ]


def revisions(reader: Reader, address: Address, after: int) -> list[tuple[Place, int]]:
    """When the portfolio's settings changed. The first release did not record that."""
    c = tables.definitions.c
    later = address.owns(tables.definitions), c.revision > after, c.after_entry.is_not(None)
    query = select(c.after_entry, c.clock_step, c.revision).where(*later).order_by(c.revision)
    return [(Place(entry, clock), revision) for entry, clock, revision in reader.rows(query)]


def _arrivals(reader: Reader, address: Address, after: int, last: int) -> Iterator[ChangeRow]:
    """A demand's row holds its present promise. The one that it came with is in its first change."""
    c = tables.demands.c
    changed = tables.changes.c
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
    lease_of: Callable[[AnyRow], Lease] = standing,
) -> list[LeaseEntry]:
    c = tables.leases.c
    place = after_entry.label("entry"), clock.label("step")
    query = select(*COLUMNS, *place, c.demand_id, c.revision).where(address.owns(tables.leases), condition)
    return [
        LeaseEntry(row.id, Place(row.entry, row.step), row.demand_id, row.revision, lease_of(row))
        for row in reader.rows(query.order_by(c.number).limit(limit))
    ]
