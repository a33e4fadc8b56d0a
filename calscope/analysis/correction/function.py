"""The correction function of one calibration."""

import numpy as np

from calscope.analysis.calibration import Calibration
from calscope.analysis.correction.polynomial import Fit, fit_polynomial, inadequacy
from calscope.errors import CalscopeError

_HIGHEST_DEGREE = 3


def fit_correction(calibration: Calibration, degree: int | None = None) -> Fit:
    """Reference − reading as a function of the reading; for a sensor, the reference itself.

    Unless it is given, the degree is the one up to 3 that predicts best. Only different points
    count towards it: the repeats at one point lie on a slope of −1 that means nothing.
    """
    x = calibration.reading
    y = calibration.reference if calibration.is_sensor else calibration.reference - x
    points = np.repeat(calibration.point_reference, calibration.counts)
    if degree is None:
        degrees = range(int(calibration.is_sensor), _HIGHEST_DEGREE + 1)
        scores = np.array([inadequacy(x, y, candidate, points) for candidate in degrees])
        # A higher degree must win by more than rounding errors.
        noise = 1e-12 * np.abs(calibration.reference).max()
        degree = degrees[int(np.argmax(scores <= scores.min() + noise))]
    distinct = np.unique(points).size
    if distinct <= degree:
        raise CalscopeError(
            f"a function of degree {degree} needs {degree + 1} different points, "
            f"and there are {distinct}",
            "Calibrate at more points, or lower the degree.",
        )
    return fit_polynomial(x, y, degree)
