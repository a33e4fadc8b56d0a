"""A field of a method file or a value on the command line: number, quantity or expression."""

import math
import re
from collections.abc import Container

from calscope.analysis.expression import NUMBER, Expression, literal, parse_expression
from calscope.analysis.units import PLAIN, Quantity, parse_unit
from calscope.errors import CalscopeError, quote

# What follows the number must look like a unit: "2 * L" and "1 / q" are expressions.
_QUANTITY = re.compile(
    rf"(?P<number>[+-]?(?>{NUMBER.pattern}))"
    r"(?P<space> ?)"
    r"(?P<unit>(?:[^\W\d]|[%°‰℃℉′″]|(?<= )1 ?/).*)?"
)
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+[^(),*]*")


def parse_quantity(field: float | str) -> Quantity:
    """Read a number with or without a unit, such as 75 or "75 mm"."""
    if not isinstance(field, str):
        return _quantity(field)
    match = _match_quantity(field)
    if not match:
        raise CalscopeError(
            f"{quote(field)} is not a number or a quantity", 'Write it like 75 or "75 mm".'
        )
    return _quantity(match["number"], match["unit"])


def parse_field(field: float | str, names: Container[str]) -> Expression:
    """Read a number, a quantity, or an expression in the declared `names`."""
    if not isinstance(field, str):
        return literal(_quantity(field))
    match = _match_quantity(field)
    if not match:
        return parse_expression(field)
    if not match["space"] and match["unit"] in names:
        # "2L" with a declared L is a product that lacks its sign, not two litres.
        return parse_expression(field)
    try:
        return literal(_quantity(match["number"], match["unit"]))
    except CalscopeError as error:
        if re.search(r"[-+*/]", match["unit"] or ""):
            error.remedy += " An expression holds no units: name the quantity under [constants]."
        raise


def _match_quantity(text: str) -> re.Match[str] | None:
    text = " ".join(text.replace("−", "-").split())
    if _WITH_DECIMAL_COMMA.fullmatch(text):
        raise CalscopeError(
            f"{quote(text)} has a comma", "Write decimals with a point, and no thousands marks."
        )
    return _QUANTITY.fullmatch(text)


def _quantity(number: float | str, unit: str | None = None) -> Quantity:
    # TOML's integers can be too large for a float, so the size is checked before converting.
    magnitude = float(number) if isinstance(number, str) else number
    if abs(magnitude) > 1e100 or math.isnan(magnitude):
        raise CalscopeError(f"{quote(str(number))} is not a usable number", "Check its exponent.")
    return Quantity(float(magnitude), parse_unit(unit) if unit else PLAIN)
