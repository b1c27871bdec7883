"""Queries on moves. Like leases, they are numbered under the portfolio's lock."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from app.engine.contracts.decision import Move
from app.store.database import AnyRow, Reader
from app.store.portfolios import Address
from app.store.tables import leases, moves

_ROWS_PER_QUERY = 5_000
_LEASES_PER_QUERY = 500
_OF_ITS_LEASE = (
    (moves.c.tenant == leases.c.tenant)
    & (moves.c.portfolio == leases.c.portfolio)
    & (moves.c.lease == leases.c.number)
)
_STANDS = moves.c.withdrawn < moves.c.quantity


class MoveRow(NamedTuple):
    as_made: Move
    clock_step: int | None
    withdrawn: int

    @property
    def void(self) -> bool:
        return self.withdrawn == self.as_made.quantity

    @property
    def move(self) -> Move:
        """Without the units that were withdrawn, unless all were."""
        return self.as_made if self.void else self.as_made.of(self.as_made.quantity - self.withdrawn)


def find(reader: Reader, address: Address, id: str) -> MoveRow | None:
    return next(iter(_select(reader, address, moves.c.id == id)), None)


def page(reader: Reader, address: Address, after: int, limit: int) -> list[MoveRow]:
    """In the order of their numbers, void ones included."""
    return _select(reader, address, moves.c.number > after, limit)


def scan(reader: Reader, address: Address, after: int) -> Iterator[MoveRow]:
    """All that are numbered above `after`, read in short queries."""
    while found := page(reader, address, after, _ROWS_PER_QUERY):
        yield from found
        after = found[-1].move.number


def numbered(reader: Reader, address: Address, numbers: Collection[int]) -> dict[int, MoveRow]:
    """At most a page's worth."""
    rows = _select(reader, address, moves.c.number.in_(list(numbers))) if numbers else []
    return {row.move.number: row for row in rows}


def of_leases(reader: Reader, address: Address, numbers: Collection[int]) -> Iterator[Move]:
    """What stands of these leases' moves."""
    wanted = sorted(numbers)
    for first in range(0, len(wanted), _LEASES_PER_QUERY):
        of_these = moves.c.lease.in_(wanted[first : first + _LEASES_PER_QUERY])
        yield from (row.move for row in _select(reader, address, of_these & _STANDS))


def upcoming(reader: Reader, address: Address, step: int, limit: int) -> list[Move]:
    """What stands of the moves on this step or later, soonest first."""
    rows = _select(reader, address, (moves.c.on_step >= step) & _STANDS, limit, moves.c.on_step)
    return [row.move for row in rows]


def _select(
    reader: Reader,
    address: Address,
    condition: ColumnElement[bool],
    limit: int | None = None,
    *order: ColumnElement[int],
) -> list[MoveRow]:
    of_the_lease = leases.c.id.label("lease_id"), leases.c.reference.label("lease_reference")
    query = select(moves, *of_the_lease).join_from(moves, leases, _OF_ITS_LEASE)
    query = query.where(address.owns(moves), condition).order_by(*order, moves.c.number).limit(limit)
    return list(map(_move_row, reader.rows(query)))


def _move_row(row: AnyRow) -> MoveRow:
    given_id = None if row.id == f"mv_{row.number}" else row.id
    trip = row.origin, row.destination, row.on_step
    move = Move(
        row.number, row.lease, row.lease_id, row.quantity, *trip, int(row.cost), given_id, row.lease_reference
    )
    return MoveRow(move, row.clock_step, row.withdrawn)
