"""Results are appended, methods have issues, and a revision is submitted before it is granted."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007"
down_revision = "0006"

_RESULT_TABLES = ("evaluation", "point_result", "correction")
_NEW_RECORDS = ("method_change", "submission", "certificate_review", "twin", "settlement")

# Until now, a method's newest version served all its calibrations.
_FIRST_CHANGES = """
INSERT INTO method_change (method_id, version_id, kind)
SELECT DISTINCT ON (v.method_id) v.method_id, v.id, 'edit'
FROM method_version v LEFT JOIN active_method a ON a.version_id = v.id
ORDER BY v.method_id, a.version_id IS NULL, v.id DESC
"""

_EARLIER_SUBMISSIONS = """
INSERT INTO submission (revision, day, sender, folder)
SELECT subject::integer, at::date, actor, reason FROM audit_event
WHERE action = 'submission made' ORDER BY id
"""

_GUARDS = """
CREATE OR REPLACE FUNCTION follow_approvals() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    newest integer := (SELECT coalesce(max(revision), 0) FROM approval);
BEGIN
    IF (CASE WHEN TG_OP = 'INSERT' THEN NEW.state = 'draft'
             WHEN OLD.state = 'draft' THEN (NEW.state = 'approved') = (OLD.number = newest)
             WHEN OLD.state = 'approved' THEN NEW.state = 'superseded' AND newest > OLD.number
             ELSE NEW.state = 'approved' AND OLD.number = newest
        END) THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'a revision is approved or replaced only by an approval'
        USING ERRCODE = 'restrict_violation';
END $$;

CREATE FUNCTION require_draft_or_submitted() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM scope_revision WHERE number = NEW.revision AND state = 'draft')
       OR (EXISTS (SELECT FROM submission WHERE revision = NEW.revision)
           AND NOT EXISTS (SELECT FROM approval WHERE revision >= NEW.revision)) THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'a revision that is no longer a draft is approved only if it was submitted'
        USING ERRCODE = 'restrict_violation';
END $$;
DROP TRIGGER only_drafts ON approval;
CREATE TRIGGER only_drafts_or_submitted BEFORE INSERT ON approval
    FOR EACH ROW EXECUTE FUNCTION require_draft_or_submitted();
"""

# They are replaced and not dropped, so that the grants on them stay. New columns must come last.
_VIEWS = """
CREATE OR REPLACE VIEW reporting.results AS
SELECT c.id AS calibration, c.method_id AS method, c.instrument, c.date, c.customer,
       c.path AS file, p.number AS point, q.direction, p.reference, p.true_value, p.reading,
       p.readings, p.value, p.u AS standard_uncertainty, p.dof, p.k,
       p.expanded AS expanded_uncertainty, e.unit, e.reading_unit, p.coverage,
       array_to_string(p.warnings, ' ') AS warnings, e.result_number,
       v.sha256 AS method_version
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
       t.result_number, v.sha256 AS method_version
FROM certificate t
JOIN calibration c ON c.id = t.calibration_id
LEFT JOIN evaluation e ON (e.calibration_id, e.result_number) = (c.id, t.result_number)
LEFT JOIN method_version v ON v.id = e.version_id
LEFT JOIN certificate later ON later.amends = t.number;

CREATE OR REPLACE VIEW reporting.scope_history AS
SELECT r.number AS revision, r.state, r.as_of, a.approver AS approved_by, a.effective AS valid_from,
       (SELECT min(later.effective) FROM approval later
        WHERE later.revision > a.revision) AS replaced_on,
       e.method_id AS method, e.quantity, e.object, e.document, e.remarks,
       cardinality(e.provisional) > 0 AS provisional, s.form, p.number AS row_number,
       p.low AS range_from, p.high AS range_to, p.excludes_low AS from_excluded, s.unit,
       p.u_low AS u_from, p.u_high AS u_to, s.uncertainty_unit, p.expression,
       s.parameter_label AS parameter, p.band_low AS band_from, p.band_high AS band_to,
       s.parameter_unit AS band_unit, nullif(array_to_string(s.wording, ': '), '') AS wording,
       (SELECT max(day) FROM submission WHERE revision = r.number) AS submitted_on,
       a.until AS valid_until, nullif(a.granted, '') AS granted
FROM scope_revision r
JOIN scope_entry e ON e.revision = r.number AND e.status <> 'withdrawn'
JOIN statement s ON s.id = e.statement_id
LEFT JOIN subrange p ON p.statement_id = s.id
LEFT JOIN approval a ON a.revision = r.number;

CREATE OR REPLACE VIEW reporting.scope AS
SELECT h.revision, h.state, h.as_of, h.approved_by, h.valid_from, h.replaced_on, h.method,
       h.quantity, h.object, h.document, h.remarks, h.provisional, h.form, h.row_number,
       h.range_from, h.range_to, h.from_excluded, h.unit, h.u_from, h.u_to, h.uncertainty_unit,
       h.expression, h.parameter, h.band_from, h.band_to, h.band_unit, h.wording,
       coalesce(t.status, CASE WHEN e.status = 'carried' THEN 'carried'
                               WHEN h.state = 'draft' THEN 'new' ELSE 'holds' END) AS status,
       coalesce(t.watch, false) AS watch, h.submitted_on, h.valid_until, h.granted
