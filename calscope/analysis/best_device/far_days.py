"""The search for days whose results lie grossly far from the other days', as after a slip."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Mask, line_slope, ratio
from calscope.analysis.best_device.day_series import LEAST_DAYS, DaySeries
from calscope.analysis.best_device.left_out import DAY, LeftOut
from calscope.analysis.best_device.variance_function import VarianceFunction

# Distances from the other days, in their standard deviations.
_SUSPECT = 5
_GROSS = 7
_ABSURD = 100
# The chance of a false finding.
_RISK = 1e-3
# The other days agree if their variance is at most so many times the expected one.
_AGREEING = 4
# With fewer days, a line through the others says too little to judge one by.
_DAYS_FOR_A_LINE = 6


def without_far_days(
    all_series: Sequence[DaySeries], repeatability: VarianceFunction, step: float
) -> tuple[list[DaySeries], tuple[LeftOut, ...]]:
    """Give the series that have days enough without their far results, and those results.

    A calibration that is far off at a third of its points is left out at all of them.
    """
    far_by_series = []
    left_out: list[LeftOut] = []
    for series in all_series:
        far_results = _far_results(series, len(all_series), repeatability, step)
        far_by_series.append(far_results)
        left_out += far_results
    far_everywhere = _far_at_many_points(all_series, left_out)

    kept = []
    for series, far_results in zip(all_series, far_by_series, strict=True):
        gone = far_everywhere | {result.calibration for result in far_results}
        remaining = [result for result in series.results if result.evidence.id not in gone]
        remaining_days = {result.evidence.day for result in remaining}
        if len(remaining_days) < LEAST_DAYS:
            continue
        if gone:
            kept.append(DaySeries.of(series.study, series.x, remaining))
        else:
            kept.append(series)
    return kept, tuple(left_out)


def _far_at_many_points(all_series: Sequence[DaySeries], left_out: Sequence[LeftOut]) -> set[int]:
    """Give the calibrations that are far off at several points, and at a third of theirs."""
    points = Counter[int]()
    for series in all_series:
        points.update(result.evidence.id for result in series.results)
    far_points = Counter(result.calibration for result in left_out)
    return {
        calibration
        for calibration, count in far_points.items()
        if count > 1 and 3 * count >= points[calibration]
    }


def _far_results(
    series: DaySeries, series_count: int, repeatability: VarianceFunction, step: float
) -> list[LeftOut]:
    """Find the results of the days that lie grossly far from the others.

    Up to a quarter of the days are set aside together and tried from the nearest on, so that one
    cannot hide another.
    """
    expected_variance = series.expected_variance(repeatability, step)
    if np.ptp(series.errors) ** 2 <= _GROSS**2 * expected_variance / 4:
        return []

    day_count = series.times.size
    has_line = day_count >= _DAYS_FOR_A_LINE
    levelled = series.errors
    if has_line:
        levelled = series.errors - _median_slope(series.times, series.errors) * series.times
    from_nearest = np.argsort(np.abs(levelled - np.median(levelled)))
    suspects = from_nearest[-(day_count // 4) :]
    is_kept = np.ones(day_count, dtype=np.bool_)
    is_kept[suspects] = False

    left_out = []
    for day in suspects:
        departure = _departure(series, day, is_kept, has_line=has_line)
        distance = departure.distance
        least_variance = expected_variance * _noise_factor(series, day, repeatability)
        deviation = float(np.sqrt(max(departure.variance, least_variance)))
        standard_error = deviation * np.sqrt(departure.leverage)
        t = float(ratio(distance, standard_error, np.inf if distance else 0.0)[0])

        is_gross = distance > _GROSS * deviation
        is_rare = 2 * series_count * day_count * special.stdtr(departure.dof, -t) < _RISK
        others_agree = departure.variance <= _AGREEING * expected_variance
        is_beyond_chance = is_rare or (others_agree and t > _SUSPECT)
        if t > _ABSURD or (is_gross and is_beyond_chance):
            left_out += _as_left_out(series, int(day), float(distance), deviation)
        else:
            is_kept[day] = True
    return left_out


@dataclass(frozen=True)
class _Departure:
    """How far one day lies from what the other days predict for it."""

    distance: float
    variance: float
    """The variance of the other days about their mean or their line."""
    dof: int
    leverage: float
    """The distance has this many times that variance, as the prediction is uncertain too."""


def _departure(series: DaySeries, day: int, is_kept: Mask, *, has_line: bool) -> _Departure:
    """Hold a day against the line through the kept days, or else against their mean."""
    others = series.errors[is_kept]
    mean_time = series.times[is_kept].mean()
    other_times = series.times[is_kept] - mean_time
    time = series.times[day] - mean_time
    if has_line:
        slope = line_slope(other_times, others - others.mean())
        dof = others.size - 2
        leverage = 1 + 1 / others.size + time**2 / (other_times @ other_times)
    else:
        slope = 0.0
        dof = others.size - 1
        leverage = 1 + 1 / others.size
    return _Departure(
        distance=abs(series.errors[day] - others.mean() - slope * time),
        variance=np.sum((others - others.mean() - slope * other_times) ** 2) / dof,
        dof=dof,
        leverage=leverage,
    )


def _noise_factor(series: DaySeries, day: int, repeatability: VarianceFunction) -> float:
    """Tell by what factor that day's variances, at all its points, were larger than usual."""
    factors = [1.0]
    for result in series.results_on(day):
        calibration = result.evidence.calibration
        readings = calibration.type_a
        relative = ratio(readings.deviation**2, repeatability.variance(calibration.set_points))
        factors.append(float(ratio(readings.dof @ relative, readings.dof.sum())[0]))
    return max(factors)


def _median_slope(times: Array, errors: Array) -> float:
    """Give Theil and Sen's slope, which a few far days cannot move."""
    earlier, later = np.triu_indices(times.size, 1)
    return float(np.median((errors[later] - errors[earlier]) / (times[later] - times[earlier])))


def _as_left_out(series: DaySeries, day: int, distance: float, deviation: float) -> list[LeftOut]:
    left_out = []
    for result in series.results_on(day):
        calibration = result.evidence.calibration
        left_out.append(
            LeftOut(
                calibration=result.evidence.id,
                reason=DAY,
                x=series.x,
                rows=calibration.rows_of(np.flatnonzero(calibration.point == result.point)),
                readings=(),
                size=distance,
                usual_deviation=deviation,
            )
        )
    return left_out
