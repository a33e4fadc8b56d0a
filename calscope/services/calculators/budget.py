"""Budgets straight from a method, with no workspace and no server."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.evaluation import points_of
from calscope.analysis.calibrations.in_method_units import as_calibration
from calscope.analysis.calibrations.record import RecordedPoint
from calscope.analysis.derived.results import PointBudgets, declared_results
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
from calscope.notices import Notice
from calscope.readers.quantities import parse_quantity
from calscope.readers.readings.lone_file import read_calibrations
from calscope.reports.budgets.budget_text import BudgetSheet

Value = float | str
Values = Sequence[Value] | Array

_TRIALS_FOR_A_PLOT = 10**6


def evaluate_budget(
    method: Method, at: Values = (), readings: Values = (), resolution: Value | None = None
) -> Budget:
    """Return the budget at the reference values `at`; by default, at the ends of the ranges.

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
    """Judge every coverage method against Monte Carlo at each point, to `digits` of u."""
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
    """Evaluate a budget for printing, and with `compared_digits` compare the coverage methods.

    With a readings `file`, the points are those of its calibration.
    """
    warnings: list[Notice] = []
    if file is None:
        points, calibrations = _points_and_calibrations(method, at, readings, resolution)
    else:
        calibrations, warnings = read_calibrations(file, method)
        points = Points.joined([_points_in(method, each, resolution) for each in calibrations])
    budget = evaluate(method, points)
    results = []
    start = 0
    for calibration in calibrations:
        where = slice(start, start + calibration.counts.size)
        start = where.stop
        declared, left_out = declared_results(method, calibration, PointBudgets.of(budget, where))
        results.append(declared)
        warnings += left_out
    comparisons = []
    if compared_digits:
        comparisons = comparison.compare(method, points, budget, compared_digits)
    return BudgetSheet(
        method=method,
        points=points,
        budget=budget,
        comparisons=comparisons,
        calibrations=calibrations,
        results=results,
        warnings=list(dict.fromkeys(warnings)),
    )


def _points_in(method: Method, calibration: Calibration, resolution: Value | None) -> Points:
    given = _supplied_resolution(method, resolution, calibration.counts.size)
    return points_of(method, replace(calibration, supplied={**calibration.supplied, **given}))


def output_distributions(sheet: BudgetSheet) -> list[DistributionFunction] | CalscopeError:
    """Simulate the result's distribution at each point, for the plots.

    A refusal is returned and not raised, because the budget is still worth printing.
    """
    coverage = sheet.method.coverage
    trials = max(_TRIALS_FOR_A_PLOT, least_trials(coverage.probability))
    method = replace(sheet.method, coverage=replace(coverage, trials=trials))
    try:
        simulations = comparison.distributions(method, sheet.points, Effort())
        return [simulation.function for simulation in simulations]
    except CalscopeError as error:
        return error


def _numbers(values: Values, unit: Unit) -> Array:
    """Return the values as numbers in the unit. An array of plain numbers is not parsed."""
    if isinstance(values, str | int | float):
        values = [values]
    given = np.asarray(values)
    if given.dtype.kind in "fi" and given.ndim == 1 and np.all(np.abs(given) <= 1e100):
        return given.astype(np.float64)
    return floats([parse_quantity(value).to(unit) for value in values])


def _supplied_resolution(method: Method, resolution: Value | None, size: int) -> dict[str, Array]:
    """Return the resolution, if one is given, as a supplied value at `size` points."""
    if resolution is None:
        return {}
    with located(place="resolution"):
        step = parse_quantity(resolution).to(method.model.reading_unit, difference=True)
    return {RESOLUTION: np.full(size, step)}


def _points(method: Method, at: Values, readings: Values, resolution: Value | None) -> Points:
    points, _calibrations = _points_and_calibrations(method, at, readings, resolution)
    return points


def _points_and_calibrations(
    method: Method, at: Values, readings: Values, resolution: Value | None
) -> tuple[Points, list[Calibration]]:
    """Give the points that were asked for. With readings, they are those of a calibration."""
    model = method.model
    with located(place="at"):
        references = _numbers(at, model.unit)
    with located(place="readings"):
        repeats = _numbers(readings, model.reading_unit)

    if not references.size and not repeats.size:
        ends = [float(end) for span in method.ranges for end in (span.low, span.high)]
        references = np.unique(ends)
    if not references.size:
        needs_reference = REFERENCE in model.used or (READING in model.used and not repeats.size)
        if needs_reference or len(method.ranges) > 1:
            raise CalscopeError(
                "the budget needs a reference value", "Give one with `at`.", arguments=["at"]
            )
        references = floats(np.nan)
    if repeats.size and references.size > 1:
        raise CalscopeError(
            "readings belong to one point",
            "Give `at` once with `reading`.",
            arguments=["at", "reading"],
        )

    supplied = _supplied_resolution(method, resolution, references.size)
    if not repeats.size:
        return Points(reference=references, supplied=supplied), []
    if method.derives_reading or method.points.where:
        raise CalscopeError(
            "the method takes its readings from the columns or the tests of a sheet",
            "Give such a sheet with `file`.",
            arguments=["file"],
        )
    point = RecordedPoint(
        nominal=repr(float(references[0])),
        direction="",
        references=[repr(float(references[0]))] * repeats.size,
        readings=[repr(reading) for reading in repeats.tolist()],
        source_rows=list(range(1, repeats.size + 1)),
        operators=[""] * repeats.size,
        supplied={
            name: [repr(float(values[0]))] * repeats.size for name, values in supplied.items()
        },
    )
    units = {READING: model.reading_unit.symbol} if model.has_units else {}
    # They have no file, and so no rows to be named by.
    calibration = replace(as_calibration(method, units, [point]), rows=())
    return points_of(method, calibration), [calibration]
