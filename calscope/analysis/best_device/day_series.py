"""An instrument's errors at each of its points, day after day."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, means_by, ratio
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.scatter import same_points
from calscope.analysis.best_device.variance_function import VarianceFunction
from calscope.analysis.calibrations.pairing import stacks_by_input
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.linearisation import Points, linearise

LEAST_DAYS = 4
"""A series needs so many days within twelve months."""
_WINDOW = timedelta(days=366)


@dataclass(frozen=True)
class PointResult:
    """An instrument's error at a point of one calibration, in the readings' unit."""

    evidence: Evidence
    point: int
    error: float


@dataclass(frozen=True)
class DaySeries:
    """One point of one instrument, day after day."""

    study: int
    """Series share this number if they are of the same instrument and the same twelve months."""
    x: float
    results: list[PointResult]
    day_of_result: Indices
    """Each result's place among the days."""
    times: Array
    """For each day, how many days it lies after the first."""
    errors: Array
    """For each day, the mean of its results."""
    inverse_counts: Array
    """For each day, one over the number of its readings."""
    within_variance: float
    """The variance of single readings, within these calibrations."""

    @classmethod
    def of(cls, study: int, x: float, results: list[PointResult]) -> "DaySeries":
        ordinals = []
        counts = []
        dof = []
        deviations = []
        for result in results:
            day = result.evidence.day
            readings = result.evidence.calibration.type_a
            ordinals.append(day.toordinal() if day else 0)
            counts.append(readings.count[result.point])
            dof.append(readings.dof[result.point])
            deviations.append(readings.deviation[result.point])

        days, day_of_result = np.unique(ordinals, return_inverse=True)
        squares = floats(dof) @ floats(deviations) ** 2
        return cls(
            study=study,
            x=x,
            results=results,
            day_of_result=day_of_result,
            times=floats(days - days[0]),
            errors=means_by(day_of_result, floats([result.error for result in results])),
            inverse_counts=means_by(day_of_result, 1 / floats(counts)) / np.bincount(day_of_result),
            within_variance=float(ratio(squares, floats(dof).sum())[0]),
        )

    def results_on(self, day: int) -> list[PointResult]:
        return [self.results[index] for index in np.flatnonzero(self.day_of_result == day)]

    def expected_variance(self, repeatability: VarianceFunction, step: float) -> float:
        """Give the variance of a day's mean, if days do not differ."""
        fitted = float(repeatability.variance(floats(self.x))[0])
        of_one_reading = max(fitted, self.within_variance)
        return float(of_one_reading * self.inverse_counts.mean() + step**2 / 12)


def day_series(
    method: Method,
    range_index: int,
    evidence: Sequence[Evidence],
    pool: Collection[str],
    nearness: float,
) -> list[DaySeries]:
    """Give a series for each point at which an instrument of the pool has days enough."""
    all_series: list[DaySeries] = []
    for study, members in enumerate(_studies(evidence, pool)):
        all_series += _series_of_study(method, range_index, study, members, nearness)
    return all_series


def _studies(evidence: Sequence[Evidence], pool: Collection[str]) -> Iterator[list[Evidence]]:
    """Group each instrument's calibrations in runs of twelve months, back from its latest."""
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


def _series_of_study(
    method: Method, range_index: int, study: int, members: list[Evidence], nearness: float
) -> Iterator[DaySeries]:
    """Follow each point. Points are the same if they agree in value, labels and band."""
    by_conditions: dict[tuple[object, float], list[PointResult]] = defaultdict(list)
    for item, errors in zip(members, _errors_of(method, members), strict=True):
        calibration = item.calibration
        parameter = calibration.supplied.get(method.parameter, np.zeros(errors.size))
        counted = item.points_in(method, range_index).counted
        for point in np.flatnonzero(counted & np.isfinite(errors)):
            result = PointResult(evidence=item, point=int(point), error=float(errors[point]))
            by_conditions[calibration.conditions_at(int(point)), float(parameter[point])].append(
                result
            )

    for results in by_conditions.values():
        x = floats([result.evidence.calibration.set_points[result.point] for result in results])
        calibration_ids = floats([result.evidence.id for result in results])
        labels = same_points(x, calibration_ids, nearness)
        for label in np.flatnonzero(np.bincount(labels) >= LEAST_DAYS):
            at_point = np.flatnonzero(labels == label)
            series = DaySeries.of(
                study=study,
                x=float(x[at_point].mean()),
                results=[results[index] for index in at_point],
            )
            if series.times.size >= LEAST_DAYS:
                yield series


def _errors_of(method: Method, members: Sequence[Evidence]) -> list[Array]:
    """Give each point's result, as the change of reading that would make it zero.

    The model corrects for what it knows to have differed, such as the day's temperature.
    """
    # Calibrations whose files supply the same names are evaluated together, for speed.
    groups: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, item in enumerate(members):
        groups[frozenset(item.calibration.supplied)].append(index)

    errors: dict[int, Array] = {}
    for indices in groups.values():
        calibrations = [members[index].calibration for index in indices]
        points = Points.joined(
            [
                Points(
                    reference=calibration.point_reference,
                    readings=calibration.type_a,
                    supplied=calibration.supplied,
                    ranges=method.range_of(calibration.set_points),
                    stacks=stacks_by_input(method, calibration),
                )
                for calibration in calibrations
            ]
        )
        linear = linearise(method, points)
        value = linear.value
        if linear.program.by_reference == linear.program.graph.zero:
            # The model gives the measured value, which should follow the reference.
            value = value - points.reference
        sensitivity_to_reading = linear.terms[0].sensitivity
        joined_errors = ratio(value, sensitivity_to_reading, np.nan)

        ends = np.cumsum([calibration.counts.size for calibration in calibrations])
        for index, of_calibration in zip(indices, np.split(joined_errors, ends[:-1]), strict=True):
            errors[index] = of_calibration
    return [errors[index] for index in range(len(members))]
