"""The resolution of a display, from the digits that were typed."""

import math
from collections.abc import Sequence
from decimal import Decimal

from calscope.analysis.calibrations.labels import RANGE
from calscope.errors import CalscopeError
from calscope.readers.readings.reading import Reading

# The ranges of one meter show about as many counts. So many times fewer means lost zeros.
_FAR_FEWER_COUNTS = 100

_Display = tuple[str, str | Decimal]
"""An instrument and its range; without ranges, a value."""


def with_resolution_from_digits(readings: list[Reading]) -> list[Reading]:
    """Take the finest last digit in each range as the resolution; without ranges, at each value."""
    exponents: dict[_Display, int] = {}
    sizes: dict[_Display, Decimal] = {}
    for reading in readings:
        display = _display_of(reading)
        exponent = int(reading.reading.as_tuple().exponent)
        exponents[display] = min(exponent, exponents.get(display, exponent))
        sizes[display] = max(abs(reading.reading), sizes.get(display, Decimal(0)))
    if not _keeps_its_zeros(readings):
        exponents = {display: _despite_lost_zeros(display, exponents, sizes) for display in sizes}
    return [
        reading._replace(
            supplied={
                **reading.supplied,
                "resolution": Decimal(1).scaleb(exponents[_display_of(reading)]),
            }
        )
        for reading in readings
    ]


def _display_of(reading: Reading) -> _Display:
    value = reading.reference if reading.nominal is None else reading.nominal
    return reading.instrument, reading.labels.get(RANGE) or value


def _keeps_its_zeros(readings: Sequence[Reading]) -> bool:
    """A spreadsheet saves 20.0000 as 20, unless its cell has a format."""
    numbers = (reading.reading.as_tuple() for reading in readings)
    return any(int(number.exponent) < 0 and number.digits[-1] == 0 for number in numbers)


def _despite_lost_zeros(
    display: _Display, exponents: dict[_Display, int], sizes: dict[_Display, Decimal]
) -> int:
    """Give a display's last place, with what the instrument's other readings show of it.

    A step is never coarser than at a larger value, and grows tenfold at the most in each decade.
    A range may be used far below its end, so between ranges that does not hold.
    """
    instrument, range_or_value = display
    others = [other for other in sizes if other[0] == instrument and sizes[other]]
    if isinstance(range_or_value, str):
        counts = {each: sizes[each].scaleb(-exponents[each]) for each in (display, *others)}
        if max(counts[display], Decimal(1)) * _FAR_FEWER_COUNTS < max(counts.values()):
            raise CalscopeError(
                f"the readings on the range {range_or_value} seem to have lost their last zeros",
                "Add a column 'resolution', or give the cells the display's decimals.",
            )
        return exponents[display]
    bounds = [
        exponents[other] + math.ceil(math.log10(max(sizes[display] / sizes[other], Decimal(1))))
        for other in others
    ]
    return min([exponents[display], *bounds])
