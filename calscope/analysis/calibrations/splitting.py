"""Whether a column splits the repeats at a calibration's points into groups that really differ."""

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, largest_by, means_by

_RISK = 0.01
# A difference of fewer standard deviations than this hardly changes a result or its U.
_LEAST_DEVIATIONS = 3.0
# Where no repeats show the scatter, readings differ if so many steps of the display part them.
_LEAST_STEPS = 10.0


def groups_differ(errors: Array, point: Indices, level: Indices, step: float) -> bool | None:
    """Test the groups by an analysis of variance. It is None if the readings allow no test.

    `point` and `level` count up from 0, and `step` is the last digit of the readings. Repeats
    within the groups show the scatter. Without any, the levels must differ alike at all points.
    """
    _, first, cell = np.unique(
        np.column_stack([point, level]), axis=0, return_index=True, return_inverse=True
    )
    point_count = int(point.max()) + 1
    about_points = errors - means_by(point, errors)[point]
    if first.size < errors.size:
        fitted = means_by(cell, about_points)[cell]
        dof_between = first.size - point_count
    else:
        indicators = (level[:, None] == np.unique(level)).astype(np.float64)
        design = np.column_stack([each - means_by(point, each)[point] for each in indicators.T])
        coefficients, _, rank, _ = np.linalg.lstsq(design, about_points)
        fitted = design @ coefficients
        dof_between = int(rank)
    dof_within = errors.size - point_count - dof_between
    if dof_between == 0:
        return False
    if dof_within == 0:
        return None
    variance = max(float(np.sum((about_points - fitted) ** 2)) / dof_within, step**2 / 4, 1e-300)
    f = float(np.sum(fitted**2)) / dof_between / variance
    is_significant = special.fdtrc(dof_between, dof_within, f) < _RISK
    return bool(is_significant and _largest_gap(fitted, point) > _LEAST_DEVIATIONS * variance**0.5)


def lie_far_apart(errors: Array, point: Indices, step: float) -> bool:
    """Tell whether the readings at some point differ by far more than their last digit."""
    return _largest_gap(errors, point) > _LEAST_STEPS * step


def _largest_gap(values: Array, point: Indices) -> float:
    return float(np.max(largest_by(point, values) + largest_by(point, -values)))
