"""The built-in clock, events, webhooks and read-only keys."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0004"
down_revision = "0003"


def _table(name: str, key: list[str], parent: str, parent_key: list[str], *columns: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("tenant", sa.BigInteger, nullable=False),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            key[: len(parent_key)],
            [f"{parent}.{column}" for column in parent_key],
            name=f"fk_{name}_{parent}",
            ondelete=None if parent == "tenants" else "CASCADE",
        ),
    )


def _index(table: str, *columns: str, where: str | None = None) -> None:
    only: dict[str, Any] = {f"{kind}_where": sa.text(where) for kind in ("sqlite", "postgresql") if where}
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns), **only)


def upgrade() -> None:
    portfolio = ["tenant", "portfolio"]
    op.add_column("api_keys", sa.Column("scope", sa.Text, nullable=False, server_default="full"))
    op.add_column("portfolios", sa.Column("last_event", sa.BigInteger, nullable=False, server_default="0"))
    _index("leases", *portfolio, "end_step", where="leases.end_step - leases.start_step > 7")
    _table(
        "alarms",
        portfolio,
        "portfolios",
        portfolio,
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("due_us", sa.BigInteger, nullable=False),
        sa.Column("held_until_us", sa.BigInteger, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
    )
    _index("alarms", "due_us")
    _table(
        "events",
        [*portfolio, "number"],
        "portfolios",
        portfolio,
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("todo_until_us", sa.BigInteger),
        sa.Column("subject", sa.Text),
    )
    _index("events", *portfolio, "todo_until_us", where="events.todo_until_us IS NOT NULL")
    _table(
        "webhooks",
        ["tenant", "id"],
        "tenants",
        ["tenant"],
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
        sa.Column("old_secret", sa.Text),
        sa.Column("rotated_us", sa.BigInteger),
        sa.Column("created_us", sa.BigInteger, nullable=False),
    )
    _table(
        "deliveries",
        ["tenant", "webhook", "event"],
        "webhooks",
        ["tenant", "id"],
        sa.Column("webhook", sa.Text, nullable=False),
        sa.Column("event", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("next_attempt_us", sa.BigInteger),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("delivered_us", sa.BigInteger),
        sa.Column("error", sa.Text),
    )
    _index("deliveries", "tenant", "webhook", "created_us", "event")
    _index("deliveries", "tenant", "webhook", "next_attempt_us", where="deliveries.delivered_us IS NULL")
