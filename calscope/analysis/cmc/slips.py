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
from calscope.analysis.cmc.evidence import Evidence
from calscope.analysis.cmc.left_out import SLIP, LeftOut
from calscope.analysis.cmc.scatter import LEAST_DOF, SAME_POINT, Scatter, nearness_in, same_points
from calscope.analysis.cmc.usual_scatter import usual_scatter
from calscope.analysis.cmc.variance_function import CONSTANT, POINTS
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.outliers import common_step
from calscope.analysis.uncertainty.type_a import centre

# Distances from the repeats, in standard deviations of the yardstick.
_SUSPECT, _GROSS, _ABSURD = 5, 7, 100
# A display may flicker by a few steps, however well its other readings agree.
_LEAST_STEPS = 4.5
# Standard deviations this many times the yardstick's are those of a noisy point.
_NOISY = 3
# The chance of a false finding in a calibration: by the yardstick, and by a point's own repeats.
_RISK, _RISK_WITHIN_A_POINT = 1e-3, 1e-5
_UNLIKE_RISK = 0.01


@dataclass(frozen=True)
class _Points:
    """The points with repeats of one range and band, from all calibrations."""

    evidence: Sequence[Evidence]
    item: Indices
    """Each point's place in `evidence`."""
    number: Indices
    """Its place in its calibration."""
    x: Array
    dof: Array
    squares: Array
    """The sum of squares of its readings about their mean."""
    farthest: Indices
    """The place in its calibration of the reading that lies farthest from the mean."""
    distance: Array
    """Of that reading from the mean of the others."""
    other_squares: Array
    """The sum of squares of those others."""
    step: Array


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
    for number, points in _by_range_and_band(method, evidence):
        span = method.ranges[number] if method.ranges else None
        nearness = nearness_in(span) if span else SAME_POINT * float(np.ptp(points.x))
        if points.squares.any():
            slips += _Search(points, nearness).slips()
    return sorted(slips, key=lambda slip: (slip.calibration, slip.x))


def _by_range_and_band(
    method: Method, evidence: Sequence[Evidence]
) -> Iterator[tuple[int, _Points]]:
    if not evidence:
        return
    calibrations = [item.calibration for item in evidence]
    counts = np.concatenate([calibration.counts for calibration in calibrations])
    x = np.concatenate([calibration.set_points for calibration in calibrations])
    sizes = np.array([calibration.counts.size for calibration in calibrations])
    item = np.arange(sizes.size).repeat(sizes)
    first_point = (sizes.cumsum() - sizes)[item]
    starts = counts.cumsum() - counts

    errors = np.concatenate([calibration.without_operators for calibration in calibrations])
    residuals = centre(errors, counts)[1]
    point = np.arange(counts.size).repeat(counts)
    farthest = np.lexsort((-np.abs(residuals), point))[starts]
    others = np.delete(errors, farthest[counts > 1])
    other_counts = np.maximum(counts - 1, 1)
    other_residuals = centre(others, other_counts)[1]
    other_starts = other_counts.cumsum() - other_counts

    ranges = method.range_of(x)
    defaults = floats([method.default_resolution(n) for n in range(len(method.ranges) or 1)])
    written = floats([item.step for item in evidence])[item]
    stated = [c.supplied.get(RESOLUTION, np.zeros(c.counts.size)) for c in calibrations]
    step = np.concatenate(stated)
    columns = {
        "item": item,
        "number": np.arange(counts.size) - first_point,
        "x": x,
        "dof": counts - 1.0,
        "squares": np.add.reduceat(residuals**2, starts),
        "farthest": farthest - starts[first_point],
        "distance": ratio(np.abs(residuals[farthest]) * counts, counts - 1),
        "other_squares": np.add.reduceat(other_residuals**2, other_starts),
        "step": np.where(step > 0, step, np.maximum(written, defaults[ranges])),
    }
    bands = np.zeros(x.size, dtype=np.intp)
    if method.bands:
        values = [method.bands.values(c.supplied, c.counts.size) for c in calibrations]
        bands = method.bands.index(np.concatenate(values))
    repeated = counts > 1
    for number, band in np.unique(np.column_stack([ranges, bands])[repeated], axis=0):
        chosen = repeated & (ranges == number) & (bands == band)
        yield int(number), _Points(evidence, **{k: v[chosen] for k, v in columns.items()})


