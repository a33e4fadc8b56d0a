"""Type A evaluation from repeated readings (GUM 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, ratio
from calscope.analysis.uncertainty import gum

_BARTLETT_RISK = 0.01


@dataclass(frozen=True)
class TypeA:
    """At each point, the mean of `count` readings whose repeatability is `deviation`."""

    mean: Array
    deviation: Array
    count: Array
    dof: Array
    """The degrees of freedom of u; 0 where there is no estimate of it."""
    between_operators: Array
    """The mean's standard uncertainty from the differences between operators."""
    between_days: Array
    """The mean's standard uncertainty from the differences between days. Only a CMC has it."""

    @property
    def repeatability_of_the_mean(self) -> Array:
        """The mean's standard uncertainty from the repeatability alone."""
        return gum.experimental_standard_deviation_of_the_mean(self.deviation, self.count)

    @property
    def u(self) -> Array:
        """The mean's whole standard uncertainty."""
        reproducibility = np.hypot(self.between_operators, self.between_days)
        return np.hypot(self.repeatability_of_the_mean, reproducibility)

    def known_as(self, factor: Array) -> "TypeA":
        """Return the term with u multiplied by a factor, and taken as known exactly."""
        return replace(
            self,
            deviation=self.deviation * factor,
            between_operators=self.between_operators * factor,
            between_days=self.between_days * factor,
            dof=np.full(self.dof.shape, np.inf),
        )

    def with_repeatability(self, deviation: Array, dof: Array) -> "TypeA":
        """Put a repeatability that is known from elsewhere in place of the readings' own.

        The terms between operators and between days stay, and keep their degrees of freedom.
        """
        known = replace(self, deviation=deviation, dof=dof)
        share_of_others = 1 - ratio(known.repeatability_of_the_mean, known.u, 1) ** 2
        if not share_of_others.any():
            return known
        shares = floats([1 - share_of_others, share_of_others])
        dofs = floats([dof, np.maximum(self.dof, 1)])
        return replace(known, dof=gum.effective_degrees_of_freedom(shares, dofs))

    @classmethod
    def of(cls, mean: Array, deviation: Array, count: Array, dof: Array) -> "TypeA":
        """Make a term of repeatability alone."""
        return cls(
            mean=mean,
            deviation=deviation,
            count=count,
            dof=dof,
            between_operators=np.zeros(mean.shape),
            between_days=np.zeros(mean.shape),
        )

    @classmethod
    def absent(cls, mean: Array) -> "TypeA":
        """Make the term of a single reading at each point, which shows no scatter."""
        return cls.of(
            mean=mean,
            deviation=np.zeros(mean.shape),
            count=np.ones(mean.shape),
            dof=np.zeros(mean.shape),
        )

    @classmethod
    def joined(cls, terms: Sequence["TypeA"]) -> "TypeA":
        """Put the points of several terms one after another."""
        return cls(
            mean=np.concatenate([term.mean for term in terms]),
            deviation=np.concatenate([term.deviation for term in terms]),
            count=np.concatenate([term.count for term in terms]),
            dof=np.concatenate([term.dof for term in terms]),
            between_operators=np.concatenate([term.between_operators for term in terms]),
            between_days=np.concatenate([term.between_days for term in terms]),
        )


def centre(values: Array, counts: Indices) -> tuple[Array, Array]:
    """Return the mean of each run of `counts` values, and each value's distance from its mean.

    The run's first value is taken off before summing, so equal readings have no scatter at all
    and long numbers keep their last digits.
    """
    starts = counts.cumsum() - counts
    first = values[starts]
    offsets = values - first.repeat(counts)
    mean_offsets = np.add.reduceat(offsets, starts) / counts
    return first + mean_offsets, offsets - mean_offsets.repeat(counts)


def from_repeats(readings: Array, counts: Indices) -> TypeA:
    """Evaluate readings that lie point after point, `counts` of them for each."""
    mean, residuals = centre(readings, counts)
    starts = counts.cumsum() - counts
    sum_of_squares = np.add.reduceat(residuals**2, starts)
    count = counts.astype(np.float64)
    return TypeA.of(
        mean=mean,
        deviation=gum.experimental_standard_deviation(sum_of_squares, count),
        count=count,
        dof=count - 1,
    )


def from_observations(observations: ArrayLike) -> TypeA:
    """Evaluate one series of observations, as a single point."""
    values = floats(observations)
    return from_repeats(values, np.array([values.size]))


def correlation(first: ArrayLike, second: ArrayLike) -> float:
    """Return r of paired observations, and so of their means (GUM 5.2.3).

    It is 0 if either series never varies.
    """
    products = _normalised_residuals(first) * _normalised_residuals(second)
    return float(np.clip(np.sum(products), -1, 1))


def _normalised_residuals(observations: ArrayLike) -> Array:
    """Return the distances from the mean, scaled so that their squares add up to one."""
    values = floats(observations)
    _, residuals = centre(values, np.array([values.size]))
    return ratio(residuals, np.hypot.reduce(residuals))


def pool(readings: TypeA) -> TypeA:
    """Give all the points one repeatability (GUM 4.2.4), also those with a single reading."""
    dof = readings.dof.sum()
    deviation = np.sqrt(ratio(readings.dof @ readings.deviation**2, dof))
    ones = np.ones(readings.dof.shape)
    return replace(readings, deviation=deviation * ones, dof=dof * ones)


def are_alike(variance: Array, dof: Array) -> bool:
    """Tell whether variances may be estimates of one, by Bartlett's test at a risk of 1 %."""
    if variance.size < 2:
        return True
    total_dof = dof.sum()
    variance = np.maximum(variance, 1e-200)
    statistic = total_dof * np.log(dof @ variance / total_dof) - dof @ np.log(variance)
    correction = 1 + (np.sum(1 / dof) - 1 / total_dof) / (3 * (dof.size - 1))
    return bool(special.chdtrc(dof.size - 1, max(statistic, 0) / correction) > _BARTLETT_RISK)
