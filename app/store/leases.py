"""Queries on leases. They are numbered under the portfolio's lock, so reading by number skips none."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select

from app.answers import LeaseStatus
from app.engine.contracts.decision import Lease
from app.engine.state.account import NEVER
from app.store.database import Reader
from app.store.hire import all_back
from app.store.portfolios import Address
from app.store.tables import leases


class LeaseRow(NamedTuple):
    id: str
    clock_step: int | None
    demand_id: str | None
    void: bool
    lease: Lease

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


def find(reader: Reader, address: Address, id: str) -> LeaseRow | None:
    return next(iter(_select(reader, address, [leases.c.id == id], 1)), None)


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
    if query.own_only:
        conditions.append(c.price.is_(None))
    if query.without_void:
        conditions.append(c.voided_us.is_(None))
    if query.status is not None:
        ended = (c.end_step <= clock) | all_back(clock)
        by_status: dict[LeaseStatus, list[ColumnElement[bool]]] = {
            "void": [c.voided_us.is_not(None)],
            "upcoming": [c.voided_us.is_(None), c.start_step > clock],
            "active": [c.voided_us.is_(None), c.start_step <= clock, ~ended],
            "expired": [c.voided_us.is_(None), ended],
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
    columns = c.number, c.resource, c.start_step, c.end_step, c.quantity, c.term, c.price
    query = select(c.id, c.clock_step, c.demand_id, c.voided_us, *columns).where(
        address.owns(leases), *conditions
    )
    query = query.order_by(c.number if skip_newest is None else c.number.desc())
    return [
        LeaseRow(id, clock, demand_id, voided is not None, Lease(*lease))
        for id, clock, demand_id, voided, *lease in reader.rows(
            query.limit(limit).offset(skip_newest or None)
        )
    ]
