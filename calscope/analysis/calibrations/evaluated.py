"""What the records of one method give: each one's budget, and its correction function.

They are computed together, because one large array is much faster than many small ones. One
record that fails does not take the others with it: its error stands in the place of its result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.calibrations.calibration import BorrowedRepeatability, Calibration
from calscope.analysis.calibrations.evaluation import (
    ONE_READING_KINDS,
    evaluate_together,
    points_of,
)
from calscope.analysis.calibrations.in_method_units import as_calibration
from calscope.analysis.calibrations.record import CalibrationRecord
from calscope.analysis.correction.function import (
    CorrectionFunction,
    SharedUncertainty,
    fit_correction,
    rank_choices,
    sample_of,
)
from calscope.analysis.correction.meaning import require_a_fit, require_a_function
from calscope.analysis.correction.traceable import shared_uncertainty, systematic_of, true_values
from calscope.analysis.derived.results import PointBudgets, ResultValues, declared_results
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.errors import CalscopeError
from calscope.notices import Notice, NoticeKind

OUTSIDE_THE_RANGE = NoticeKind(
    "points-outside-range", "Outside the method's range: {values}. Check the units."
)

_MOST_VALUES_LISTED = 3


@dataclass(frozen=True, kw_only=True)
class EvaluatedCalibration:
    """A calibration with its budget."""

    calibration: Calibration
    budget: Budget
    where: slice
    """Its points in the budget, which may hold other calibrations' too."""
    true_values: Array
    """Each point's reference, with the model's corrections."""
    systematic: SharedUncertainty
    warnings: list[Notice]
    """About its readings and its standards. Those of single points are in the budget."""
    provisional_reasons: list[str]
    """The codes of what is wrong with its standards."""
    results: list[ResultValues]
    """Those that the method declares."""

    def results_at(self, point: int) -> dict[str, float | None]:
        return {each.result.name: each.at(point) for each in self.results}

    @property
    def points_without_repeatability(self) -> list[int]:
        """The indices of the points that were read once, and whose budget lacks a term for that."""
        indices: set[int] = set()
        for warning in self.budget.point_notices:
            if warning.notice.kind in ONE_READING_KINDS:
                indices.update(np.flatnonzero(warning.where[self.where]).tolist())
        return sorted(indices)


def evaluate_record(
    method: Method, record: CalibrationRecord, borrowed: Sequence[BorrowedRepeatability] = ()
) -> EvaluatedCalibration:
    """Evaluate one record in a budget of its own, or refuse."""
    calibration = as_calibration(method, record.units, record.points)
    (evaluated,) = _evaluate_together(method, [replace(calibration, borrowed=tuple(borrowed))])
    return evaluated


def evaluate_records(
    method: Method, records: Sequence[CalibrationRecord]
) -> list[EvaluatedCalibration | CalscopeError]:
    """For each record, its budget or why it has none. Halving finds the records at fault."""
    try:
        calibrations = [as_calibration(method, record.units, record.points) for record in records]
        return list(_evaluate_together(method, calibrations))
    except CalscopeError as error:
        if len(records) == 1:
            return [error]
    middle = len(records) // 2
    return evaluate_records(method, records[:middle]) + evaluate_records(method, records[middle:])


def _evaluate_together(
    method: Method, calibrations: Sequence[Calibration]
) -> list[EvaluatedCalibration]:
    all_points = [points_of(method, calibration) for calibration in calibrations]
    places = evaluate_together(method, all_points)

    # Many calibrations lie in one budget, so what follows from a budget is computed once.
    budgets = {id(budget): budget for budget, _ in places}
    true_in = {key: true_values(budget) for key, budget in budgets.items()}
    shared_in = {key: shared_uncertainty(budget) for key, budget in budgets.items()}

    evaluated = []
    for calibration, points, (budget, where) in zip(calibrations, all_points, places, strict=True):
        true = true_in[id(budget)]
        shared_u, shared_dof = shared_in[id(budget)]
        on_standards = [
            warning
            for warning in budget.point_notices
            if warning.provisional_reason and warning.where[where].any()
        ]
        warnings = list(dict.fromkeys(notice for _, notice in points.notices))
        warnings += _on_range(method, calibration)
        warnings += [warning.notice for warning in on_standards]
        results: list[ResultValues] = []
        if method.results:
            results, left_out = declared_results(
                method, calibration, PointBudgets.of(budget, where)
            )
            warnings += left_out
        evaluated.append(
            EvaluatedCalibration(
                calibration=calibration,
                budget=budget,
                where=where,
                true_values=true[where],
                systematic=systematic_of(budget, where, true, shared_u, shared_dof),
                warnings=warnings,
                results=results,
                provisional_reasons=sorted(
                    {warning.provisional_reason for warning in on_standards}
                ),
            )
        )
    return evaluated


def _on_range(method: Method, calibration: Calibration) -> list[Notice]:
    references = calibration.set_points
    outside = references[method.is_outside(references)]
    if not outside.size:
        return []
    listed = [with_unit(brief(x, 6), method.unit.symbol) for x in outside[:_MOST_VALUES_LISTED]]
    if outside.size > _MOST_VALUES_LISTED:
        listed.append("…")
    return [OUTSIDE_THE_RANGE(values=", ".join(listed))]


def fit_corrections(
    method: Method, evaluations: Sequence[EvaluatedCalibration | CalscopeError]
) -> list[CorrectionFunction | CalscopeError]:
    """For each calibration, its correction function or why it has none."""
    is_sensor = method.model.is_sensor
    refusals: dict[int, CalscopeError] = {}
    samples = {}
    for index, evaluated in enumerate(evaluations):
        try:
            if isinstance(evaluated, CalscopeError):
                raise CalscopeError("the calibration has no budget")
            require_a_function(method, evaluated.calibration)
            samples[index] = sample_of(evaluated.calibration, evaluated.true_values)
        except CalscopeError as error:
            refusals[index] = error
    ranked = rank_choices(list(samples.values()), method.correction, is_sensor=is_sensor)
    rankings = dict(zip(samples, ranked, strict=True))

    functions: list[CorrectionFunction | CalscopeError] = []
    for index, evaluated in enumerate(evaluations):
        if index in refusals or isinstance(evaluated, CalscopeError):
            functions.append(refusals[index])
            continue
        try:
            function = fit_correction(
                samples[index],
                method.correction,
                evaluated.systematic,
                is_sensor=is_sensor,
                ranking=rankings[index],
            )
            require_a_fit(function, samples[index], evaluated.budget.U[evaluated.where])
            functions.append(function)
        except CalscopeError as error:
            functions.append(error)
    return functions
