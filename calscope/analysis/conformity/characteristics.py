"""The characteristics of a testing machine under ISO 7500-1, in percent, by the point's index.

They hold whether the indication or the true value is kept constant in the series.
"""

from collections.abc import Sequence

import numpy as np

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.conformity import specification
from calscope.analysis.conformity.reported import CalibrationResults, ReportedPoint
from calscope.errors import CalscopeError

Percentages = dict[int, float]
"""A characteristic at each point that has it, by the point's index."""


def relative_characteristic(results: CalibrationResults, characteristic: str) -> Percentages:
    """Give one of `specification.RELATIVE`, or refuse it where it has no meaning."""
    method = results.method
    sign = results.sign_to_error()
    if method.unit.zero:
        cause = f"a share of a temperature in {method.unit.symbol} has no meaning"
        raise CalscopeError(cause, 'Set a limit on the error, with characteristic = "error".')
    if characteristic == specification.RELATIVE_ERROR:
        return relative_error(results.points, sign)
    if characteristic == specification.REVERSIBILITY:
        return reversibility(results.points, sign)
    if method.model.is_sensor:
        cause = f"the {characteristic} needs readings in the measured quantity's own unit"
        raise CalscopeError(cause, "Take this requirement out for a sensor.")
    if characteristic == specification.RESOLUTION:
        return relative_resolution(results.points, results.resolutions)
    if characteristic == specification.ZERO:
        return zero_error(results.points, results.calibration)
    return repeatability(results.points, results.calibration)


def _loaded(points: Sequence[ReportedPoint]) -> dict[int, ReportedPoint]:
    """Give the points that are not at zero, by their index."""
    return {index: point for index, point in enumerate(points) if point.at and point.true_value}


def relative_error(points: Sequence[ReportedPoint], sign: int) -> Percentages:
    """Give q: the mean error over the mean true value. `sign` turns the results into errors."""
    return {
        index: 100 * sign * point.unrounded / point.true_value
        for index, point in _loaded(points).items()
    }


def repeatability(points: Sequence[ReportedPoint], calibration: Calibration) -> Percentages:
    """Give b: the largest q of the single series less the smallest."""
    b = {}
    for index, point in _loaded(points).items():
        is_at_point = calibration.point == index
        true_values = calibration.reference[is_at_point] + (point.true_value - point.reference)
        if true_values.size > 1 and true_values.all():
            relative_errors = (calibration.reading[is_at_point] - true_values) / true_values
            b[index] = float(100 * np.ptp(relative_errors))
    return b


def reversibility(points: Sequence[ReportedPoint], sign: int) -> Percentages:
    """Give v: q on the way down less q on the way up, at the falling point."""
    q = relative_error(points, sign)
    loaded = _loaded(points)
    rising_q = {}
    for index, point in loaded.items():
        if point.direction == "up":
            rising_q[point.at, point.parameter] = q[index]
    v = {}
    for index, point in loaded.items():
        if point.direction == "down" and (point.at, point.parameter) in rising_q:
            v[index] = q[index] - rising_q[point.at, point.parameter]
    return v


def zero_error(points: Sequence[ReportedPoint], calibration: Calibration) -> Percentages:
    """Give f₀: the largest indication that is left after unloading, over the largest load."""
    largest_load = max(abs(point.at) for point in points)
    if not largest_load:
        return {}
    f0 = {}
    for index, point in enumerate(points):
        if not point.at and point.direction != "up":
            is_at_point = calibration.point == index
            left_over = calibration.reading[is_at_point] - calibration.reference[is_at_point]
            largest_left_over = left_over[np.abs(left_over).argmax()]
            f0[index] = float(100 * largest_left_over / largest_load)
    return f0


def relative_resolution(
    points: Sequence[ReportedPoint], resolutions: Sequence[float]
) -> Percentages:
    """Give a: the resolution over the load."""
    return {
        index: 100 * resolutions[index] / abs(point.at)
        for index, point in _loaded(points).items()
        if resolutions[index]
    }
