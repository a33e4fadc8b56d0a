"""All rounding for display. No report, page or command rounds on its own."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from enum import StrEnum

from calscope.notices import Figure

_WIDE = Context(prec=700)

NEGLIGIBLE_SHARE = 2e-6
"""An expanded uncertainty that lies only this share above a printable number is not rounded up.

95.45 % is itself a rounded figure, and its coverage factor is 2.0000024 where 2 is meant.
"""


class Direction(StrEnum):
    """How a laboratory rounds a reported U. A CMC always goes through `round_up`."""

    UP = "up"
    NEAREST = "nearest"


UP = Direction.UP


def exact(number: float | Decimal) -> Decimal:
    """Return the decimal that a float stands for: 0.30000000000000004 is 0.3."""
    if isinstance(number, Decimal):
        return number
    return Decimal(f"{number + 0.0:.13g}")


def significant(number: float | Decimal, digits: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    """Round a number to so many significant digits, with its trailing zeros."""
    value = exact(number)
    if not value:
        return Decimal(0)
    rounded = Context(prec=digits, rounding=rounding).create_decimal(value)
    last_place = Decimal(1).scaleb(rounded.adjusted() - digits + 1)
    return rounded.quantize(last_place, context=_WIDE)


def round_up(uncertainty: float | Decimal, digits: int = 2) -> Decimal:
    """Return the least number of so many significant digits that is not below the uncertainty."""
    return significant(uncertainty, digits, ROUND_CEILING)


def round_uncertainty(uncertainty: float, rounding: Direction = UP) -> Decimal:
    """Round an expanded uncertainty to two significant digits (GUM 7.2.6)."""
    if Direction(rounding) is UP:
        return round_up(uncertainty * (1 - NEGLIGIBLE_SHARE))
    return significant(uncertainty, 2)


def numerical_tolerance(uncertainty: float, digits: int = 2) -> float:
    """Return half a unit in the last of so many significant digits (JCGM 101, 7.9.2)."""
    if not 0 < uncertainty < math.inf:
        return 0.0
    return float(Decimal(5).scaleb(significant(uncertainty, digits).adjusted() - digits))


def plain(number: Decimal) -> str:
    """Write a decimal's digits as they stand, without an exponent. Zero has no sign."""
    if not number:
        number = abs(number)
    return f"{number:f}"


def written_out(number: Decimal) -> Decimal:
    """Return the number as the database gives it back: 1.2E+3 is 1200."""
    return Decimal(plain(number))


def brief(number: float, digits: int = 4) -> str:
    """Write a working figure for a table or a message; not for a statement that is signed."""
    if math.isnan(number):
        return "–"
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    text = f"{number + 0.0:.{digits}g}"
    if "e+" in text and abs(number) < 1e7:
        return f"{float(text):.0f}"
    return text


def percent_figure(fraction: float, digits: int = 4) -> Figure:
    """Return a fraction as a percentage, for a notice."""
    return Figure(plain(significant(100 * fraction, digits).normalize()), "%")


def percent(fraction: float, digits: int = 4) -> str:
    """Write a fraction as a percentage: 0.9545 is '95.45 %'."""
    return str(percent_figure(fraction, digits))


def share(fraction: float) -> str:
    """Write a working percentage with one decimal, for a column of them."""
    if not math.isfinite(fraction):
        return brief(math.nan)
    return f"{round(100 * fraction, 1) + 0.0:.1f} %"


def with_unit(text: str, unit: str) -> str:
    """Write a number and its unit symbol, with the space between them that the unit takes."""
    return str(Figure(text, unit))


def to_place(value: float, like: Decimal, mode: str = ROUND_HALF_UP) -> Decimal:
    """Round a value to the decimal place of a rounded uncertainty; not at all if that is zero."""
    if not like:
        return exact(value)
    if abs(value) > 1e9 * float(like):
        # More digits than `exact` keeps: a frequency may be known to a part in 10¹⁴.
        return Decimal(repr(float(value))).quantize(like, mode, _WIDE)
    return exact(value).quantize(like, mode, _WIDE)


def beside(value: float, uncertainty: float, digits: int = 3) -> str:
    """Write a working figure, to the place of so many digits of its uncertainty."""
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        return brief(value, 10)
    return plain(to_place(value, significant(uncertainty, digits)))


def round_result(
    value: float, uncertainty: float, rounding: Direction = UP
) -> tuple[Decimal, Decimal]:
    """Return the value and U, with U to two digits and the value to the same decimal place."""
    rounded = round_uncertainty(uncertainty, rounding)
    return to_place(value, rounded), rounded


def state_interval(low: float, high: float, uncertainty: float, unit: str = "") -> str:
    """Write an interval rounded outwards, to the place of its U: '[0, 400] mm'."""
    if math.isnan(low):
        return brief(low)
    rounded_uncertainty = round_uncertainty(uncertainty)
    rounded_low = to_place(low, rounded_uncertainty, ROUND_FLOOR)
    rounded_high = to_place(high, rounded_uncertainty, ROUND_CEILING)
    return with_unit(f"[{plain(rounded_low)}, {plain(rounded_high)}]", unit)


def state_result(value: float, uncertainty: float, unit: str = "", rounding: Direction = UP) -> str:
    """Write a result as it is reported, such as '(1.00 ± 0.10) mm'."""
    if math.isnan(value):
        return with_unit(f"± {plain(round_uncertainty(uncertainty, rounding))}", unit)
    rounded_value, rounded_uncertainty = round_result(value, uncertainty, rounding)
    text = f"{plain(rounded_value)} ± {plain(rounded_uncertainty)}"
    return with_unit(f"({text})", unit) if unit else text


def floor_percent(fraction: float, places: int) -> Decimal:
    """Return a probability in percent, rounded down so that it never promises too much."""
    return exact(100 * fraction).quantize(Decimal(1).scaleb(-places), ROUND_FLOOR, _WIDE)
