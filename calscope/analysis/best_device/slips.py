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
from itertools import compress

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Mask, floats, ratio
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import SLIP, LeftOut
from calscope.analysis.best_device.repeats import Repeats, repeats_by_range_and_band
from calscope.analysis.best_device.scatter import LEAST_DOF, SAME_POINT, Scatter, nearness_in
from calscope.analysis.best_device.usual_scatter import usual_scatter
from calscope.analysis.best_device.variance_function import CONSTANT, POINTS
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.outliers import common_step

# Distances from the repeats, in standard deviations of the yardstick.
_SUSPECT, _GROSS, _WILD, _ABSURD, _IMPOSSIBLE = 5, 7, 30, 100, 1000
# A display may flicker by a few steps, however well its other readings agree.
_LEAST_STEPS = 4.5
# Standard deviations this many times the yardstick's are those of a noisy point.
_NOISY = 3
# The chance of a false finding in a calibration: by the yardstick, and by a point's own repeats.
_RISK, _RISK_WITHIN_A_POINT = 1e-3, 1e-5
_UNLIKE_RISK = 0.01


@dataclass(frozen=True)
class _Level:
    """A variance as a multiple of the usual one."""

    squares: float
    dof: float

    @property
    def value(self) -> float:
        return self.squares / self.dof if self.dof else 0.0

    def __add__(self, other: "_Level") -> "_Level":
        return _Level(self.squares + other.squares, self.dof + other.dof)

    def is_like(self, other: "_Level") -> bool:
        if not (self.dof and other.dof):
            return True
        larger = special.fdtrc(self.dof, other.dof, self.value / other.value)
        return bool(min(larger, 1 - larger) > _UNLIKE_RISK)


def find_slips(method: Method, evidence: Sequence[Evidence]) -> list[LeftOut]:
    """In the order of the calibrations and their points."""
    slips: list[LeftOut] = []
    for number, points in repeats_by_range_and_band(method, evidence):
        span = method.ranges[number] if method.ranges else None
        nearness = nearness_in(span) if span else SAME_POINT * float(np.ptp(points.x))
        if points.squares.any():
            slips += _Search(points, nearness).slips()
    return sorted(slips, key=lambda slip: (slip.calibration, slip.x))


