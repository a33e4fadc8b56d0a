"""A workbook's values as the cells of a table: what its author sees, with all the digits."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from calscope.analysis.units import find_unit
from calscope.readers.tables.table import (
    MOST_CELLS,
    MOST_ROWS,
    Row,
    Table,
    WorkbookNumber,
    too_large,
)
from calscope.readers.text import tidy

UNCALCULATED = "#FORMULA"
"""The cell of a formula that was saved without its result."""


class Sheet(NamedTuple):
    table: Table
    is_shown: bool


class _NumberFormat(NamedTuple):
    decimals: int
    unit: str
    """The unit that the format writes after the number, if it does."""
    is_percentage: bool


@lru_cache(maxsize=256)
def _parse_number_format(code: str) -> _NumberFormat:
    """Read a format in Excel's notation, such as `0.000" mm"`."""
    for_positive_numbers = code.split(";")[0]
    # Colours and conditions stand in brackets; _ and * bring in padding.
    section = re.sub(r"\[.*?\]|[_*].", "", for_positive_numbers)
    literals = re.findall(r'"(.*?)"|\\(.)', section)
    literal_text = "".join(quoted or escaped for quoted, escaped in literals).strip()
    placeholders = re.sub(r'".*?"|\\.', "", section)
    fixed_decimals = re.search(r"\.(0+)(?![0#]*[eE])", placeholders)
    is_percentage = "%" in placeholders
    if is_percentage:
        unit = "%"
    elif literal_text and find_unit(literal_text):
        unit = literal_text
    else:
        unit = ""
    return _NumberFormat(
        decimals=len(fixed_decimals[1]) if fixed_decimals else 0,
        unit=unit,
        is_percentage=is_percentage,
    )


def number_cell(value: float, format_code: str = "") -> str:
    """Write a number with all its digits, and with the zeros and the unit of its format.

    A spreadsheet holds 15 digits; the rest is the noise of binary arithmetic.
    """
    number_format = _parse_number_format(format_code)
    power_of_ten = 2 if number_format.is_percentage else 0
    number = Decimal(f"{value:.15g}").scaleb(power_of_ten)
    if not number.is_finite():
        return "#NUM!"
    if -25 < number.adjusted() < 25:
        decimals_held = -int(number.as_tuple().exponent)
        decimals = max(number_format.decimals, decimals_held, 0)
        text = f"{number:.{decimals}f}"
    else:
        text = f"{number:e}"
    return WorkbookNumber(f"{text} {number_format.unit}".strip())


def cell_of(value: object, format_code: str = "") -> str:
    """Write any value of a workbook as the text of a cell."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_cell(value, format_code)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return tidy(str(value))


class SheetBuilder:
    """Builds the sheets of one workbook, and stops as soon as they are too large together."""

    def __init__(self) -> None:
        self.row_count = 0
        self.cell_count = 0

    def build(self, name: str, all_rows: Iterable[Row], *, is_shown: bool) -> Sheet:
        """Make a sheet of the rows that are not empty, all as wide as the widest."""
        rows = []
        for row in all_rows:
            self._count(row)
            if any(row.cells):
                while not row.cells[-1]:
                    row.cells.pop()
                rows.append(row)
        width = max((len(row.cells) for row in rows), default=0)
        if width * len(rows) > MOST_CELLS:
            raise too_large("cells", MOST_CELLS)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return Sheet(Table(rows, sheet=tidy(name)), is_shown)

    def _count(self, row: Row) -> None:
        self.row_count += 1
        self.cell_count += len(row.cells)
        if self.row_count > MOST_ROWS:
            raise too_large("rows", MOST_ROWS)
        if self.cell_count > MOST_CELLS:
            raise too_large("cells", MOST_CELLS)
