"""Decisions on single results, with no workspace and no server."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from calscope.analysis.conformity import decision
from calscope.analysis.conformity.decision import Decision, Interval
from calscope.analysis.conformity.distribution import ResultDistribution, simulated_distributions
from calscope.analysis.conformity.limits import Limit, LimitContext, value_of
from calscope.analysis.conformity.rules import CUSTOMER, RULES
from calscope.analysis.method import Method, is_share_of
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.certificates.specification import guard_factor, make_rule, parse_limit
from calscope.readers.quantities import parse_quantity
from calscope.services.calculators.budget import Value, evaluate_budget

# U is this many times a u that the caller gives.
_COVERAGE_FACTOR = 2
# In the expression of a limit, the nominal value goes by this name.
_LIMIT_NAMES = {"reference"}


def decide(
    error: Value | None = None,
    u: Value | None = None,
    *,
    tolerance: Value | None = None,
    lower: Value | None = None,
    upper: Value | None = None,
    rule: str = "simple",
    r: Value | None = None,
    probability: float | None = None,
    value: Value | None = None,
    nominal: Value | None = None,
    method: Method | None = None,
) -> Decision:
    """Judge an `error`, or else a measured `value`. The options are those of `calscope decide`."""
    result = value if error is None else error
    has_both_results = error is not None and value is not None
    has_no_uncertainty = u is None and not method
    if result is None or has_both_results or has_no_uncertainty:
        raise CalscopeError("a decision needs one result and its u", "Give error or value, and u.")
    has_tolerance = tolerance is not None
    has_lower_or_upper = lower is not None or upper is not None
    if has_tolerance == has_lower_or_upper:
        remedy = "Give a tolerance, or else a lower limit, an upper or both."
        raise CalscopeError("the limits are missing or given twice", remedy)
    if rule not in RULES:
        raise CalscopeError(f"{quote(rule)} is not a rule", suggest(rule, RULES))
    _check_probability(probability)
    r = None if r is None else _guard_factor(r)

    unit = method.unit if method else common_unit(result, u, nominal, tolerance, lower, upper)
    is_level = value is not None
    at = None if nominal is None else _number(nominal, unit, place="nominal", is_level=True)
    distribution, expanded = _distribution_and_expanded(u, unit, method, at)
    if tolerance is not None:
        limits = _limits_by_tolerance(tolerance, unit, at, is_level=is_level)
    else:
        limits = _lower_and_upper(lower, upper, unit, at, is_level=is_level)
    decided = decision.decide(
        value=_number(result, unit, place="value" if is_level else "error", is_level=is_level),
        distribution=distribution,
        expanded=expanded,
        limits=limits,
        rule=make_rule(rule, r=r, probability=probability, set_by=CUSTOMER),
    )
    return replace(decided, unit=unit.symbol)


def attainable_tolerance(
    errors: Sequence[Value], u: Sequence[Value], resolution: Value, probability: float = 0.95
) -> Decimal:
    """Give the least multiple of the resolution that holds every error with that probability.

    `u` has one value for all the errors, or one for each.
    """
    if len(errors) == 0 or len(u) not in (1, len(errors)):
        raise CalscopeError("errors and u do not pair up", "Give one u, or one for each error.")
    _check_probability(probability)
    unit = common_unit(*errors, *u, resolution)
    step = _number(resolution, unit, place="resolution")
    if step < 1e-100:
        raise CalscopeError("it must be above zero", "Give the display's step.", place="resolution")
    distributions = [_normal_distribution(given, unit) for given in u]
    if len(distributions) == 1:
        distributions = distributions * len(errors)
    numbers = [_number(error, unit, place="error") for error in errors]
    tolerance = decision.least_tolerance(zip(numbers, distributions, strict=True), probability)
    return decision.up_to_resolution(tolerance, step)


def common_unit(*values: Value | None) -> Unit:
    """Give the unit of the first value that has one, other than a share.

    Bare numbers are taken in it. Where there are only shares and bare numbers, it is the very first
    value's.
    """
    units = []
    for value in values:
        if value is not None:
            units += [term.unit for term in parse_limit(value, names=set()).terms]
    for unit in units:
        if unit != PLAIN and not unit.is_ratio:
            return unit
    return units[0] if units else PLAIN


def _number(value: Value, unit: Unit, *, place: str, is_level: bool = False) -> float:
    """Read an argument in the unit: a difference, or with `is_level` a value of the quantity."""
    with located(place=place):
        return parse_quantity(value).to(unit, difference=not is_level)


def _check_probability(probability: float | None) -> None:
    if probability is not None and not 0.5 <= probability < 1:
        raise CalscopeError("the probability lies outside 50 % to 100 %", "Correct it.")


def _guard_factor(r: Value) -> float:
    try:
        return guard_factor(r)
    except ValueError as fault:
        raise CalscopeError(f"r {fault}", "Correct it.") from None


def _normal_distribution(u: Value, unit: Unit) -> ResultDistribution:
    number = _number(u, unit, place="u")
    if number < 0:
        raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.", place="u")
    return ResultDistribution(u=number)


def _distribution_and_expanded(
    u: Value | None, unit: Unit, method: Method | None, at: float | None
) -> tuple[ResultDistribution, float]:
    """Give the result's distribution and its U, which is 2u or else the budget's own.

    With both a method and a u, the budget's distribution is stretched to that u.
    """
    normal = None if u is None else _normal_distribution(u, unit)
    if method is None:
        assert normal is not None
        return normal, _COVERAGE_FACTOR * normal.u
    budget = evaluate_budget(method, () if at is None else [at])
    if budget.u.size > 1:
        raise CalscopeError(
            "the budget needs a point", "Give it with `nominal`.", arguments=["nominal"]
        )
    (simulated,) = simulated_distributions(method, budget.linear.points, budget)
    if normal is None:
        return simulated, float(budget.U[0])
    return replace(simulated, u=normal.u), _COVERAGE_FACTOR * normal.u


def _limits_by_tolerance(
    tolerance: Value, unit: Unit, at: float | None, *, is_level: bool
) -> Interval:
    """Give limits about zero for an error, and about the nominal value for a measured one."""
    with located(place="tolerance"):
        limit = parse_limit(tolerance, _LIMIT_NAMES)
        centre = _required_nominal(at) if is_level else 0.0
        half_width = _value_at(limit, unit, at, is_level=False)
        if half_width < 0:
            raise CalscopeError("a tolerance cannot be negative", "Leave out the sign.")
    return centre - half_width, centre + half_width


def _lower_and_upper(
    lower: Value | None, upper: Value | None, unit: Unit, at: float | None, *, is_level: bool
) -> Interval:
    low = -math.inf
    high = math.inf
    if lower is not None:
        with located(place="lower"):
            low = _value_at(parse_limit(lower, _LIMIT_NAMES), unit, at, is_level=is_level)
    if upper is not None:
        with located(place="upper"):
            high = _value_at(parse_limit(upper, _LIMIT_NAMES), unit, at, is_level=is_level)
    return low, high


def _value_at(limit: Limit, unit: Unit, at: float | None, *, is_level: bool) -> float:
    """Give a limit's value. A share or an expression in it is of the nominal value."""
    has_share = any(is_share_of(term.unit, unit) for term in limit.terms)
    reference = _required_nominal(at) if limit.expression or has_share else 0.0
    context = LimitContext(values={"reference": reference}, unit=unit, written_in=unit)
    return value_of(limit, context, is_level=is_level)


def _required_nominal(at: float | None) -> float:
    if at is None:
        raise CalscopeError(
            "it needs the nominal value", "Give that with `nominal`.", arguments=["nominal"]
        )
    return at
