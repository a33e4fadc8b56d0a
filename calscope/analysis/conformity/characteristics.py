"""The characteristics of a testing machine under ISO 7500-1, as results that any method has.

They hold whether the indication or the true value is kept constant in the series.
"""

import math

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.labels import DIRECTION, DOWN, UP
from calscope.analysis.conformity import specification
from calscope.analysis.conformity.reported import CalibrationResults, ReportedPoint
from calscope.analysis.derived.definition import RESULTS, Derivation
from calscope.analysis.derived.results import ResultEvaluator
from calscope.analysis.dimensions import as_difference
from calscope.analysis.expression import parse_expression
from calscope.analysis.uncertainty.model import REFERENCE
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError

_EXPRESSIONS = {
    # q: the mean error over the mean true value.
    specification.RELATIVE_ERROR: "error / true_value",
    # b: the largest q of the single series less the smallest.
    specification.REPEATABILITY: "span(reading / (reference + correction))",
    # v: q on the way down less q on the way up.
    specification.REVERSIBILITY: (
        "sum(falling * error / true_value) / sum(falling)"
        " - sum(rising * error / true_value) / sum(rising)"
    ),
    # f₀: the largest indication that is left after unloading, over the largest load.
    specification.ZERO: "extreme(reading - reference) / largest_load",
    # a: the resolution over the load.
    specification.RESOLUTION: "step / abs(nominal)",
}


def relative_characteristic(results: CalibrationResults, characteristic: str) -> dict[int, float]:
    """Give one of `specification.RELATIVE` in percent, by the index of each point that has it."""
    method = results.method
    evaluator = _evaluator(results)
    if method.unit.zero:
        cause = f"a share of a temperature in {method.unit.symbol} has no meaning"
        raise CalscopeError(cause, 'Set a limit on the error, with characteristic = "error".')
    of_errors = (specification.RELATIVE_ERROR, specification.REVERSIBILITY)
    if method.model.is_sensor and characteristic not in of_errors:
        cause = f"the {characteristic} needs readings in the measured quantity's own unit"
        raise CalscopeError(cause, "Take this requirement out for a sensor.")
    derivation = Derivation(
        name=characteristic,
        expression=parse_expression(_EXPRESSIONS[characteristic], with_aggregates=True),
        across=DIRECTION if characteristic == specification.REVERSIBILITY else "",
        table=RESULTS,
    )
    percentages, _values = evaluator.at_points(derivation, parse_unit("%"))
    return {
        index: percentage
        for index, percentage in enumerate(percentages.tolist())
        if math.isfinite(percentage) and _has(results.points[index], characteristic)
    }


def _evaluator(results: CalibrationResults) -> ResultEvaluator:
    points = results.points
    true_values = floats([point.true_value for point in points])
    figures = {
        "error": results.sign_to_error() * results.budgets.result,
        "true_value": true_values,
        "correction": true_values - floats([point.reference for point in points]),
        "largest_load": np.full(len(points), max(abs(point.at) for point in points)),
        "step": floats([step or math.nan for step in results.resolutions]),
    }
    kind = as_difference(results.method.model.kinds[REFERENCE])
    further = {name: (values, kind) for name, values in figures.items()}
    return ResultEvaluator(results.method, results.calibration, results.budgets, further)


def _has(point: ReportedPoint, characteristic: str) -> bool:
    """Tell whether the standard defines the characteristic at a point."""
    if characteristic == specification.ZERO:
        return not point.at and point.direction != UP
    if not point.at or not point.true_value:
        return False
    if characteristic == specification.REPEATABILITY:
        return point.readings > 1
    return characteristic != specification.REVERSIBILITY or point.direction == DOWN
