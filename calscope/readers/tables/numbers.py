"""Cells as numbers. The file as a whole settles its decimal mark, or it is refused."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from calscope.analysis.units import PLAIN, Unit, find_unit
from calscope.errors import CalscopeError, quote
from calscope.readers.tables.table import Typed

_PLAIN = re.compile(r"[+-]?[0-9]{1,30}(?:\.[0-9]{1,40})?")
_BARE_COLUMN = {
    mark: re.compile(rf"(?:[+-]?[0-9]{{1,30}}+(?:[{mark}][0-9]{{1,30}}+)?\n)++") for mark in ".,"
}
_CELL = re.compile(
    r"([+\-−–]?) ?([0-9][0-9.,' ]{0,70}[0-9]|[0-9]|[.,][0-9]{1,70})\.?([eE][+\-−]?[0-9]{1,3})?"
    r" ?((?:[^\W\d]|[%°‰℃℉′″])[^,;|]{0,15})?"
)
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ".,' "}
_NO_READING = re.compile(
    r"|[-–—]+|n[/.]?a\.?|nan|none|null|[+-]?inf(inity)?|[+-]?o\.?l|overload|ovld|over|н/д"
    r"|#+|#[^\W\d][\w/]*[!?]?",
    re.IGNORECASE,
)
# What SCPI meters send for an overload is 9.9E+37, and for no value 9.91E+37.
_OVERLOAD = Decimal("9.8e37")
# The meter writes it with a point, whatever mark the program around it uses.
_OVERLOAD_CELL = re.compile(r"[+-]?9[.,]9\d*[eE]\+?0?37")
_SETTING = 'Set decimal = "," or "." under [format] in the method (for calscope read: --decimal).'


def looks_numeric(cell: str) -> bool:
    return _CELL.fullmatch(cell) is not None


def is_no_reading(cell: str) -> bool:
    return _NO_READING.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a file, from its numeric cells and their rows."""
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    has_hundreds = False
    for row, cell in cells:
        is_silent = isinstance(cell, Typed) or (cell[-2:] == "37" and _OVERLOAD_CELL.match(cell))
        found = None if is_silent else _CELL.fullmatch(cell)
        digits = found[2] if found else ""
        last = max(".,", key=digits.rfind)
        if last not in digits:
            has_hundreds |= len(digits) == 3
        elif digits.count(last) > 1:
            if _GROUPED[last].fullmatch(digits):
                proofs.setdefault("." if last == "," else ",", (row, cell))
        elif found and not found[3] and _GROUPED[last].fullmatch(digits):
            doubts.setdefault(last, (row, cell))
        else:
            proofs.setdefault(last, (row, cell))
    if len(proofs) == 2:
        (row, cell), (other_row, other) = sorted(proofs.values(), reverse=True)
        raise CalscopeError(
            f"{quote(cell)} has another decimal mark than {quote(other)} in row {other_row}",
            "Use one decimal mark throughout the file.",
            f"row {row}",
        )
    if proofs:
        return next(iter(proofs))
    # Spreadsheets separate with semicolons exactly where the comma is the decimal mark. There
    # a point may group thousands, which is likely only beside numbers in the hundreds.
    if set(doubts) == {","} and delimiter == ";":
        return ","
    if "," not in doubts and not (doubts and delimiter == ";" and has_hundreds):
        return "."
    row, cell = doubts.get(",") or doubts["."]
    raise CalscopeError(
        f"{quote(cell)} could have a decimal mark or a thousands mark", _SETTING, f"row {row}"
    )


def has_only_points(cells: Iterable[str]) -> bool:
    """Whether no cell has a comma, or two points."""
    return not re.search(r",|\.[^\n.]*\.", "\n".join(cells))


def bare_numbers(cells: Sequence[str], mark: str) -> list[Decimal] | None:
    """A whole column at once, if all its cells are digits with that mark and nothing else."""
    text = "\n".join(cells)
    if not _BARE_COLUMN[mark].fullmatch(text + "\n"):
        return None
    return [*map(Decimal, text.replace(",", ".").split("\n"))]


def parse_number(cell: str, mark: str) -> tuple[Decimal, Unit] | None:
    """The digits as typed and the unit beside them, or None for a known mark of no reading."""
    mark = "." if isinstance(cell, Typed) else mark
    if mark == "." and _PLAIN.fullmatch(cell):
        return Decimal(cell), PLAIN
    found = _CELL.fullmatch(cell)
    if _OVERLOAD_CELL.fullmatch(cell) or (not found and is_no_reading(cell)):
        return None
    unit = find_unit(found[4]) if found and found[4] else PLAIN
    if not found or unit is None:
        raise CalscopeError(
            f"{quote(cell)} is not a number",
            "Correct it, with any minus sign in front, or write n/a if there was no reading.",
        )
    whole, _, decimals = found[2].partition(mark)
    if not re.fullmatch("[0-9]*", whole) and any(
        pattern.fullmatch(whole) for pattern in _GROUPED.values()
    ):
        whole = re.sub("[^0-9]", "", whole)
    if re.fullmatch("(?:[0-9]{3} )+[0-9]{1,3}", decimals):
        decimals = decimals.replace(" ", "")
    if not re.fullmatch("[0-9]+", whole + decimals):
        raise CalscopeError(
            f"{quote(cell)} is not a number with the decimal mark '{mark}'", "Correct it."
        )
    sign = "" if found[1] in ("", "+") else "-"
    number = Decimal(f"{sign}{whole}.{decimals}{(found[3] or '').replace('−', '-')}")
    if number.adjusted() < -100:
        raise CalscopeError(f"{quote(cell)} is too small to be a reading", "Check its exponent.")
    return None if abs(number) >= _OVERLOAD else (number, unit)
