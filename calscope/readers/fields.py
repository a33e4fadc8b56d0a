"""The kinds of value that all the TOML files share."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from calscope.analysis.units import PLAIN
from calscope.errors import CalscopeError, quote
from calscope.readers.quantities import parse_quantity
from calscope.readers.text import tidy
from calscope.readers.toml_file import Text


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError('should be a number, a quantity such as "0.01 mm", or an expression')
    return value


def _in_lower_case(value: Any) -> Any:
    return tidy(value).lower() if isinstance(value, str) else value


def _not_boolean(value: Any) -> Any:
    """Refuse true and false, which pydantic would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def require_identifier(text: str, of: str) -> str:
    """Return the text if it can be an id. `of` says what it is the id of, such as "method"."""
    if not re.fullmatch(r"\w(?:[\w .+-]{0,78}\w)?", text):
        raise CalscopeError(
            f"{quote(text)} cannot be a {of}'s id",
            "It serves in file names too: use letters, digits and hyphens.",
            place="id",
        )
    return text


def parse_fraction(value: Any) -> float:
    """Read a fraction from 0 to below 1, written as 0.05 or as "5 %"."""
    try:
        quantity = parse_quantity(_number_or_text(value))
    except (CalscopeError, ValueError):
        quantity = None
    if quantity is not None and (quantity.unit.is_ratio or quantity.unit == PLAIN):
        share = float(f"{quantity.magnitude * quantity.unit.scale:.12g}")
        if 0 <= share < 1:
            return share
    raise ValueError('should be a fraction below 1, such as 0.05, or a percentage, such as "5 %"')


def _headroom(value: Any) -> float | None:
    """Read a fraction, or give None for "auto"."""
    if isinstance(value, str) and value.strip().casefold() == "auto":
        return None
    try:
        return parse_fraction(value)
    except ValueError:
        raise ValueError('should be "auto", or a percentage below 100, such as "10 %"') from None


Value = Annotated[float | str, PlainValidator(_number_or_text)]
"""A number, or the text of a quantity or an expression, which is parsed later."""
Values = Annotated[list[Value], BeforeValidator(_as_list)]
"""A list of values. A single one needs no brackets."""
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
"""A list of texts. A single one needs no brackets."""
Fraction = Annotated[float, BeforeValidator(parse_fraction)]
Headroom = Annotated[float | None, BeforeValidator(_headroom)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Keyword = BeforeValidator(_in_lower_case)
"""Marks a choice among fixed words, which may be written in any letter case."""
