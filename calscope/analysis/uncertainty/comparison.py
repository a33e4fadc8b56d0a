"""All coverage methods side by side, each judged against Monte Carlo (JCGM 101, clause 8)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.correlation import require_joint_distributions
from calscope.analysis.uncertainty.coverage import METHODS, MONTE_CARLO
from calscope.analysis.uncertainty.linearisation import Points, linearise
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, Simulation
from calscope.analysis.uncertainty.propagation import evaluate, simulations
from calscope.errors import CalscopeError

_TIGHTNESS = 5  # Clause 8.2 asks for trials that are stable to δ/5.


@dataclass(frozen=True)
class Candidate:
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


@dataclass(frozen=True)
class Comparison:
    """At one point."""

    chosen: str
    probability: float
    digits: int
    tolerance: float
    """δ: half a unit in the last of `digits` significant digits of u."""
    trials: int
    stable: bool
    methods: tuple[Candidate, ...]
    inapplicable: dict[str, str]
    """The methods that give no result here, and why."""

    @property
    def of_chosen(self) -> Candidate:
        return next(one for one in self.methods if one.coverage == self.chosen)

    @property
    def adequate(self) -> bool:
        return self.of_chosen.adequate


def with_coverage(method: Method, name: str) -> Method:
    """The method under another coverage rule. A fixed k is its own, or else 2."""
    k = (method.coverage.k or 2.0) if name == "fixed" else None
    changed = replace(method, coverage=replace(method.coverage, method=name, k=k))
    require_joint_distributions(changed.groups, changed.coverage)
    return changed


def distributions(method: Method, points: Points, effort: Effort) -> Iterator[Simulation]:
    """The whole distribution of the full model's result, at each point."""
    linear = linearise(with_coverage(method, MONTE_CARLO), points)
    return simulations(linear, replace(effort, whole=True))


def compare(method: Method, points: Points, budget: Budget, digits: int = 2) -> list[Comparison]:
    """`budget` is the method's own at these points."""
    budgets: dict[str, Budget] = {}
    refused: dict[str, str] = {}
    for name in (name for name in METHODS if name != MONTE_CARLO):
        try:
            budgets[name] = evaluate(with_coverage(method, name), points)
        except CalscopeError as error:
            refused[name] = error.cause
    found = []
    for point, truth in enumerate(distributions(method, points, Effort(digits, _TIGHTNESS))):
        if math.isnan(budget.value[point]):
            truth = _about_zero(truth)
        own = {n: b for n, b in budgets.items() if b.coverage[point] == n}
        reason = "it needs independent terms with ν ≥ 5, at 95 % or 95.45 %"
        found.append(
            Comparison(
                budget.coverage[point],
                method.coverage.probability,
                digits,
                truth.tolerance,
                truth.trials,
                truth.is_stable,
                (
                    *(_candidate(one, point, truth) for one in own.values()),
                    _reference(truth),
                ),
                refused | {name: reason for name in budgets if name not in own},
            )
        )
    return found


def _about_zero(truth: Simulation) -> Simulation:
    """A sensor without readings has an uncertainty, but no value."""
    mean, function = truth.moments.mean, truth.function
    return replace(
        truth,
        moments=replace(truth.moments, mean=0.0),
        low=truth.low - mean,
        high=truth.high - mean,
        function=replace(function, values=function.values - mean),
    )


def _candidate(budget: Budget, point: int, truth: Simulation) -> Candidate:
    figures = (budget.value, budget.u, budget.k, budget.U, budget.low, budget.high)
    value, u, k, expanded, low, high = (float(figure[point]) for figure in figures)
    if math.isnan(value):
        value, low, high = 0.0, -expanded, expanded
    d_low, d_high = abs(low - truth.low), abs(high - truth.high)
    covers = float(truth.function.between(low, high)[0]) if truth.U else 1.0
    adequate = max(d_low, d_high) <= truth.tolerance
    name = budget.coverage[point]
    return Candidate(name, value, u, k, expanded, low, high, covers, d_low, d_high, adequate)


def _reference(truth: Simulation) -> Candidate:
    mean, u = truth.moments.mean, truth.moments.u
    covers = float(truth.function.between(truth.low, truth.high)[0]) if truth.U else 1.0
    k = truth.U / u if u else math.nan
    return Candidate(MONTE_CARLO, mean, u, k, truth.U, truth.low, truth.high, covers, 0, 0, True)
