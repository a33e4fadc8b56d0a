"""The budgets of calibrations, with Type A terms from their readings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from calscope.analysis.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.operators import add_operators
from calscope.analysis.uncertainty.outliers import common_step, find_outliers, outlier_warning
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.analysis.uncertainty.type_a import TypeA, are_alike, pool

_NOT_POOLED = (
    "The scatter differs between the points (Bartlett's test at 1 %), so it is not pooled."
)


def points_of(method: Method, calibration: Calibration) -> Points:
    readings, step = calibration.type_a, _step(method, calibration)
    remarks = list(_on_outliers(method, calibration, step))
    if method.pools_repeatability:
        known = readings.dof > 0
        # Readings that all round to one number do not show a point to be perfect.
        if are_alike(readings.deviation[known] ** 2 + step**2 / 12, readings.dof[known]):
            readings = pool(readings)
        else:
            remarks += [(point, _NOT_POOLED) for point in range(known.size)]
    if calibration.operators_differ:
        text = "There is one reading only, so there is no term for the repeatability."
        remarks += [(int(point), text) for point in np.flatnonzero(readings.dof == 0)]
        readings = _with_operators(readings, calibration)
    ranges = method.range_of(calibration.set_points)
    return Points(
        calibration.point_reference, readings, calibration.supplied, ranges, tuple(remarks)
    )


def _step(method: Method, calibration: Calibration) -> float:
    """The coarsest step that the readings may have been rounded to."""
    given = calibration.supplied.get(RESOLUTION)
    ranges = set(method.range_of(calibration.set_points).tolist())
    stated = max(map(method.default_resolution, ranges)) if given is None else given.max()
    return max(float(stated), common_step(calibration.reading))


def _on_outliers(
    method: Method, calibration: Calibration, step: float
) -> Iterator[tuple[int, str]]:
    for index in find_outliers(calibration.without_operators, calibration.counts, step):
        value = with_unit(brief(calibration.reading[index], 12), method.model.reading_unit.symbol)
        row = f" in row {calibration.rows[index]}" if calibration.rows else ""
        yield int(calibration.point[index]), outlier_warning(f"The reading {value}{row}")


def _with_operators(readings: TypeA, calibration: Calibration) -> TypeA:
    """Several operators' mean keeps only a part of their variance (GUM H.5.2.6).

    A point that one operator read alone keeps it all, as the other points show it.
    """
    known = np.concatenate([table.points for table in calibration.anova])
    figures = np.maximum(np.hstack([table.at_points for table in calibration.anova]), 0)
    x = calibration.set_points
    order = np.argsort(x[known])
    spread = np.array([np.interp(x, x[known][order], column[order]) for column in figures])
    spread[:, known] = figures
    cells = np.zeros((x.size, calibration.operator.max() + 1))
    np.add.at(cells, (calibration.point, calibration.operator), 1)
    variance, dof, size = spread
    weight = np.sum(cells**2, axis=1) / calibration.counts**2
    return add_operators(readings, variance, dof, size, weight)


def evaluate_together(method: Method, each: Sequence[Points]) -> list[tuple[Budget, slice]]:
    """For each calibration's points, a budget that holds them, and where they lie in it."""
    alike: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, points in enumerate(each):
        alike[frozenset(points.supplied)].append(index)
    found: dict[int, tuple[Budget, slice]] = {}
    for indices in alike.values():
        budget = evaluate(method, Points.joined([each[index] for index in indices]))
        start = 0
        for index in indices:
            found[index] = budget, slice(start, start + each[index].reference.size)
            start += each[index].reference.size
    return [found[index] for index in range(len(each))]
