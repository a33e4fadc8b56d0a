"""One result against its limits (MI 3682-2024, clauses 5 to 8), and the inverse problem."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.conformity import rules
from calscope.analysis.conformity.distribution import ResultDistribution
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.rounding import brief, exact, percent_figure
from calscope.errors import CalscopeError
from calscope.notices import Figure, Notice, NoticeKind, texts_of

PROBABILITY_OUT_OF_REACH = NoticeKind(
    "probability-out-of-reach",
    "Nothing passes: with this uncertainty, no result reaches {probability}.",
)
GUARD_BAND_TOO_WIDE = NoticeKind(
    "guard-band-too-wide",
    "Nothing passes: the guard band of {guard_band} is wider than the tolerance, which is "
    "{tolerance} on each side.",
)

Interval = tuple[float, float]

# Limits are inclusive, and binary floating point can land this share of a figure beyond one.
_FLOAT_TOLERANCE = 1e-14
_HALVINGS = 200


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A result, its limits, and the verdict that a rule gives on it."""

    value: float
    distribution: ResultDistribution
    limits: Interval
    """The tolerance limits. A missing one is infinite."""
    rule: Rule
    verdict: str
    probability_of_conformity: float
    acceptance_limits: Interval | None
    """The limits between which a result passes; None if none does."""
    guard_band: float | None
    """None under the rule by probability, which has none."""
    test_uncertainty_ratio: float | None
    """Half the tolerance interval over U; None for one limit alone."""
    unit: str = ""

    @property
    def notices(self) -> list[Notice]:
        """A warning, if no result at all could have passed."""
        if self.acceptance_limits:
            return []
        if self.guard_band is None:
            return [PROBABILITY_OUT_OF_REACH(probability=percent_figure(self.rule.probability))]
        lower, upper = self.limits
        return [
            GUARD_BAND_TOO_WIDE(
                guard_band=Figure(brief(self.guard_band)),
                tolerance=Figure(brief((upper - lower) / 2)),
            )
        ]

    @property
    def warnings(self) -> list[str]:
        """The notices in English, for the Python API."""
        return texts_of(self.notices)

    def density_in_bins(self, edges: Array) -> Array:
        """Give the mean probability density of the true value between each edge and the next."""
        probabilities = self.distribution.between(edges[:-1] - self.value, edges[1:] - self.value)
        return probabilities / np.diff(edges)

    def conforming_bins(self, edges: Array) -> Mask:
        """Tell which of those bins have their middle within the tolerance limits."""
        lower, upper = self.limits
        middles = (edges[:-1] + edges[1:]) / 2
        return (middles >= lower) & (middles <= upper)


def decide(
    *, value: float, distribution: ResultDistribution, expanded: float, limits: Interval, rule: Rule
) -> Decision:
    """Hold a result against its limits. The guard band is r times `expanded`, the result's U."""
    lower, upper = limits
    if lower > upper:
        cause = f"the lower limit, {brief(lower, 8)}, is above the upper, {brief(upper, 8)}"
        raise CalscopeError(cause, "Check their signs.")
    guard_band = rule.r * expanded if rule.has_guard_band else 0.0
    sizes = [abs(figure) for figure in (value, guard_band, lower, upper) if math.isfinite(figure)]
    slack = _FLOAT_TOLERANCE * max(sizes)

    def probability_for(result: float) -> float:
        return float(distribution.between(lower - result - slack, upper - result + slack)[0])

    probability = probability_for(value)
    if rule.name == rules.PROBABILITY:
        verdict = rules.PASS if probability >= rule.probability else rules.FAIL
        acceptance_limits = _acceptance_by_probability(
            probability_for, distribution, limits, rule.probability
        )
    else:
        verdict = _verdict_by_guard_band(value, limits, rule, guard_band=guard_band, slack=slack)
        acceptance_limits = _acceptance_by_guard_band(limits, guard_band=guard_band, slack=slack)
    return Decision(
        value=value,
        distribution=distribution,
        limits=limits,
        rule=rule,
        verdict=verdict,
        probability_of_conformity=probability,
        acceptance_limits=acceptance_limits,
        guard_band=None if rule.name == rules.PROBABILITY else guard_band,
        test_uncertainty_ratio=_test_uncertainty_ratio(limits, expanded),
    )


