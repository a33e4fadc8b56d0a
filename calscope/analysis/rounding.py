"""All rounding for display. No report, page or command rounds on its own."""

import math
from decimal import ROUND_CEILING, ROUND_HALF_UP, Context, Decimal

_WIDE = Context(prec=700)


def exact(number: float | Decimal) -> Decimal:
    """The decimal that a float stands for: 0.30000000000000004 is 0.3."""
    if isinstance(number, Decimal):
        return number
    return Decimal(f"{number + 0.0:.13g}")


def significant(number: float | Decimal, digits: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    """The number to so many significant digits, with its trailing zeros."""
    value = exact(number)
    if not value:
        return Decimal(0)
    rounded = Context(prec=digits, rounding=rounding).create_decimal(value)
    return rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - digits + 1), context=_WIDE)


def round_up(uncertainty: float | Decimal, digits: int = 2) -> Decimal:
    """The least number of so many significant digits that is not below the uncertainty."""
    return significant(uncertainty, digits, ROUND_CEILING)


def plain(number: Decimal) -> str:
    """A decimal's digits as they stand, without an exponent."""
    return f"{number if number else abs(number):f}"


def brief(number: float, digits: int = 4) -> str:
    """A working figure for a table or a message; not for a statement that is signed."""
    if math.isnan(number):
        return "–"
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    text = f"{number + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(number) < 1e7 else text


def percent(fraction: float, digits: int = 4) -> str:
    """A fraction as a percentage: 0.9545 is '95.45 %'."""
    return f"{plain(significant(100 * fraction, digits).normalize())} %"


def with_unit(text: str, unit: str) -> str:
    """A number and its unit symbol; angles take no space, as in the SI brochure, 5.4.3."""
    return f"{text}{unit}" if unit in ("", "°", "′", "″") else f"{text} {unit}"


def round_result(value: float, uncertainty: float) -> tuple[Decimal, Decimal]:
    """U rounded up to two digits, and the value to the same decimal place (GUM 7.2.6)."""
    rounded = round_up(uncertainty)
    if not rounded:
        return exact(value), rounded
    # More digits than `exact` keeps: a frequency may be known to a part in 10¹⁴.
    full = Decimal(repr(float(value))) if abs(value) > 1e9 * uncertainty else exact(value)
    return full.quantize(rounded, ROUND_HALF_UP, _WIDE), rounded


def state_result(value: float, uncertainty: float, unit: str = "") -> str:
    """A result as it is reported, such as '(1.00 ± 0.10) mm'."""
    if math.isnan(value):
        return with_unit(f"± {plain(round_up(uncertainty))}", unit)
    text = " ± ".join(plain(part) for part in round_result(value, uncertainty))
    return with_unit(f"({text})", unit) if unit else text
