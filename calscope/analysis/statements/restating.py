"""A row's U, however it was written, as one of the known families and in other units.

The family is found from the row's values, to 60 digits, and is checked at further points. So
"Q[30 nm, 0.4E-6 L]" and "√(900 + 0.16L²) nm" need no rules of their own.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Context, Decimal, localcontext

from calscope.analysis.rounding import round_up, written_out
from calscope.analysis.statements.families import FAMILIES, Family
from calscope.analysis.statements.prefixes import base_unit
from calscope.analysis.statements.rows import Formula, Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, convert, unit_or_scale
from calscope.errors import CalscopeError

PRECISE = Context(prec=60)
"""The arithmetic in which a row's values are worked out."""
_KEPT = Context(prec=12)
# Two values that differ by no more than this share are taken to be the same.
_AGREEMENT = Decimal("1e-25")
# Where a row is sampled, as shares of its span. The first points give a family's coefficients,
# and the others check them.
_SAMPLED_AT = [Decimal(n) / 1009 for n in (17, 997, 541, 251, 773, 127, 883, 389, 659, 3, 1006)]


def tidied(number: Decimal) -> Decimal:
    """Give the number with its own digits, unless arithmetic has given it too many."""
    if len(number.as_tuple().digits) > _KEPT.prec:
        number = _KEPT.normalize(number)
    return written_out(number)


def conversion_factor(source: Unit, target: Unit) -> Decimal:
    """Give the factor that converts a difference, such as an uncertainty, between two units."""
    return Decimal(repr(convert(1.0, source, target, difference=True))).normalize()


def converted(value: Decimal, source: Unit, target: Unit) -> Decimal:
    """Convert a value on a scale, so that 0 °C is 273.15 K."""
    shift = Decimal(f"{convert(0.0, source, target):.15g}")
    scaled = value * conversion_factor(source, target)
    # Adding a zero could change the number of digits.
    return scaled + shift if shift else scaled


def converted_span(span: Span, source: Unit, target: Unit) -> Span:
    """Convert both limits of a range or a band."""
    return Span(
        low=tidied(converted(span.low, source, target)),
        high=tidied(converted(span.high, source, target)),
        excludes_low=span.excludes_low,
    )


def scale_of(unit: Unit) -> Decimal:
    """Give the unit's size in coherent SI units, so that % is 0.01."""
    return Decimal(repr(unit.scale))


def share_unit(unit: str) -> str:
    """Give what a scope may write in place of ppm, such as µV/V for a range in mV."""
    base = base_unit(unit)
    if base and "·" not in base:
        return f"µ{base}/{base}"
    return "%"


def as_row(
    u_at: Callable[[Decimal], Decimal], span: Span, *, as_q: bool = False
) -> Subrange | None:
    """Find the row that has these values of U over the span, or None if no family has them."""
    with localcontext(PRECISE):
        x = [span.low + (span.high - span.low) * share for share in _SAMPLED_AT]
        u = [u_at(value) for value in x]
        if all(_agree(value, u[0]) for value in u):
            return Subrange.over(span, u_low=tidied(u[0]), u_high=tidied(u[0]))
        formula = _first_formula_through(x, u)
    if formula is None:
        return None
    formula = replace(formula, as_q=as_q and formula.family == "quadrature")
    return Subrange.over(
        span,
        u_low=written_out(round_up(formula.at(span.low), 6).normalize()),
        u_high=written_out(round_up(formula.at(span.high), 6).normalize()),
        formula=formula,
    )


def _agree(value: Decimal, expected: Decimal) -> bool:
    return abs(value - expected) <= _AGREEMENT * abs(expected)


def _first_formula_through(x: Sequence[Decimal], u: Sequence[Decimal]) -> Formula | None:
    """Try the families in their order. Where x can be negative, each is first tried with |x|."""
    for family in FAMILIES.values():
        sign_matters = min(x) < 0 and family.of_x != "square"
        ways = (True, False) if sign_matters else (False,)
        for of_magnitude in ways:
            try:
                formula = _formula_through(family, x, u, of_magnitude=of_magnitude)
            except ArithmeticError:
                continue
            if formula is not None:
                return formula
    return None


def _formula_through(
    family: Family, x: Sequence[Decimal], u: Sequence[Decimal], *, of_magnitude: bool
) -> Formula | None:
    """Find the member of a family that passes through all the points, if there is one."""
    arguments = [abs(value) for value in x] if of_magnitude else x
    coefficients = _coefficients_through(family, arguments, u)
    formula = Formula(family.name, coefficients, of_magnitude=of_magnitude)
    if not all(_agree(formula.at(at), wanted) for at, wanted in zip(x, u, strict=True)):
        return None
    kept = tuple(written_out(_KEPT.normalize(value)) for value in coefficients)
    return replace(formula, coefficients=kept)


