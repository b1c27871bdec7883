"""What a backtest was asked for, so that a retry can be told from another request with the same id."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("backtests", sa.Column("fingerprint", sa.LargeBinary))
