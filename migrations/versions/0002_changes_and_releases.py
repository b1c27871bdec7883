"""Bookings that change, and the releases of open-ended hire."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0002"
down_revision = "0001"


def _numbered_table(name: str, *items: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("tenant", sa.BigInteger, nullable=False),
        sa.Column("portfolio", sa.BigInteger, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        *items,
        sa.PrimaryKeyConstraint("tenant", "portfolio", "number", name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            ["tenant", "portfolio"],
            ["portfolios.tenant", "portfolios.portfolio"],
            name=f"fk_{name}_portfolios",
            ondelete="CASCADE",
        ),
    )


def upgrade() -> None:
    op.add_column("demands", sa.Column("latest_answer", sa.LargeBinary))
    for name in ("after_entry", "voided_after_entry", "voided_step"):
        op.add_column("leases", sa.Column(name, sa.BigInteger))
    _numbered_table(
        "changes",
        sa.Column("demand_id", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("before", sa.LargeBinary),
        sa.Column("after", sa.LargeBinary),
        sa.Column("connection_change", sa.BigInteger, nullable=False),
        sa.Column("clock_step", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("guard_bound", sa.Double),
        sa.Column("version", sa.BigInteger),
        sa.Column("fingerprint", sa.LargeBinary),
        sa.Column("answer", sa.LargeBinary),
    )
    op.create_index(
        "ix_changes_tenant_portfolio_demand_id_version",
        "changes",
        ["tenant", "portfolio", "demand_id", "version"],
        unique=True,
    )
    _numbered_table(
        "releases",
        sa.Column("lease", sa.BigInteger, nullable=False),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sa.Column("end_step", sa.BigInteger, nullable=False),
        sa.Column("cost", sa.Text, nullable=False),
        sa.Column("clock_step", sa.BigInteger),
        sa.Column("voided_us", sa.BigInteger),
    )
    op.create_index("ix_releases_tenant_portfolio_lease", "releases", ["tenant", "portfolio", "lease"])
    # Records of format 1 are valid in format 2. The mark stops a worker of the earlier release, which
    # would drop what it does not know.
    op.execute("UPDATE portfolios SET state_format = 2")
