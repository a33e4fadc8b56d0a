"""The variance between days, from instruments that are calibrated again and again.

Repeats that follow each other within minutes miss what changes with each setting up. A steady
drift is the instrument's own, so a straight line in time is taken off first.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from scipy import special

from calscope.analysis.arrays import (
    Array,
    Indices,
    floats,
    largest_by,
    line_slope,
    means_by,
    ratio,
)
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import DAY, LeftOut
from calscope.analysis.best_device.scatter import Scatter, same_points
from calscope.analysis.best_device.variance_function import VarianceFunction, fit_variance_function
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.linearisation import Points, linearise
from calscope.analysis.uncertainty.operators import dof_with_variance
from calscope.analysis.uncertainty.type_a import TypeA

LEAST_DAYS = 4
_WINDOW = timedelta(days=366)
_SIGNIFICANCE = 0.01
# Distances from the other days, in their standard deviations, and the risk of a false finding.
_GROSS, _ABSURD, _RISK = 7, 100, 1e-3
# With fewer days, a line through the others says too little to judge one by.
_DAYS_FOR_A_LINE = 6


@dataclass(frozen=True)
class BetweenDays:
    of_means: VarianceFunction
    """The variance of a day's mean about the drift. It holds a part of the repeatability."""
    size: float
    """The readings in such a mean."""
    most_dof: float
    """More points on the same days say no more about how days differ."""
    calibrations: tuple[int, ...]

    def deviation(self, x: Array, repeatability: Array) -> Array:
        return np.sqrt(np.maximum(self.of_means.variance(x) - repeatability**2 / self.size, 0))

    def dof(self, x: Array, repeatability: Array) -> Array:
        """Of the means' variance. Its share between days may be common to all of a day's points."""
        share = ratio(self.deviation(x, repeatability) ** 2, self.of_means.variance(x))
        of_fit = self.of_means.dof(x)
        return floats(1 / (share**2 / np.minimum(of_fit, self.most_dof) + (1 - share**2) / of_fit))

    def added(self, readings: TypeA, x: Array) -> TypeA:
        """Routine work is one day's, so no number of repeats averages it away."""
        deviation = self.deviation(x, readings.deviation)
        size, weight = np.full(x.shape, self.size), np.ones(x.shape)
        dof = dof_with_variance(
            readings, deviation**2, self.dof(x, readings.deviation), size, weight
        )
        return replace(readings, between_days=deviation, dof=dof)


@dataclass(frozen=True)
class DayStudy:
    between_days: BetweenDays | None = None
    """None unless the days differ."""
    is_made: bool = False
    """Whether any instrument had days enough."""
    left_out: tuple[LeftOut, ...] = ()


@dataclass(frozen=True)
class _Result:
    """An instrument's error at a point of one calibration, in the readings' unit."""

    item: Evidence
    point: int
    error: float


@dataclass(frozen=True)
class _Series:
    """One point of one instrument, day after day."""

    study: int
    x: float
    results: list[_Result]
    day: Indices
    """Each result's place among the days."""
    times: Array
    errors: Array
    inverse_counts: Array
    """For each day, one over the number of its readings."""
    own_variance: float
    """Of single readings, within these calibrations."""

    def expected(self, repeatability: VarianceFunction, step: float) -> float:
        """The variance of a day's mean, if days do not differ."""
        within = max(float(repeatability.variance(floats(self.x))[0]), self.own_variance)
        return float(within * self.inverse_counts.mean() + step**2 / 12)

    def noise(self, day: int, repeatability: VarianceFunction) -> float:
        """By what factor that day's readings, at all their points, were noisier than usual."""
        factors = [1.0]
        for index in np.flatnonzero(self.day == day):
            calibration = self.results[index].item.calibration
            readings, usual = calibration.type_a, repeatability.variance(calibration.set_points)
            relative = ratio(readings.deviation**2, usual)
            factors.append(float(ratio(readings.dof @ relative, readings.dof.sum())[0]))
        return max(factors)