FROM reporting.scope_history h
JOIN scope_entry e ON (e.revision, e.method_id) = (h.revision, h.method)
LEFT JOIN LATERAL (
    SELECT status, watch FROM rating WHERE revision = h.revision AND method_id = h.method
    ORDER BY id DESC LIMIT 1
) t ON true
WHERE h.revision = (SELECT min(number) FROM scope_revision WHERE state <> 'superseded');
"""


def upgrade() -> None:
    _number_the_results()
    _add_columns()
    _create_tables()
    op.execute(_FIRST_CHANGES)
    op.execute(_EARLIER_SUBMISSIONS)
    for table in (*_RESULT_TABLES, *_NEW_RECORDS):
        op.execute(
            f"CREATE TRIGGER keep_records AFTER DELETE OR TRUNCATE OR UPDATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
    op.execute(_GUARDS)
    op.execute(_VIEWS)


def _number_the_results() -> None:
    """The results that are stored become each calibration's first."""
    op.drop_constraint(op.f("point_result_calibration_id_fkey"), "point_result")
    op.drop_constraint(op.f("correction_calibration_id_fkey"), "correction")
    for table in _RESULT_TABLES:
        column = sa.Column("result_number", sa.Integer(), nullable=False, server_default="1")
        op.add_column(table, column)
        op.alter_column(table, "result_number", server_default=None)
        key = ["calibration_id", "result_number"]
        if table == "point_result":
            key = ["calibration_id", "number", "result_number"]
        op.drop_constraint(op.f(f"{table}_pkey"), table)
        op.create_primary_key(op.f(f"{table}_pkey"), table, key)
    _refer_to_result("point_result")
    _refer_to_result("correction")


def _refer_to_result(table: str) -> None:
    key = ["calibration_id", "result_number"]
    name = op.f(f"{table}_calibration_id_result_number_fkey")
    op.create_foreign_key(name, table, "evaluation", key, key)


def _add_columns() -> None:
    names = postgresql.ARRAY(sa.Text())
    op.add_column(
        "calibration", sa.Column("standard_ids", names, nullable=False, server_default="{}")
    )
    op.add_column("inbox_file", sa.Column("missing_since", sa.DateTime(timezone=True)))
    op.add_column("approval", sa.Column("until", sa.Date()))
    op.add_column("approval", sa.Column("granted", sa.Text(), nullable=False, server_default=""))
    op.create_check_constraint(op.f("approval_dates_in_order"), "approval", "effective <= until")
    op.add_column("certificate", sa.Column("result_number", sa.Integer()))
    op.add_column("certificate", sa.Column("terms", postgresql.JSONB()))
    _refer_to_result("certificate")


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer(), sa.Identity(always=False), primary_key=True)


def _create_tables() -> None:
    op.create_table(
        "method_change",
        _id(),
        sa.Column("method_id", sa.Text(), nullable=False),
        sa.Column("version_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("valid_from", sa.Date()),
        sa.CheckConstraint(
            "kind IN ('edit', 'new date', 'reevaluation')", name=op.f("method_change_kind_known")
        ),
        sa.ForeignKeyConstraint(
            ["method_id", "version_id"],
            ["method_version.method_id", "method_version.id"],
            name=op.f("method_change_method_id_version_id_fkey"),
        ),
    )
    op.create_table(
        "submission",
        _id(),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("sender", sa.Text(), nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["revision"], ["scope_revision.number"], name=op.f("submission_revision_fkey")
        ),
    )
    op.create_table(
        "certificate_review",
        _id(),
        sa.Column("certificate", sa.Text(), nullable=False),
        sa.Column("calibration_id", sa.Integer(), nullable=False),
        sa.Column("result_number", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer()),
        sa.Column("hindsight", sa.Text(), nullable=False),
        sa.Column("figures", sa.Text(), nullable=False),
        sa.Column("warnings", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("notices", postgresql.JSONB()),
        sa.ForeignKeyConstraint(
            ["certificate"],
            ["certificate.number"],
            name=op.f("certificate_review_certificate_fkey"),
        ),
    )
    _refer_to_result("certificate_review")
    op.create_index(
        op.f("certificate_review_certificate_index"), "certificate_review", ["certificate"]
    )
    op.create_table(
        "twin",
        sa.Column("first_id", sa.Integer(), primary_key=True),
        sa.Column("second_id", sa.Integer(), primary_key=True),
        sa.CheckConstraint("first_id < second_id", name=op.f("twin_in_order")),
        sa.ForeignKeyConstraint(["first_id"], ["calibration.id"], name=op.f("twin_first_id_fkey")),
        sa.ForeignKeyConstraint(
            ["second_id"], ["calibration.id"], name=op.f("twin_second_id_fkey")
        ),
    )
    op.create_table(
        "instrument_alias",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("instrument", sa.Text(), nullable=False),
    )
    op.create_table(
        "settlement",
        _id(),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.CheckConstraint(
            "kind IN ('certificate', 'calibrations', 'instruments')",
            name=op.f("settlement_kind_known"),
        ),
    )