def _coefficients_through(
    family: Family, x: Sequence[Decimal], u: Sequence[Decimal]
) -> tuple[Decimal, ...]:
    """Give the family's own coefficients A0, A1… that pass through the first points."""
    count = family.degree + 1
    z = [_substituted(family.of_x, value) for value in x[:count]]
    y = [_substituted(family.of_u, value) for value in u[:count]]
    polynomial = _interpolating_polynomial(z, y)

    # A term that is only the noise of the arithmetic is zero.
    noise = max(abs(value) for value in y) * _AGREEMENT**2 * 10**10
    largest_z = max(abs(value) for value in z)
    for power, coefficient in enumerate(polynomial):
        if abs(coefficient) * largest_z**power <= noise:
            polynomial[power] = Decimal(0)

    if family.of_u == "log":
        return polynomial[0].exp(), polynomial[1]
    if family.of_u == "square":
        return polynomial[0].sqrt(), polynomial[1].sqrt()
    if family.name == "homographic-2":
        return tuple(reversed(polynomial))
    return tuple(polynomial)


def _substituted(substitution: str, value: Decimal) -> Decimal:
    match substitution:
        case "square":
            return value * value
        case "reciprocal":
            return 1 / value
        case "log":
            return value.ln()
    return value


def _interpolating_polynomial(z: Sequence[Decimal], y: Sequence[Decimal]) -> list[Decimal]:
    """Give the polynomial through the points, lowest power first, by divided differences."""
    differences = list(y)
    for order in range(1, len(z)):
        for n in reversed(range(order, len(z))):
            differences[n] = (differences[n] - differences[n - 1]) / (z[n] - z[n - order])

    # Multiply Newton's form out from the inside: p becomes p·(z − node) + difference.
    polynomial = [Decimal(0)] * len(z)
    for node, difference in zip(reversed(z), reversed(differences), strict=True):
        shifted = [difference, *polynomial[:-1]]
        polynomial = [shifted[power] - node * polynomial[power] for power in range(len(z))]
    return polynomial


def restated(statement: Statement, like: Statement) -> Statement | None:
    """Give the same values in the units of `like`, or None if they cannot be written so."""
    if not statement.subranges or (statement.parameter and not like.parameter):
        return None
    rows = []
    for row in statement.subranges:
        try:
            new_row = _restated_row(row, statement, like)
        except (CalscopeError, ArithmeticError):
            return None
        if new_row is None:
            return None
        rows.append(new_row)
    return replace(
        statement,
        unit=like.unit,
        uncertainty_unit=like.uncertainty_unit,
        is_relative=like.is_relative,
        subranges=tuple(rows),
        form=form_of(rows),
        parameter=like.parameter if statement.parameter else None,
    )


def form_of(rows: Sequence[Subrange]) -> str:
    """Name the form of a statement that has these rows."""
    if rows[0].band:
        return "matrix"
    if any(row.is_interpolated for row in rows):
        return "subranges"
    if any(row.formula for row in rows):
        return "function"
    return "single"


def _restated_row(row: Subrange, source: Statement, target: Statement) -> Subrange | None:
    old_unit = unit_or_scale(source.unit)
    new_unit = unit_or_scale(target.unit)
    old_u_unit = unit_or_scale(source.uncertainty_unit)
    new_u_unit = unit_or_scale(target.uncertainty_unit)
    span = converted_span(row.span, old_unit, new_unit)
    band = row.band
    if band and source.parameter and target.parameter:
        band = converted_span(
            band, unit_or_scale(source.parameter.unit), unit_or_scale(target.parameter.unit)
        )
    if source.is_relative == target.is_relative and not row.formula:
        return Subrange.over(
            span,
            u_low=tidied(row.u_low * conversion_factor(old_u_unit, new_u_unit)),
            u_high=tidied(row.u_high * conversion_factor(old_u_unit, new_u_unit)),
            band=band,
        )

    def new_u_at(x: Decimal) -> Decimal:
        old_x = converted(x, new_unit, old_unit)
        old_u = row.at(old_x)
        if source.is_relative == target.is_relative:
            return old_u * conversion_factor(old_u_unit, new_u_unit)
        if source.is_relative:
            return (
                old_u * scale_of(old_u_unit) * abs(old_x) * conversion_factor(old_unit, new_u_unit)
            )
        return old_u * conversion_factor(old_u_unit, new_unit) / abs(x) / scale_of(new_u_unit)

    new_row = as_row(new_u_at, span, as_q=row.formula is not None and row.formula.as_q)
    if new_row is None:
        return None
    return replace(new_row, band=band)
