"""A workbook's values as the cells of a table: what its author sees, with all the digits."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from calscope.analysis.units import find_unit
from calscope.readers.tables.table import MOST_CELLS, MOST_ROWS, Row, Table, Typed, too_large
from calscope.readers.text import tidy

UNCALCULATED = "#FORMULA"


@lru_cache(maxsize=256)
def _shown_with(pattern: str) -> tuple[int, str, bool]:
    """Of a number format: its decimals, the unit that it adds, and whether it is a percentage."""
    first = re.sub(r"\[.*?\]|[_*].", "", pattern.split(";")[0])
    literal = "".join(a or b for a, b in re.findall(r'"(.*?)"|\\(.)', first)).strip()
    bare = re.sub(r'".*?"|\\.', "", first)
    decimals = re.search(r"\.(0+)(?![0#]*[eE])", bare)
    unit = "%" if "%" in bare else literal if literal and find_unit(literal) else ""
    return len(decimals[1]) if decimals else 0, unit, "%" in bare


def number_cell(value: float, pattern: str = "") -> str:
    """A spreadsheet holds 15 digits; the rest is the noise of binary arithmetic."""
    decimals, unit, is_percentage = _shown_with(pattern)
    number = Decimal(f"{value:.15g}").scaleb(2 * is_percentage)
    if not number.is_finite():
        return "#NUM!"
    if -25 < number.adjusted() < 25:
        text = f"{number:.{max(decimals, -int(number.as_tuple().exponent), 0)}f}"
    else:
        text = f"{number:e}"
    return Typed(f"{text} {unit}".strip())


def cell_of(value: object, pattern: str = "") -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_cell(value, pattern)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return tidy(str(value))


class Counted:
    """Builds a workbook's tables, and stops as soon as they are too large."""

    def __init__(self) -> None:
        self.rows = self.cells = 0

    def table(self, name: str, numbered: Iterable[tuple[int, list[str]]]) -> Table:
        rows = []
        for number, cells in numbered:
            self.rows, self.cells = self.rows + 1, self.cells + len(cells)
            if self.rows > MOST_ROWS:
                raise too_large("rows", MOST_ROWS)
            if self.cells > MOST_CELLS:
                raise too_large("cells", MOST_CELLS)
            if any(cells):
                while not cells[-1]:
                    cells.pop()
                rows.append(Row(number, cells))
        width = max((len(row.cells) for row in rows), default=0)
        if width * len(rows) > MOST_CELLS:
            raise too_large("cells", MOST_CELLS)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return Table(rows, sheet=tidy(name))
