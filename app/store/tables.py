"""The schema. Every key leads with the tenant, so PostgreSQL can be sharded by it.

Columns ending in `_step` hold the engine's steps, and those ending in `_us` microseconds since 1970.
Binary columns hold JSON, except hashes and uploads.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TextClause,
    UniqueConstraint,
    text,
)
from sqlalchemy.schema import SchemaItem

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(referred_table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

NUMBERED = text("demands.number > 0")
UNCANCELLED = text("demands.status <> 'cancelled'")
LONG = text("leases.end_step - leases.start_step > 7")
"""A query must repeat one of these to use its index."""


def only(condition: TextClause) -> dict[str, Any]:
    return {"sqlite_where": condition, "postgresql_where": condition}


def of_tenant(name: str, *items: SchemaItem) -> Table:
    return Table(
        name, metadata, Column("tenant", BigInteger, ForeignKey("tenants.tenant"), primary_key=True), *items
    )


def of_portfolio(name: str, *items: SchemaItem) -> Table:
    return Table(
        name,
        metadata,
        Column("tenant", BigInteger, primary_key=True),
        Column("portfolio", BigInteger, primary_key=True),
        ForeignKeyConstraint(
            ["tenant", "portfolio"], ["portfolios.tenant", "portfolios.portfolio"], ondelete="CASCADE"
        ),
        *items,
    )


tenants = Table(
    "tenants",
    metadata,
    Column("tenant", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    # Counts up, so that a deleted portfolio's number is never used again.
    Column("last_portfolio", BigInteger, nullable=False),
    Column("created_us", BigInteger, nullable=False, index=True),
)

api_keys = of_tenant(
    "api_keys",
    Column("key_hash", LargeBinary, primary_key=True),
    Column("id", Text, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    Column("revoked_us", BigInteger),
    Column("scope", Text, nullable=False, server_default="full"),
)

sessions = of_tenant(
    "sessions",
    Column("token_hash", LargeBinary, primary_key=True),
    # The key that signed in; revoking it ends the dashboard session.
    Column("key_hash", LargeBinary, nullable=False),
    Column("expires_us", BigInteger, nullable=False),
)

portfolios = of_tenant(
    "portfolios",
    Column("portfolio", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("fingerprint", LargeBinary, nullable=False),
    # Random for each commit: a counter could repeat after a backup is restored, and fool a cache.
    Column("version", BigInteger, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("state_format", Integer, nullable=False),
    Column("last_demand", BigInteger, nullable=False),
    Column("clock_step", BigInteger),
    Column("next_due_step", BigInteger),
    Column("created_us", BigInteger, nullable=False),
    Column("last_event", BigInteger, nullable=False, server_default="0"),
    UniqueConstraint("tenant", "id"),
)

definitions = of_portfolio(
    "definitions",
    Column("revision", Integer, primary_key=True),
    Column("definition", LargeBinary, nullable=False),
    # The number of the last demand or change before it, and the clock then.
    Column("after_entry", BigInteger),
    Column("clock_step", BigInteger),
)

state = of_portfolio(
    "state",
    Column("name", Text, primary_key=True),
    Column("record", LargeBinary, nullable=False),
)

demands = of_portfolio(
    "demands",
    Column("number", BigInteger, nullable=False),
    Column("id", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    # The first answer, which a retry gets again. The promise and the status are the present ones.
    Column("answer", LargeBinary, nullable=False),
    Column("promise", LargeBinary, nullable=False),
    Column("status", Text, nullable=False),
    Column("start_step", BigInteger, nullable=False),
    Column("end_step", BigInteger, nullable=False),
    Column("clock_step", BigInteger, nullable=False),
    Column("revision", Integer, nullable=False),
    # In micros, and only drawn in charts, so it need not be exact.
    Column("guard_bound", Double),
    # The answer to the latest version, where that is not the first.
    Column("latest_answer", LargeBinary),
    # Partial, so that no planner takes them for a look-up by id and scans a whole portfolio, as
    # PostgreSQL does while it has no statistics.
    Index(None, "tenant", "portfolio", "number", unique=True, **only(NUMBERED)),
    Index(None, "tenant", "portfolio", "end_step", **only(UNCANCELLED)),
)

# Whatever rewrote a promise, and the answers to later versions. Rows are only ever added. They are numbered
# in one sequence with the demands, so the two tables together tell the story in order.
changes = of_portfolio(
    "changes",
    Column("number", BigInteger, primary_key=True),
    Column("demand_id", Text, nullable=False),
    Column("cause", Text, nullable=False),
    # From `clock_step` on, the promise `after` stands in place of `before`. Null is none.
    Column("before", LargeBinary),
    Column("after", LargeBinary),
    Column("connection_change", BigInteger, nullable=False),
    Column("clock_step", BigInteger, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("guard_bound", Double),
    Column("version", BigInteger),
    Column("fingerprint", LargeBinary),
    Column("answer", LargeBinary),
    Index(None, "tenant", "portfolio", "demand_id", "version", unique=True),
)

leases = of_portfolio(
    "leases",
    Column("number", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("resource", Integer, nullable=False),
    Column("term", Text),
    Column("start_step", BigInteger, nullable=False),
    Column("end_step", BigInteger, nullable=False),
    Column("quantity", BigInteger, nullable=False),
    # Micros a unit; a total could overflow the column.
    Column("price", BigInteger),
    Column("clock_step", BigInteger),
    Column("demand_id", Text),
    Column("revision", Integer),
    Column("voided_us", BigInteger),
    # The number of the last demand or change before it was recorded, and before it was voided.
    Column("after_entry", BigInteger),
    Column("voided_after_entry", BigInteger),
    Column("voided_step", BigInteger),
    # Only of a running hire that the tenant entered: the step of the wall clock then.
    Column("entered_step", BigInteger),
    Column("reference", Text),
    # The sum of its `withdrawals`. `quantity` stays as it was ordered.
    Column("withdrawn", BigInteger, nullable=False, server_default="0"),
    Column("site", Text),
    UniqueConstraint("tenant", "portfolio", "id"),
    Index(None, "tenant", "portfolio", "end_step", **only(LONG)),
)

releases = of_portfolio(
    "releases",
    Column("number", BigInteger, primary_key=True),
    Column("lease", BigInteger, nullable=False),
    Column("quantity", BigInteger, nullable=False),
    Column("end_step", BigInteger, nullable=False),
    # Micros in decimal digits, since a long hire's bill could overflow an integer column.
    Column("cost", Text, nullable=False),
    Column("clock_step", BigInteger),
    Column("voided_us", BigInteger),
    Column("reference", Text),
    Column("withdrawn", BigInteger, nullable=False, server_default="0"),
    Column("site", Text),
    Index(None, "tenant", "portfolio", "lease"),
)

moves = of_portfolio(
    "moves",
    Column("number", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("lease", BigInteger, nullable=False),
    Column("quantity", BigInteger, nullable=False),
    Column("origin", Text),
    Column("destination", Text),
    Column("on_step", BigInteger, nullable=False),
    # Micros in decimal digits, as in `releases`.
    Column("cost", Text, nullable=False),
    Column("clock_step", BigInteger),
    # A void is a withdrawal of all the units that stand.
    Column("withdrawn", BigInteger, nullable=False),
    UniqueConstraint("tenant", "portfolio", "id"),
    Index(None, "tenant", "portfolio", "lease"),
    Index(None, "tenant", "portfolio", "on_step"),
)

# Units that were taken out of an order, or else out of the `release` or the `move`. Rows are only ever added.
withdrawals = of_portfolio(
    "withdrawals",
    Column("number", BigInteger, primary_key=True),
    Column("lease", BigInteger, nullable=False),
    Column("release", BigInteger),
    Column("quantity", BigInteger, nullable=False),
    # "call_off" if an answer asked for it, and "correction" if the tenant told us.
    Column("cause", Text, nullable=False),
    Column("clock_step", BigInteger),
    Column("after_entry", BigInteger, nullable=False),
    Column("move", BigInteger),
)

# The first answers to advances, own leases and voids.
calls = of_portfolio(
    "calls",
    Column("kind", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    Column("answer", LargeBinary, nullable=False),
)

history = of_portfolio(
    "history",
    Column("id", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    Column("demand", LargeBinary, nullable=False),
)

backtests = of_portfolio(
    "backtests",
    Column("id", Text, primary_key=True),
    Column("status", Text, nullable=False, index=True),
    Column("progress", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("heartbeat_us", BigInteger, nullable=False),
    Column("fingerprint", LargeBinary),
    Column("job", LargeBinary),
    Column("result", LargeBinary),
    Column("error", Text),
    Column("created_us", BigInteger, nullable=False),
)
