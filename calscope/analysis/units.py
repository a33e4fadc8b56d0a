"""Units. Pint resolves a symbol once, into a scale and a dimension; the rest is arithmetic."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

from calscope.analysis import unit_spellings
from calscope.errors import CalscopeError, quote

if TYPE_CHECKING:
    import pint

    from calscope.analysis.arrays import Array

Dimension = tuple[tuple[str, float], ...]
"""Each base quantity with its exponent, in the order of their names."""
Values = TypeVar("Values", float, "Array")

TEMPERATURE = "[temperature]"
_ZERO_IN_KELVIN = {"°C": 273.15, "°F": 459.67 * 5 / 9}
BASE_SYMBOLS = {
    "[length]": "m",
    "[mass]": "kg",
    "[time]": "s",
    "[current]": "A",
    TEMPERATURE: "K",
    "[substance]": "mol",
    "[luminosity]": "cd",
}
# Scales of their own, which convert into nothing else.
_OWN_SCALES = ("percent_RH", "HRA", "HRB", "HRC", "HV", "HBW", "pH", "dB", "dBm")
_NAME = r"(?:[^\W\d]\w*|[%°‰]\w*)"
# Pint evaluates arithmetic in a unit, so only names and small whole powers may reach it.
_SAFE = re.compile(rf"(?:1 ?/ ?)?(?:\(?{_NAME}(?:\)?\^-?\d)?\)?(?: ?[*/] ?| |$))+")


@dataclass(frozen=True)
class Unit:
    """A unit as `scale` coherent SI units. The empty symbol is a plain number."""

    symbol: str = ""
    scale: float = 1.0
    dimension: Dimension = ()
    degrees: str = ""
    """How a temperature is written in it: 'K', '°C', '°F', or not at all."""
    is_ratio: bool = False
    """True for %, µV/V and their like, but not for angles."""
    has_angle: bool = False

    @property
    def measures(self) -> tuple[Dimension, bool]:
        """A key that is equal for units of one kind of quantity. An angle is no plain number."""
        return self.dimension, self.has_angle

    @property
    def is_temperature(self) -> bool:
        return self.dimension == ((TEMPERATURE, 1.0),)

    @property
    def zero(self) -> float:
        """Where the unit's zero lies, in kelvins; 0 for all but °C and °F."""
        return _ZERO_IN_KELVIN.get(self.degrees, 0.0) if self.is_temperature else 0.0


PLAIN = Unit()


@dataclass(frozen=True)
class Quantity:
    """A number with its unit."""

    magnitude: float
    unit: Unit = PLAIN

    def to(self, unit: Unit, *, difference: bool = False) -> float:
        """Return the magnitude in another unit. A plain number is taken to be in it already."""
        if self.unit == PLAIN:
            return self.magnitude
        return convert(self.magnitude, self.unit, unit, difference=difference)


def convert(values: Values, source: Unit, target: Unit, *, difference: bool = False) -> Values:
    """Convert values to another unit. A `difference` of temperatures ignores the scales' zeros."""
    if source.dimension != target.dimension:
        raise CalscopeError(
            f"{source.symbol or 'a plain number'} cannot be converted to "
            f"{target.symbol or 'a plain number'}",
            "Check the units.",
        )
    require_same_turning(source, target)
    # Without the rounding, mm to µm would be 1000.0000000000001.
    factor = float(f"{source.scale / target.scale:.15g}")
    shift = 0.0 if difference else float(f"{(source.zero - target.zero) / target.scale:.15g}")
    if shift and (source.degrees, target.degrees) == ("°F", "°C"):
        return (values - 32) * factor  # So that 32 °F is 0 °C, and not −7e-15.
    return values * factor + shift


def power_of_ten(source: Unit, target: Unit) -> int | None:
    """Give the power of ten that converts a difference, if no more than that parts two units."""
    if source.dimension != target.dimension:
        return None
    power = math.log10(source.scale / target.scale)
    return round(power) if abs(power - round(power)) < 1e-12 else None


