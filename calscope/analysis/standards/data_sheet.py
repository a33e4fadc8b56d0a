"""A standard that is used by its data sheet: a limit for each function, range and band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats, ratio
from calscope.analysis.units import Unit, parse_unit
from calscope.errors import CalscopeError, quote, suggest

# A value this share beyond a row's end is that end, but for the error of a conversion.
_FLOAT_TOLERANCE = 1e-12
# The limit jumps where two rows meet. A curve gets a point on either side, this share apart.
_BESIDE_AN_END = 1e-7
# A standard is seldom set exactly to the end of its range.
_SLACK = 0.01


@dataclass(frozen=True, kw_only=True)
class DataSheetRow:
    """The limit of error between two magnitudes, as `share` of the value plus `floor`."""

    function: str
    unit: str
    """That of `low`, `high` and `floor`. It is the same for all the rows of a function."""
    low: float
    high: float
    band: tuple[float, float] | None
    band_unit: str
    share: float
    floor: float


@dataclass(frozen=True, kw_only=True)
class DataSheet:
    rows: tuple[DataSheetRow, ...]
    k: float | None
    """The coverage factor of its limits; None if they bound a rectangular distribution."""

    def function(self, name: str, unit: Unit) -> "DataSheetFunction":
        """Find the function of that name, or without a name the only one that has such a unit."""
        fitting = [row for row in self.rows if parse_unit(row.unit).dimension == unit.dimension]
        names = list(dict.fromkeys(row.function for row in fitting))
        if name:
            rows = [row for row in self.rows if row.function.casefold() == name.casefold()]
            if not rows:
                known = suggest(name, {row.function for row in self.rows})
                raise CalscopeError(f"the data sheet has no function {quote(name)}", known)
            return DataSheetFunction(rows)
        if len(names) != 1:
            listed = ", ".join(dict.fromkeys(row.function for row in self.rows))
            raise CalscopeError(
                f"the data sheet has {len(names)} functions in {unit.symbol or 'such a unit'}",
                f'Add function = "…" to the input. The data sheet has: {listed}.',
            )
        return DataSheetFunction(fitting)


class DataSheetFunction:
    """The rows of one function. An end that two ranges or two bands share belongs to the lower."""

    def __init__(self, rows: Sequence[DataSheetRow]) -> None:
        self.rows = rows
        self.name = rows[0].function
        self.unit = parse_unit(rows[0].unit)
        self.band_unit = parse_unit(rows[0].band_unit) if rows[0].band else None

    @property
    def kinks(self) -> Array:
        ends = np.unique([end for row in self.rows for end in (row.low, row.high)])
        both_sides = np.concatenate(
            [ends, ends * (1 + _BESIDE_AN_END), ends * (1 - _BESIDE_AN_END)]
        )
        return np.unique(np.concatenate([both_sides, -both_sides, [0.0]]))

    def limits(
        self, x: Array, band: tuple[Array, Array] | None, inward: Array
    ) -> tuple[Array, Mask]:
        """Give the limit at each value, and where the data sheet has none.

        `band` holds the ends of the interval that each value stands for. The largest limit in it
        counts. Outside the data sheet the nearest row's formula is continued.

        At the end of a measuring range, `inward` points into it, and the row on that side holds.
        """
        limits = floats([row.share * np.abs(x) + row.floor for row in self.rows])
        size = np.abs(x + inward * np.abs(x) * _BESIDE_AN_END)
        lows = floats([row.low for row in self.rows])[:, None]
        highs = floats([row.high for row in self.rows])[:, None]
        distance = np.maximum(0, np.maximum(lows - size, size - highs))
        distance[distance <= _FLOAT_TOLERANCE * size] = 0
        # Of two ranges that meet here, the upper one is the farther.
        distance = distance + np.where(
            (size <= lows * (1 + _FLOAT_TOLERANCE)) & (lows > 0), 1e-300, 0
        )
        holds = distance == distance.min(axis=0)
        is_outside = np.asarray((distance > _SLACK * highs).all(axis=0))
        if band is not None and self.band_unit is not None:
            holds, lacks_band = self._in_band(holds, *band)
            is_outside |= lacks_band
        return floats(np.where(holds, limits, 0).max(axis=0)), is_outside

    def _in_band(self, in_range: Mask, low: Array, high: Array) -> tuple[Mask, Mask]:
        """Narrow down the rows to those of the band, and tell where they do not cover it."""
        bottoms, tops = floats([row.band for row in self.rows if row.band]).T[:, :, None]
        overlap = np.where(in_range, np.minimum(tops, high) - np.maximum(bottoms, low), -np.inf)
        tolerance = _FLOAT_TOLERANCE * high
        touches = overlap >= -tolerance
        lowest_top = np.where(touches, tops, np.inf).min(axis=0)
        is_one_value = high - low <= tolerance
        holds = np.where(is_one_value, touches & (tops == lowest_top), overlap > tolerance)
        covered = np.where(holds, overlap, 0).sum(axis=0)
        lacks_band = ~holds.any(axis=0) | (ratio(covered, high - low, 1) < 1 - 1e-9)
        # Nothing says how much worse it is there, so the range's worst band stands in.
        return np.where(lacks_band, in_range, holds), lacks_band
