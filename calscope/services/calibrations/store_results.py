"""Which calibrations need their budget and correction function computed, and storing those."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from calscope.models.bulk import as_text, copy_into, copy_records
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.database import among, take_turns
from calscope.models.definitions import ActiveMethod
from calscope.models.results import Correction, Evaluation, PointResult, stored_fingerprints
from calscope.notices import Notice
from calscope.services.calibrations.evaluate import (
    evaluation_columns,
    fitted_columns,
    outcomes,
    point_rows,
)
from calscope.services.calibrations.load import by_method
from calscope.services.definitions.methods import active_methods
from calscope.services.definitions.standards import Standards
from calscope.services.remarks import untyped
from calscope.services.workspace.laboratory import Laboratory


@dataclass
class Computed:
    fitted: int = 0
    """Too few points for a function is no fault of the run."""
    warnings: list[Notice] = field(default_factory=list)


def pending(lab: Laboratory, methods: Collection[str]) -> list[int]:
    """The methods' current calibrations whose results are missing or out of date."""
    with lab.transaction() as session:
        active, standards = active_methods(session, methods), Standards(session)
        return [
            number
            for number, method, day, stored in stored_fingerprints(session, methods)
            if stored is None or stored != standards.set_for(active[method], day).fingerprint
        ]


def compute_results(session: Session, ids: Sequence[int]) -> Computed:
    found, standards = Computed(), Standards(session)
    evaluations, corrections, points = [], list[dict[str, Any]](), list[tuple[Any, ...]]()
    groups = by_method(standards, ids)
    for stored, members in groups:
        each = dict(zip((row for row, _ in members), outcomes(stored, members), strict=True))
        corrections += fitted_columns(stored, {row.id: outcome for row, outcome in each.items()})
        for row, outcome in each.items():
            evaluations.append(evaluation_columns(stored, row.id, outcome))
            if not isinstance(outcome, str):
                points += [(*one[:-1], as_text(one[-1])) for one in point_rows(row.id, outcome)]
                found.warnings += [untyped(row.path, text) for text in outcome.remarks]
    found.fitted = sum(row["failure"] is None for row in corrections)
    take_turns(session, ids[0])
    for table, rows in ((Evaluation, evaluations), (Correction, corrections)):
        stale = delete(table).where(among(table.calibration_id, ids))
        session.execute(stale, execution_options={"synchronize_session": False})
        copy_records(session, table, rows)
    copy_into(session, PointResult, PointResult.__table__.columns.keys(), points)
    standards.keep(stored for stored, _ in groups)
    return found


def failed_budgets(lab: Laboratory) -> list[Notice]:
    """The calibrations in use that their method cannot evaluate. Their readings stay stored."""
    query = (
        select(CalibrationRow.id, CalibrationRow.path, Evaluation.failure)
        .join(Evaluation)
        .join(ActiveMethod, ActiveMethod.method_id == CalibrationRow.method_id)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_not(None))
        .order_by(CalibrationRow.id)
    )
    with lab.transaction() as session:
        return [
            untyped(path, f"calibration {number} is stored, but has no budget: {failure}")
            for number, path, failure in session.execute(query)
        ]
