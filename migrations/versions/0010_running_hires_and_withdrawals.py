"""Hires that the tenant entered, references, and units that are taken out of an order or a release."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("leases", sa.Column("entered_step", sa.BigInteger))
    for table in ("leases", "releases"):
        op.add_column(table, sa.Column("reference", sa.Text))
        op.add_column(table, sa.Column("withdrawn", sa.BigInteger, nullable=False, server_default="0"))
    op.create_table(
        "withdrawals",
        sa.Column("tenant", sa.BigInteger, nullable=False),
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("lease", sa.BigInteger, nullable=False),
        sa.Column("release", sa.BigInteger),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("clock_step", sa.BigInteger),
        sa.Column("after_entry", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("tenant", "portfolio", "number", name="pk_withdrawals"),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"],
            ["portfolios.tenant", "portfolios.portfolio"],
            name="fk_withdrawals_portfolios",
            ondelete="CASCADE",
        ),
    )
