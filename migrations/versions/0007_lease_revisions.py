"""The settings under which each lease came, for its capacity."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("leases", sa.Column("revision", sa.Integer))
