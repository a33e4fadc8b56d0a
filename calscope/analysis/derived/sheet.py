"""All the readings of a calibration as one table, and the choice of its rows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask
from calscope.analysis.calibrations.labels import DIRECTION, SHEET_ROW, STATE, state_in_cell
from calscope.analysis.calibrations.record import RecordedPoint
from calscope.analysis.expression import NUMBER
from calscope.analysis.units import PLAIN, Quantity, Unit, find_unit
from calscope.errors import CalscopeError, quote

_NUMBER_AND_UNIT = re.compile(rf"([+-]?{NUMBER.pattern}) ?(.*)")


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """Each array and list has one element for each reading. They lie point after point."""

    points: Sequence[RecordedPoint]
    """All of them, also those that give no result."""
    numbers: Mapping[str, Array]
    """The references, the readings and the supplied values, each in the model's `written_unit`."""
    set_points: Array
    reading_unit: Unit
    """That of the file's readings, which a column without a unit shares."""

    @cached_property
    def point(self) -> Indices:
        """The index of each reading's point."""
        return np.arange(len(self.points)).repeat([len(point.readings) for point in self.points])

    @cached_property
    def source_rows(self) -> list[int]:
        return [row for point in self.points for row in point.source_rows]

    @cached_property
    def row(self) -> Indices:
        """The rank of each reading's row in the file. The readings of one row share it."""
        ranks = self.cells(SHEET_ROW)
        rows = self.source_rows if ranks is None else [int(rank) for rank in ranks]
        return np.unique(rows, return_inverse=True)[1]

    def cells(self, name: str) -> list[str] | None:
        """Give the text of a label or a column, or None if the sheet has none of that name."""
        cells: list[str] = []
        for point in self.points:
            count = len(point.readings)
            if name in point.columns:
                cells += point.columns[name]
            elif name == "operator":
                cells += point.operators
            elif name == DIRECTION:
                cells += [point.direction] * count
            else:
                cells += [point.labels.get(name, "")] * count
        return cells if any(cells) else None


def numbered(keys: Sequence[object]) -> Indices:
    """Give equal keys one number, counted from 0 in the order in which they first come."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def matching_texts(name: str, wanted: str, texts: Sequence[str]) -> set[str]:
    """Find a label's texts that a condition means: itself in any case, or else the one it begins.

    So "error" finds a block that is titled "Errors of indication", and "5" finds "5.0 mm".
    """
    if name == STATE:
        wanted = state_in_cell(wanted) or wanted
    distinct = list(dict.fromkeys(texts))
    same = {text for text in distinct if _means_the_same(wanted, text)}
    if same or not wanted[:1].isalpha() or name in (STATE, DIRECTION):
        return same
    # A number goes on in other digits, and "A1" is not "A10".
    start = re.compile(rf"\b{re.escape(wanted)}(?!\d)", re.IGNORECASE)
    longer = [text for text in distinct if len(wanted) > 2 and start.match(text)]
    if len({_plain(text) for text in longer}) > 1:
        raise CalscopeError(
            f"{name} = {quote(wanted)} could mean {quote(longer[0])} or {quote(longer[1])}",
            "Write it out in full.",
        )
    return set(longer)


def rows_with_text(name: str, wanted: str, texts: Sequence[str]) -> Mask:
    matching = matching_texts(name, wanted, texts)
    return np.array([text in matching for text in texts], dtype=np.bool_)


def group_key(cell: str) -> object:
    """Give what the cells of one group share: the text in any case, or the number in any digits."""
    quantity = _as_quantity(cell)
    return cell.casefold() if quantity is None else quantity


def _means_the_same(wanted: str, text: str) -> bool:
    """A number that is wanted without a unit is in that of the text."""
    if _plain(text) == _plain(wanted):
        return True
    value = _as_quantity(wanted)
    given = _as_quantity(text)
    if value is None or given is None:
        return False
    if value.unit in (PLAIN, given.unit):
        return value.magnitude == given.magnitude
    if given.unit == PLAIN or value.unit.dimension != given.unit.dimension:
        return False
    return math.isclose(value.to(given.unit), given.magnitude, rel_tol=1e-12)


def _as_quantity(text: str) -> Quantity | None:
    match = _NUMBER_AND_UNIT.fullmatch(text.replace(",", "."))
    if match is None:
        return None
    digits, symbol = match.groups()
    unit = find_unit(symbol) if symbol else PLAIN
    return None if unit is None else Quantity(float(digits), unit)


def _plain(text: str) -> str:
    return "".join(text.casefold().split())