class _Search:
    def __init__(self, points: Repeats, nearness: float) -> None:
        self.points = points
        variance = points.squares / points.dof
        # Without a known step, readings that agree exactly would make any other infinitely far.
        self.floor = np.maximum(points.step**2 / 12, 1e-6 * variance[variance > 0].min())
        # A point's variance without its farthest reading, where it has more than two.
        self.of_others = self.floor + np.where(
            points.dof > 1, ratio(points.other_squares, points.dof - 1), variance
        )
        # Among many readings a slip adds too little to the variance to be set aside for that.
        stands_apart = (points.dof > 3) & (points.distance**2 > _GROSS**2 * self.of_others)
        scatter = Scatter(
            x=points.x,
            variance=np.where(stands_apart, self.of_others, variance + self.floor),
            dof=points.dof - stands_apart,
            calibration=floats(points.item),
        )
        function, self.is_ordinary = usual_scatter(scatter, nearness)
        self.label = scatter.labels(nearness)
        self.usual = np.maximum(function.variance(points.x), self.floor)
        # Beyond the ordinary points, the scatter may well grow in proportion.
        largest = np.abs(points.x[self.is_ordinary]).max()
        if largest and function.form in (CONSTANT, POINTS):
            self.usual *= np.maximum(np.abs(points.x) / largest, 1) ** 2
        self.usual_dof = function.dof(points.x)
        self.relative = (points.squares + points.dof * self.floor) / self.usual
        self.other_relative = (points.other_squares + (points.dof - 1) * self.floor) / self.usual
        self.instrument = np.unique([e.instrument for e in points.evidence], return_inverse=True)[1]
        self.is_suspect = self._suspects()

    def _suspects(self) -> Mask:
        """Far by the usual scatter, or by the rest of their own calibration if that is finer."""
        points = self.points
        level = np.minimum(self._levels_elsewhere(with_others=True), 1)
        is_far = points.distance > _SUSPECT * np.sqrt(np.maximum(level * self.usual, self.floor))
        is_far |= points.distance**2 > _IMPOSSIBLE**2 * self.of_others
        return np.asarray(is_far & (points.distance > _LEAST_STEPS * points.step))

    def _levels_elsewhere(self, *, with_others: bool = False) -> Array:
        """For each point, the level of its calibration's other points, and its other readings."""
        points = self.points
        squares = np.bincount(points.item, self.relative)[points.item] - self.relative
        dof = np.bincount(points.item, points.dof)[points.item] - points.dof
        if with_others:
            return ratio(squares + self.other_relative, dof + points.dof - 1, 1)
        return ratio(squares, dof, 1)

    def slips(self) -> Iterator[LeftOut]:
        """A calibration's suspects are tried from the nearest on, with the farther ones left out.

        So one slip cannot hide another (Rosner's procedure).
        """
        points = self.points
        by_calibration: dict[int, list[int]] = defaultdict(list)
        order = np.argsort(points.distance**2 / self.usual)
        for index in order[self.is_suspect[order]].tolist():
            by_calibration[int(points.item[index])].append(index)
        for suspects in by_calibration.values():
            slips: list[int] = []
            for place, index in enumerate(suspects):
                if deviation := self._yardstick_of_slip(index, [*slips, *suspects[place:]]):
                    slips.append(index)
                    yield self._left_out(index, deviation)

    def _yardstick_of_slip(self, index: int, set_aside: list[int]) -> float:
        """The standard deviation beside which the suspect is a slip; 0 if it is none."""
        variance = (
            self._by_usual_scatter(index, set_aside)
            or self._by_its_calibration(index)
            or self._by_its_point(index)
        )
        return float(np.sqrt(variance))

    def _by_usual_scatter(self, index: int, set_aside: list[int]) -> float:
        """Each of the three rules gives the variance that it went by, or 0 if it finds no slip."""
        distance, dof = self.points.distance[index], self.points.dof[index]
        inside = self._level_inside(index, set_aside)
        least = _GROSS if dof == 1 else _SUSPECT
        if distance**2 <= least**2 * inside.value * self.usual[index]:
            return 0.0
        level = self._with_outside(index, inside)
        variance = float(level.value * self.usual[index])
        known_dof = min(level.dof, self.usual_dof[index])
        if not (
            known_dof and self._is_far(index, variance * self._caution(index), known_dof, _RISK)
        ):
            return 0.0
        # In a point that is noisy in itself, the other readings are far from each other too.
        f = self.of_others[index] / variance
        others_agree = dof == 1 or special.fdtrc(dof - 1, known_dof, f) > _RISK
        if distance**2 > _ABSURD**2 * variance and (others_agree or inside.dof):
            return variance
        return variance if others_agree and not self._is_noisy_again(index, variance) else 0.0

    def _by_its_calibration(self, index: int) -> float:
        """For a slip that most files share, as from a form, so that it seems usual."""
        points = self.points
        calibration = points.of_calibration(index)
        if points.dof[index] == 1:
            calibration = calibration[calibration != index]
        if calibration.size < 3:
            return 0.0
        variance = float(self.of_others[calibration].max())
        distance = points.distance[index]
        is_impossible = distance**2 > _IMPOSSIBLE**2 * variance
        return variance if is_impossible and distance > _LEAST_STEPS * self._step(index) else 0.0

    def _by_its_point(self, index: int) -> float:
        """For a point with so many readings that they need no yardstick from outside."""
        variance, dof = float(self.of_others[index]), self.points.dof[index] - 1
        is_far = dof > 0 and self._is_far(index, variance, dof, _RISK_WITHIN_A_POINT)
        return variance if is_far and not self._is_noisy_again(index, variance) else 0.0

    def _is_far(self, index: int, variance: float, dof: float, risk: float) -> bool:
        """Gross in size, and by Student's t beyond the chance of all its calibration's readings."""
        points = self.points
        distance = points.distance[index]
        if distance**2 <= _GROSS**2 * variance:
            return False
        step = self._step(index)
        deviation = np.sqrt(max(variance, step**2 / 12) * (1 + 1 / points.dof[index]))
        readings = np.sum(points.dof[points.of_calibration(index)] + 1)
        chance = 2 * readings * special.stdtr(dof, -(distance - step) / deviation)
        return bool(distance > _LEAST_STEPS * step and chance < risk)

    def _level_inside(self, index: int, set_aside: list[int]) -> _Level:
        """Of the calibration's other points, without the farthest readings of those set aside."""
        points = self.points
        calibration = points.of_calibration(index)
        # Two moderate slips in one file are rarer than an instrument that is somewhat noisy.
        is_wild = points.distance[set_aside] ** 2 > _WILD**2 * self.usual[set_aside]
        # Of two readings, neither vouches for the other. Many far pairs are a noisy instrument.
        is_pair = points.dof[set_aside] == 1
        if np.count_nonzero(is_wild & is_pair) > max(1, calibration.size // 4):
            is_wild &= ~is_pair
        set_aside = [index, *compress(set_aside, is_wild)]
        whole = [point for point in calibration.tolist() if point not in set_aside]
        inside = _Level(self.relative[whole].sum(), points.dof[whole].sum())
        stripped = [point for point in set_aside if point != index and points.dof[point] > 1]
        if stripped:
            # Where the others are absurdly far from each other too, a point holds a second slip.
            with_others = calibration[points.dof[calibration] > 1]
            typical = max(1, float(np.median(self.other_relative[with_others])))
            for point in stripped:
                if self.other_relative[point] < _ABSURD**2 * typical:
                    inside += _Level(self.other_relative[point], points.dof[point] - 1)
        return inside

    def _with_outside(self, index: int, level: _Level) -> _Level:
        """Pooled with the instrument's other calibrations, and with all others, if these agree."""
        points = self.points
        instruments = self.instrument[points.item]
        outside = (points.item != points.item[index]) & ~self.is_suspect
        for group in (instruments == instruments[index], self.is_ordinary):
            chosen = group & outside
            theirs = _Level(self.relative[chosen].sum(), points.dof[chosen].sum())
            if theirs.dof and level.is_like(theirs):
                level += theirs
                outside &= ~chosen
        return level

    def _caution(self, index: int) -> float:
        """A factor on the variance, where nothing shows how large the scatter is at this point."""
        at_point = (self.label == self.label[index]) & self.is_ordinary
        at_point[index] = False
        x = self.points.x[self.is_ordinary & (self.points.item != self.points.item[index])]
        is_between = x.size > 0 and x.min() <= self.points.x[index] <= x.max()
        is_known = at_point.any() or is_between or self.points.dof[index] > LEAST_DOF
        return 1.0 if is_known else _NOISY**2

    def _is_noisy_again(self, index: int, variance: float) -> bool:
        """Whether the same point is about as noisy elsewhere.

        That may be in the instrument's calibration before or after, or in a third of all others.
        """
        points = self.points
        others = np.flatnonzero(
            (self.label == self.label[index]) & (points.item != points.item[index])
        )
        variances = points.squares / points.dof
        least = max(_NOISY**2 * variance, variances[index] / _ABSURD)
        is_noisy = (least < variances) & (variances < _ABSURD * variances[index])
        # An instrument that is noisier all over says nothing about this point.
        levels = self._levels_elsewhere()
        is_noisy_here = is_noisy & (variances * levels[index] > least * levels)
        if others.size and 3 * np.count_nonzero(is_noisy_here[others]) >= others.size:
            return True

        def time(place: int) -> tuple[date, int]:
            item = points.evidence[points.item[place]]
            return item.day or date.min, item.id

        instruments = self.instrument[points.item]
        history: list[int] = others[instruments[others] == instruments[index]].tolist()
        history = sorted([*history, index], key=time)
        position = history.index(index)
        adjacent = history[max(position - 1, 0) : position] + history[position + 1 : position + 2]
        return bool(is_noisy[adjacent].any())

    def _step(self, index: int) -> float:
        """The coarsest that the display may have had there, as on a meter that changes range."""
        points = self.points
        calibration = points.evidence[points.item[index]].calibration
        if RESOLUTION in calibration.supplied:
            return float(points.step[index])
        x = np.abs(calibration.set_points[calibration.point])
        is_near = x >= abs(points.x[index]) / 3
        return max(float(points.step[index]), common_step(calibration.reading[is_near]))

    def _left_out(self, index: int, deviation: float) -> LeftOut:
        points = self.points
        item = points.evidence[points.item[index]]
        calibration, named = item.calibration, points.farthest[[index]]
        if points.dof[index] == 1:
            named = np.flatnonzero(calibration.point == points.number[index])
        return LeftOut(
            calibration=item.id,
            reason=SLIP,
            x=float(points.x[index]),
            rows=calibration.rows_of(named),
            readings=tuple(calibration.reading[named].tolist()),
            size=float(points.distance[index]),
            usual=deviation,
        )
