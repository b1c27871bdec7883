"""The tables, by the conventions of `app.store.tables`."""

from sqlalchemy import (
    BigInteger,
    Column,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    text,
)

from app.store.tables import metadata, of_portfolio, of_tenant, only

UNDELIVERED = text("deliveries.delivered_us IS NULL")
"""A query must repeat this to use its index."""

# One for each portfolio with `auto_advance`.
alarms = of_portfolio(
    "alarms",
    Column("due_us", BigInteger, nullable=False, index=True),
    # Until then a worker is at it, or it rests after a failure.
    Column("held_until_us", BigInteger, nullable=False),
    Column("failures", Integer, nullable=False),
)

# Numbered under the portfolio's lock, so reading by number skips none.
events = of_portfolio(
    "events",
    Column("number", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    # Set while somebody has to act on what the clock did, with the id of the lease or release.
    Column("todo_until_us", BigInteger),
    Column("subject", Text),
    Index(None, "tenant", "portfolio", "todo_until_us", **only(text("events.todo_until_us IS NOT NULL"))),
)

webhooks = of_tenant(
    "webhooks",
    Column("id", Text, primary_key=True),
    Column("url", Text, nullable=False),
    # Not hashed, since signing needs it.
    Column("secret", Text, nullable=False),
    Column("old_secret", Text),
    Column("rotated_us", BigInteger),
    Column("created_us", BigInteger, nullable=False),
    # The first failure since the last success.
    Column("failing_since_us", BigInteger),
    # The receiver has asked to be left alone until then.
    Column("resting_until_us", BigInteger),
    Column("disabled_us", BigInteger),
    Column("disabled_reason", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("tenant", BigInteger, primary_key=True),
    Column("webhook", Text, primary_key=True),
    Column("event", Text, primary_key=True),
    # A copy, so that a purchase is still announced if its portfolio is deleted.
    Column("body", LargeBinary, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    # Null once it is delivered or given up. While it is being sent: when another worker may take over.
    Column("next_attempt_us", BigInteger),
    Column("attempts", Integer, nullable=False),
    Column("delivered_us", BigInteger),
    Column("error", Text),
    ForeignKeyConstraint(["tenant", "webhook"], ["webhooks.tenant", "webhooks.id"], ondelete="CASCADE"),
    Index(None, "tenant", "webhook", "created_us", "event"),
    Index(None, "tenant", "webhook", "next_attempt_us", **only(UNDELIVERED)),
)