def _test_uncertainty_ratio(limits: Interval, expanded: float) -> float | None:
    lower, upper = limits
    if math.isfinite(upper - lower) and expanded > 0:
        return (upper - lower) / (2 * expanded)
    return None


def _verdict_by_guard_band(
    value: float, limits: Interval, rule: Rule, *, guard_band: float, slack: float
) -> str:
    """Give the verdict of the guarded rules, and of simple acceptance, whose guard band is zero."""
    lower, upper = limits

    def is_inside_by(margin: float) -> bool:
        return lower + margin - slack <= value <= upper - margin + slack

    if is_inside_by(guard_band):
        return rules.PASS
    if rule.name == rules.NON_BINARY:
        if is_inside_by(0.0):
            return rules.CONDITIONAL_PASS
        if is_inside_by(-guard_band):
            return rules.CONDITIONAL_FAIL
    return rules.FAIL


def _acceptance_by_guard_band(
    limits: Interval, *, guard_band: float, slack: float
) -> Interval | None:
    lower, upper = limits
    low = lower + guard_band
    high = upper - guard_band
    if low <= high + 2 * slack:
        # Where the guard bands just meet, floating point may have crossed the two.
        return min(low, high), max(low, high)
    return None


def _acceptance_by_probability(
    probability_for: Callable[[float], float],
    distribution: ResultDistribution,
    limits: Interval,
    least_probability: float,
) -> Interval | None:
    """Find the results that conform with the least probability, outwards from the best one."""
    if not distribution.reach:
        return limits

    def passes(result: float) -> bool:
        return probability_for(result) >= least_probability

    best = _likeliest_to_conform(distribution, limits)
    if probability_for(best) < least_probability:
        return None
    lower, upper = limits
    low = lower - distribution.reach
    high = upper + distribution.reach
    if not math.isinf(low):
        low = _last_that_holds(passes, inside=best, outside=low)
    if not math.isinf(high):
        high = _last_that_holds(passes, inside=best, outside=high)
    return low, high


def _likeliest_to_conform(distribution: ResultDistribution, limits: Interval) -> float:
    """Give a result whose probability of conformity is as high as any can be."""
    lower, upper = limits
    if math.isinf(lower):
        return upper - 2 * distribution.reach
    if math.isinf(upper - lower):
        return lower + 2 * distribution.reach
    # A skewed distribution fits best away from the middle.
    results = (lower + upper) / 2 + distribution.u * np.linspace(-3, 3, 601)
    probabilities = distribution.between(lower - results, upper - results)
    return float(results[probabilities.argmax()])


def _last_that_holds(holds: Callable[[float], bool], *, inside: float, outside: float) -> float:
    """Find the last value that holds, on the way from `inside` to `outside`.

    It bisects, which a flat or stepped function does not upset.
    """
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if middle in (inside, outside):
            break
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside


def least_tolerance(
    errors: Iterable[tuple[float, ResultDistribution]], probability: float
) -> float:
    """Give the least T for which each error lies within ±T with that probability."""
    return max(
        _least_tolerance_of(error, distribution, probability) for error, distribution in errors
    )


def _least_tolerance_of(
    error: float, distribution: ResultDistribution, probability: float
) -> float:
    def is_wide_enough(tolerance: float) -> bool:
        return bool(distribution.between(-tolerance - error, tolerance - error)[0] >= probability)

    return _last_that_holds(is_wide_enough, inside=abs(error) + distribution.reach, outside=0.0)


def up_to_resolution(tolerance: float, resolution: float) -> Decimal:
    """Round a tolerance up to a whole number of steps of the resolution, and to one at least."""
    step = exact(resolution)
    step_count = (exact(tolerance) / step).to_integral_value(ROUND_CEILING)
    return max(step_count, Decimal(1)) * step
