"""Queries on events, and on the leases whose end has yet to be announced."""

from collections.abc import Sequence

from sqlalchemy import bindparam, exists, select

from app.engine.contracts.decision import Lease
from app.store.database import AnyRow, Reader
from app.store.lease_columns import COLUMNS, IS_VOID, standing
from app.store.portfolios import Address, at_address
from app.store.tables import LONG, leases, portfolios
from app.store.unattended.tables import events

_ENDING = select(*COLUMNS).where(
    at_address(leases),
    LONG,
    leases.c.end_step.between(bindparam("first"), bindparam("last")),
    ~IS_VOID,
)


def page(reader: Reader, address: Address, after: int, limit: int) -> Sequence[AnyRow]:
    query = select(events.c.number, events.c.body).where(address.owns(events), events.c.number > after)
    return reader.rows(query.order_by(events.c.number).limit(limit))


def id_of(reader: Reader, address: Address, number: int) -> str:
    """Empty if there is no such event."""
    query = select(events.c.id).where(address.owns(events), events.c.number == number)
    return next((row[0] for row in reader.rows(query)), "")


def to_do(reader: Reader, address: Address, now_us: int, limit: int) -> list[bytes]:
    # `+ 0` keeps the planner on the index of open items, and off that of all events.
    query = select(events.c.body).where(address.owns(events), events.c.todo_until_us > now_us)
    return [row[0] for row in reader.rows(query.order_by(events.c.number + 0).limit(limit))]


def portfolios_with_things_to_do(reader: Reader, tenant: int, now_us: int, limit: int) -> list[str]:
    its_events = events.c.tenant == tenant, events.c.portfolio == portfolios.c.portfolio
    query = select(portfolios.c.id).where(
        portfolios.c.tenant == tenant, exists().where(*its_events, events.c.todo_until_us > now_us)
    )
    return [row[0] for row in reader.rows(query.order_by(portfolios.c.portfolio).limit(limit))]


def long_leases(reader: Reader, address: Address, first: int, last: int) -> list[tuple[str, Lease]]:
    """Those of more than seven steps that end from `first` to `last`, and are not void."""
    rows = reader.rows(_ENDING, {**address._asdict(), "first": first, "last": last})
    return [(row.id, standing(row)) for row in rows]
