"""Whether each webhook is failing, resting or disabled."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    for name in ("failing_since_us", "resting_until_us", "disabled_us"):
        op.add_column("webhooks", sa.Column(name, sa.BigInteger))
    op.add_column("webhooks", sa.Column("disabled_reason", sa.Text))
