"""Queries on the journal of changes to bookings."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec
from sqlalchemy import select

from app.engine.contracts.demand import Promise
from app.store.database import AnyRow, Reader
from app.store.portfolios import Address, Answered
from app.store.tables import changes

Cause = Literal["version", "cancel", "reassign"]

_ROWS_PER_QUERY = 5_000
_decode_promise = msgspec.json.Decoder(Promise).decode


class Change(NamedTuple):
    """From the clock on, `after` stands in place of `before`. Earlier steps stay as they were served."""

    demand_id: str
    cause: Cause
    before: Promise | None
    after: Promise | None
    connection_change: int
    """What this added to connection costs, in micros; negative for one that was spared."""
    clock_step: int
    guard_bound: float | None = None


class ChangeRow(NamedTuple):
    number: int
    revision: int
    change: Change


_COLUMNS = [changes.c[name] for name in ("number", "revision", *Change._fields)]


def answered_version(reader: Reader, address: Address, id: str, version: int) -> Answered | None:
    c = changes.c
    query = select(c.fingerprint, c.answer).where(
        address.owns(changes), c.demand_id == id, c.version == version
    )
    return next((Answered(*row) for row in reader.rows(query)), None)


def later_answers(
    reader: Reader, address: Address, id: str, after: int, limit: int
) -> list[tuple[int, bytes]]:
    """The numbers and answers of a booking's versions, in order. Its first is with the demand."""
    c = changes.c
    query = select(c.number, c.answer).where(
        address.owns(changes), c.demand_id == id, c.version.is_not(None), c.number > after
    )
    return [(row[0], row[1]) for row in reader.rows(query.order_by(c.version).limit(limit))]


def of_bookings(reader: Reader, address: Address, ids: Sequence[str]) -> list[Change]:
    """The changes to these bookings, in order. Sorted here, so that the database searches by the ids."""
    if not ids:
        return []
    query = select(*_COLUMNS).where(address.owns(changes), changes.c.demand_id.in_(ids))
    return [row.change for row in sorted(map(_row, reader.rows(query)), key=lambda row: row.number)]


def scan(reader: Reader, address: Address, after: int, last: int) -> Iterator[ChangeRow]:
    """The changes numbered in (after, last], read in short queries."""
    c = changes.c
    for low in range(after, last, _ROWS_PER_QUERY):
        numbers = c.number.between(low + 1, min(last, low + _ROWS_PER_QUERY))
        yield from map(
            _row, reader.rows(select(*_COLUMNS).where(address.owns(changes), numbers).order_by(c.number))
        )


def _row(row: AnyRow) -> ChangeRow:
    number, revision, id, cause, before, after, *rest = row
    promises = (None if data is None else _decode_promise(data) for data in (before, after))
    return ChangeRow(number, revision, Change._make((id, cause, *promises, *rest)))
