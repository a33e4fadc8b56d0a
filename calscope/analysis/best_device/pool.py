"""Which instruments' scatter cannot be told from the best one's.

Each is judged from outside: by the usual scatter, which a wild point cannot enter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, ratio
from calscope.analysis.best_device.scatter import Scatter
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
    calibration: int
    x: float
    usual_variance: float


@dataclass(frozen=True)
class Pool:
    members: list[int]
    """The winner first, unless it is far off at a point."""
    far_points: list[FarPoint]


def find_pool(scatters: Sequence[Scatter], winner: int, nearness: float) -> Pool:
    """The winner and every instrument like it, overall and at each point.

    The scatters must include the variance of their displays' steps.
    """
    if len(scatters) == 1:
        return Pool([winner], [])
    scatter = Scatter.joined(scatters)
    instrument = np.arange(len(scatters)).repeat([part.x.size for part in scatters])
    function, _ = usual_scatter(scatter, nearness)
    # Where the scatter grows along the range, every point should still count equally.
    usual = function.variance(scatter.x)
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
    return Pool(members, far_points)


def _alike_overall(levels: Array, dof: Array, winner: int) -> list[int]:
    """The least of many is mostly luck, so each F test allows for all the pairs.

    One such test is weak against an instrument with few readings. So an instrument that is far
    better than all the rest of the pool together, where the rest are alike, stands alone.
    """
    count = levels.size
    noisier = special.fdtrc(dof, dof[winner], levels / levels[winner])
    risk = _PAIRWISE_RISK / (count * (count - 1))
    pool = np.flatnonzero(np.minimum(noisier, 1 - noisier) > risk)
    if pool.size > 1:
        squares, dof, levels = (dof * levels)[pool], dof[pool], levels[pool]
        rest_dof = dof.sum() - dof
        better = special.fdtr(dof, rest_dof, ratio(levels * rest_dof, squares.sum() - squares))
        best = int(np.argmin(better))
        rest = np.arange(pool.size) != best
        if better[best] < _STANDS_OUT_RISK / count and are_alike(levels[rest], dof[rest]):
            return [int(pool[best])]
    return [winner, *(int(index) for index in pool if index != winner)]


def _far_point(
    scatter: Scatter, instrument: Indices, usual: Array, nearness: float
) -> FarPoint | None:
    """A point at which an instrument scatters far more than a fit to all the others allows.

    Two points are tried: the highest beside the usual scatter, and the highest beside its like.
    """
    labels = scatter.labels(nearness)
    risk = _ONE_POINT_RISK / np.unique(instrument * labels.size + labels).size
    beside_usual = scatter.dof * (ratio(scatter.variance, usual) - 1)
    beside_like = beside_their_like(scatter, nearness)
    suspects = [int(beside_usual.argmax())]
    if beside_like.max() > 1:
        suspects.append(int(beside_like.argmax()))
    for index in dict.fromkeys(suspects):
        is_other = instrument != instrument[index]
        # A point that lies beyond all of theirs is compared with nothing.
        if not labels[is_other].min() <= labels[index] <= labels[is_other].max():
            continue
        others = scatter.only(is_other)
        function, _ = usual_scatter(others, nearness)
        x = scatter.x[[index]]
        expected = float(function.variance(x)[0])
        # Several instruments that agree on a form leave only its level in doubt.
        has_form = function.form != POINTS and np.unique(instrument).size > 2
        its_dof = others.dof.sum() if has_form else function.dof(x)[0]
        at_point = scatter.only(~is_other & (labels == labels[index]))
        variance = np.average(at_point.variance, weights=at_point.dof)
        if expected and special.fdtrc(at_point.dof.sum(), its_dof, variance / expected) < risk:
            return FarPoint(
                instrument=int(instrument[index]),
                calibration=int(scatter.calibration[index]),
                x=float(x[0]),
                usual_variance=expected,
            )
    return None
