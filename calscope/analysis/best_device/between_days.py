"""The variance between days, from instruments that are calibrated again and again.

Repeats that follow each other within minutes miss what changes with each setting up. A steady
drift is the instrument's own, so a straight line in time is taken off first.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats, largest_by, line_slope, ratio
from calscope.analysis.best_device.day_series import DaySeries, day_series
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.far_days import without_far_days
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.variance_function import VarianceFunction, fit_variance_function
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.operators import dof_with_variance
from calscope.analysis.uncertainty.type_a import TypeA

_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class BetweenDays:
    """The term between days along a range. Its methods take the repeatability's s at each x."""

    of_means: VarianceFunction
    """The variance of a day's mean about the drift. It holds a part of the repeatability."""
    readings_per_day: float
    """The readings in such a mean."""
    most_dof: float
    """A limit, because more points on the same days say no more about how days differ."""
    calibrations: tuple[int, ...]

    def deviation(self, x: Array, repeatability: Array) -> Array:
        """Give the standard deviation between days, without the repeatability's part."""
        return np.sqrt(
            np.maximum(self.of_means.variance(x) - repeatability**2 / self.readings_per_day, 0)
        )

    def dof(self, x: Array, repeatability: Array) -> Array:
        """Give the degrees of freedom of the means' variance.

        Its share between days may be common to all of a day's points, so that share gets no more
        than `most_dof`.
        """
        share = ratio(self.deviation(x, repeatability) ** 2, self.of_means.variance(x))
        of_fit = self.of_means.dof(x)
        return floats(1 / (share**2 / np.minimum(of_fit, self.most_dof) + (1 - share**2) / of_fit))

    def added_to(self, readings: TypeA, x: Array) -> TypeA:
        """Add the whole term. Routine work is one day's, so no repeats average it away."""
        deviation = self.deviation(x, readings.deviation)
        dof = self.dof(x, readings.deviation)
        size = np.full(x.shape, self.readings_per_day)
        weight = np.ones(x.shape)
        combined_dof = dof_with_variance(readings, deviation**2, dof, size, weight)
        return replace(readings, between_days=deviation, dof=combined_dof)


@dataclass(frozen=True)
class DayStudy:
    """What the best device's calibrations show of how days differ."""

    between_days: BetweenDays | None = None
    """None unless the days differ."""
    has_days_enough: bool = False
    """Whether any instrument had days enough."""
    left_out: tuple[LeftOut, ...] = ()


def study_days(
    method: Method,
    range_index: int,
    evidence: Sequence[Evidence],
    pool: Collection[str],
    repeatability: VarianceFunction,
    step: float,
    nearness: float,
) -> DayStudy:
    """Study each instrument of the pool that has four or more days within twelve months."""
    all_series = day_series(method, range_index, evidence, pool, nearness)
    all_series, left_out = without_far_days(all_series, repeatability, step)
    if not all_series:
        return DayStudy(left_out=left_out)

    # Each series gives one variance of the days' means. Its line costs two degrees of freedom.
    dof = floats([series.times.size - 2 for series in all_series])
    squares = floats([_squares_about_drift(series) for series in all_series])
    _, studies = np.unique([series.study for series in all_series], return_inverse=True)
    of_means = PointVariances(
        x=floats([series.x for series in all_series]),
        variance=squares / dof,
        dof=dof,
        calibration=floats(studies),
    )
    expected = floats([series.expected_variance(repeatability, step) for series in all_series])
    if not _days_differ(of_means, expected, repeatability):
        return DayStudy(has_days_enough=True, left_out=left_out)

    inverse_counts = floats([series.inverse_counts.mean() for series in all_series])
    calibrations: set[int] = set()
    for series in all_series:
        calibrations.update(result.evidence.id for result in series.results)
    between_days = BetweenDays(
        of_means=fit_variance_function(of_means, nearness, step),
        readings_per_day=float(1 / np.average(inverse_counts, weights=dof)),
        most_dof=float(largest_by(studies, dof).sum()),
        calibrations=tuple(sorted(calibrations)),
    )
    return DayStudy(between_days=between_days, has_days_enough=True, left_out=left_out)


def _squares_about_drift(series: DaySeries) -> float:
    """Give the sum of squares of the days' errors about a straight line in time."""
    times = series.times
    offsets = series.errors - series.errors.mean()
    residuals = offsets - line_slope(times, offsets) * (times - times.mean())
    return float(residuals @ residuals)


def _days_differ(
    of_means: PointVariances, expected: Array, repeatability: VarianceFunction
) -> bool:
    """Make two F tests: of all the points together, and of the worst one.

    F is the variance of the days' means over what the repeatability alone would give them. By
    Bonferroni's rule, the two tests share the risk, and the points share the second test's half.
    """
    dof = of_means.dof
    within_dof = repeatability.dof(of_means.x)
    f = np.where(of_means.variance > 0, ratio(of_means.variance, expected, np.inf), 0.0)

    # fdtrc gives the probability of so large an F if the days do not differ.
    chance_overall = special.fdtrc(dof.sum(), within_dof.mean(), np.average(f, weights=dof))
    chance_at_each_point = special.fdtrc(dof, within_dof, f)
    chance_at_any_point = chance_at_each_point.min() * dof.size
    return bool(min(chance_overall, chance_at_any_point) < _SIGNIFICANCE / 2)
