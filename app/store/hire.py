"""Queries on releases. Like leases, they are numbered under the portfolio's lock."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select

from app.engine.contracts.decision import Release
from app.store.database import AnyRow, Reader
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
    reference: str | None = None
    withdrawn: int = 0
    """Units that `release` no longer counts. If that is all of them, it is void and counts them still."""
    standing: int = 0
    """The units that were not withdrawn."""


def find(reader: Reader, address: Address, number: int) -> ReleaseRow | None:
    return next(iter(_select(reader, address, [releases.c.number == number], 1)), None)


def search(
    reader: Reader,
    address: Address,
    *,
    after: int = 0,
    numbers: Collection[int] | None = None,
    leases: Collection[int] | None = None,
    ends_after: int | None = None,
    limit: int | None = None,
) -> list[ReleaseRow]:
    """In the order of their numbers, void ones included. Give at most a page's worth of `numbers`."""
    conditions = [releases.c.number > after]
    if numbers is not None:
        conditions.append(releases.c.number.in_(list(numbers)))
    if ends_after is not None:
        conditions.append(releases.c.end_step > ends_after)
    if leases is None:
        return _select(reader, address, conditions, limit)
    hires = sorted(leases)
    rows = list[ReleaseRow]()
    for first in range(0, len(hires), _LEASES_PER_QUERY):
        of_these = releases.c.lease.in_(hires[first : first + _LEASES_PER_QUERY])
        rows += _select(reader, address, [*conditions, of_these], limit)
    return sorted(rows, key=lambda row: row.release.number)[:limit]


def all_back(step: int) -> ColumnElement[bool]:
    """For a query on leases: this is a hire whose last unit has gone back by that step."""
    back = select(func.coalesce(func.sum(releases.c.quantity - releases.c.withdrawn), 0)).where(
        _OF_ITS_LEASE, releases.c.voided_us.is_(None), releases.c.end_step <= step
    )
    return back.scalar_subquery() == lease_table.c.quantity - lease_table.c.withdrawn


def _select(
    reader: Reader, address: Address, conditions: list[ColumnElement[bool]], limit: int | None
) -> list[ReleaseRow]:
    hire = lease_table.c
    of_the_hire = (
        hire.resource,
        hire.start_step,
        hire.entered_step,
        hire.id.label("lease_id"),
        hire.reference.label("lease_reference"),
    )
    query = select(releases, *of_the_hire).join_from(releases, lease_table, _OF_ITS_LEASE)
    query = query.where(address.owns(releases), *conditions).order_by(releases.c.number).limit(limit)
    return list(map(_release_row, reader.rows(query)))


def _release_row(row: AnyRow) -> ReleaseRow:
    given_id = None if row.entered_step is None else row.lease_id
    made = Release(
        row.number,
        row.lease,
        row.quantity,
        row.end_step,
        int(row.cost),
        given_id,
        row.lease_reference,
        row.site,
    )
    standing = row.quantity - row.withdrawn
    void = row.voided_us is not None or not standing
    shown = made.of(standing or row.quantity)
    return ReleaseRow(
        shown, row.clock_step, void, row.resource, row.start_step, row.reference, row.withdrawn, standing
    )
