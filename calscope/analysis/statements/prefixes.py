"""The SI prefix that suits a printed number. Only the point moves, so no digit changes."""

from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import significant

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
# Each unit with the power of ten of its largest usual prefix: nobody writes Mg or ks.
_LARGEST_POWER = {
    "m": 3,
    "g": 3,
    "s": 0,
    "L": 0,
    "bar": 0,
    "K": 0,
    "F": 0,
    "H": 0,
    "V": 3,
    "A": 3,
    "Ω": 12,
    "Hz": 12,
    "W": 9,
    "N": 6,
    "Pa": 9,
    "J": 6,
    "N·m": 3,
}
# A number between these two keeps the unit that it has.
_LEAST_KEPT = Decimal("0.1")
_MOST_KEPT = 10_000


@dataclass(frozen=True)
class PrefixedUnit:
    """A unit taken apart: mV is the base V and the power −3."""

    base: str
    power: int


@dataclass(frozen=True)
class PrintedValue:
    """A number with the unit in which it is printed."""

    number: Decimal
    unit: str


_KNOWN = {
    prefix + base: PrefixedUnit(base, power)
    for base in _LARGEST_POWER
    for power, prefix in _PREFIXES.items()
}
del _KNOWN["pH"]  # Acidity, and not picohenries.


def base_unit(unit: str) -> str:
    """Give the unit without its prefix, or nothing if it is not one that takes prefixes."""
    known = _KNOWN.get(unit)
    return known.base if known else ""


def suited_unit(number: Decimal, unit: str) -> str:
    """Give the unit as it is, or with another prefix if the number is unwieldy in it."""
    known = _KNOWN.get(unit)
    if known is None or not number or _LEAST_KEPT <= abs(number) < _MOST_KEPT:
        return unit
    power = 3 * ((number.adjusted() + known.power) // 3)
    power = max(power, min(_PREFIXES))
    power = min(power, _LARGEST_POWER[known.base])
    suited = _PREFIXES[power] + known.base
    return suited if suited in _KNOWN else unit


def move_point(number: Decimal, unit: str, target: str) -> Decimal:
    """Give the number in a target unit that differs from its own only by the prefix."""
    if unit == target or not number:
        return number
    if abs(number) >= 100 and number == number.to_integral_value():
        # In 12000 only the first zero, if any, was significant.
        digits = max(len(number.normalize().as_tuple().digits), 2)
        number = significant(number, digits)
    return number.scaleb(_KNOWN[unit].power - _KNOWN[target].power)


def with_prefix(number: Decimal, unit: str) -> PrintedValue:
    """Give one number with the prefix that suits it."""
    suited = suited_unit(number, unit)
    return PrintedValue(move_point(number, unit, suited), suited)


def ends_with_prefixes(
    first: Decimal, last: Decimal, unit: str, least: Decimal = _LEAST_KEPT
) -> tuple[PrintedValue, PrintedValue]:
    """Give a row's two ends the larger one's prefix, unless the smaller is below `least` in it."""
    shared_unit = suited_unit(max(first, last, key=abs), unit)

    def printed(number: Decimal) -> PrintedValue:
        in_shared_unit = move_point(number, unit, shared_unit)
        if 0 < abs(in_shared_unit) < least:
            return with_prefix(number, unit)
        return PrintedValue(in_shared_unit, shared_unit)

    return printed(first), printed(last)
