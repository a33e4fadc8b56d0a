"""A calibration's results, as its rows in `evaluation`, `point_result` and `correction`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.evaluated import EvaluatedCalibration
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.method import Method
from calscope.errors import CalscopeError
from calscope.models.bulk import as_text, copy_columns, copy_rows
from calscope.models.database import among
from calscope.models.mapping.correction_functions import function_columns
from calscope.models.mapping.notices import notice_columns
from calscope.models.results import IS_NEWEST, Correction, Evaluation, PointResult

_COLUMNS_AS_TEXT = ("warnings", "notices", "results")


@dataclass(frozen=True, kw_only=True)
class NewResults:
    """One calibration's fresh results, and what they were computed from."""

    calibration_id: int
    method: Method
    version_id: int
    fingerprint: str
    standard_uses: Sequence[str]
    evaluated: EvaluatedCalibration | CalscopeError
    function: CorrectionFunction | CalscopeError


def append_results(session: Session, all_results: Sequence[NewResults]) -> None:
    """Store these results after any that their calibrations have, unless the newest is the same."""
    ids = [results.calibration_id for results in all_results]
    query = select(Evaluation.calibration_id, Evaluation.result_number, Evaluation.fingerprint)
    query = query.where(among(Evaluation.calibration_id, ids), IS_NEWEST)
    newest = {row.calibration_id: row for row in session.execute(query)}

    evaluations = []
    corrections = []
    points: dict[str, list[Any]] = defaultdict(list)
    for results in all_results:
        earlier = newest.get(results.calibration_id)
        if earlier and earlier.fingerprint == results.fingerprint:
            continue
        number = earlier.result_number + 1 if earlier else 1
        evaluations.append({**evaluation_columns(results), "result_number": number})
        corrections.append({**correction_columns(results), "result_number": number})
        columns = point_columns(results)
        if columns:
            columns["result_number"] = [number] * len(columns["number"])
        for name, values in columns.items():
            points[name] += values

    copy_rows(session, Evaluation, evaluations)
    copy_rows(session, Correction, corrections)
    if points:
        for name in _COLUMNS_AS_TEXT:
            points[name] = [as_text(value) for value in points[name]]
        copy_columns(session, PointResult, points)


def _shared_columns(results: NewResults) -> dict[str, Any]:
    """Those that `evaluation` and `correction` both have."""
    model = results.method.model
    return {
        "calibration_id": results.calibration_id,
        "version_id": results.version_id,
        "fingerprint": results.fingerprint,
        "unit": model.unit.symbol,
        "reading_unit": model.reading_unit.symbol,
        "failure": None,
    }


def evaluation_columns(results: NewResults) -> dict[str, Any]:
    evaluated = results.evaluated
    columns = _shared_columns(results)
    columns["standard_uses"] = list(results.standard_uses)
    if isinstance(evaluated, CalscopeError):
        columns["failure"] = evaluated.reason
        columns["flaws"] = []
    else:
        columns["flaws"] = evaluated.provisional_reasons
        columns["shared_x"] = evaluated.systematic.x.tolist()
        columns["shared_u"] = evaluated.systematic.u.tolist()
        columns["shared_dof"] = evaluated.systematic.dof.tolist()
    return columns


def correction_columns(results: NewResults) -> dict[str, Any]:
    columns = _shared_columns(results)
    columns["is_sensor"] = results.method.model.is_sensor
    if isinstance(results.function, CalscopeError):
        columns["failure"] = results.function.reason
    else:
        columns.update(function_columns(results.function))
    return columns


def point_columns(results: NewResults) -> dict[str, list[Any]]:
    """The columns of `point_result`, each with a value for each point; none without a budget."""
    evaluated = results.evaluated
    if isinstance(evaluated, CalscopeError):
        return {}
    calibration = evaluated.calibration
    budget = evaluated.budget
    where = evaluated.where
    count = calibration.counts.size
    return {
        "calibration_id": [results.calibration_id] * count,
        "number": (calibration.record_points + 1).tolist(),
        "reference": budget.reference[where].tolist(),
        "true_value": evaluated.true_values.tolist(),
        "reading": calibration.type_a.mean.tolist(),
        "readings": calibration.counts.tolist(),
        "value": budget.value[where].tolist(),
        "u": budget.u[where].tolist(),
        "dof": budget.dof[where].tolist(),
        "k": budget.k[where].tolist(),
        "expanded": budget.U[where].tolist(),
        "low": budget.low[where].tolist(),
        "high": budget.high[where].tolist(),
        "coverage": list(budget.coverage[where]),
        "results": [evaluated.results_at(point) or None for point in range(count)],
        **_operator_columns(evaluated),
        **_warning_columns(evaluated),
    }


def _operator_columns(evaluated: EvaluatedCalibration) -> dict[str, list[Any]]:
    calibration = evaluated.calibration
    count = calibration.counts.size
    if not calibration.anova:
        return {
            "operators_f": [None] * count,
            "operators_p": [None] * count,
            "operators_differ": [False] * count,
        }
    tables = [calibration.anova_at(point) for point in range(count)]
    return {
        "operators_f": [anova.f if anova else None for anova in tables],
        "operators_p": [anova.p if anova else None for anova in tables],
        "operators_differ": [calibration.operators_differ] * count,
    }


def _warning_columns(evaluated: EvaluatedCalibration) -> dict[str, list[Any]]:
    budget = evaluated.budget
    where = evaluated.where
    count = where.stop - where.start
    # Most calibrations have no warning, and asking point by point is slow.
    if not any(warning.where[where].any() for warning in budget.point_notices):
        return {"warnings": [[]] * count, "notices": [None] * count}
    at_points = [notice_columns(budget.notices(point)) for point in range(where.start, where.stop)]
    return {
        "warnings": [columns["warnings"] for columns in at_points],
        "notices": [columns["notices"] for columns in at_points],
    }
