"""Which instruments' scatter cannot be told from the best one's.

Each is judged from outside: by the usual scatter, which a wild point cannot enter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, ratio
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.usual_scatter import beside_their_like, usual_scatter
from calscope.analysis.best_device.variance_function import POINTS
from calscope.analysis.uncertainty.type_a import are_alike

# Each is the chance of a wrong verdict among all the comparisons that are made.
_PAIRWISE_RISK = 0.01
_STANDS_OUT_RISK = 0.001
_ONE_POINT_RISK = 0.01


@dataclass(frozen=True)
class FarPoint:
    """The point that keeps an instrument out of the pool."""

    instrument: int
    """Its place among the instruments that were compared."""
    calibration: int
    x: float
    usual_variance: float


@dataclass(frozen=True)
class Pool:
    """The instruments that count as one device, by their places among those compared."""

    members: list[int]
    """The winner first, unless it is far off at a point."""
    far_points: list[FarPoint]


def find_pool(scatters: Sequence[PointVariances], winner: int, nearness: float) -> Pool:
    """Find the winner and every instrument like it, overall and at each point.

    There is one scatter for each instrument, and it must include the variance of its display's
    step.
    """
    if len(scatters) == 1:
        return Pool(members=[winner], far_points=[])
    scatter = PointVariances.joined(scatters)
    point_counts = [of_instrument.x.size for of_instrument in scatters]
    instrument = np.arange(len(scatters)).repeat(point_counts)

    # Where the scatter grows along the range, every point should still count equally. So an
    # instrument's level is the mean of its variances, each as a multiple of the usual one.
    usual = usual_scatter(scatter, nearness).function.variance(scatter.x)
    relative = np.maximum(ratio(scatter.variance, usual, 1), 1e-100)
    dof = floats(np.bincount(instrument, scatter.dof))
    levels = np.bincount(instrument, scatter.dof * relative) / dof

    members = _alike_overall(levels, dof, winner)
    far_points = []
    while len(members) > 1:
        in_pool = np.isin(instrument, members)
        far = _far_point(scatter.only(in_pool), instrument[in_pool], usual[in_pool], nearness)
        if far is None:
            break
        members.remove(far.instrument)
        far_points.append(far)
    return Pool(members=members, far_points=far_points)


def _alike_overall(levels: Array, dof: Array, winner: int) -> list[int]:
    """Give the winner and the instruments whose level an F test cannot tell from the winner's.

    The least of many is mostly luck, so each test allows for all the pairs. One such test is weak
    against an instrument with few readings. So an instrument that is far better than all the rest
    of the pool together, where the rest are alike, stands alone.
    """
    count = levels.size
    chance_if_noisier = special.fdtrc(dof, dof[winner], levels / levels[winner])
    chance = np.minimum(chance_if_noisier, 1 - chance_if_noisier)
    alike = np.flatnonzero(chance > _PAIRWISE_RISK / (count * (count - 1)))
    if alike.size > 1:
        best = _far_better_than_the_rest(levels[alike], dof[alike], _STANDS_OUT_RISK / count)
        if best is not None:
            return [int(alike[best])]
    others = [int(index) for index in alike if index != winner]
    return [winner, *others]


def _far_better_than_the_rest(levels: Array, dof: Array, risk: float) -> int | None:
    """Give the place of the one level that is far below all the rest, if those are alike."""
    squares = dof * levels
    rest_dof = dof.sum() - dof
    rest_squares = squares.sum() - squares
    chance = special.fdtr(dof, rest_dof, ratio(levels * rest_dof, rest_squares))
    best = int(np.argmin(chance))
    is_rest = np.arange(levels.size) != best
    if chance[best] < risk and are_alike(levels[is_rest], dof[is_rest]):
        return best
    return None


def _far_point(
    scatter: PointVariances, instrument: Indices, usual: Array, nearness: float
) -> FarPoint | None:
    """Find a point at which an instrument scatters far more than a fit to all the others allows.

    `instrument` and `usual` give each point's instrument and its usual variance.
    """
    labels = scatter.labels(nearness)
    comparisons = np.unique(instrument * labels.size + labels).size
    risk = _ONE_POINT_RISK / comparisons
    for index in _suspects(scatter, usual, nearness):
        is_other = instrument != instrument[index]
        # A point that lies beyond all of theirs is compared with nothing.
        if not labels[is_other].min() <= labels[index] <= labels[is_other].max():
            continue
        others = scatter.only(is_other)
        function = usual_scatter(others, nearness).function
        x = scatter.x[[index]]
        expected = float(function.variance(x)[0])
        if not expected:
            continue
        # Several instruments that agree on a form leave only its level uncertain.
        has_form = function.form != POINTS and np.unique(instrument).size > 2
        expected_dof = others.dof.sum() if has_form else function.dof(x)[0]

        at_point = scatter.only(~is_other & (labels == labels[index]))
        variance = np.average(at_point.variance, weights=at_point.dof)
        if special.fdtrc(at_point.dof.sum(), expected_dof, variance / expected) < risk:
            return FarPoint(
                instrument=int(instrument[index]),
                calibration=int(scatter.calibration[index]),
                x=float(x[0]),
                usual_variance=expected,
            )
    return None


def _suspects(scatter: PointVariances, usual: Array, nearness: float) -> list[int]:
    """Give the highest point beside the usual scatter, and the highest beside its like."""
    beside_usual = scatter.dof * (ratio(scatter.variance, usual) - 1)
    suspects = [int(beside_usual.argmax())]
    beside_like = beside_their_like(scatter, nearness)
    highest = int(beside_like.argmax())
    if beside_like[highest] > 1 and highest not in suspects:
        suspects.append(highest)
    return suspects
