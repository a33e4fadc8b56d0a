"""Points have labels and declared results, and a certificate has a section for each calibration."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0008"
down_revision = "0007"

_MOVED_COLUMNS = ("result_number", "order_id", "specification_id", "terms")

_FIRST_SECTIONS = """
INSERT INTO certificate_section
SELECT number, 1, calibration_id, result_number, order_id, specification_id, terms FROM certificate
"""

# They are replaced and not dropped, so that the grants on them stay. New columns must come last.
_VIEWS = """
CREATE OR REPLACE VIEW reporting.results AS
SELECT c.id AS calibration, c.method_id AS method, c.instrument, c.date, c.customer,
       c.path AS file, p.number AS point, q.direction, p.reference, p.true_value, p.reading,
       p.readings, p.value, p.u AS standard_uncertainty, p.dof, p.k,
       p.expanded AS expanded_uncertainty, e.unit, e.reading_unit, p.coverage,
       array_to_string(p.warnings, ' ') AS warnings, e.result_number,
       v.sha256 AS method_version, c.found_or_left AS state, q.labels,
       coalesce(p.results, '{}') AS results
FROM calibration c
JOIN evaluation e ON e.calibration_id = c.id
JOIN method_version v ON v.id = e.version_id
JOIN point_result p ON (p.calibration_id, p.result_number) = (c.id, e.result_number)
JOIN point q ON (q.calibration_id, q.number) = (p.calibration_id, p.number)
WHERE c.state = 'current' AND NOT EXISTS (
    SELECT FROM evaluation later
    WHERE later.calibration_id = c.id AND later.result_number > e.result_number
);

CREATE OR REPLACE VIEW reporting.certificates AS
SELECT t.number, t.issued, t.authoriser, t.verdict, t.amends, later.number AS replaced_by,
       t.revision, c.id AS calibration, c.method_id AS method, c.instrument, c.date,
       s.result_number, v.sha256 AS method_version,
       ARRAY(SELECT calibration_id FROM certificate_section
             WHERE certificate = t.number ORDER BY position) AS calibrations
FROM certificate t
JOIN certificate_section s ON (s.certificate, s.position) = (t.number, 1)
JOIN calibration c ON c.id = t.calibration_id
LEFT JOIN evaluation e ON (e.calibration_id, e.result_number) = (c.id, s.result_number)
LEFT JOIN method_version v ON v.id = e.version_id
LEFT JOIN certificate later ON later.amends = t.number;
"""


def upgrade() -> None:
    _add_columns()
    _create_sections()
    op.execute(_FIRST_SECTIONS)
    op.execute(_VIEWS)
    for column in _MOVED_COLUMNS:
        op.drop_column("certificate", column)


def _add(table: str, name: str, kind: sa.types.TypeEngine[Any], default: str) -> None:
    op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))


def _add_columns() -> None:
    _add("calibration", "found_or_left", sa.Text(), "")
    _add("calibration", "reader_version", sa.Integer(), "1")
    _add("inbox_file", "reader_version", sa.Integer(), "1")
    _add("point", "labels", postgresql.JSONB(), "{}")
    _add("point", "columns", postgresql.JSONB(), "{}")
    _add("certificate_review", "position", sa.Integer(), "1")
    op.add_column("point_result", sa.Column("results", postgresql.JSONB()))
    op.add_column("correction", sa.Column("form", postgresql.JSONB()))
    op.add_column("standard_use", sa.Column("details", postgresql.JSONB()))
    op.create_check_constraint(
        op.f("calibration_found_or_left_known"),
        "calibration",
        "found_or_left IN ('', 'as-found', 'as-left')",
    )
    op.drop_constraint(op.f("point_direction_known"), "point")
    op.create_check_constraint(
        op.f("point_direction_known"), "point", "direction IN ('', 'up', 'down', 'cw', 'ccw')"
    )


def _refers(column: str, target: str) -> sa.ForeignKeyConstraint:
    name = op.f(f"certificate_section_{column}_fkey")
    return sa.ForeignKeyConstraint([column], [target], name=name)


def _create_sections() -> None:
    op.create_table(
        "certificate_section",
        sa.Column("certificate", sa.Text(), primary_key=True),
        sa.Column("position", sa.Integer(), primary_key=True),
        sa.Column("calibration_id", sa.Integer(), nullable=False),
        sa.Column("result_number", sa.Integer()),
        sa.Column("order_id", sa.Integer()),
        sa.Column("specification_id", sa.Integer()),
        sa.Column("terms", postgresql.JSONB()),
        _refers("certificate", "certificate.number"),
        _refers("calibration_id", "calibration.id"),
        _refers("order_id", "agreement.id"),
        _refers("specification_id", "agreement.id"),
        sa.ForeignKeyConstraint(
            ["calibration_id", "result_number"],
            ["evaluation.calibration_id", "evaluation.result_number"],
            name=op.f("certificate_section_calibration_id_result_number_fkey"),
        ),
    )
    op.create_index(
        op.f("certificate_section_calibration_id_index"), "certificate_section", ["calibration_id"]
    )
    op.execute(
        "CREATE TRIGGER keep_records AFTER DELETE OR TRUNCATE OR UPDATE ON certificate_section "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    )
