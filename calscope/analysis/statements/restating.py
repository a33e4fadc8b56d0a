"""A row's U, however it was written, as one of the known families and in other units.

The family is found from the row's values, to 60 digits, and is checked at further points. So
"Q[30 nm, 0.4E-6 L]" and "√(900 + 0.16L²) nm" need no rules of their own.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Context, Decimal, localcontext

from calscope.analysis.rounding import round_up, written_out
from calscope.analysis.statements.families import FAMILIES, Family
from calscope.analysis.statements.prefixes import split_prefix
from calscope.analysis.statements.rows import Band, Formula, Parameter, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, convert, unit_or_scale
from calscope.errors import CalscopeError

Function = Callable[[Decimal], Decimal]
PRECISE = Context(prec=60)
_KEPT, _AGREEMENT = Context(prec=12), Decimal("1e-25")
_SHARES = [Decimal(n) / 1009 for n in (17, 997, 541, 251, 773, 127, 883, 389, 659, 3, 1006)]
_THERE: dict[str, Function] = {
    "none": lambda v: v,
    "square": lambda v: v * v,
    "reciprocal": lambda v: 1 / v,
    "log": lambda v: v.ln(),
}


def tidied(number: Decimal) -> Decimal:
    """With its own digits, unless arithmetic has given it too many."""
    is_long = len(number.as_tuple().digits) > _KEPT.prec
    return written_out(_KEPT.normalize(number) if is_long else number)


def factor(source: Unit, target: Unit) -> Decimal:
    return Decimal(repr(convert(1.0, source, target, difference=True))).normalize()


def converted(value: Decimal, source: Unit, target: Unit) -> Decimal:
    """A level, so that 0 °C is 273.15 K."""
    shift = Decimal(f"{convert(0.0, source, target):.15g}")
    return value * factor(source, target) + shift if shift else value * factor(source, target)


def share_unit(unit: str) -> str:
    """What a scope may write in place of ppm."""
    known = split_prefix(unit)
    return f"µ{known[0]}/{known[0]}" if known and "·" not in known[0] else "%"


def as_row(function: Function, span: Band, *, as_q: bool = False) -> Subrange | None:
    """None if no family has these values."""
    low, high = span.low, span.high
    with localcontext(PRECISE):
        x = [low + (high - low) * share for share in _SHARES]
        u = [*map(function, x)]
        if all(_agree(one, u[0]) for one in u):
            return Subrange(low, high, tidied(u[0]), tidied(u[0]), span.excludes_low)
        formula = next(_formulas(x, u), None)
    if formula is None:
        return None
    formula = replace(formula, as_q=as_q and formula.family == "quadrature")
    ends = (written_out(round_up(formula.at(end), 6).normalize()) for end in (low, high))
    return Subrange(low, high, next(ends), next(ends), span.excludes_low, formula)


def _agree(one: Decimal, other: Decimal) -> bool:
    return abs(one - other) <= _AGREEMENT * abs(other)


def _formulas(x: Sequence[Decimal], u: Sequence[Decimal]) -> Iterator[Formula]:
    for family in FAMILIES.values():
        is_signed = min(x) < 0 and family.of_x != "square"
        for of_magnitude in (True, False) if is_signed else (False,):
            try:
                own = _through(family, [abs(v) if of_magnitude else v for v in x], u)
                exact = Formula(family.name, own, of_magnitude)
                if all(_agree(exact.at(at), value) for at, value in zip(x, u, strict=True)):
                    kept = tuple(written_out(_KEPT.normalize(value)) for value in own)
                    yield replace(exact, coefficients=kept)
            except ArithmeticError:
                continue


def _through(family: Family, x: Sequence[Decimal], u: Sequence[Decimal]) -> tuple[Decimal, ...]:
    """The coefficients that pass through the first points, by divided differences."""
    z = [*map(_THERE[family.of_x], x[: family.degree + 1])]
    y = [*map(_THERE[family.of_u], u[: family.degree + 1])]
    inner, steps = [Decimal(0)] * len(z), list(y)
    for order in range(1, len(z)):
        for n in reversed(range(order, len(z))):
            steps[n] = (steps[n] - steps[n - 1]) / (z[n] - z[n - order])
    for node, step in zip(reversed(z), reversed(steps), strict=True):
        inner = [below - node * own for below, own in zip([step, *inner], inner, strict=False)]
    noise, reach = max(map(abs, y)) * _AGREEMENT**2 * 10**10, max(map(abs, z))
    inner = [c if abs(c) * reach**n > noise else Decimal(0) for n, c in enumerate(inner)]
    if family.of_u == "log":
        return inner[0].exp(), inner[1]
    if family.of_u == "square":
        return inner[0].sqrt(), inner[1].sqrt()
    return tuple(reversed(inner) if family.name == "homographic-2" else inner)


def restated(statement: Statement, like: Statement) -> Statement | None:
    """The same values in the units of `like`; None if they cannot be written so."""
    own, parameter = statement.parameter, like.parameter
    if own and not parameter:
        return None
    try:
        rows = [_restated_row(part, statement, like) for part in statement.subranges]
    except (CalscopeError, ArithmeticError):
        return None
    if not rows or None in rows:
        return None
    parts = tuple(row for row in rows if row)
    return replace(
        statement,
        unit=like.unit,
        uncertainty_unit=like.uncertainty_unit,
        is_relative=like.is_relative,
        subranges=parts,
        form=form_of(parts),
        parameter=Parameter(parameter.label, parameter.unit) if own and parameter else None,
    )


def form_of(parts: Sequence[Subrange]) -> str:
    if parts[0].band:
        return "matrix"
    if all(part.formula or part.u_low == part.u_high for part in parts):
        return "function" if any(part.formula for part in parts) else "single"
    return "subranges"


def _restated_row(part: Subrange, source: Statement, target: Statement) -> Subrange | None:
    old, new = unit_or_scale(source.unit), unit_or_scale(target.unit)
    old_u, new_u = unit_or_scale(source.uncertainty_unit), unit_or_scale(target.uncertainty_unit)
    span, band = _in_unit(part.span, old, new), part.band
    if band and source.parameter and target.parameter:
        units = (unit_or_scale(one.unit) for one in (source.parameter, target.parameter))
        band = _in_unit(band, *units)
    if source.is_relative == target.is_relative and not part.formula:
        ends = (tidied(u * factor(old_u, new_u)) for u in (part.u_low, part.u_high))
        return Subrange(span.low, span.high, next(ends), next(ends), span.excludes_low, band=band)

    def function(x: Decimal) -> Decimal:
        before = converted(x, new, old)
        u = part.at(before)
        if source.is_relative == target.is_relative:
            return u * factor(old_u, new_u)
        if source.is_relative:
            return u * Decimal(repr(old_u.scale)) * abs(before) * factor(old, new_u)
        return u * factor(old_u, new) / abs(x) / Decimal(repr(new_u.scale))

    row = as_row(function, span, as_q=bool(part.formula and part.formula.as_q))
    return row and replace(row, band=band)


def _in_unit(span: Band, source: Unit, target: Unit) -> Band:
    low, high = (tidied(converted(end, source, target)) for end in (span.low, span.high))
    return Band(low, high, span.excludes_low)
