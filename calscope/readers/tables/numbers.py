"""Cells as numbers. The file as a whole settles its decimal mark, or it is refused."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from calscope.analysis.units import PLAIN, Unit, find_unit
from calscope.errors import CalscopeError, quote
from calscope.readers.tables.table import WorkbookNumber

_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(?:\.[0-9]{1,40})?")
_BARE_COLUMN = {
    mark: re.compile(rf"(?:[+-]?[0-9]{{1,30}}+(?:[{mark}][0-9]{{1,30}}+)?\n)++") for mark in ".,"
}
_NUMERIC_CELL = re.compile(
    r"(?P<sign>[+\-−–]?) ?"
    r"(?P<digits>[0-9][0-9.,' ]{0,70}[0-9]|[0-9]|[.,][0-9]{1,70})\.?"
    r"(?P<exponent>[eE][+\-−]?[0-9]{1,3})? ?"
    r"(?P<unit>(?:[^\W\d]|[%°‰℃℉′″])[^,;|]{0,15})?"
)
_THOUSANDS_GROUPED_BY = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ".,' "
}
_NO_READING = re.compile(
    r"|[-–—]+|n[/.]?a\.?|nan|none|null|[+-]?inf(inity)?|[+-]?o\.?l|overload|ovld|over|н/д"
    r"|#+|#[^\W\d][\w/]*[!?]?",
    re.IGNORECASE,
)
# What SCPI meters send for an overload is 9.9E+37, and for no value 9.91E+37.
_OVERLOAD = Decimal("9.8e37")
# The meter writes it with a point, whatever mark the program around it uses.
_OVERLOAD_CELL = re.compile(r"[+-]?9[.,]9\d*[eE]\+?0?37")
_OVERLOAD_WORD = re.compile(r"[+-]?(o\.?l|inf(inity)?)|overload|ovld|over", re.IGNORECASE)
_SET_THE_MARK = (
    'Set decimal = "," or "." under [format] in the method (for calscope read: --decimal).'
)


class _Example(NamedTuple):
    """The first cell that uses a mark in some way, to be quoted in a refusal."""

    row: int
    cell: str


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell has the form of a number, with any marks and perhaps a unit."""
    return _NUMERIC_CELL.fullmatch(cell) is not None


def is_no_reading(cell: str) -> bool:
    """Tell whether a cell is empty, or says that there was no reading: n/a, OL, #DIV/0!."""
    return _NO_READING.fullmatch(cell) is not None


def is_overload(cell: str) -> bool:
    """Tell whether a cell says that the instrument showed an overload."""
    is_scpi_overload = _OVERLOAD_CELL.fullmatch(cell) and "91" not in cell
    return bool(is_scpi_overload or _OVERLOAD_WORD.fullmatch(cell))


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """Find the decimal mark of a file from its numeric cells, each given with its row.

    "1,5" proves a comma, and so does "1.000.000". "1,250" proves nothing.
    """
    proven: dict[str, _Example] = {}
    ambiguous: dict[str, _Example] = {}
    has_hundreds = False
    for row, cell in cells:
        # These two kinds of cell have a point in any file.
        if isinstance(cell, WorkbookNumber) or (cell.endswith("37") and _OVERLOAD_CELL.match(cell)):
            continue
        match = _NUMERIC_CELL.fullmatch(cell)
        if not match:
            continue
        digits = match["digits"]
        last_mark = "," if digits.rfind(",") > digits.rfind(".") else "."
        if last_mark not in digits:
            if len(digits) == 3:
                has_hundreds = True
            continue
        may_be_grouped = _THOUSANDS_GROUPED_BY[last_mark].fullmatch(digits)
        if digits.count(last_mark) > 1:
            other_mark = "." if last_mark == "," else ","
            if may_be_grouped and other_mark not in proven:
                proven[other_mark] = _Example(row, cell)
        elif may_be_grouped and not match["exponent"]:
            if last_mark not in ambiguous:
                ambiguous[last_mark] = _Example(row, cell)
        elif last_mark not in proven:
            proven[last_mark] = _Example(row, cell)

    if len(proven) == 2:
        earlier, later = sorted(proven.values())
        raise CalscopeError(
            f"{quote(later.cell)} has another decimal mark than {quote(earlier.cell)} "
            f"in row {earlier.row}",
            "Use one decimal mark throughout the file.",
            f"row {later.row}",
        )
    if proven:
        return "." if "." in proven else ","
    return _unproven_mark(ambiguous, delimiter, has_hundreds=has_hundreds)


