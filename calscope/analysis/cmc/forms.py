"""From curves to a statement in the form that the method asks for."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from calscope.analysis.cmc.curve import Curve, excess_basis_of
from calscope.analysis.cmc.formulas import simplest_formula
from calscope.analysis.cmc.subranges import fewest_subranges
from calscope.analysis.method import CmcRules, Method, Range
from calscope.analysis.rounding import percent_figure, round_up, written_out
from calscope.analysis.statements.families import FAMILIES
from calscope.analysis.statements.rows import Parameter, Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import TEMPERATURE, Unit
from calscope.errors import CalscopeError
from calscope.notices import Notice, NoticeKind

EXCESS_FROM_DIGITS = NoticeKind(
    "excess-from-digits",
    "With {digits} digits, the statement cannot stay within {limit} of {curve}; "
    "it is up to {excess} above.",
)
EXCESS_FROM_FORM = NoticeKind(
    "excess-from-form",
    "In the form '{form}', the statement cannot stay within {limit} of {curve}; "
    "it is up to {excess} above.",
)
EXCESS_FROM_STEP = NoticeKind(
    "excess-from-step",
    "Beside a step in U, the statement cannot stay within {limit} of {curve}; "
    "it is up to {excess} above.",
)
# What stands for {curve} in those three.
THE_BUDGET = NoticeKind("the-budget", "the budget")
THE_BUDGET_WITH_HEADROOM = NoticeKind("the-budget-with-headroom", "the budget and its headroom")

_SYMBOL_OF_DIMENSION = {"[length]": "L", TEMPERATURE: "t"}
_FAMILIES_FOR_A_MATRIX = ("linear", "quadrature", "hyperbolic")
_FORMS_OF_JOINED_LINES = ("subranges", "graph")
# Nobody reads a graph's corners as numbers, so they may have a digit more and lie closer.
_GRAPH_DIGITS = 3
_GRAPH_EXCESS = 0.02


def state_method(method: Method, curves: Sequence[Curve]) -> Statement:
    """State a method's curves by its own rules, and in its own units."""
    is_matrix = method.cmc.form == "matrix"
    has_bands = method.bands is not None
    if is_matrix != has_bands:
        raise CalscopeError(
            "a matrix and [[bands]] go together",
            "Give the bands of its second parameter, or choose another form.",
            "cmc.form",
        )
    statement = state_curves(
        curves, method.cmc, method.unit, method.uncertainty_unit, is_relative=method.is_relative
    )
    if method.bands is None:
        return statement
    parameter = Parameter(label=method.bands.label, unit=method.bands.unit.symbol)
    return replace(statement, parameter=parameter)


def state_curves(
    curves: Sequence[Curve],
    rules: CmcRules,
    unit: Unit,
    uncertainty_unit: Unit,
    *,
    is_relative: bool,
) -> Statement:
    """Cover each curve with rows. Where ranges or bands meet, the lower one owns the boundary."""
    last_row_in_band: dict[Range | None, Subrange] = {}
    rows = []
    max_excess = 0.0
    for curve in curves:
        if not curve.U.max() > 0:
            raise CalscopeError(
                "the budget gives no uncertainty at all, which no scope may claim",
                "Add the inputs that limit the method, such as the standard and the resolution.",
            )
        rows_of_curve, excess = _rows_covering(curve, rules)
        max_excess = max(max_excess, excess)

        first = rows_of_curve[0]
        below = last_row_in_band.get(curve.band)
        if below and below.high == first.low:
            is_shared = rules.form in _FORMS_OF_JOINED_LINES and below.u_high == first.u_low
            first = replace(first, excludes_low=not is_shared)
        elif any(each.range != curve.range and each.range.high == first.low for each in curves):
            # The range below has other bands.
            first = replace(first, excludes_low=True)
        last_row_in_band[curve.band] = rows_of_curve[-1]

        tops_of_bands = {
            each.band.high for each in curves if each.band and each.range == curve.range
        }
        band = Span.among(curve.band.low, curve.band.high, tops_of_bands) if curve.band else None
        for row in (first, *rows_of_curve[1:]):
            u_low = written_out(row.u_low)
            u_high = written_out(row.u_high)
            rows.append(replace(row, band=band, u_low=u_low, u_high=u_high))

    symbol = ""
    if any(row.formula for row in rows):
        symbol = rules.symbol or _usual_symbol(unit)
    return Statement(
        unit=unit.symbol,
        uncertainty_unit=uncertainty_unit.symbol,
        subranges=tuple(rows),
        max_excess=max_excess,
        digits=rules.digits,
        form=rules.form,
        is_relative=is_relative,
        symbol=symbol,
    )


