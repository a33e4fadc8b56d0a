"""Warnings are stored with their codes and parameters, beside their English."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table in ("calibration", "point_result", "capability"):
        op.add_column(table, sa.Column("notices", postgresql.JSONB()))
