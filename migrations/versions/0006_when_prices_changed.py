"""When each revision of a portfolio took effect."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for name in ("after_entry", "clock_step"):
        op.add_column("definitions", sa.Column(name, sa.BigInteger))
