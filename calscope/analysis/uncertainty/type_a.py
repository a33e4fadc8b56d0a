"""Type A evaluation from repeated readings (GUM 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calscope.analysis.arrays import Array, Indices, floats, ratio


@dataclass(frozen=True)
class TypeA:
    """At each point, the mean of `count` readings whose repeatability is `deviation`."""

    mean: Array
    deviation: Array
    count: Array
    dof: Array
    """Of the deviation; 0 where there is no estimate of it."""

    @property
    def u(self) -> Array:
        return self.deviation / np.sqrt(self.count)

    @classmethod
    def absent(cls, mean: Array) -> "TypeA":
        return cls(mean, np.zeros(mean.shape), np.ones(mean.shape), np.zeros(mean.shape))

    @classmethod
    def joined(cls, parts: Sequence["TypeA"]) -> "TypeA":
        columns = zip(*((p.mean, p.deviation, p.count, p.dof) for p in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


def centre(values: Array, counts: Indices) -> tuple[Array, Array]:
    """The mean of each run of `counts` values, and each value's distance from its own mean.

    The run's first value is taken off before summing, so equal readings have no scatter at all
    and long numbers keep their last digits.
    """
    starts = np.cumsum(counts) - counts
    offsets = values - np.repeat(values[starts], counts)
    means = np.add.reduceat(offsets, starts) / counts
    return values[starts] + means, offsets - np.repeat(means, counts)


def from_repeats(
    readings: Array, counts: Indices, references: Array | None = None, slope: Array | float = 1.0
) -> TypeA:
    """Where the reference varies too, the scatter is that of the paired differences.

    `slope` is how far the reading moves for a unit of the reference.
    """
    mean, residuals = centre(readings, counts)
    if references is not None:
        residuals = residuals - slope * centre(references, counts)[1]
    squares = np.add.reduceat(residuals**2, np.cumsum(counts) - counts)
    count = counts.astype(np.float64)
    return TypeA(mean, np.sqrt(ratio(squares, count - 1)), count, count - 1)


def from_observations(observations: ArrayLike) -> TypeA:
    values = floats(observations)
    return from_repeats(values, np.array([values.size]))
