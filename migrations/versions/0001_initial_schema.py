"""The initial schema, with state format 1."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0001"
down_revision = None

NUMBERED = sa.text("demands.number > 0")
UNCANCELLED = sa.text("demands.status <> 'cancelled'")


def _only(condition: sa.TextClause) -> dict[str, Any]:
    return {"sqlite_where": condition, "postgresql_where": condition}


def _of_tenant(name: str, *items: SchemaItem) -> None:
    op.create_table(
        name, sa.Column("tenant", sa.BigInteger, sa.ForeignKey("tenants.tenant"), primary_key=True), *items
    )


def _of_portfolio(name: str, *items: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("tenant", sa.BigInteger, primary_key=True),
        sa.Column("portfolio", sa.BigInteger, primary_key=True),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"], ["portfolios.tenant", "portfolios.portfolio"], ondelete="CASCADE"
        ),
        *items,
    )


def upgrade() -> None:
    op.create_table(
        "tenants",
        sa.Column("tenant", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("last_portfolio", sa.BigInteger, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False, index=True),
    )
    _of_tenant(
        "api_keys",
        sa.Column("key_hash", sa.LargeBinary, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("revoked_us", sa.BigInteger),
    )
    _of_tenant(
        "sessions",
        sa.Column("token_hash", sa.LargeBinary, primary_key=True),
        sa.Column("key_hash", sa.LargeBinary, nullable=False),
        sa.Column("expires_us", sa.BigInteger, nullable=False),
    )
    _of_tenant(
        "portfolios",
        sa.Column("portfolio", sa.BigInteger, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("state_format", sa.Integer, nullable=False),
        sa.Column("last_demand", sa.BigInteger, nullable=False),
        sa.Column("clock_step", sa.BigInteger),
        sa.Column("next_due_step", sa.BigInteger),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("tenant", "id"),
    )
    _of_portfolio(
        "definitions",
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("definition", sa.LargeBinary, nullable=False),
    )
    _of_portfolio(
        "state",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("record", sa.LargeBinary, nullable=False),
    )
    _of_portfolio(
        "demands",
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("answer", sa.LargeBinary, nullable=False),
        sa.Column("promise", sa.LargeBinary, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("start_step", sa.BigInteger, nullable=False),
        sa.Column("end_step", sa.BigInteger, nullable=False),
        sa.Column("clock_step", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("guard_bound", sa.Double),
        sa.Index(None, "tenant", "portfolio", "number", unique=True, **_only(NUMBERED)),
        sa.Index(None, "tenant", "portfolio", "end_step", **_only(UNCANCELLED)),
    )
    _of_portfolio(
        "leases",
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("resource", sa.Integer, nullable=False),
        sa.Column("term", sa.Text),
        sa.Column("start_step", sa.BigInteger, nullable=False),
        sa.Column("end_step", sa.BigInteger, nullable=False),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sa.Column("price", sa.BigInteger),
        sa.Column("clock_step", sa.BigInteger),
        sa.Column("demand_id", sa.Text),
        sa.Column("voided_us", sa.BigInteger),
        sa.UniqueConstraint("tenant", "portfolio", "id"),
    )
    _of_portfolio(
        "calls",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("answer", sa.LargeBinary, nullable=False),
    )
    _of_portfolio(
        "history",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("demand", sa.LargeBinary, nullable=False),
    )
    _of_portfolio(
        "backtests",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("heartbeat_us", sa.BigInteger, nullable=False),
        sa.Column("job", sa.LargeBinary),
        sa.Column("result", sa.LargeBinary),
        sa.Column("error", sa.Text),
        sa.Column("created_us", sa.BigInteger, nullable=False),
    )
