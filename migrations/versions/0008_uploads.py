"""Files that wait in the dashboard between their upload and their import."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "uploads",
        sa.Column("tenant", sa.BigInteger, nullable=False),
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("backtest_id", sa.Text),
        sa.Column("options", sa.LargeBinary),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("tenant", "portfolio", "id", name="pk_uploads"),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"],
            ["portfolios.tenant", "portfolios.portfolio"],
            name="fk_uploads_portfolios",
            ondelete="CASCADE",
        ),
    )
    op.create_index("ix_uploads_created_us", "uploads", ["created_us"])