class _Search:
    def __init__(self, points: _Points, nearness: float) -> None:
        self.points = points
        variance = points.squares / points.dof
        # Without a known step, readings that agree exactly would make any other infinitely far.
        self.floor = np.maximum(points.step**2 / 12, 1e-6 * variance[variance > 0].min())
        scatter = Scatter(points.x, variance + self.floor, points.dof, floats(points.item))
        function, self.is_ordinary = usual_scatter(scatter, nearness)
        self.label = same_points(scatter, nearness)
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
        squares = np.bincount(points.item, self.relative)[points.item] - self.relative
        dof = np.bincount(points.item, points.dof)[points.item] - 1
        level = np.minimum(ratio(squares + self.other_relative, dof, 1), 1)
        is_far = points.distance > _SUSPECT * np.sqrt(np.maximum(level * self.usual, self.floor))
        return np.asarray(is_far & (points.distance > _LEAST_STEPS * points.step))

    def slips(self) -> Iterator[LeftOut]:
        """A calibration's suspects are tried from the nearest on, with the farther ones left out.

        So one slip cannot hide another (Rosner's procedure).
        """
        points = self.points
        by_calibration: dict[int, list[int]] = defaultdict(list)
        order = np.argsort(points.distance**2 / self.usual)
        for index in order[self.is_suspect[order]].tolist():
            by_calibration[int(points.item[index])].append(index)
        for item, suspects in by_calibration.items():
            slips: dict[int, float] = {}
            for place, index in enumerate(suspects):
                if deviation := self._yardstick_of_slip(index, [*slips, *suspects[place:]]):
                    slips[index] = deviation
            # Of two readings, neither vouches for the other. Many far pairs are a noisy instrument.
            pairs = sum(points.dof[index] == 1 for index in slips)
            if pairs <= max(1, int(np.count_nonzero(points.item == item)) // 4):
                yield from (self._left_out(index, slips[index]) for index in slips)

    def _yardstick_of_slip(self, index: int, set_aside: list[int]) -> float:
        """The standard deviation beside which the suspect is a slip; 0 if it is none."""
        points = self.points
        step, distance, dof = self._step(index), points.distance[index], points.dof[index]
        if distance <= _LEAST_STEPS * step:
            return 0.0
        in_calibration = points.item == points.item[index]
        comparisons = 2 * np.sum(points.dof[in_calibration] + 1)

        def is_far(variance: float, its_dof: float, risk: float) -> bool:
            deviation = np.sqrt(max(variance, step**2 / 12))
            t = (distance - step) / deviation / np.sqrt(1 + 1 / dof)
            is_rare = comparisons * special.stdtr(its_dof, -t) < risk
            return bool(distance > _GROSS * deviation and is_rare)

        of_others = points.other_squares[index] / max(dof - 1, 1) + self.floor[index]
        inside = self._level_inside(index, set_aside)
        level = self._with_outside(index, inside)
        variance = level.value * self.usual[index]
        known_dof = min(level.dof, self.usual_dof[index])
        stands_out = distance**2 > _SUSPECT**2 * inside.value * self.usual[index]
        if stands_out and known_dof and is_far(variance * self._caution(index), known_dof, _RISK):
            # In a point that is noisy in itself, the other readings are far from each other too.
            others_agree = (
                dof == 1 or special.fdtrc(dof - 1, known_dof, of_others / variance) > _RISK
            )
            has_other_points = np.count_nonzero(in_calibration) > 1
            is_absurd = distance**2 > _ABSURD**2 * variance and (others_agree or has_other_points)
            if is_absurd or (others_agree and not self._is_noisy_again(index, variance)):
                return float(np.sqrt(variance))
        is_far_in_itself = dof > 1 and is_far(of_others, dof - 1, _RISK_WITHIN_A_POINT)
        if is_far_in_itself and not self._is_noisy_again(index, of_others):
            return float(np.sqrt(of_others))
        return 0.0

    def _level_inside(self, index: int, set_aside: list[int]) -> _Level:
        """Of the calibration's other points, without the farthest readings of those set aside."""
        points = self.points
        in_calibration = points.item == points.item[index]
        whole = in_calibration.copy()
        whole[set_aside] = False
        inside = _Level(self.relative[whole].sum(), points.dof[whole].sum())
        with_others = in_calibration & (points.dof > 1)
        others = [other for other in set_aside if other != index and with_others[other]]
        if others:
            # Where the others are absurdly far from each other too, a point holds a second slip.
            typical = max(1, float(np.median(self.other_relative[with_others])))
            for other in others:
                if self.other_relative[other] < _ABSURD**2 * typical:
                    inside += _Level(self.other_relative[other], points.dof[other] - 1)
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
        if others.size and 3 * np.count_nonzero(is_noisy[others]) >= others.size:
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
