"""Units in the notation of the Digital System of Units (D-SI), such as \\milli\\metre, and back."""

import re

from calscope.analysis import unit_spellings
from calscope.analysis.units import BASE_SYMBOLS, Unit, parse_unit
from calscope.errors import CalscopeError, quote

_PREFIXES = {
    "f": "femto",
    "p": "pico",
    "n": "nano",
    "µ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
    "T": "tera",
}
_UNITS_WITH_PREFIXES = {
    "m": "metre",
    "g": "gram",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "cd": "candela",
    "Hz": "hertz",
    "N": "newton",
    "Pa": "pascal",
    "J": "joule",
    "W": "watt",
    "C": "coulomb",
    "V": "volt",
    "F": "farad",
    "Ω": "ohm",
    "S": "siemens",
    "Wb": "weber",
    "T": "tesla",
    "H": "henry",
    "lm": "lumen",
    "lx": "lux",
    "Bq": "becquerel",
    "Gy": "gray",
    "Sv": "sievert",
    "rad": "radian",
    "L": "litre",
    "bar": "bar",
}
_OTHER_UNITS = {
    "kg": "kilogram",
    "degC": "degreecelsius",
    "minute": "minute",
    "min": "minute",
    "h": "hour",
    "t": "tonne",
    "degree": "degree",
    "arcminute": "arcminute",
    "arcsecond": "arcsecond",
    "%": "percent",
    "percent_RH": "percent",
    "dB": "decibel",
}
# For names whose printed symbol is not the one that Pint reads, or that are only ever read.
_PRINTED_SYMBOLS = {
    "\\degreecelsius": "°C",
    "\\minute": "min",
    "\\degree": "°",
    "\\kilo\\gram": "kg",
    "\\arcminute": "′",
    "\\arcsecond": "″",
    "\\ppm": "ppm",
    "\\one": "",
}


def _names_by_symbol() -> dict[str, str]:
    """Return the D-SI name of each symbol, where the symbol is spelt as Pint reads it."""
    names = {}
    for prefix_symbol, prefix in _PREFIXES.items():
        for symbol, name in _UNITS_WITH_PREFIXES.items():
            names[prefix_symbol + symbol] = f"\\{prefix}\\{name}"
    for symbol, name in (_UNITS_WITH_PREFIXES | _OTHER_UNITS).items():
        names[symbol] = f"\\{name}"
    del names["pH"]  # Acidity, and not picohenries.
    return names


_NAMES = _names_by_symbol()
# Reversed, so that of two symbols with one name the first wins.
_SYMBOLS = {name: symbol for symbol, name in reversed(_NAMES.items())} | _PRINTED_SYMBOLS
# One factor of a unit: any operator before it, its symbol, and any power.
_PINT_FACTOR = re.compile(r"([*/ ]*)([^*/^ ()]+)(?:\^(-?\d))?")
# The same in D-SI: any \per, the name with its prefix, and any power.
_DSI_FACTOR = re.compile(
    rf"(\\per)?((?:\\(?:{'|'.join(_PREFIXES.values())}))?\\[a-z]+)(?:\\tothe\{{(-?\d)\}})?"
)


def _raised(name: str, power: float) -> str:
    return name if power == 1 else f"{name}\\tothe{{{power:g}}}"


def to_dsi(unit: Unit) -> str | None:
    """Write a unit in D-SI; None for a unit outside the SI, such as the inch."""
    text = unit_spellings.for_pint(unit.symbol).removeprefix("1")
    if "(" in text:
        return None
    factors = []
    for operator, symbol, power in _PINT_FACTOR.findall(text):
        if symbol not in _NAMES:
            return None
        sign = -1 if "/" in operator else 1
        factors.append(_raised(_NAMES[symbol], sign * int(power or 1)))
    return "".join(factors) or "\\one"


def in_base_units(unit: Unit) -> str:
    """Write in D-SI the unit in which `scale` and `zero` give a value.

    A scale of its own, such as pH, is a plain number.
    """
    if unit.has_angle and not unit.dimension:
        return "\\radian"
    factors = [
        _raised(_NAMES[BASE_SYMBOLS[name]], power)
        for name, power in unit.dimension
        if name in BASE_SYMBOLS
    ]
    return "".join(factors) or "\\one"


def from_dsi(text: str) -> Unit:
    """Read a unit in D-SI. After a leading |, it is an ordinary symbol."""
    if text.startswith("|"):
        return parse_unit(text[1:])
    factors = _DSI_FACTOR.findall(text.lower())
    unread = _DSI_FACTOR.sub("", text.lower())
    if unread or any(name not in _SYMBOLS for _, name, _ in factors):
        raise CalscopeError(f"{quote(text)} is not a known D-SI unit", "Enter the values by hand.")
    symbols = []
    sign = 1
    for per, name, power in factors:
        if per:
            sign = -1  # For all the factors that follow, too.
        symbol = _SYMBOLS[name]
        exponent = sign * int(power or 1)
        if symbol:
            symbols.append(symbol if exponent == 1 else f"{symbol}^{exponent}")
    return parse_unit("·".join(symbols))