def study_days(
    method: Method,
    number: int,
    evidence: Sequence[Evidence],
    pool: Collection[str],
    repeatability: VarianceFunction,
    step: float,
    nearness: float,
) -> DayStudy:
    """From each instrument of the pool that has four or more days within twelve months."""
    series = [
        point
        for study, members in enumerate(_studies(evidence, pool))
        for point in _series_of(method, number, study, members, nearness)
    ]
    if not series:
        return DayStudy()
    series, left_out = _without_slips(series, repeatability, step)
    if not series:
        return DayStudy(left_out=left_out)
    x = floats([point.x for point in series])
    dof = floats([point.times.size - 2 for point in series])
    mean_squares = floats([_about_drift(point.times, point.errors) for point in series]) / dof
    expected_squares = floats([point.expected(repeatability, step) for point in series])
    inverse_counts = floats([point.inverse_counts.mean() for point in series])
    studies = np.unique([point.study for point in series], return_inverse=True)[1]

    f = ratio(mean_squares, expected_squares, np.inf) * (mean_squares > 0)
    within_dof = repeatability.dof(x)
    overall = special.fdtrc(dof.sum(), within_dof.mean(), np.average(f, weights=dof))
    at_one_point = special.fdtrc(dof, within_dof, f).min() * dof.size
    if not 2 * min(overall, at_one_point) < _SIGNIFICANCE:
        return DayStudy(is_made=True, left_out=left_out)
    between_days = BetweenDays(
        of_means=fit_variance_function(
            Scatter(x, mean_squares, dof, floats(studies)), nearness, step
        ),
        size=float(1 / np.average(inverse_counts, weights=dof)),
        most_dof=float(largest_by(studies, dof).sum()),
        calibrations=tuple(sorted({r.item.id for point in series for r in point.results})),
    )
    return DayStudy(between_days, is_made=True, left_out=left_out)


def _studies(evidence: Sequence[Evidence], pool: Collection[str]) -> Iterator[list[Evidence]]:
    """Each instrument's calibrations in runs of twelve months, counted back from its latest."""
    by_instrument: dict[str, list[Evidence]] = defaultdict(list)
    for item in evidence:
        if item.instrument in pool:
            by_instrument[item.instrument].append(item)
    for items in by_instrument.values():
        days = sorted({item.day for item in items if item.day})
        while len(days) >= LEAST_DAYS:
            window = [day for day in days if days[-1] - day <= _WINDOW]
            if len(window) >= LEAST_DAYS:
                yield [item for item in items if item.day in window]
                days = days[: -len(window)]
            else:
                days.pop()


def _series_of(
    method: Method, number: int, study: int, members: list[Evidence], nearness: float
) -> Iterator[_Series]:
    """Points are the same if their value, direction and band parameter are."""
    by_conditions: dict[tuple[str, float], list[_Result]] = defaultdict(list)
    for item, errors in zip(members, _errors(method, members), strict=True):
        calibration = item.calibration
        parameter = calibration.supplied.get(method.parameter, np.zeros(errors.size))
        for point in np.flatnonzero(item.points_in(method, number)[0] & np.isfinite(errors)):
            direction = calibration.directions[point] if calibration.directions else ""
            result = _Result(item, int(point), float(errors[point]))
            by_conditions[direction, float(parameter[point])].append(result)

    for results in by_conditions.values():
        x = floats([result.item.calibration.set_points[result.point] for result in results])
        ids = floats([result.item.id for result in results])
        labels = same_points(x, ids, nearness)
        for label in np.flatnonzero(np.bincount(labels) >= LEAST_DAYS):
            chosen = np.flatnonzero(labels == label)
            series = _series(study, float(x[chosen].mean()), [results[n] for n in chosen])
            if series.times.size >= LEAST_DAYS:
                yield series


def _series(study: int, x: float, results: list[_Result]) -> _Series:
    ordinals = [result.item.day.toordinal() if result.item.day else 0 for result in results]
    times, day = np.unique(ordinals, return_inverse=True)
    repeats = [(result.item.calibration.type_a, result.point) for result in results]
    counts = floats([readings.count[point] for readings, point in repeats])
    dof = floats([readings.dof[point] for readings, point in repeats])
    deviations = floats([readings.deviation[point] for readings, point in repeats])
    return _Series(
        study=study,
        x=x,
        results=results,
        day=day,
        times=floats(times - times[0]),
        errors=means_by(day, floats([result.error for result in results])),
        inverse_counts=means_by(day, 1 / counts) / np.bincount(day),
        own_variance=float(ratio(dof @ deviations**2, dof.sum())[0]),
    )


