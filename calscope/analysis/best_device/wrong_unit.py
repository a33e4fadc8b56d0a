"""Calibrations of the best device whose whole file may be in a wrong unit, such as µm for mm.

References and readings then shrink together, so nothing is wrong within the file. Its points lie
near zero with almost no scatter, and pull the fitted repeatability down there. A true calibration
of a small range can look the same, so only the laboratory can tell: this warns, and leaves out
nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.notices import Figure, Notice, NoticeKind

PERHAPS_WRONG_UNIT = NoticeKind(
    "perhaps-wrong-unit",
    "Calibration {number}, of {name}, reaches only to {reach}, and its readings scatter by "
    "{deviation} where the best device's others scatter by {usual}. If its file is in a wrong "
    "unit, correct it, for the CMC is then too good near zero. If it is right, give so small "
    "values a range of their own.",
)

# A calibration lies near zero if all its points are within this share of the range's far end.
# Inches taken for millimetres make the smallest mistake that this covers.
_NEAR_ZERO = 1 / 20
# It is far too quiet if its standard deviation is below this share of the others'.
_FAR_TOO_QUIET = 1 / 5


@dataclass(frozen=True, kw_only=True)
class _Summary:
    """One calibration's points with repeats, in one range."""

    evidence: Evidence
    reach: float
    """How far from zero its farthest point lies."""
    variance: float
    """Pooled over its points."""
    variance_near_zero: float
    """Of its point that is nearest to zero."""


def on_wrong_unit(
    method: Method, range_index: int, evidence: Sequence[Evidence], device: Device
) -> list[Notice]:
    """Warn of each of the device's calibrations that lies near zero and is far too quiet.

    It is held against the lowest points of the others, as the scatter may grow along the range.
    """
    scatter = device.point_variances
    if scatter is None:
        return []
    measuring_range = method.ranges[range_index]
    far_end = max(abs(float(measuring_range.low)), abs(float(measuring_range.high)))
    near_zero = _NEAR_ZERO * far_end
    in_the_pool = set(scatter.calibration.tolist())
    reaching_further = set(scatter.calibration[np.abs(scatter.x) > near_zero].tolist())
    if in_the_pool == reaching_further or not reaching_further:
        return []

    summaries = [_summary(item, device) for item in evidence if item.id in in_the_pool]
    wide = [summary for summary in summaries if summary.reach > near_zero]
    usual_variance = float(np.mean([summary.variance_near_zero for summary in wide]))
    reading_unit = method.model.reading_unit.symbol
    return [
        PERHAPS_WRONG_UNIT(
            number=summary.evidence.id,
            name=summary.evidence.instrument,
            reach=Figure(brief(summary.reach, 6), method.unit.symbol),
            deviation=Figure(brief(np.sqrt(summary.variance), 2), reading_unit),
            usual=Figure(brief(np.sqrt(usual_variance), 2), reading_unit),
        )
        for summary in summaries
        if 0 < summary.reach <= near_zero and summary.variance < _FAR_TOO_QUIET**2 * usual_variance
    ]


def _summary(item: Evidence, device: Device) -> _Summary:
    scatter = device.point_variances
    assert scatter is not None
    is_its = scatter.calibration == item.id
    distance = np.abs(scatter.x[is_its])
    # Readings that agree exactly still hide the rounding of their last digit.
    variance = scatter.variance[is_its] + item.step**2 / 12
    return _Summary(
        evidence=item,
        reach=float(distance.max()),
        variance=float(np.average(variance, weights=scatter.dof[is_its])),
        variance_near_zero=float(variance[distance.argmin()]),
    )
