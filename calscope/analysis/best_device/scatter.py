"""The variances of single points, and their pooling with repeats and neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask, floats
from calscope.analysis.method import Range
from calscope.analysis.uncertainty.type_a import are_alike

LEAST_DOF = 5
# Points of different calibrations that lie within this share of the span are the same point.
SAME_POINT = 0.005


@dataclass(frozen=True)
class Scatter:
    """The variance of single readings at each point that has repeats."""

    x: Array
    variance: Array
    dof: Array
    calibration: Array
    """Which calibration each point is from."""

    @classmethod
    def joined(cls, parts: Sequence["Scatter"]) -> "Scatter":
        columns = ((p.x, p.variance, p.dof, p.calibration) for p in parts)
        return cls(*(np.concatenate(column) for column in zip(*columns, strict=True)))

    def only(self, points: Mask) -> "Scatter":
        return Scatter(
            self.x[points], self.variance[points], self.dof[points], self.calibration[points]
        )

    def labels(self, nearness: float) -> Indices:
        return same_points(self.x, self.calibration, nearness)

    def with_rounding(self, step: Array | float) -> "Scatter":
        """With the variance of a display's step added (GUM F.2.2.1), for comparisons.

        Readings that all round to one number do not show an instrument to be perfect.
        """
        return replace(self, variance=self.variance + step**2 / 12)


def nearness_in(span: Range) -> float:
    """How far apart two calibrations' points may lie in a range, and be the same point."""
    return SAME_POINT * span.span if span.span else 2 * span.slack


def same_points(values: Array, calibrations: Array, nearness: float) -> Indices:
    """Numbers the points from left to right, alike where calibrations repeat a point."""
    order = np.argsort(values, kind="stable")
    ascending = []
    label, first, seen = -1, -np.inf, set[float]()
    for x, calibration in zip(values[order].tolist(), calibrations[order].tolist(), strict=True):
        if x - first > nearness or (x != first and calibration in seen):
            label, first, seen = label + 1, x, set()
        seen.add(calibration)
        ascending.append(label)
    labels = np.empty(order.size, dtype=np.intp)
    labels[order] = ascending
    return labels


def merged(scatter: Scatter, labels: Indices) -> Scatter:
    """One pooled variance for each label (GUM 4.2.4)."""
    dof = floats(np.bincount(labels, scatter.dof))
    return Scatter(
        x=np.bincount(labels, scatter.dof * scatter.x) / dof,
        variance=np.bincount(labels, scatter.dof * scatter.variance) / dof,
        dof=dof,
        calibration=np.zeros(dof.size),
    )


def with_neighbours(points: Scatter, least_dof: float = LEAST_DOF) -> Scatter:
    """Each of the merged points, pooled with its neighbours until it has `least_dof`."""
    x, dof = points.x, points.dof
    wide_dof, wide_variance = dof.copy(), points.variance.copy()
    for index in np.flatnonzero(dof < least_dof):
        distance = np.abs(x - x[index])
        order = np.argsort(distance)
        enough = min(int(np.searchsorted(np.cumsum(dof[order]), least_dof)), x.size - 1)
        window = distance <= distance[order[enough]] * (1 + 1e-9)
        variances = _brought_to(x[index], points.only(window))
        wide_dof[index] = dof[window].sum()
        wide_variance[index] = dof[window] @ variances / wide_dof[index]
    return replace(points, variance=wide_variance, dof=wide_dof)


def _brought_to(at: float, neighbours: Scatter) -> Array:
    """Neighbours' variances, in proportion to the value where only that makes them alike.

    Across decades, plain pooling would overstate the low end many times, and understate the high.
    """
    x, variance, dof = neighbours.x, neighbours.variance, neighbours.dof
    if x.size < 2 or not (x.all() and variance.all()) or are_alike(variance, dof):
        return variance
    scaled = variance * (at / x) ** 2
    return scaled if are_alike(scaled, dof) else variance
