"""The SI prefix that suits a printed number. Only the point moves, so no digit changes."""

from collections.abc import Sequence
from decimal import Decimal

from calscope.analysis.rounding import significant

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
# Each unit with its largest usual prefix: nobody writes Mg or ks.
_LARGEST = {"m": 3, "g": 3, "s": 0, "L": 0, "bar": 0, "K": 0, "F": 0, "H": 0, "V": 3, "A": 3}
_LARGEST |= {"Ω": 12, "Hz": 12, "W": 9, "N": 6, "Pa": 9, "J": 6, "N·m": 3}
_KNOWN = {prefix + base: (base, power) for base in _LARGEST for power, prefix in _PREFIXES.items()}
del _KNOWN["pH"]  # Acidity, and not picohenries.
_LEAST_KEPT, _MOST_KEPT = Decimal("0.1"), 10_000


def split_prefix(unit: str) -> tuple[str, int] | None:
    """The bare unit and the prefix's power of ten, for a unit that takes prefixes."""
    return _KNOWN.get(unit)


def suited(number: Decimal, unit: str) -> str:
    """The unit as it is, unless the number is unwieldy in it."""
    known = split_prefix(unit)
    if known is None or not number or (_LEAST_KEPT <= abs(number) < _MOST_KEPT):
        return unit
    base, power = known
    wanted = min(max(3 * ((number.adjusted() + power) // 3), min(_PREFIXES)), _LARGEST[base])
    return _PREFIXES[wanted] + base if _PREFIXES[wanted] + base in _KNOWN else unit


def moved(number: Decimal, unit: str, target: str) -> Decimal:
    if unit == target or not number:
        return number
    if abs(number) >= 100 and number == number.to_integral_value():
        # In 12000 only the first zero, if any, was significant.
        digits = max(len(number.normalize().as_tuple().digits), 2)
        number = significant(number, digits)
    return number.scaleb(_KNOWN[unit][1] - _KNOWN[target][1])


def with_prefixes(
    numbers: Sequence[Decimal], unit: str, least: Decimal = _LEAST_KEPT
) -> list[tuple[Decimal, str]]:
    """A row's ends share the larger one's prefix, unless the smaller is below `least` in it."""
    shared = suited(max(numbers, key=abs), unit)
    found = []
    for number in numbers:
        is_tiny = 0 < abs(moved(number, unit, shared)) < least
        own = suited(number, unit) if is_tiny else shared
        found.append((moved(number, unit, own), own))
    return found
