"""Decisions on single results, with no workspace and no server."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from calscope.analysis.conformity import decision
from calscope.analysis.conformity.decision import Decision
from calscope.analysis.conformity.limits import Place, value_of
from calscope.analysis.conformity.rules import CUSTOMER, RULES
from calscope.analysis.conformity.spread import Spread, own_spreads
from calscope.analysis.method import Method, is_share_of
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.certificates.specification import guard_factor, make_rule, parse_limit
from calscope.readers.quantities import parse_quantity
from calscope.services.calculators.budget import Value, evaluate_budget


def common_unit(*values: Value | None) -> Unit:
    """That of the first value that has one, other than a share. Bare numbers are taken in it."""
    units = []
    for value in (value for value in values if value is not None):
        units += [term.unit for term in parse_limit(value, set()).terms]
    first = units[0] if units else PLAIN
    return next((unit for unit in units if unit != PLAIN and not unit.is_ratio), first)


def _number(value: Value, unit: Unit, place: str, *, is_level: bool = False) -> float:
    with located(place=place):
        return parse_quantity(value).to(unit, difference=not is_level)


def _spread(u: Value, unit: Unit) -> Spread:
    size = _number(u, unit, "u")
    if size < 0:
        raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.", "u")
    return Spread(size)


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
    if result is None or (error is not None and value is not None) or (u is None and not method):
        raise CalscopeError("a decision needs one result and its u", "Give error or value, and u.")
    if (tolerance is None) == (lower is None and upper is None):
        remedy = "Give a tolerance, or else a lower limit, an upper or both."
        raise CalscopeError("the limits are missing or given twice", remedy)
    if rule not in RULES:
        raise CalscopeError(f"{quote(rule)} is not a rule", suggest(rule, RULES))
    _check_probability(probability)
    try:
        factor = None if r is None else guard_factor(r)
    except ValueError as fault:
        raise CalscopeError(f"r {fault}", "Correct it.") from None
    unit = method.unit if method else common_unit(result, u, nominal, tolerance, lower, upper)
    is_level = value is not None
    at = None if nominal is None else _number(nominal, unit, "nominal", is_level=True)
    spread, expanded = _uncertainty(u, unit, method, at)

    def limit(field: Value | None, name: str, otherwise: float) -> float:
        if field is None:
            return otherwise
        with located(place=name):
            own = parse_limit(field, {"reference"})
            is_relative = own.expression or any(is_share_of(t.unit, unit) for t in own.terms)
            if at is None and (is_relative or (is_level and name == "tolerance")):
                raise CalscopeError("it needs the nominal value", "Give that with --nominal.")
            place = Place({"reference": at or 0.0}, unit, unit)
            return value_of(own, place, is_level=is_level and name != "tolerance")

    half, centre = limit(tolerance, "tolerance", math.inf), (at or 0.0) * is_level
    if half < 0:
        raise CalscopeError("a tolerance cannot be negative", "Leave out the sign.", "tolerance")
    limits = limit(lower, "lower", centre - half), limit(upper, "upper", centre + half)
    found = _number(result, unit, "value" if is_level else "error", is_level=is_level)
    chosen = make_rule(rule, factor, probability, CUSTOMER)
    return replace(decision.decide(found, spread, expanded, limits, chosen), unit=unit.symbol)


def _check_probability(probability: float | None) -> None:
    if probability is not None and not 0.5 <= probability < 1:
        raise CalscopeError("the probability lies outside 50 % to 100 %", "Correct it.")


def _uncertainty(
    u: Value | None, unit: Unit, method: Method | None, at: float | None
) -> tuple[Spread, float]:
    """With U: 2u, or the budget's own. A given u stretches the budget's distribution to it."""
    given = None if u is None else _spread(u, unit)
    if method is None:
        assert given is not None
        return given, 2 * given.u
    budget = evaluate_budget(method, () if at is None else [at])
    if budget.u.size > 1:
        raise CalscopeError("the budget needs a point", "Give it with --nominal.")
    (own,) = own_spreads(method, budget.linear.points, budget)
    if given is None:
        return own, float(budget.U[0])
    return replace(own, u=given.u), 2 * given.u


def attainable_tolerance(
    errors: Sequence[Value], u: Sequence[Value], resolution: Value, probability: float = 0.95
) -> Decimal:
    """The least multiple of the resolution that holds every error with that probability.

    `u` has one value for all the errors, or one for each.
    """
    if len(errors) == 0 or len(u) not in (1, len(errors)):
        raise CalscopeError("errors and u do not pair up", "Give one u, or one for each error.")
    _check_probability(probability)
    unit = common_unit(*errors, *u, resolution)
    step = _number(resolution, unit, "resolution")
    if step < 1e-100:
        raise CalscopeError("it must be above zero", "Give the display's step.", "resolution")
    spreads = [_spread(one, unit) for one in u] * (len(errors) // len(u))
    results = zip((_number(error, unit, "error") for error in errors), spreads, strict=True)
    return decision.up_to_resolution(decision.least_tolerance(results, probability), step)
