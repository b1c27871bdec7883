"""The statements that store any `Writes`, on either database."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Executable,
    FromClause,
    Insert,
    Table,
    and_,
    bindparam,
    cast,
    delete,
    exists,
    insert,
    select,
    update,
)

from app.store import tables
from app.store.database import Database, Params, Transaction
from app.store.unattended import deliveries
from app.store.unattended.tables import alarms, events
from app.store.writes import StaleError, Writes


class Statements:
    """Built once, since building a statement takes longer than running it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._compiled = cache(self._compile)
        portfolios = tables.portfolios
        demands = tables.demands
        state = tables.state
        keys = tables.api_keys
        # A locked portfolio counts as changed, so that it cannot hold up those that share its commit.
        other = portfolios.alias()
        tenant = bindparam("of_tenant", type_=portfolios.c.tenant.type)
        key_hash = bindparam("key_hash", type_=keys.c.key_hash.type)
        unlocked = select(other.c.portfolio).where(_row_of(other, "version", "read_version"))
        self._claim = update(portfolios).where(
            portfolios.c.tenant == tenant,
            portfolios.c.portfolio
            == unlocked.with_for_update(skip_locked=True, key_share=True).scalar_subquery(),
            cast(key_hash, key_hash.type).is_(None)
            | exists().where(
                keys.c.tenant == tenant, keys.c.key_hash == key_hash, keys.c.revoked_us.is_(None)
            ),
            ~exists().where(_row_of(demands, "id", "new_demand")),
        )
        to_do = update(events).where(_rows_of(events), events.c.todo_until_us.is_not(None))
        self._in_order: dict[str, Executable] = {
            "add_definition": insert(tables.definitions),
            "add_demand": insert(demands),
            "add_lease": insert(tables.leases),
            "add_release": insert(tables.releases),
            "add_move": insert(tables.moves),
            "add_withdrawal": insert(tables.withdrawals),
            "shrink_lease": _shrink(tables.leases),
            "shrink_release": _shrink(tables.releases),
            "shrink_move": _shrink(tables.moves),
            "set_lease_reference": update(tables.leases).where(_row_of(tables.leases, "id")),
            "set_release_reference": update(tables.releases).where(_row_of(tables.releases, "number")),
            "add_change": insert(tables.changes),
            "add_call": insert(tables.calls),
            "add_history": insert(tables.history),
            "add_event": insert(events),
            "drop_todo": to_do.where(events.c.subject == bindparam("key")),
            "tick_off": to_do.where(events.c.number <= bindparam("key")),
            "set_alarm": _put(database, alarms),
            "drop_alarm": delete(alarms).where(_rows_of(alarms)),
            "set_status": update(demands).where(_row_of(demands, "id"), demands.c.status != "missed"),
            "cancel": update(demands).where(_row_of(demands, "id")),
            "set_promise": update(demands).where(_row_of(demands, "id")),
            "set_version": update(demands).where(_row_of(demands, "id")),
            "void_release": update(tables.releases).where(_row_of(tables.releases, "number")),
            "void_lease": update(tables.leases).where(_row_of(tables.leases, "id")),
            "drop_record": delete(state).where(_row_of(state, "name")),
            "put_record": _put(database, state),
        }

    def store(self, transaction: Transaction, group: Sequence[Writes]) -> None:
        """Lock each portfolio by its claim, then write each kind of row at once."""
        if transaction.execute(self._claim, [writes.claim for writes in group]) != len(group):
            raise StaleError
        for name, statement in self._in_order.items():
            if rows := [row for writes in group for row in writes.rows.get(name, ())]:
                if self._database.is_sqlite and isinstance(statement, Insert):
                    self._insert_directly(transaction, statement, rows)
                else:
                    transaction.execute(statement, rows)
                if name == "add_event":
                    deliveries.fan_out(transaction, rows)

    def _insert_directly(self, transaction: Transaction, statement: Insert, rows: Sequence[Params]) -> None:
        """SQLite needs no value converted, and SQLAlchemy takes as long over a row as SQLite does."""
        text, values_of = self._compiled(statement, tuple(rows[0]))
        transaction.connection.exec_driver_sql(text, [*map(values_of, rows)])

    def _compile(self, statement: Insert, columns: tuple[str, ...]) -> tuple[str, Callable[[Params], Any]]:
        compiled = statement.compile(self._database.engine, column_keys=columns)
        return compiled.string, itemgetter(*compiled.positiontup or ())


def _put(database: Database, table: Table) -> Executable:
    put = database.insert(table)
    values = {column.name: put.excluded[column.name] for column in table.c if not column.primary_key}
    return put.on_conflict_do_update(index_elements=table.primary_key, set_=values)


def _shrink(table: Table) -> Executable:
    more = table.c.withdrawn + bindparam("units")
    return update(table).where(_row_of(table, "number")).values(withdrawn=more)


def _rows_of(table: FromClause) -> ColumnElement[bool]:
    return and_(table.c.tenant == bindparam("of_tenant"), table.c.portfolio == bindparam("of_portfolio"))


def _row_of(table: FromClause, column: str, parameter: str = "key") -> ColumnElement[bool]:
    return and_(_rows_of(table), table.c[column] == bindparam(parameter))
