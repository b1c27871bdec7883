"""The report's totals. The service fills them in, also for portfolios that exist already."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0005"
down_revision = "0004"


def _of_portfolio(name: str, key: list[str], *items: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("tenant", sa.BigInteger, nullable=False),
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        *items,
        sa.PrimaryKeyConstraint("tenant", "portfolio", *key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"],
            ["portfolios.tenant", "portfolios.portfolio"],
            name=f"fk_{name}_portfolios",
            ondelete="CASCADE",
        ),
    )


def upgrade() -> None:
    _of_portfolio(
        "totals",
        [],
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("entry", sa.BigInteger, nullable=False),
        sa.Column("tally", sa.LargeBinary, nullable=False),
    )
    _of_portfolio(
        "total_pages",
        ["number"],
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("sheet", sa.LargeBinary, nullable=False),
    )
    void = sa.text("leases.voided_us IS NOT NULL")
    op.create_index(
        "ix_leases_voided",
        "leases",
        ["tenant", "portfolio", "number"],
        sqlite_where=void,
        postgresql_where=void,
    )
