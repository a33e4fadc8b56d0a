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
_NORMAL_REACH = 9.0  # in standard deviations


@dataclass(frozen=True, kw_only=True)
class ResultDistribution:
    """The probability distribution of the true value less a result."""

    u: float
    shape: DistributionFunction | None = None
    """Its distribution function, in units of u. Without one, it is normal."""

    def scaled(self, factor: float) -> "ResultDistribution":
        """Stretch it by a factor. A negative one mirrors it, as from a correction to an error."""
        shape = self.shape
        if shape and factor < 0:
            shape = DistributionFunction(
                values=-shape.values[::-1], probabilities=1 - shape.probabilities[::-1]
            )
        return ResultDistribution(u=self.u * abs(factor), shape=shape)

    def between(self, low: Array | float, high: Array | float) -> Array:
        """Give the probability that the true value less the result lies in an interval."""
        low = floats(low)
        high = floats(high)
        if not self.u:
            return floats((low <= 0) & (high >= 0))
        with np.errstate(over="ignore"):
            z_low = low / self.u
            z_high = high / self.u
        if self.shape:
            return self.shape.between(z_low, z_high)
        # Working from the nearer tail keeps a small probability's digits.
        from_upper_tail = special.ndtr(-z_low) - special.ndtr(-z_high)
        from_lower_tail = special.ndtr(z_high) - special.ndtr(z_low)
        return floats(np.where(z_low > -z_high, from_upper_tail, from_lower_tail))

    @property
    def reach(self) -> float:
        """The distance beyond which lies no probability that a float can hold beside 1."""
        if self.shape:
            return self.u * float(np.abs(self.shape.values).max())
        return self.u * _NORMAL_REACH


def simulated_distributions(
    method: Method, points: Points, budget: Budget
) -> list[ResultDistribution]:
    """Give the distribution at each point, from seeded Monte Carlo trials of the full model."""
    trials = max(_TRIALS, least_trials(method.coverage.probability))
    method = replace(method, coverage=replace(method.coverage, trials=trials))
    simulations = distributions(method, points, Effort())
    at_each_point = []
    for value, u, simulation in zip(
        budget.value.tolist(), budget.u.tolist(), simulations, strict=True
    ):
        centre = simulation.moments.mean if math.isnan(value) else value
        u = u or simulation.moments.u
        shape = None
        if u:
            function = simulation.function
            shape = replace(function, values=(function.values - centre) / u)
        at_each_point.append(ResultDistribution(u=u, shape=shape))
    return at_each_point