def _errors(method: Method, members: Sequence[Evidence]) -> list[Array]:
    """Each point's result, as the change of reading that would make it zero.

    The model corrects for what it knows to have differed, such as the day's temperature.
    """
    alike: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, item in enumerate(members):
        alike[frozenset(item.calibration.supplied)].append(index)
    errors: dict[int, Array] = {}
    for indices in alike.values():
        calibrations = [members[index].calibration for index in indices]
        points = Points.joined(
            [
                Points(c.point_reference, c.type_a, c.supplied, method.range_of(c.set_points))
                for c in calibrations
            ]
        )
        linear = linearise(method, points)
        value = linear.value
        if linear.program.by_reference == linear.program.graph.zero:
            # The model gives the measured value, which should follow the reference.
            value = value - points.reference
        joined = ratio(value, linear.terms[0].sensitivity, np.nan)
        ends = np.cumsum([calibration.counts.size for calibration in calibrations])
        errors |= zip(indices, np.split(joined, ends[:-1]), strict=True)
    return [errors[index] for index in range(len(members))]


def _about_drift(times: Array, errors: Array) -> float:
    """The sum of squares about a straight line."""
    offsets = errors - errors.mean()
    residuals = offsets - line_slope(times, offsets) * (times - times.mean())
    return float(residuals @ residuals)


def _without_slips(
    series: Sequence[_Series], repeatability: VarianceFunction, step: float
) -> tuple[list[_Series], tuple[LeftOut, ...]]:
    """The series that have days enough without their far results, and those results.

    A calibration that is far off at a third of its points is left out at all of them.
    """
    far = [
        _far_results(point, point.expected(repeatability, step), len(series), repeatability)
        for point in series
    ]
    points = Counter(result.item.id for point in series for result in point.results)
    far_points = Counter(result.calibration for results in far for result in results)
    everywhere = {n for n, count in far_points.items() if count > 1 and 3 * count >= points[n]}
    kept = []
    for point, results in zip(series, far, strict=True):
        gone = everywhere | {result.calibration for result in results}
        rest = [result for result in point.results if result.item.id not in gone]
        if len({result.item.day for result in rest}) >= LEAST_DAYS:
            kept.append(_series(point.study, point.x, rest) if gone else point)
    return kept, tuple(result for results in far for result in results)


def _far_results(
    series: _Series, expected: float, count: int, repeatability: VarianceFunction
) -> list[LeftOut]:
    """Those of the days that lie grossly far from the others, as after a slip.

    `expected` is the variance of a day's mean if days do not differ. Up to a quarter of the days
    are set aside together and tried from the nearest on, so that one cannot hide another.
    """
    times, errors = series.times, series.errors
    is_kept = np.ones(times.size, dtype=np.bool_)
    if np.ptp(errors) ** 2 <= _GROSS**2 * expected / 4:
        return []
    has_line = times.size >= _DAYS_FOR_A_LINE
    levelled = errors - _median_slope(times, errors) * times if has_line else errors
    suspects = np.argsort(np.abs(levelled - np.median(levelled)))[-(times.size // 4) :]
    is_kept[suspects] = False
    left_out = []
    for day in suspects:
        others, at = errors[is_kept], times[is_kept] - times[is_kept].mean()
        slope = line_slope(at, others - others.mean()) if has_line else 0.0
        offset = times[day] - times[is_kept].mean()
        dof = others.size - (2 if has_line else 1)
        variance = np.sum((others - others.mean() - slope * at) ** 2) / dof
        leverage = 1 + 1 / others.size + (offset**2 / (at @ at) if has_line else 0.0)
        distance = abs(errors[day] - others.mean() - slope * offset)
        deviation = float(np.sqrt(max(variance, expected * series.noise(day, repeatability))))
        t = float(ratio(distance, deviation * np.sqrt(leverage), np.inf if distance else 0.0)[0])
        is_rare = 2 * count * times.size * special.stdtr(dof, -t) < _RISK
        others_agree = variance <= 4 * expected
        if t > _ABSURD or (distance > _GROSS * deviation and (is_rare or (others_agree and t > 5))):
            left_out += _on_day(series, int(day), float(distance), deviation)
        else:
            is_kept[day] = True
    return left_out


def _median_slope(times: Array, errors: Array) -> float:
    """Theil and Sen's slope, which a few far days cannot move."""
    earlier, later = np.triu_indices(times.size, 1)
    return float(np.median((errors[later] - errors[earlier]) / (times[later] - times[earlier])))


def _on_day(series: _Series, day: int, distance: float, deviation: float) -> list[LeftOut]:
    left_out = []
    for index in np.flatnonzero(series.day == day):
        result = series.results[index]
        calibration = result.item.calibration
        left_out.append(
            LeftOut(
                calibration=result.item.id,
                reason=DAY,
                x=series.x,
                rows=calibration.rows_of(np.flatnonzero(calibration.point == result.point)),
                readings=(),
                size=distance,
                usual=deviation,
            )
        )
    return left_out
