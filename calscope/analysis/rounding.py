"""All rounding for display. No report, page or command rounds on its own."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from enum import StrEnum

_WIDE = Context(prec=700)

NEGLIGIBLE_SHARE = 2e-6
"""Of an expanded uncertainty: so little above a printable number is not rounded up.

95.45 % is itself a rounded figure, and its coverage factor is 2.0000024 where 2 is meant.
"""


class Direction(StrEnum):
    """How a laboratory rounds a reported U. A CMC always goes through `round_up`."""

    UP = "up"
    NEAREST = "nearest"


UP = Direction.UP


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


def round_uncertainty(uncertainty: float, rounding: Direction = UP) -> Decimal:
    """To two significant digits (GUM 7.2.6)."""
    if Direction(rounding) is UP:
        return round_up(uncertainty * (1 - NEGLIGIBLE_SHARE))
    return significant(uncertainty, 2)


def numerical_tolerance(uncertainty: float, digits: int = 2) -> float:
    """Half a unit in the last of so many significant digits (JCGM 101, 7.9.2)."""
    if not 0 < uncertainty < math.inf:
        return 0.0
    return float(Decimal(5).scaleb(significant(uncertainty, digits).adjusted() - digits))


def plain(number: Decimal) -> str:
    """A decimal's digits as they stand, without an exponent."""
    return f"{number if number else abs(number):f}"


def written_out(number: Decimal) -> Decimal:
    """As the database gives it back: 1.2E+3 is 1200."""
    return Decimal(plain(number))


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


def share(fraction: float) -> str:
    """A working percentage with one decimal, for a column of them."""
    return f"{round(100 * fraction, 1) + 0.0:.1f} %" if math.isfinite(fraction) else brief(math.nan)


def with_unit(text: str, unit: str) -> str:
    """A number and its unit symbol; angles take no space, as in the SI brochure, 5.4.3."""
    return f"{text}{unit}" if unit in ("", "°", "′", "″") else f"{text} {unit}"


def to_place(value: float, like: Decimal, mode: str = ROUND_HALF_UP) -> Decimal:
    """The value to the decimal place of a rounded uncertainty; all of it if that is zero."""
    if not like:
        return exact(value)
    # More digits than `exact` keeps: a frequency may be known to a part in 10¹⁴.
    full = Decimal(repr(float(value))) if abs(value) > 1e9 * float(like) else exact(value)
    return full.quantize(like, mode, _WIDE)


def beside(value: float, uncertainty: float, digits: int = 3) -> str:
    """A working figure, to the place of so many digits of its uncertainty."""
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        return brief(value, 10)
    return plain(to_place(value, significant(uncertainty, digits)))


def round_result(
    value: float, uncertainty: float, rounding: Direction = UP
) -> tuple[Decimal, Decimal]:
    """U to two digits, and the value to the same decimal place."""
    rounded = round_uncertainty(uncertainty, rounding)
    return to_place(value, rounded), rounded


def state_interval(low: float, high: float, uncertainty: float, unit: str = "") -> str:
    """An interval rounded outwards, to the place of its U: '[0, 400] mm'."""
    if math.isnan(low):
        return brief(low)
    ends = zip((low, high), (ROUND_FLOOR, ROUND_CEILING), strict=True)
    texts = (plain(to_place(end, round_uncertainty(uncertainty), mode)) for end, mode in ends)
    return with_unit(f"[{', '.join(texts)}]", unit)


def state_result(value: float, uncertainty: float, unit: str = "", rounding: Direction = UP) -> str:
    """A result as it is reported, such as '(1.00 ± 0.10) mm'."""
    if math.isnan(value):
        return with_unit(f"± {plain(round_uncertainty(uncertainty, rounding))}", unit)
    text = " ± ".join(plain(part) for part in round_result(value, uncertainty, rounding))
    return with_unit(f"({text})", unit) if unit else text


def floor_percent(fraction: float, places: int) -> Decimal:
    """A probability in percent, rounded down, so that it never promises more than was found."""
    return exact(100 * fraction).quantize(Decimal(1).scaleb(-places), ROUND_FLOOR, _WIDE)
