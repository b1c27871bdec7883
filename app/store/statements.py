"""The statements that store any `Writes`, on either database."""

from collections.abc import Sequence

from sqlalchemy import (
    ColumnElement,
    Executable,
    FromClause,
    and_,
    bindparam,
    delete,
    exists,
    insert,
    select,
    update,
)

from app.store import tables
from app.store.database import Database, Transaction
from app.store.writes import StaleError, Writes


class Statements:
    """Built once, since building a statement takes longer than running it."""

    def __init__(self, database: Database) -> None:
        portfolios, demands, state, keys = tables.portfolios, tables.demands, tables.state, tables.api_keys
        # A locked portfolio counts as changed, so that it cannot hold up those that share its commit.
        other, tenant = portfolios.alias(), bindparam("of_tenant", type_=portfolios.c.tenant.type)
        unlocked = select(other.c.portfolio).where(_row_of(other, "version", "read_version"))
        self._claim = update(portfolios).where(
            portfolios.c.tenant == tenant,
            portfolios.c.portfolio
            == unlocked.with_for_update(skip_locked=True, key_share=True).scalar_subquery(),
            exists().where(
                keys.c.tenant == tenant, keys.c.key_hash == bindparam("key_hash"), keys.c.revoked_us.is_(None)
            ),
            ~exists().where(_row_of(demands, "id", "new_demand")),
        )
        put = database.insert(state)
        self._in_order: dict[str, Executable] = {
            "add_definition": insert(tables.definitions),
            "add_demand": insert(demands),
            "add_lease": insert(tables.leases),
            "add_release": insert(tables.releases),
            "add_change": insert(tables.changes),
            "add_call": insert(tables.calls),
            "add_history": insert(tables.history),
            "set_status": update(demands).where(_row_of(demands, "id"), demands.c.status != "missed"),
            "cancel": update(demands).where(_row_of(demands, "id")),
            "set_promise": update(demands).where(_row_of(demands, "id")),
            "set_version": update(demands).where(_row_of(demands, "id")),
            "void_release": update(tables.releases).where(_row_of(tables.releases, "number")),
            "void_lease": update(tables.leases).where(_row_of(tables.leases, "id")),
            "drop_record": delete(state).where(_row_of(state, "name")),
            "put_record": put.on_conflict_do_update(
                index_elements=state.primary_key, set_={"record": put.excluded.record}
            ),
        }

    def store(self, transaction: Transaction, group: Sequence[Writes]) -> None:
        """Lock each portfolio by its claim, then write each kind of row at once."""
        if transaction.execute(self._claim, [writes.claim for writes in group]) != len(group):
            raise StaleError
        for name, statement in self._in_order.items():
            if rows := [row for writes in group for row in writes.rows.get(name, ())]:
                transaction.execute(statement, rows)


def _row_of(table: FromClause, column: str, parameter: str = "key") -> ColumnElement[bool]:
    return and_(
        table.c.tenant == bindparam("of_tenant"),
        table.c.portfolio == bindparam("of_portfolio"),
        table.c[column] == bindparam(parameter),
    )
