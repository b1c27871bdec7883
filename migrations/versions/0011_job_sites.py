"""Job sites: where a lease is delivered and a release collected, and the moves in between."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for table in ("leases", "releases"):
        op.add_column(table, sa.Column("site", sa.Text))
    op.add_column("withdrawals", sa.Column("move", sa.BigInteger))
    op.create_table(
        "moves",
        sa.Column("tenant", sa.BigInteger, nullable=False),
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("lease", sa.BigInteger, nullable=False),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sa.Column("origin", sa.Text),
        sa.Column("destination", sa.Text),
        sa.Column("on_step", sa.BigInteger, nullable=False),
        sa.Column("cost", sa.Text, nullable=False),
        sa.Column("clock_step", sa.BigInteger),
        sa.Column("withdrawn", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("tenant", "portfolio", "number", name="pk_moves"),
        sa.UniqueConstraint("tenant", "portfolio", "id", name="uq_moves_tenant_portfolio_id"),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"],
            ["portfolios.tenant", "portfolios.portfolio"],
            name="fk_moves_portfolios",
            ondelete="CASCADE",
        ),
    )
    op.create_index("ix_moves_tenant_portfolio_lease", "moves", ["tenant", "portfolio", "lease"])
    op.create_index("ix_moves_tenant_portfolio_on_step", "moves", ["tenant", "portfolio", "on_step"])
