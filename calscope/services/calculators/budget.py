"""Budgets straight from a method, with no workspace and no server."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibration import Calibration
from calscope.analysis.evaluation import points_of
from calscope.analysis.method import Method
from calscope.analysis.uncertainty import comparison
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.comparison import Comparison
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, least_trials
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.analysis.units import Unit
from calscope.errors import CalscopeError, located
from calscope.readers.quantities import parse_quantity
from calscope.readers.readings.lone_file import read_calibration
from calscope.reports.budgets.budget_text import BudgetSheet

Value = float | str
Values = Sequence[Value] | Array

_TRIALS_FOR_A_PLOT = 10**6


def evaluate_budget(
    method: Method, at: Values = (), readings: Values = (), resolution: Value | None = None
) -> Budget:
    """The budget at the reference values `at`; by default, at the ends of the method's ranges.

    `readings` are the repeats at one point. A value is a number in the method's unit, or text
    such as "75 mm".
    """
    return evaluate(method, _points(method, at, readings, resolution))


def compare_coverage(
    method: Method,
    at: Values = (),
    readings: Values = (),
    resolution: Value | None = None,
    digits: int = 2,
) -> list[Comparison]:
    """At each point, every coverage method judged against Monte Carlo, to `digits` of u."""
    points = _points(method, at, readings, resolution)
    return comparison.compare(method, points, evaluate(method, points), digits)


def budget_sheet(
    method: Method,
    at: Values,
    readings: Values,
    resolution: Value | None,
    file: Path | None,
    compared_digits: int | None,
) -> BudgetSheet:
    """With a readings `file`, the points are those of its calibration."""
    calibration, warnings = None, list[str]()
    if file is None:
        points = _points(method, at, readings, resolution)
    else:
        calibration, warnings = read_calibration(file, method)
        given = _resolution(method, resolution, calibration.counts.size)
        points = points_of(method, replace(calibration, supplied={**calibration.supplied, **given}))
    budget = evaluate(method, points)
    compared = (
        comparison.compare(method, points, budget, compared_digits) if compared_digits else []
    )
    return BudgetSheet(method, points, budget, compared, calibration, warnings)


def output_distributions(sheet: BudgetSheet) -> list[DistributionFunction] | str:
    """For the plots; or else why the model cannot be simulated."""
    trials = max(_TRIALS_FOR_A_PLOT, least_trials(sheet.method.coverage.probability))
    method = replace(sheet.method, coverage=replace(sheet.method.coverage, trials=trials))
    try:
        return [one.function for one in comparison.distributions(method, sheet.points, Effort())]
    except CalscopeError as error:
        return error.cause


def _numbers(values: Values, unit: Unit) -> Array:
    if isinstance(values, str | int | float):
        values = [values]
    given = np.asarray(values)
    if given.dtype.kind in "fi" and given.ndim == 1 and np.all(np.abs(given) <= 1e100):
        return given.astype(np.float64)
    return floats([parse_quantity(value).to(unit) for value in values])


def _resolution(method: Method, resolution: Value | None, size: int) -> dict[str, Array]:
    if resolution is None:
        return {}
    with located(place="resolution"):
        step = parse_quantity(resolution).to(method.model.reading_unit, difference=True)
    return {RESOLUTION: np.full(size, step)}


def _points(method: Method, at: Values, readings: Values, resolution: Value | None) -> Points:
    model = method.model
    with located(place="at"):
        x = _numbers(at, model.unit)
    with located(place="readings"):
        repeats = _numbers(readings, model.reading_unit)
    if not x.size and not repeats.size:
        x = np.unique([float(end) for span in method.ranges for end in (span.low, span.high)])
    needs_reference = REFERENCE in model.used or (READING in model.used and not repeats.size)
    if not x.size and (needs_reference or len(method.ranges) > 1):
        raise CalscopeError("the budget needs a reference value", "Give one with --at.")
    if repeats.size and x.size > 1:
        raise CalscopeError("readings belong to one point", "Give --at once with --reading.")
    x = x if x.size else floats(np.nan)
    supplied = _resolution(method, resolution, x.size)
    if not repeats.size:
        return Points(x, supplied=supplied)
    counts = np.array([repeats.size])
    calibration = Calibration(np.repeat(x, counts), repeats, counts, x, supplied, model.is_sensor)
    return points_of(method, calibration)
