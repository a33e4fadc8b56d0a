"""All coverage methods side by side, each judged against Monte Carlo (JCGM 101, clause 8)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.correlation import require_joint_distributions
from calscope.analysis.uncertainty.coverage import METHODS, MONTE_CARLO
from calscope.analysis.uncertainty.linearisation import Points, linearise
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, Simulation
from calscope.analysis.uncertainty.propagation import evaluate, simulations
from calscope.errors import CalscopeError

_TIGHTNESS = 5  # Clause 8.2 asks for trials that are stable to δ/5.


class Verdict(StrEnum):
    """How a coverage method's interval stands to that of Monte Carlo."""

    REFERENCE = "reference"
    """It is the Monte Carlo interval itself."""
    ADEQUATE = "adequate"
    TOO_WIDE = "too wide"
    TOO_NARROW = "too narrow"
    SHIFTED = "shifted"


@dataclass(frozen=True)
class Candidate:
    """One coverage method's result at a point, and how near it comes to Monte Carlo's."""

    coverage: str
    value: float
    u: float
    k: float
    U: float
    low: float
    high: float
    covers: float
    """The share of the trials inside its interval."""
    d_low: float
    d_high: float
    """How far its ends lie from those of the Monte Carlo interval."""
    adequate: bool

    @property
    def off_by(self) -> float:
        """How far the worse of its two ends lies from Monte Carlo's."""
        return max(self.d_low, self.d_high)


@dataclass(frozen=True)
class Comparison:
    """All the coverage methods at one point."""

    chosen: str
    probability: float
    digits: int
    tolerance: float
    """δ: half a unit in the last of `digits` significant digits of u."""
    trials: int
    stable: bool
    methods: tuple[Candidate, ...]
    """Those that give a result here. Monte Carlo comes last."""
    refusals: Mapping[str, CalscopeError]
    """The methods that give no result here, and why."""

    @property
    def inapplicable(self) -> dict[str, str]:
        """The cause of each refusal, in English."""
        return {name: refusal.cause for name, refusal in self.refusals.items()}

    @property
    def of_chosen(self) -> Candidate:
        return next(candidate for candidate in self.methods if candidate.coverage == self.chosen)

    @property
    def of_monte_carlo(self) -> Candidate:
        return self.methods[-1]

    @property
    def adequate(self) -> bool:
        return self.of_chosen.adequate

    def covers_enough(self, candidate: Candidate) -> bool:
        """Tell whether a method's interval holds at least the coverage probability."""
        return candidate.covers >= self.probability

    def verdict_on(self, candidate: Candidate) -> Verdict:
        """Judge one of the methods."""
        reference = self.of_monte_carlo
        if candidate is reference:
            return Verdict.REFERENCE
        if candidate.adequate:
            return Verdict.ADEQUATE
        surplus_width = (candidate.high - candidate.low) - (reference.high - reference.low)
        if surplus_width > self.tolerance and self.covers_enough(candidate):
            return Verdict.TOO_WIDE
        if surplus_width < -self.tolerance:
            return Verdict.TOO_NARROW
        return Verdict.SHIFTED


def with_coverage(method: Method, name: str) -> Method:
    """Return the method under another coverage rule. A fixed k is its own, or else 2."""
    k = None
    if name == "fixed":
        k = method.coverage.k or 2.0
    changed = replace(method, coverage=replace(method.coverage, method=name, k=k))
    require_joint_distributions(changed.groups, changed.coverage)
    return changed


def distributions(method: Method, points: Points, effort: Effort) -> Iterator[Simulation]:
    """Simulate the whole distribution of the full model's result, at each point."""
    linear = linearise(with_coverage(method, MONTE_CARLO), points)
    return simulations(linear, replace(effort, whole=True))


def compare(method: Method, points: Points, budget: Budget, digits: int = 2) -> list[Comparison]:
    """Judge every coverage method at each point. `budget` is the method's own at these points."""
    budgets: dict[str, Budget] = {}
    refused_everywhere: dict[str, CalscopeError] = {}
    for name in METHODS:
        if name == MONTE_CARLO:
            continue
        try:
            budgets[name] = evaluate(with_coverage(method, name), points)
        except CalscopeError as error:
            refused_everywhere[name] = error

    comparisons = []
    effort = Effort(digits=digits, tightness=_TIGHTNESS)
    for point, simulation in enumerate(distributions(method, points, effort)):
        if math.isnan(budget.value[point]):
            simulation = _about_zero(simulation)
        candidates = []
        refusals = dict(refused_everywhere)
        for name, other_budget in budgets.items():
            if other_budget.coverage[point] == name:
                candidates.append(_candidate(other_budget, point, simulation))
            else:  # Convolution has stood in for the kurtosis method.
                cause = "it needs independent terms with ν ≥ 5, at 95 % or 95.45 %"
                refusals[name] = CalscopeError(cause)
        candidates.append(_reference(simulation))
        comparisons.append(
            Comparison(
                chosen=budget.coverage[point],
                probability=method.coverage.probability,
                digits=digits,
                tolerance=simulation.tolerance,
                trials=simulation.trials,
                stable=simulation.is_stable,
                methods=tuple(candidates),
                refusals=refusals,
            )
        )
    return comparisons


def _about_zero(simulation: Simulation) -> Simulation:
    """Move the mean to zero, since a sensor without readings has an uncertainty but no value."""
    mean = simulation.moments.mean
    function = simulation.function
    return replace(
        simulation,
        moments=replace(simulation.moments, mean=0.0),
        low=simulation.low - mean,
        high=simulation.high - mean,
        function=replace(function, values=function.values - mean),
    )


def _candidate(budget: Budget, point: int, simulation: Simulation) -> Candidate:
    value = float(budget.value[point])
    expanded = float(budget.U[point])
    low = float(budget.low[point])
    high = float(budget.high[point])
    if math.isnan(value):
        value = 0.0
        low = -expanded
        high = expanded
    d_low = abs(low - simulation.low)
    d_high = abs(high - simulation.high)
    return Candidate(
        coverage=budget.coverage[point],
        value=value,
        u=float(budget.u[point]),
        k=float(budget.k[point]),
        U=expanded,
        low=low,
        high=high,
        covers=_share_of_trials(simulation, low, high),
        d_low=d_low,
        d_high=d_high,
        adequate=max(d_low, d_high) <= simulation.tolerance,
    )


def _reference(simulation: Simulation) -> Candidate:
    u = simulation.moments.u
    return Candidate(
        coverage=MONTE_CARLO,
        value=simulation.moments.mean,
        u=u,
        k=simulation.U / u if u else math.nan,
        U=simulation.U,
        low=simulation.low,
        high=simulation.high,
        covers=_share_of_trials(simulation, simulation.low, simulation.high),
        d_low=0,
        d_high=0,
        adequate=True,
    )


def _share_of_trials(simulation: Simulation, low: float, high: float) -> float:
    """Return the share of the trials inside an interval; all of them if they do not scatter."""
    if not simulation.U:
        return 1.0
    return float(simulation.function.between(low, high)[0])