def require_same_turning(*units: Unit) -> None:
    """Refuse an angle per time beside a count per time.

    rad/s and rpm have one dimension, and yet a factor of 2π between them.
    """
    rates = [unit for unit in units if unit.dimension == (("[time]", -1),)]
    angles = [unit.symbol for unit in rates if unit.has_angle]
    counts = [unit.symbol for unit in rates if not unit.has_angle]
    if angles and counts:
        raise CalscopeError(
            f"{angles[-1]} is an angle per time, but {counts[-1]} is a count per time",
            "Write both in one of the two ways; a turn is 360°, or 2π rad.",
        )


def combine(first: Dimension, second: Dimension, power: float = 1.0) -> Dimension:
    """Return the dimension of first × second ** power."""
    exponents = dict(first)
    for name, exponent in second:
        exponents[name] = round(exponents.get(name, 0.0) + power * exponent, 9)
    return tuple(sorted((name, exponent) for name, exponent in exponents.items() if exponent))


def coherent_unit(dimension: Dimension) -> Unit:
    """Return the SI unit of a dimension, by its special name where it has a common one."""
    if not dimension:
        return PLAIN
    for symbol in ("m", "kg", "s", "A", "K", "V", "Ω", "N", "Pa", "W", "Hz", "F", "H", "J"):
        if parse_unit(symbol).dimension == dimension:
            return parse_unit(symbol)
    factors = []
    for name, exponent in dimension:
        symbol = BASE_SYMBOLS.get(name, name.strip("[]"))
        factors.append(symbol if exponent == 1 else f"{symbol}^{exponent:g}")
    return Unit(symbol="·".join(factors), scale=1.0, dimension=dimension)


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    for name in _OWN_SCALES:
        registry.define(f"scale_{name} = [{name}]")
    return registry


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Return the unit that a metrologist means by the text."""
    symbol = unit_spellings.symbol(unicodedata.normalize("NFC", text))
    if symbol in ("", "1"):
        return PLAIN
    expression = unit_spellings.for_pint(symbol)
    unknown = CalscopeError(
        f"{quote(text)} is not a known unit",
        "Write its SI symbol, such as mm, mΩ, °C, N·m or 1/K.",
    )
    if len(expression) > 60 or not _SAFE.fullmatch(expression):
        raise unknown
    expression = re.sub(rf"\b({'|'.join(_OWN_SCALES)})\b", r"scale_\1", expression)
    registry = _registry()
    try:
        parsed = registry.parse_units(expression)
        factor: Any = registry.get_base_units(parsed, check_nonmult=False)[0]
        root = str(registry.get_root_units(parsed)[1])
    except Exception as error:  # Pint's parser lets its tokeniser's own errors through.
        raise unknown from error
    scale = float(factor)
    if not 0 < scale < float("inf"):
        raise unknown
    exponents: Any = parsed.dimensionality
    dimension = combine((), tuple(exponents.items()))
    has_angle = "radian" in root
    return Unit(
        symbol=symbol,
        scale=float(f"{scale:.16g}"),
        dimension=dimension,
        degrees=_degrees_in(str(parsed)) if TEMPERATURE in dict(dimension) else "",
        is_ratio=not dimension and not has_angle,
        has_angle=has_angle,
    )


def _degrees_in(pint_name: str) -> str:
    """Return the temperature unit in Pint's name for a unit that has one."""
    if "Celsius" in pint_name:
        return "°C"
    if "Fahrenheit" in pint_name:
        return "°F"
    return "K"


def find_unit(text: str) -> Unit | None:
    """Return the unit that the text names, if it names one."""
    try:
        return parse_unit(text)
    except CalscopeError:
        return None


def unit_or_scale(text: str) -> Unit:
    """Return the unit that the text names, or else make it a scale of its own.

    So an unknown unit of a published scope, such as NTU, converts into nothing else.
    """
    return find_unit(text) or Unit(symbol=str(text), scale=1.0, dimension=((f"[{text}]", 1.0),))
