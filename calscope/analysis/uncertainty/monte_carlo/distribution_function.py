"""The distribution function of a simulated result, in memory that the trials do not enlarge.

JCGM 101 sorts all the trials. Here the first batch's sorted values become fixed edges, and later
batches only add to the counts at them. An edge lies at every 1/batch of probability, so
interpolating between edges adds far less than the trials' own noise. Whole counts also add up
alike in any order.
"""

import math
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats

_SHIFTS_TRIED = 2001


@dataclass(frozen=True)
class Tally:
    trials: int
    least: float
    most: float
    below: Indices
    """For each edge, how many trials lie below it."""

    def __add__(self, other: "Tally") -> "Tally":
        ends = min(self.least, other.least), max(self.most, other.most)
        return Tally(self.trials + other.trials, *ends, self.below + other.below)


@dataclass(frozen=True)
class DistributionFunction:
    """Linear between its values, and true only in the tails that its edges were chosen for."""

    values: Array
    probabilities: Array

    def quantile(self, probability: Array) -> Array:
        return floats(np.interp(probability, self.probabilities, self.values))

    def between(self, low: Array | float, high: Array | float) -> Array:
        """The probability of an interval."""
        above, below = (np.interp(x, self.values, self.probabilities, 0, 1) for x in (high, low))
        return floats(above - below)

    def interval(self, probability: float, kind: str) -> tuple[float, float]:
        """The probabilistically symmetric or the shortest one (JCGM 101, 7.7.2)."""
        outside = 1 - probability
        start = floats(outside / 2)
        if kind == "shortest":
            start = np.linspace(0, outside, _SHIFTS_TRIED)
        low, high = self.quantile(start), self.quantile(start + probability)
        best = np.argmin(high - low)
        return float(low[best]), float(high[best])

    def half_width_about(self, centre: float, probability: float) -> float:
        """The least U for which centre ± U has the probability."""
        widths = np.sort(np.abs(self.values - centre))
        return float(np.interp(probability, self.between(centre - widths, centre + widths), widths))


@dataclass(frozen=True)
class Edges:
    lower: Array
    upper: Array

    @classmethod
    def of(cls, batch: Array, tail: float) -> "Edges":
        """So many that each side still holds the `tail` probability when more trials come."""
        expected = tail * batch.size
        count = min(math.ceil(expected + 8 * math.sqrt(expected)), batch.size // 2)
        ordered = np.partition(batch, [count - 1, batch.size - count])
        return cls(np.sort(ordered[:count]), np.sort(ordered[-count:]))

    def tally(self, batch: Array) -> Tally:
        """Only the tails are sorted. Ties count towards the outside, as with max(x, 0)."""
        low = np.sort(batch[batch <= self.lower[-1]])
        high = np.sort(batch[batch >= self.upper[0]])
        below = (
            np.searchsorted(low, self.lower, side="right"),
            np.searchsorted(high, self.upper) + (batch.size - high.size),
        )
        least = low[0] if low.size else batch.min()
        most = high[-1] if high.size else batch.max()
        return Tally(batch.size, float(least), float(most), np.concatenate(below))

    def function(self, tally: Tally) -> DistributionFunction:
        """The trial of rank r stands at the probability (r − ½)/M, as in JCGM 101, annex D."""
        values = np.concatenate([[-np.inf], self.lower, self.upper, [np.inf]])
        ranks = np.concatenate([[1], tally.below, [tally.trials - 1]])
        ranks[: self.lower.size + 1] -= 1  # A lower edge has counted itself.
        probabilities = np.maximum.accumulate(ranks + 0.5) / tally.trials
        return DistributionFunction(np.clip(values, tally.least, tally.most), probabilities)
