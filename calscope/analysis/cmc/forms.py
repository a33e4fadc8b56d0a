"""From curves to a statement in the form that the method asks for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calscope.analysis.cmc.curve import Curve, basis_of
from calscope.analysis.cmc.formulas import simplest_formula
from calscope.analysis.cmc.subranges import fewest_subranges
from calscope.analysis.method import CmcRules, Method, Range
from calscope.analysis.rounding import percent, round_up, written_out
from calscope.analysis.statements.families import FAMILIES
from calscope.analysis.statements.rows import Band, Parameter, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import TEMPERATURE, Unit
from calscope.errors import CalscopeError

_SYMBOLS = {"[length]": "L", TEMPERATURE: "t"}
_FOR_CELLS = ("linear", "quadrature", "hyperbolic")
# Nobody reads a graph's corners as numbers, so they may have a digit more and lie closer.
_GRAPH_EXCESS = 0.02


def state(method: Method, curves: Sequence[Curve]) -> Statement:
    if (method.cmc.form == "matrix") != (method.bands is not None):
        raise CalscopeError(
            "a matrix and [[bands]] go together",
            "Give the bands of its second parameter, or choose another form.",
            "cmc.form",
        )
    found = state_curves(
        curves, method.cmc, method.unit, method.uncertainty_unit, method.is_relative
    )
    if method.bands is None:
        return found
    return replace(found, parameter=Parameter(method.bands.label, method.bands.unit.symbol))


def state_curves(
    curves: Sequence[Curve], rules: CmcRules, unit: Unit, uncertainty_unit: Unit, is_relative: bool
) -> Statement:
    """Where ranges or bands meet, the lower one owns the boundary."""
    by_band: dict[Range | None, list[Subrange]] = {}
    edges = {curve.band.high for curve in curves if curve.band}
    rows, reached = [], 0.0
    for curve in curves:
        if not curve.U.max() > 0:
            raise CalscopeError(
                "the budget gives no uncertainty at all, which no scope may claim",
                "Add the inputs that limit the method, such as the standard and the resolution.",
            )
        (first, *rest), excess = _rows(curve, rules)
        below = by_band.setdefault(curve.band, [])
        if below and below[-1].high == first.low:
            is_shared = rules.form in ("subranges", "graph") and below[-1].u_high == first.u_low
            first = replace(first, excludes_low=not is_shared)
        band = Band.among(curve.band.low, curve.band.high, edges) if curve.band else None
        below += [first, *rest]
        rows += [
            replace(row, band=band, u_low=written_out(row.u_low), u_high=written_out(row.u_high))
            for row in (first, *rest)
        ]
        reached = max(reached, excess)
    symbol = ""
    if any(row.formula for row in rows):
        (kind, power), *more = unit.dimension or (("", 1.0),)
        symbol = rules.symbol or (_SYMBOLS.get(kind, "") if power == 1 and not more else "")
    symbols = unit.symbol, uncertainty_unit.symbol
    return Statement(*symbols, tuple(rows), reached, rules.digits, rules.form, is_relative, symbol)


def _rows(curve: Curve, rules: CmcRules) -> tuple[tuple[Subrange, ...], float]:
    form = rules.cells if rules.form == "matrix" else rules.form
    low, high = curve.range.low, curve.range.high
    if form == "single" or low == high:
        value = round_up(curve.ceiling.max(), rules.digits)
        excess = float(value) / float(np.min(basis_of(curve))) - 1
        return (Subrange(low, high, value, value),), max(excess, 0.0)
    if form == "graph":
        return fewest_subranges(curve, min(rules.max_excess, _GRAPH_EXCESS), max(rules.digits, 3))
    if form == "subranges":
        return fewest_subranges(curve, rules.max_excess, rules.digits)
    names = _FOR_CELLS if rules.form == "matrix" else tuple(FAMILIES)
    found = simplest_formula(
        curve, rules.max_excess, rules.digits, [rules.family] if rules.family else names
    )
    formula = replace(found.formula, as_q=found.formula.family == "quadrature" and curve.has_one_k)
    if formula.is_constant:
        value = formula.coefficients[0]
        return (Subrange(low, high, value, value),), found.excess
    ends = (round_up(formula.at(end), 6).normalize() for end in (low, high))
    return (Subrange(low, high, next(ends), next(ends), formula=formula),), found.excess


def excess_warnings(
    rules: CmcRules, statement: Statement, *, has_type_a: bool = False
) -> tuple[str, ...]:
    if statement.max_excess <= rules.max_excess + 1e-9:
        return ()
    limit = f"With {statement.digits} digits"
    if statement.form not in ("subranges", "graph"):
        limit = f"In the form '{statement.form}'"
    elif statement.max_excess > rules.max_excess + 10.0 ** (1 - statement.digits):
        limit = "Beside a step in U"
    has_headroom = has_type_a if rules.headroom is None else rules.headroom > 0
    curve = "the budget and its headroom" if has_headroom else "the budget"
    return (
        f"{limit}, the statement cannot stay within {percent(rules.max_excess)} of {curve}; "
        f"it is up to {percent(statement.max_excess, 2)} above.",
    )
