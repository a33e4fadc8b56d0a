"""The calibrations for which a function of the reading would mean nothing."""

import numpy as np

from calscope.analysis.arrays import Array, means_by
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.labels import (
    ANTICLOCKWISE,
    CHANNEL,
    CLOCKWISE,
    PIECE,
    RANGE,
    without_state,
)
from calscope.analysis.correction.fitting import Sample
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.errors import CalscopeError

_USE_THE_RESULTS = "Use the results at its points."
# The lack of fit is gross if the points lie so many times their own U from the function.
_GROSS = 10.0


def require_a_function(method: Method, calibration: Calibration) -> None:
    """Refuse a calibration whose points are not those of one curve."""
    rules = method.correction
    if not rules.is_wanted:
        raise CalscopeError("the method asks for none")
    if len(set(calibration.supplied.get(method.parameter, ()))) > 1:
        raise CalscopeError(
            f"the readings were taken at several values of {method.parameter}",
            "One function of the reading cannot serve them all.",
        )
    _require_one_curve(calibration)
    if rules.terms is None and np.ptp(calibration.set_points) == 0:
        raise CalscopeError("the calibration has one point only", _USE_THE_RESULTS)
    if rules.terms is None and not rules.form and not calibration.is_sensor:
        largest_reading = np.abs(calibration.reading).max()
        if largest_reading < np.abs(calibration.reference).max() / 1e4 or (
            method.derives_reading and largest_reading < np.abs(calibration.reference).max() / 10
        ):
            raise CalscopeError("the readings are differences, not indications", _USE_THE_RESULTS)


def _require_one_curve(calibration: Calibration) -> None:
    if {CLOCKWISE, ANTICLOCKWISE} <= set(calibration.directions):
        raise CalscopeError("the readings are of both directions of turning", _USE_THE_RESULTS)
    if not calibration.labels:
        return
    for name in (PIECE, CHANNEL, RANGE):
        if len({labels.get(name) for labels in calibration.labels}) > 1:
            raise CalscopeError(f"the readings are of several {name}s", _USE_THE_RESULTS)
    labels_at: dict[float, object] = {}
    for x, labels in zip(calibration.set_points.tolist(), calibration.labels, strict=True):
        if labels_at.setdefault(x, without_state(labels)) != without_state(labels):
            raise CalscopeError("one value was calibrated under several labels", _USE_THE_RESULTS)


def require_a_fit(function: CorrectionFunction, sample: Sample, expanded: Array) -> None:
    """Refuse a function that lies grossly far from the points, whose U is `expanded`.

    Rising and falling readings are averaged first, since hysteresis is no fault of the form.
    """
    if not function.misfit:
        return
    distances = means_by(sample.rank, sample.y - function.fit.value(sample.x))
    factor = np.sqrt(np.mean(distances**2)) / max(expanded.max(), 1e-300)
    if expanded.any() and factor > _GROSS:
        raise CalscopeError(
            f"the points lie about {brief(factor, 2)} times their U from the best function",
            "Look for a wrong point, or declare a function that suits it under [correction].",
        )