def _usual_symbol(unit: Unit) -> str:
    """Give the letter for a length or a temperature in a formula, and else nothing."""
    if len(unit.dimension) != 1:
        return ""
    ((dimension, power),) = unit.dimension
    return _SYMBOL_OF_DIMENSION.get(dimension, "") if power == 1 else ""


def _rows_covering(curve: Curve, rules: CmcRules) -> tuple[tuple[Subrange, ...], float]:
    """Give the rows for one curve, and the excess that they reach."""
    form = rules.cells if rules.form == "matrix" else rules.form
    if form == "single" or curve.range.low == curve.range.high:
        value = round_up(curve.ceiling.max(), rules.digits)
        excess = float(value) / float(np.min(excess_basis_of(curve))) - 1
        return (_constant_row(curve, value),), max(excess, 0.0)
    if form == "graph":
        max_excess = min(rules.max_excess, _GRAPH_EXCESS)
        return fewest_subranges(curve, max_excess, max(rules.digits, _GRAPH_DIGITS))
    if form == "subranges":
        return fewest_subranges(curve, rules.max_excess, rules.digits)
    row, excess = _row_with_formula(curve, rules)
    return (row,), excess


def _constant_row(curve: Curve, value: Decimal) -> Subrange:
    return Subrange(low=curve.range.low, high=curve.range.high, u_low=value, u_high=value)


def _row_with_formula(curve: Curve, rules: CmcRules) -> tuple[Subrange, float]:
    families: Sequence[str]
    if rules.family:
        families = [rules.family]
    elif rules.form == "matrix":
        families = _FAMILIES_FOR_A_MATRIX
    else:
        families = list(FAMILIES)
    covering = simplest_formula(curve, rules.max_excess, rules.digits, families)
    as_q = covering.formula.family == "quadrature" and curve.has_one_k
    formula = replace(covering.formula, as_q=as_q)
    if formula.is_constant:
        return _constant_row(curve, formula.coefficients[0]), covering.excess
    row = Subrange(
        low=curve.range.low,
        high=curve.range.high,
        u_low=round_up(formula.at(curve.range.low), 6).normalize(),
        u_high=round_up(formula.at(curve.range.high), 6).normalize(),
        formula=formula,
    )
    return row, covering.excess


def excess_warnings(
    rules: CmcRules, statement: Statement, *, has_type_a: bool = False
) -> tuple[Notice, ...]:
    """Warn if the statement lies farther above its curves than the rules ask, and say why."""
    if statement.max_excess <= rules.max_excess + 1e-9:
        return ()
    limit = percent_figure(rules.max_excess)
    excess = percent_figure(statement.max_excess, digits=2)
    has_headroom = has_type_a if rules.headroom is None else rules.headroom > 0
    curve = THE_BUDGET_WITH_HEADROOM() if has_headroom else THE_BUDGET()

    most_from_rounding = 10.0 ** (1 - statement.digits)
    if statement.form not in _FORMS_OF_JOINED_LINES:
        return (EXCESS_FROM_FORM(form=statement.form, limit=limit, curve=curve, excess=excess),)
    if statement.max_excess > rules.max_excess + most_from_rounding:
        return (EXCESS_FROM_STEP(limit=limit, curve=curve, excess=excess),)
    return (EXCESS_FROM_DIGITS(digits=statement.digits, limit=limit, curve=curve, excess=excess),)
