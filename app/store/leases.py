"""Queries on leases. They are numbered under the portfolio's lock, so reading by number skips none."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select

from app.answers import LeaseStatus
from app.engine.contracts.decision import Lease
from app.engine.state.account import NEVER
from app.store.by_ids import by_ids
from app.store.database import Reader
from app.store.hire import all_back
from app.store.lease_columns import COLUMNS, IS_VOID, standing
from app.store.portfolios import Address
from app.store.tables import leases


class LeaseRow(NamedTuple):
    id: str
    clock_step: int | None
    demand_id: str | None
    void: bool
    lease: Lease
    """Without the units that were withdrawn, unless all were: it is then void."""
    withdrawn: int = 0

    def status(self, clock: int | None) -> LeaseStatus:
        if self.void:
            return "void"
        if clock is None or clock < self.lease.start:
            return "upcoming"
        return "active" if clock < self.lease.end else "expired"


@dataclass(frozen=True)
class LeaseQuery:
    after: int = 0
    resource: int | None = None
    ends_after: int | None = None
    ends_before: int | None = None
    starts_before: int | None = None
    status: LeaseStatus | None = None
    clock: int | None = None
    own_only: bool = False
    without_void: bool = False
    numbers: Sequence[int] | None = None
    """At most a page's worth."""


def find(reader: Reader, address: Address, id: str) -> LeaseRow | None:
    return next(iter(_select(reader, address, [leases.c.id == id], 1)), None)


def with_ids(reader: Reader, address: Address, ids: Collection[str]) -> dict[str, LeaseRow]:
    """At most a page's worth."""
    rows = _select(reader, address, [leases.c.id.in_(list(ids))], None) if ids else []
    return {row.id: row for row in rows}


def references(reader: Reader, address: Address, ids: Sequence[str]) -> dict[str, str]:
    return {row[0]: row[1] for row in by_ids(reader, leases, address, ids, "reference")}


def hires_during(
    reader: Reader, address: Address, start: int, end: int, query: LeaseQuery, limit: int
) -> list[LeaseRow]:
    """The hires that are not void, and of which some unit was out on a step of [start, end)."""
    c = leases.c
    is_hire = c.term.is_(None), c.price.is_not(None)
    was_out = c.start_step < end, ~all_back(start)
    return _select(reader, address, [*_conditions(query), *is_hire, ~IS_VOID, *was_out], limit)


def search(reader: Reader, address: Address, query: LeaseQuery, limit: int | None = None) -> list[LeaseRow]:
    return _select(reader, address, _conditions(query), limit)


def count(reader: Reader, address: Address, query: LeaseQuery) -> int:
    return int(reader.rows(select(func.count()).where(address.owns(leases), *_conditions(query)))[0][0])


def latest(reader: Reader, address: Address, query: LeaseQuery, limit: int, skip: int) -> list[LeaseRow]:
    """Newest first."""
    return _select(reader, address, _conditions(query), limit, skip_newest=skip)


def _conditions(query: LeaseQuery) -> list[ColumnElement[bool]]:
    c = leases.c
    clock = NEVER if query.clock is None else query.clock
    conditions = [c.number > query.after]
    if query.resource is not None:
        conditions.append(c.resource == query.resource)
    if query.ends_after is not None:
        conditions.append(c.end_step > query.ends_after)
    if query.ends_before is not None:
        conditions.append(c.end_step < query.ends_before)
    if query.starts_before is not None:
        conditions.append(c.start_step < query.starts_before)
    if query.numbers is not None:
        conditions.append(c.number.in_(query.numbers))
    if query.own_only:
        conditions.append(c.price.is_(None))
    if query.without_void:
        conditions.append(~IS_VOID)
    if query.status is not None:
        ended = (c.end_step <= clock) | all_back(clock)
        by_status: dict[LeaseStatus, list[ColumnElement[bool]]] = {
            "void": [IS_VOID],
            "upcoming": [~IS_VOID, c.start_step > clock],
            "active": [~IS_VOID, c.start_step <= clock, ~ended],
            "expired": [~IS_VOID, ended],
        }
        conditions += by_status[query.status]
    return conditions


def _select(
    reader: Reader,
    address: Address,
    conditions: list[ColumnElement[bool]],
    limit: int | None,
    skip_newest: int | None = None,
) -> list[LeaseRow]:
    c = leases.c
    query = select(*COLUMNS, c.demand_id, IS_VOID.label("void")).where(address.owns(leases), *conditions)
    query = query.order_by(c.number if skip_newest is None else c.number.desc())
    return [
        LeaseRow(row.id, row.clock_step, row.demand_id, bool(row.void), standing(row), row.withdrawn)
        for row in reader.rows(query.limit(limit).offset(skip_newest or None))
    ]
