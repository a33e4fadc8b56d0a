"""Gross slips, such as a misplaced decimal point, found from the method's usual scatter.

Three readings cannot show a slip among themselves, so Grubbs's test is blind to it. Here the
reading that lies farthest from its repeats is held against a yardstick from outside its point: the
rest of its calibration, the instrument's other calibrations, and the other instruments'. An
instrument that is noisy all over, or noisy again at the same point, has made no slip.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, Mask, floats, ratio
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import SLIP, LeftOut
from calscope.analysis.best_device.repeats import Repeats, repeats_by_range_and_band
from calscope.analysis.best_device.scatter import LEAST_DOF, SAME_POINT, PointVariances, nearness_in
from calscope.analysis.best_device.usual_scatter import usual_scatter
from calscope.analysis.best_device.variance_function import CONSTANT, POINTS
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.outliers import common_step

# Distances from the repeats, in standard deviations of the yardstick.
_SUSPECT = 5
_GROSS = 7
_WILD = 30
_ABSURD = 100
_IMPOSSIBLE = 1000
# A display may flicker by a few steps, however well its other readings agree.
_LEAST_STEPS = 4.5
# Standard deviations this many times the yardstick's are those of a noisy point.
_NOISY = 3
# Two points are about as noisy if their variances are within this factor of each other.
_ABOUT_AS_NOISY = 100
# The chance of a false finding in a calibration: by the yardstick, and by a point's own repeats.
_RISK = 1e-3
_RISK_WITHIN_A_POINT = 1e-5
# The chance of taking two like levels of variance for unlike ones, on either side.
_UNLIKE_RISK = 0.01


def find_slips(method: Method, evidence: Sequence[Evidence]) -> list[LeftOut]:
    """Find the slips, in the order of the calibrations and their points."""
    slips: list[LeftOut] = []
    for range_index, points in repeats_by_range_and_band(method, evidence):
        if method.ranges:
            nearness = nearness_in(method.ranges[range_index])
        else:
            nearness = SAME_POINT * float(np.ptp(points.x))
        if points.squares.any():
            slips += _SlipSearch(points, nearness).slips()
    return sorted(slips, key=lambda slip: (slip.calibration, slip.x))


@dataclass(frozen=True)
class _Level:
    """A variance as a multiple of the usual one."""

    squares: float
    dof: float

    @property
    def value(self) -> float:
        return self.squares / self.dof if self.dof else 0.0

    def pooled_with(self, other: "_Level") -> "_Level":
        return _Level(squares=self.squares + other.squares, dof=self.dof + other.dof)

    def is_like(self, other: "_Level") -> bool:
        """Make a two-sided F test. A level without degrees of freedom is like any other."""
        if not self.dof or not other.dof:
            return True
        chance_if_larger = special.fdtrc(self.dof, other.dof, self.value / other.value)
        return bool(min(chance_if_larger, 1 - chance_if_larger) > _UNLIKE_RISK)


class _SlipSearch:
    """The search in one range and band.

    Each array has one element for each of the points, and an `index` is a place in them. A point's
    "others" are its readings without the farthest.
    """

    def __init__(self, points: Repeats, nearness: float) -> None:
        self.points = points
        _, instruments = np.unique(
            [item.instrument for item in points.evidence], return_inverse=True
        )
        self.instrument = instruments[points.calibration]

        variance = points.squares / points.dof
        # Without a known step, readings that agree exactly would make any other infinitely far.
        self.floor = np.maximum(points.step**2 / 12, 1e-6 * variance[variance > 0].min())
        # Of two readings, neither is the farthest, so there the point's own variance serves.
        self.variance_of_others = self.floor + np.where(
            points.dof > 1, ratio(points.other_squares, points.dof - 1), variance
        )

        # Among many readings a slip adds too little to the variance to be set aside for that.
        is_gross = points.distance**2 > _GROSS**2 * self.variance_of_others
        stands_apart = (points.dof > 3) & is_gross
        scatter = PointVariances(
            x=points.x,
            variance=np.where(stands_apart, self.variance_of_others, variance + self.floor),
            dof=np.where(stands_apart, points.dof - 1, points.dof),
            calibration=floats(points.calibration),
        )
        self.label = scatter.labels(nearness)

        usual = usual_scatter(scatter, nearness)
        self.is_ordinary = usual.is_ordinary
        self.usual_dof = usual.function.dof(points.x)
        self.usual_variance = np.maximum(usual.function.variance(points.x), self.floor)
        # Beyond the ordinary points, the scatter may well grow in proportion.
        largest_x = np.abs(points.x[self.is_ordinary]).max()
        if largest_x and usual.function.form in (CONSTANT, POINTS):
            self.usual_variance *= np.maximum(np.abs(points.x) / largest_x, 1) ** 2

        # The sums of squares as multiples of the usual variance, so that points can be pooled.
        squares = points.squares + points.dof * self.floor
        other_squares = points.other_squares + (points.dof - 1) * self.floor
        self.relative_squares = squares / self.usual_variance
        self.relative_other_squares = other_squares / self.usual_variance

        self.is_suspect = self._suspects()

    def slips(self) -> Iterator[LeftOut]:
        """Try each calibration's suspects from the nearest on, with the farther ones left out.

        So one slip cannot hide another (Rosner's procedure).
        """
        points = self.points
        from_nearest = np.argsort(points.distance**2 / self.usual_variance)
        by_calibration: dict[int, list[int]] = defaultdict(list)
        for index in from_nearest[self.is_suspect[from_nearest]].tolist():
            by_calibration[int(points.calibration[index])].append(index)

        for suspects in by_calibration.values():
            slips: list[int] = []
            for place, index in enumerate(suspects):
                variance = self._yardstick_of_slip(index, set_aside=slips + suspects[place:])
                if variance:
                    slips.append(index)
                    yield self._as_left_out(index, deviation=float(np.sqrt(variance)))

    def _suspects(self) -> Mask:
        """Mark what is far by the usual scatter, or by its own calibration's if that is finer."""
        points = self.points
        level = np.minimum(self._levels_elsewhere(with_others=True), 1)
        deviation = np.sqrt(np.maximum(level * self.usual_variance, self.floor))
        is_far = points.distance > _SUSPECT * deviation
        is_impossible = points.distance**2 > _IMPOSSIBLE**2 * self.variance_of_others
        is_beyond_flicker = points.distance > _LEAST_STEPS * points.step
        return np.asarray((is_far | is_impossible) & is_beyond_flicker)

    def _yardstick_of_slip(self, index: int, set_aside: list[int]) -> float | None:
        """Give the variance beside which the suspect is a slip, or None if it is none.

        Each of the three rules answers in the same way, and the first that finds a slip counts.
        """
        return (
            self._by_usual_scatter(index, set_aside)
            or self._by_its_calibration(index)
            or self._by_its_point(index)
        )

    def _by_usual_scatter(self, index: int, set_aside: list[int]) -> float | None:
        """Judge by the rest of the calibration, pooled with other calibrations that agree."""
        distance = self.points.distance[index]
        dof = self.points.dof[index]
        is_pair = dof == 1
        inside = self._level_inside(index, set_aside)
        least_distance = _GROSS if is_pair else _SUSPECT
        if distance**2 <= least_distance**2 * inside.value * self.usual_variance[index]:
            return None

        level = self._pooled_with_outside(index, inside)
        variance = float(level.value * self.usual_variance[index])
        known_dof = min(level.dof, self.usual_dof[index])
        if not known_dof:
            return None
        if not self._is_far(index, variance * self._caution(index), known_dof, _RISK):
            return None

        # In a point that is noisy in itself, the other readings are far from each other too.
        f = self.variance_of_others[index] / variance
        others_agree = is_pair or special.fdtrc(dof - 1, known_dof, f) > _RISK
        is_absurd = distance**2 > _ABSURD**2 * variance
        if is_absurd and (others_agree or inside.dof):
            return variance
        if others_agree and not self._is_noisy_again(index, variance):
            return variance
        return None

    def _by_its_calibration(self, index: int) -> float | None:
        """Judge by the calibration's noisiest point alone.

        This finds a slip that most files share, as from a form, so that it seems usual.
        """
        points = self.points
        yardsticks = points.of_same_calibration(index)
        if points.dof[index] == 1:
            yardsticks = yardsticks[yardsticks != index]
        if yardsticks.size < 3:
            return None
        variance = float(self.variance_of_others[yardsticks].max())
        distance = points.distance[index]
        is_impossible = distance**2 > _IMPOSSIBLE**2 * variance
        if is_impossible and distance > _LEAST_STEPS * self._coarsest_step(index):
            return variance
        return None

    def _by_its_point(self, index: int) -> float | None:
        """Judge by the point's own readings, if they are so many as to need nothing else."""
        variance = float(self.variance_of_others[index])
        dof = self.points.dof[index] - 1
        is_far = dof > 0 and self._is_far(index, variance, dof, _RISK_WITHIN_A_POINT)
        if is_far and not self._is_noisy_again(index, variance):
            return variance
        return None

    def _is_far(self, index: int, variance: float, dof: float, risk: float) -> bool:
        """Tell whether it is gross in size, and by Student's t beyond chance.

        The chance is that of any of its calibration's readings lying so far.
        """
        points = self.points
        distance = points.distance[index]
        if distance**2 <= _GROSS**2 * variance:
            return False
        step = self._coarsest_step(index)
        deviation = np.sqrt(max(variance, step**2 / 12) * (1 + 1 / points.dof[index]))
        reading_count = np.sum(points.dof[points.of_same_calibration(index)] + 1)
        chance = 2 * reading_count * special.stdtr(dof, -(distance - step) / deviation)
        return bool(distance > _LEAST_STEPS * step and chance < risk)

    def _levels_elsewhere(self, *, with_others: bool = False) -> Array:
        """Give, for each point, the level of its calibration's other points.

        `with_others` counts the point's own other readings too.
        """
        points = self.points
        calibration = points.calibration
        all_squares = np.bincount(calibration, self.relative_squares)[calibration]
        all_dof = np.bincount(calibration, points.dof)[calibration]
        squares = all_squares - self.relative_squares
        dof = all_dof - points.dof
        if with_others:
            return ratio(squares + self.relative_other_squares, dof + points.dof - 1, 1)
        return ratio(squares, dof, 1)

    def _level_of(self, chosen: Mask | list[int]) -> _Level:
        return _Level(
            squares=self.relative_squares[chosen].sum(), dof=self.points.dof[chosen].sum()
        )

    def _level_inside(self, index: int, set_aside: list[int]) -> _Level:
        """Give the level of the calibration's other points.

        Those that are set aside and wild count without their farthest readings.
        """
        points = self.points
        calibration = points.of_same_calibration(index)
        wild = self._wild_among(set_aside, point_count=calibration.size)
        whole = [point for point in calibration.tolist() if point != index and point not in wild]
        level = self._level_of(whole)

        stripped = [point for point in wild if point != index and points.dof[point] > 1]
        if not stripped:
            return level
        # Where the others are absurdly far from each other too, a point holds a second slip.
        with_others = calibration[points.dof[calibration] > 1]
        typical = max(1, float(np.median(self.relative_other_squares[with_others])))
        for point in stripped:
            squares = self.relative_other_squares[point]
            if squares < _ABSURD**2 * typical:
                level = level.pooled_with(_Level(squares=squares, dof=points.dof[point] - 1))
        return level

    def _wild_among(self, suspects: list[int], point_count: int) -> list[int]:
        """Give those of a calibration's suspects that are too far off to be noise."""
        points = self.points
        # Two moderate slips in one file are rarer than an instrument that is somewhat noisy.
        is_wild = points.distance[suspects] ** 2 > _WILD**2 * self.usual_variance[suspects]
        # Of two readings, neither vouches for the other. Many far pairs are a noisy instrument.
        is_pair = points.dof[suspects] == 1
        if np.count_nonzero(is_wild & is_pair) > max(1, point_count // 4):
            is_wild &= ~is_pair
        return [suspects[place] for place in np.flatnonzero(is_wild)]

    def _pooled_with_outside(self, index: int, level: _Level) -> _Level:
        """Pool a level with the instrument's other calibrations, then with all, if these agree."""
        is_available = self._is_of_another_calibration(index) & ~self.is_suspect
        is_same_instrument = self.instrument == self.instrument[index]
        for group in (is_same_instrument, self.is_ordinary):
            chosen = group & is_available
            of_group = self._level_of(chosen)
            if of_group.dof and level.is_like(of_group):
                level = level.pooled_with(of_group)
                is_available &= ~chosen
        return level

    def _is_of_another_calibration(self, index: int) -> Mask:
        return np.asarray(self.points.calibration != self.points.calibration[index])

    def _caution(self, index: int) -> float:
        """Give a factor on the variance, for where nothing shows the scatter at this point."""
        points = self.points
        at_same_point = (self.label == self.label[index]) & self.is_ordinary
        at_same_point[index] = False
        known_x = points.x[self.is_ordinary & self._is_of_another_calibration(index)]
        is_between = known_x.size > 0 and known_x.min() <= points.x[index] <= known_x.max()
        is_known = at_same_point.any() or is_between or points.dof[index] > LEAST_DOF
        return 1.0 if is_known else _NOISY**2

    def _is_noisy_again(self, index: int, variance: float) -> bool:
        """Tell whether the same point is about as noisy elsewhere.

        That may be in the instrument's calibration before or after, or in a third of all others.
        """
        points = self.points
        is_same_point = self.label == self.label[index]
        elsewhere = np.flatnonzero(is_same_point & self._is_of_another_calibration(index))
        variances = points.squares / points.dof
        least = max(_NOISY**2 * variance, variances[index] / _ABOUT_AS_NOISY)
        is_noisy = (least < variances) & (variances < _ABOUT_AS_NOISY * variances[index])

        # An instrument that is noisier all over says nothing about this point.
        levels = self._levels_elsewhere()
        is_noisy_here = is_noisy & (variances * levels[index] > least * levels)
        if elsewhere.size and 3 * np.count_nonzero(is_noisy_here[elsewhere]) >= elsewhere.size:
            return True
        return bool(is_noisy[self._before_and_after(index, elsewhere)].any())

    def _before_and_after(self, index: int, elsewhere: Indices) -> list[int]:
        """Of the same point elsewhere, give the instrument's last before this and first after."""

        def time_of(point: int) -> tuple[date, int]:
            item = self.points.evidence_at(point)
            return item.day or date.min, item.id

        of_instrument = elsewhere[self.instrument[elsewhere] == self.instrument[index]]
        history: list[int] = [*of_instrument.tolist(), index]
        history.sort(key=time_of)
        position = history.index(index)
        before = history[:position]
        after = history[position + 1 :]
        return before[-1:] + after[:1]

    def _coarsest_step(self, index: int) -> float:
        """Give the coarsest step that the display may have had there, as a meter changes range."""
        points = self.points
        step = float(points.step[index])
        calibration = points.evidence_at(index).calibration
        if RESOLUTION in calibration.supplied:
            return step
        magnitudes = np.abs(calibration.set_points[calibration.point])
        is_near_or_above = magnitudes >= abs(points.x[index]) / 3
        return max(step, common_step(calibration.reading[is_near_or_above]))

    def _as_left_out(self, index: int, deviation: float) -> LeftOut:
        points = self.points
        item = points.evidence_at(index)
        calibration = item.calibration
        if points.dof[index] == 1:
            named_readings = np.flatnonzero(calibration.point == points.point[index])
        else:
            named_readings = points.farthest[[index]]
        return LeftOut(
            calibration=item.id,
            reason=SLIP,
            x=float(points.x[index]),
            rows=calibration.rows_of(named_readings),
            readings=tuple(calibration.reading[named_readings].tolist()),
            size=float(points.distance[index]),
            usual_deviation=deviation,
        )
