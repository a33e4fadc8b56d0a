"""The variances of single points, and their pooling with repeats and neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask, floats
from calscope.analysis.method import Range
from calscope.analysis.uncertainty.type_a import are_alike

LEAST_DOF = 5
"""A variance needs so many degrees of freedom to count for a CMC."""
SAME_POINT = 0.005
"""Points of different calibrations that lie within this share of the span are the same point."""


@dataclass(frozen=True)
class PointVariances:
    """The variance of single readings at each point that has repeats."""

    x: Array
    variance: Array
    dof: Array
    calibration: Array
    """Which calibration each point is from."""

    @classmethod
    def joined(cls, scatters: Sequence["PointVariances"]) -> "PointVariances":
        return cls(
            x=np.concatenate([scatter.x for scatter in scatters]),
            variance=np.concatenate([scatter.variance for scatter in scatters]),
            dof=np.concatenate([scatter.dof for scatter in scatters]),
            calibration=np.concatenate([scatter.calibration for scatter in scatters]),
        )

    def only(self, points: Mask) -> "PointVariances":
        return PointVariances(
            x=self.x[points],
            variance=self.variance[points],
            dof=self.dof[points],
            calibration=self.calibration[points],
        )

    def labels(self, nearness: float) -> Indices:
        """Number its points as `same_points` does."""
        return same_points(self.x, self.calibration, nearness)

    def with_rounding(self, step: Array | float) -> "PointVariances":
        """Add the variance of a display's step (GUM F.2.2.1), for comparisons.

        Readings that all round to one number do not show an instrument to be perfect.
        """
        return replace(self, variance=self.variance + step**2 / 12)


def nearness_in(measuring_range: Range) -> float:
    """Tell how far apart two calibrations' points may lie in a range, and be the same point."""
    if measuring_range.span:
        return SAME_POINT * measuring_range.span
    return 2 * measuring_range.slack


def same_points(values: Array, calibrations: Array, nearness: float) -> Indices:
    """Number the points from left to right, alike where calibrations repeat a point.

    Two different values of one calibration are two points, however near they lie.
    """
    order = np.argsort(values, kind="stable")
    ascending_labels = []
    label = -1
    first_x = -np.inf
    calibrations_seen: set[float] = set()
    for x, calibration in zip(values[order].tolist(), calibrations[order].tolist(), strict=True):
        if x - first_x > nearness or (x != first_x and calibration in calibrations_seen):
            label += 1
            first_x = x
            calibrations_seen = set()
        calibrations_seen.add(calibration)
        ascending_labels.append(label)
    labels = np.empty(order.size, dtype=np.intp)
    labels[order] = ascending_labels
    return labels


def pooled_by_point(scatter: PointVariances, labels: Indices) -> PointVariances:
    """Give one pooled variance for each label (GUM 4.2.4)."""
    dof = floats(np.bincount(labels, scatter.dof))
    return PointVariances(
        x=np.bincount(labels, scatter.dof * scatter.x) / dof,
        variance=np.bincount(labels, scatter.dof * scatter.variance) / dof,
        dof=dof,
        calibration=np.zeros(dof.size),
    )


def with_neighbours(points: PointVariances, least_dof: float = LEAST_DOF) -> PointVariances:
    """Pool each of these distinct points with its neighbours, until it has `least_dof`."""
    x = points.x
    dof = points.dof
    pooled_dof = dof.copy()
    pooled_variance = points.variance.copy()
    for index in np.flatnonzero(dof < least_dof):
        distance = np.abs(x - x[index])
        from_nearest = np.argsort(distance)
        enough = int(np.searchsorted(np.cumsum(dof[from_nearest]), least_dof))
        farthest = from_nearest[min(enough, x.size - 1)]
        window = distance <= distance[farthest] * (1 + 1e-9)
        variances = _variances_brought_to(x[index], points.only(window))
        pooled_dof[index] = dof[window].sum()
        pooled_variance[index] = dof[window] @ variances / pooled_dof[index]
    return replace(points, variance=pooled_variance, dof=pooled_dof)


def _variances_brought_to(x: float, neighbours: PointVariances) -> Array:
    """Give the neighbours' variances, in proportion to the value where only that makes them alike.

    Across decades, plain pooling would overstate the low end many times, and understate the high.
    """
    variance = neighbours.variance
    can_be_scaled = neighbours.x.size > 1 and neighbours.x.all() and variance.all()
    if not can_be_scaled or are_alike(variance, neighbours.dof):
        return variance
    scaled = variance * (x / neighbours.x) ** 2
    return scaled if are_alike(scaled, neighbours.dof) else variance
