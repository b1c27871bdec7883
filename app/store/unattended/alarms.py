"""Queries on when each portfolio is next to be advanced. `Writes` moves an alarm on with its advance."""

from typing import NamedTuple

from sqlalchemy import bindparam, func, insert, select, update

from app.store.database import Database, Reader, Transaction
from app.store.portfolios import Address, PortfolioRow, at_address
from app.store.unattended.tables import alarms

_c = alarms.c
_DUE_US = select(_c.due_us).where(at_address(alarms))
_RINGING = (
    select(_c.tenant, _c.portfolio)
    .where(_c.due_us <= bindparam("now"), _c.held_until_us <= bindparam("now"))
    .order_by(_c.due_us)
    .limit(bindparam("count"))
)
# Two statements, since PostgreSQL may run a subquery again for each row, and so take more than its limit.
_LOCK = _RINGING.add_columns(_c.failures).with_for_update(skip_locked=True)
_HOLD = (
    update(alarms)
    .where(_c.tenant == bindparam("of_tenant"), _c.portfolio == bindparam("of_portfolio"))
    .values(held_until_us=bindparam("until"))
)


class Alarm(NamedTuple):
    address: Address
    failures: int


def start(transaction: Transaction, row: PortfolioRow) -> None:
    fresh = {"due_us": row.created_us, "held_until_us": 0, "failures": 0}
    transaction.execute(insert(alarms), {**row.address._asdict(), **fresh})


def due_us(reader: Reader, address: Address) -> int | None:
    return next((row[0] for row in reader.rows(_DUE_US, address._asdict())), None)


def earliest_us(reader: Reader) -> int | None:
    earliest: int | None = reader.rows(select(func.min(_c.due_us)))[0][0]
    return earliest


def take(database: Database, now_us: int, until_us: int, count: int) -> list[Alarm]:
    """The longest overdue, which other workers then leave alone. An idle look takes no write lock."""
    if not database.rows(_RINGING, {"now": now_us, "count": 1}):
        return []
    with database.transaction() as transaction:
        if rows := transaction.rows(_LOCK, {"now": now_us, "count": count}):
            holds = [
                {"of_tenant": row.tenant, "of_portfolio": row.portfolio, "until": until_us} for row in rows
            ]
            transaction.execute(_HOLD, holds)
    return [Alarm(Address(tenant, portfolio), failures) for tenant, portfolio, failures in rows]


def rest(transaction: Transaction, alarm: Alarm, until_us: int) -> None:
    this = update(alarms).where(alarm.address.owns(alarms))
    transaction.execute(this.values(held_until_us=until_us, failures=alarm.failures + 1))
