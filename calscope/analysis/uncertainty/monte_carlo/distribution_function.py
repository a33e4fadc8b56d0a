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
    """How some trials lie among the edges. Tallies of several batches add up."""

    trials: int
    least: float
    most: float
    below: Indices
    """For each edge, how many trials lie below it."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            trials=self.trials + other.trials,
            least=min(self.least, other.least),
            most=max(self.most, other.most),
            below=self.below + other.below,
        )


@dataclass(frozen=True)
class DistributionFunction:
    """The probability that the result lies below a value.

    It is linear between its values, and true only in the tails that its edges were chosen for.
    """

    values: Array
    probabilities: Array

    def quantile(self, probability: Array) -> Array:
        return floats(np.interp(probability, self.probabilities, self.values))

    def between(self, low: Array | float, high: Array | float) -> Array:
        """Return the probability of an interval."""
        below_high = np.interp(high, self.values, self.probabilities, left=0, right=1)
        below_low = np.interp(low, self.values, self.probabilities, left=0, right=1)
        return floats(below_high - below_low)

    def interval(self, probability: float, kind: str) -> tuple[float, float]:
        """Return the probabilistically symmetric or the shortest interval (JCGM 101, 7.7.2)."""
        outside = 1 - probability
        if kind == "shortest":
            lower_tails = np.linspace(0, outside, _SHIFTS_TRIED)
        else:
            lower_tails = floats(outside / 2)
        lows = self.quantile(lower_tails)
        highs = self.quantile(lower_tails + probability)
        shortest = np.argmin(highs - lows)
        return float(lows[shortest]), float(highs[shortest])

    def half_width_about(self, centre: float, probability: float) -> float:
        """Return the least U for which centre ± U has the probability."""
        half_widths = np.sort(np.abs(self.values - centre))
        covered = self.between(centre - half_widths, centre + half_widths)
        return float(np.interp(probability, covered, half_widths))


@dataclass(frozen=True)
class Edges:
    """The sorted values in the two tails of the first batch, at which all trials are counted."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, batch: Array, tail: float) -> "Edges":
        """Take so many edges that each side still holds `tail` when more trials come."""
        expected = tail * batch.size
        count = min(math.ceil(expected + 8 * math.sqrt(expected)), batch.size // 2)
        ordered = np.partition(batch, [count - 1, batch.size - count])
        return cls(lower=np.sort(ordered[:count]), upper=np.sort(ordered[-count:]))

    def tally(self, batch: Array) -> Tally:
        """Count a batch's trials at the edges.

        Only the tails are sorted. Ties count towards the outside, as with max(x, 0).
        """
        low = np.sort(batch[batch <= self.lower[-1]])
        high = np.sort(batch[batch >= self.upper[0]])
        below_lower = np.searchsorted(low, self.lower, side="right")
        below_upper = np.searchsorted(high, self.upper) + (batch.size - high.size)
        return Tally(
            trials=batch.size,
            least=float(low[0] if low.size else batch.min()),
            most=float(high[-1] if high.size else batch.max()),
            below=np.concatenate([below_lower, below_upper]),
        )

    def function(self, tally: Tally) -> DistributionFunction:
        """Turn the counts into a distribution function.

        The trial of rank r stands at the probability (r − ½)/M, as in JCGM 101, annex D.
        """
        values = np.concatenate([[-np.inf], self.lower, self.upper, [np.inf]])
        ranks = np.concatenate([[1], tally.below, [tally.trials - 1]])
        ranks[: self.lower.size + 1] -= 1  # A lower edge has counted itself.
        probabilities = np.maximum.accumulate(ranks + 0.5) / tally.trials
        return DistributionFunction(np.clip(values, tally.least, tally.most), probabilities)
