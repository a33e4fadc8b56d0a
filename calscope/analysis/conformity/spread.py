"""How far the true value may lie from a result: normally, or as a budget's own trials do."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.comparison import distributions
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, least_trials

_TRIALS = 10**6


@dataclass(frozen=True)
class Spread:
    u: float
    shape: DistributionFunction | None = None
    """Of the true value less the result, in units of u. Without one, it is normal."""

    def scaled(self, factor: float) -> "Spread":
        """A negative factor mirrors it, as from a correction to an error."""
        shape = self.shape
        if shape and factor < 0:
            shape = DistributionFunction(-shape.values[::-1], 1 - shape.probabilities[::-1])
        return Spread(self.u * abs(factor), shape)

    def between(self, low: Array | float, high: Array | float) -> Array:
        """The probability that the true value less the result lies in an interval."""
        low, high = floats(low), floats(high)
        if not self.u:
            return floats((low <= 0) & (high >= 0))
        with np.errstate(over="ignore"):
            low, high = low / self.u, high / self.u
        if self.shape:
            return self.shape.between(low, high)
        # From the nearer tail, which keeps a small probability's digits.
        return floats(
            np.where(
                low > -high,
                special.ndtr(-low) - special.ndtr(-high),
                special.ndtr(high) - special.ndtr(low),
            )
        )

    @property
    def reach(self) -> float:
        """No probability that a float can hold beside 1 lies farther out."""
        return self.u * (float(np.abs(self.shape.values).max()) if self.shape else 9.0)


def own_spreads(method: Method, points: Points, budget: Budget) -> list[Spread]:
    """At each point, from seeded Monte Carlo trials of the full model."""
    trials = max(_TRIALS, least_trials(method.coverage.probability))
    method = replace(method, coverage=replace(method.coverage, trials=trials))
    found = []
    simulated = distributions(method, points, Effort())
    for value, u, one in zip(budget.value.tolist(), budget.u.tolist(), simulated, strict=True):
        centre = one.moments.mean if math.isnan(value) else value
        u = u or one.moments.u
        shape = replace(one.function, values=(one.function.values - centre) / u) if u else None
        found.append(Spread(u, shape))
    return found
