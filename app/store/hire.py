"""Queries on releases. Like leases, they are numbered under the portfolio's lock."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select

from app.engine.contracts.decision import Release
from app.store.database import Reader
from app.store.portfolios import Address
from app.store.tables import leases as lease_table
from app.store.tables import releases

_LEASES_PER_QUERY = 500
_OF_ITS_LEASE = (
    (releases.c.tenant == lease_table.c.tenant)
    & (releases.c.portfolio == lease_table.c.portfolio)
    & (releases.c.lease == lease_table.c.number)
)


class ReleaseRow(NamedTuple):
    release: Release
    clock_step: int | None
    void: bool
    resource: int
    start: int
    """Of its hire."""


def find(reader: Reader, address: Address, number: int) -> ReleaseRow | None:
    return next(iter(_select(reader, address, [releases.c.number == number], 1)), None)


def search(
    reader: Reader,
    address: Address,
    *,
    after: int = 0,
    leases: Collection[int] | None = None,
    ends_after: int | None = None,
    limit: int | None = None,
) -> list[ReleaseRow]:
    """In the order of their numbers, void ones included."""
    conditions = [releases.c.number > after]
    if ends_after is not None:
        conditions.append(releases.c.end_step > ends_after)
    if leases is None:
        return _select(reader, address, conditions, limit)
    numbers = sorted(leases)
    rows = list[ReleaseRow]()
    for first in range(0, len(numbers), _LEASES_PER_QUERY):
        of_these = releases.c.lease.in_(numbers[first : first + _LEASES_PER_QUERY])
        rows += _select(reader, address, [*conditions, of_these], limit)
    return sorted(rows, key=lambda row: row.release.number)[:limit]


def all_back(step: int) -> ColumnElement[bool]:
    """For a query on leases: this is a hire whose last unit has gone back by that step."""
    back = select(func.coalesce(func.sum(releases.c.quantity), 0)).where(
        _OF_ITS_LEASE, releases.c.voided_us.is_(None), releases.c.end_step <= step
    )
    return back.scalar_subquery() == lease_table.c.quantity


def _select(
    reader: Reader, address: Address, conditions: list[ColumnElement[bool]], limit: int | None
) -> list[ReleaseRow]:
    c = releases.c
    its_lease = lease_table.c
    query = (
        select(
            c.number,
            c.lease,
            c.quantity,
            c.end_step,
            c.cost,
            c.clock_step,
            c.voided_us,
            its_lease.resource,
            its_lease.start_step,
        )
        .join_from(releases, lease_table, _OF_ITS_LEASE)
        .where(address.owns(releases), *conditions)
    )
    return [
        ReleaseRow(
            Release(number, lease, quantity, end, int(cost)), clock, voided is not None, resource, start
        )
        for number, lease, quantity, end, cost, clock, voided, resource, start in reader.rows(
            query.order_by(c.number).limit(limit)
        )
    ]
