"""Fitted repeatability, the term between days, points that are left out, and `watch`."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"

# Replaced and not dropped, so that the grants on it stay.
_VIEW = """
CREATE OR REPLACE VIEW reporting.scope AS
SELECT h.*, coalesce(t.status, CASE WHEN e.status = 'carried' THEN 'carried'
                                    WHEN h.state = 'draft' THEN 'new' ELSE 'holds' END) AS status,
       coalesce(t.watch, false) AS watch
FROM reporting.scope_history h
JOIN scope_entry e ON (e.revision, e.method_id) = (h.revision, h.method)
LEFT JOIN LATERAL (
    SELECT status, watch FROM rating WHERE revision = h.revision AND method_id = h.method
    ORDER BY id DESC LIMIT 1
) t ON true
WHERE h.revision = (SELECT min(number) FROM scope_revision WHERE state <> 'superseded');
"""


def upgrade() -> None:
    numbers: postgresql.ARRAY[float] = postgresql.ARRAY(postgresql.DOUBLE_PRECISION())
    for table, name, kind, default in (
        ("capability", "left_out", postgresql.JSONB(), "[]"),
        ("curve", "resolution_x", numbers, "{}"),
        ("curve", "resolution_values", numbers, "{}"),
        ("curve", "scatter_calibration_ids", postgresql.ARRAY(sa.Integer()), "{}"),
        ("curve", "studies", postgresql.ARRAY(sa.Text()), "{}"),
        ("scope_entry", "watch", sa.Boolean(), "false"),
        ("rating", "watch", sa.Boolean(), "false"),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    op.add_column("curve", sa.Column("repeatability", postgresql.JSONB()))
    op.add_column("curve", sa.Column("between_days", postgresql.JSONB()))
    op.create_check_constraint(
        op.f("curve_resolution_x_lengths_agree"),
        "curve",
        "cardinality(resolution_values) = cardinality(resolution_x)",
    )
    op.add_column("scope_entry", sa.Column("basis_id", sa.Integer()))
    op.create_foreign_key(
        op.f("scope_entry_basis_id_fkey"), "scope_entry", "capability", ["basis_id"], ["id"]
    )
    op.execute(_VIEW)
