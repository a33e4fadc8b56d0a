"""Type A evaluation from repeated readings (GUM 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, ratio

_UNLIKE_RISK = 0.01


@dataclass(frozen=True)
class TypeA:
    """At each point, the mean of `count` readings whose repeatability is `deviation`."""

    mean: Array
    deviation: Array
    count: Array
    dof: Array
    """Of u; 0 where there is no estimate of it."""
    between: Array
    """The mean's standard uncertainty from the differences between operators."""
    between_days: Array
    """Likewise between days. Only a CMC has it."""

    @property
    def u(self) -> Array:
        reproducibility = np.hypot(self.between, self.between_days)
        return np.hypot(self.deviation / np.sqrt(self.count), reproducibility)

    def known_as(self, factor: Array) -> "TypeA":
        """With u multiplied by a factor, and taken as known exactly."""
        return replace(
            self,
            deviation=self.deviation * factor,
            between=self.between * factor,
            between_days=self.between_days * factor,
            dof=np.full(self.dof.shape, np.inf),
        )

    @classmethod
    def of(cls, mean: Array, deviation: Array, count: Array, dof: Array) -> "TypeA":
        return cls(mean, deviation, count, dof, np.zeros(mean.shape), np.zeros(mean.shape))

    @classmethod
    def absent(cls, mean: Array) -> "TypeA":
        return cls.of(mean, np.zeros(mean.shape), np.ones(mean.shape), np.zeros(mean.shape))

    @classmethod
    def joined(cls, parts: Sequence["TypeA"]) -> "TypeA":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


def centre(values: Array, counts: Indices) -> tuple[Array, Array]:
    """The mean of each run of `counts` values, and each value's distance from its own mean.

    The run's first value is taken off before summing, so equal readings have no scatter at all
    and long numbers keep their last digits.
    """
    starts = counts.cumsum() - counts
    first = values[starts]
    offsets = values - first.repeat(counts)
    means = np.add.reduceat(offsets, starts) / counts
    return first + means, offsets - means.repeat(counts)


def from_repeats(readings: Array, counts: Indices) -> TypeA:
    mean, residuals = centre(readings, counts)
    squares = np.add.reduceat(residuals**2, counts.cumsum() - counts)
    count = counts.astype(np.float64)
    return TypeA.of(mean, np.sqrt(squares / np.maximum(count - 1, 1)), count, count - 1)


def from_observations(observations: ArrayLike) -> TypeA:
    values = floats(observations)
    return from_repeats(values, np.array([values.size]))


def correlation(one: ArrayLike, other: ArrayLike) -> float:
    """Of paired observations, and so of their means (GUM 5.2.3); 0 if either never varies."""
    x, y = (centre(values, np.array([values.size]))[1] for values in map(floats, (one, other)))
    x, y = (ratio(values, np.hypot.reduce(values)) for values in (x, y))
    return float(np.clip(np.sum(x * y), -1, 1))


def pool(readings: TypeA) -> TypeA:
    """One repeatability for all the points (GUM 4.2.4), also for those with a single reading."""
    dof = readings.dof.sum()
    deviation = np.sqrt(ratio(readings.dof @ readings.deviation**2, dof))
    ones = np.ones(readings.dof.shape)
    return replace(readings, deviation=deviation * ones, dof=dof * ones)


def are_alike(variance: Array, dof: Array) -> bool:
    """Bartlett's test at a risk of 1 %, from the variances alone."""
    if variance.size < 2:
        return True
    total, variance = dof.sum(), np.maximum(variance, 1e-200)
    statistic = total * np.log(dof @ variance / total) - dof @ np.log(variance)
    correction = 1 + (np.sum(1 / dof) - 1 / total) / (3 * (dof.size - 1))
    return bool(special.chdtrc(dof.size - 1, max(statistic, 0) / correction) > _UNLIKE_RISK)