def _unproven_mark(ambiguous: dict[str, _Example], delimiter: str, *, has_hundreds: bool) -> str:
    """Settle the decimal mark of a file in which no number proves it, or refuse the file.

    Spreadsheets separate with semicolons exactly where the comma is the decimal mark. There a
    point may group thousands, which is likely only beside numbers in the hundreds.
    """
    if "," in ambiguous:
        if delimiter == ";" and "." not in ambiguous:
            return ","
        example = ambiguous[","]
    elif "." in ambiguous and delimiter == ";" and has_hundreds:
        example = ambiguous["."]
    else:
        return "."
    raise CalscopeError(
        f"{quote(example.cell)} could have a decimal mark or a thousands mark",
        _SET_THE_MARK,
        f"row {example.row}",
    )


def has_only_points(cells: Iterable[str]) -> bool:
    """Tell whether no cell has a comma, or two points."""
    return not re.search(r",|\.[^\n.]*\.", "\n".join(cells))


def bare_numbers(cells: Sequence[str], mark: str) -> list[Decimal] | None:
    """Read a whole column at once, if all its cells are digits with that mark and nothing else."""
    text = "\n".join(cells)
    if not _BARE_COLUMN[mark].fullmatch(text + "\n"):
        return None
    return [Decimal(cell) for cell in text.replace(",", ".").split("\n")]


def parse_number(cell: str, mark: str) -> tuple[Decimal, Unit] | None:
    """Read the digits as typed and the unit beside them. None says that there was no reading."""
    if isinstance(cell, WorkbookNumber):
        mark = "."
    if mark == "." and _PLAIN_NUMBER.fullmatch(cell):
        return Decimal(cell), PLAIN
    if _OVERLOAD_CELL.fullmatch(cell):
        return None
    match = _NUMERIC_CELL.fullmatch(cell)
    if not match:
        if is_no_reading(cell):
            return None
        raise _not_a_number(cell)
    unit = find_unit(match["unit"]) if match["unit"] else PLAIN
    if unit is None:
        raise _not_a_number(cell)

    whole, decimals = _ungrouped(match["digits"], mark)
    if not re.fullmatch("[0-9]+", whole + decimals):
        raise CalscopeError(
            f"{quote(cell)} is not a number with the decimal mark '{mark}'", "Correct it."
        )
    sign = "" if match["sign"] in ("", "+") else "-"
    exponent = (match["exponent"] or "").replace("−", "-")
    number = Decimal(f"{sign}{whole}.{decimals}{exponent}")
    if number.adjusted() < -100:
        raise CalscopeError(f"{quote(cell)} is too small to be a reading", "Check its exponent.")
    if abs(number) >= _OVERLOAD:
        return None
    return number, unit


def _ungrouped(digits: str, mark: str) -> tuple[str, str]:
    """Split at the decimal mark, and take out the marks that group digits properly in threes."""
    whole, _, decimals = digits.partition(mark)
    has_marks = not re.fullmatch("[0-9]*", whole)
    if has_marks and any(pattern.fullmatch(whole) for pattern in _THOUSANDS_GROUPED_BY.values()):
        whole = re.sub("[^0-9]", "", whole)
    if re.fullmatch("(?:[0-9]{3} )+[0-9]{1,3}", decimals):
        decimals = decimals.replace(" ", "")
    return whole, decimals


def _not_a_number(cell: str) -> CalscopeError:
    return CalscopeError(
        f"{quote(cell)} is not a number",
        "Correct it, with any minus sign in front, or write n/a if there was no reading.",
    )
