"""Wide layouts brought into the usual one: a single header row, with the points below it."""

import re
from dataclasses import replace
from itertools import pairwise

from calscope.analysis.calibrations.labels import state_in
from calscope.analysis.units import find_unit
from calscope.readers.readings.headers import counts_repeats, direction_of, is_summary, read_header
from calscope.readers.readings.layout import HEADER_WITHIN, HeadersByRole, is_named
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table

# "x1", "#2", "3" or "4."
_REPEAT_LABEL = re.compile(r"(?:[^\W\d_]|[#№]) ?_?(\d{1,2})|(\d{1,2})\.?")
# T1 and T2 are more likely two probes, so T is not among these.
_LETTERS_OF_REPEATS = set("xXRr#№хХ")


def reshaped(table: Table, mapped: HeadersByRole) -> Table:
    """Turn a table whose points run across, and give its repeats plain headers in one row."""
    table = _turned(table, mapped) or table
    if mapped.get("reading") and not _has_merged_header(table, mapped):
        return table
    return replace(table, rows=_with_plain_headers(table.rows, mapped))


def _role(cell: str, mapped: HeadersByRole) -> str:
    """Return the role that a cell would have as a header. A nominal counts as a reference."""
    if not cell[:1].isalpha():
        return ""
    header = read_header(cell)
    role = header.role
    for mapped_role, names in mapped.items():
        if is_named(header, names):
            role = mapped_role
            break
    return "reference" if role == "nominal" else role


def _names_both_values(cells: list[str], mapped: HeadersByRole) -> bool:
    roles = {_role(cell, mapped) for cell in cells}
    return "reference" in roles and "reading" in roles


def _repeat_number(label: str) -> int:
    """Return the number in a label such as "2" or "x2", and 0 for any other label."""
    match = _REPEAT_LABEL.fullmatch(label)
    return int(match[1] or match[2]) if match else 0


def _counts_from_one(numbers: list[int]) -> bool:
    return bool(numbers) and numbers == list(range(1, len(numbers) + 1))


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _has_merged_header(table: Table, mapped: HeadersByRole) -> bool:
    rows = table.rows[:HEADER_WITHIN]
    return any(_joined_header(row, below, mapped) for row, below in pairwise(rows))


def _with_plain_headers(rows: list[Row], mapped: HeadersByRole) -> list[Row]:
    plain_rows = []
    joined_index = None
    for index, row in enumerate(rows):
        if index == joined_index:
            continue
        if row.is_bare or not any(_role(cell, mapped) == "reference" for cell in row.cells):
            plain_rows.append(row)
            continue
        is_last = index == len(rows) - 1
        joined = None if is_last else _joined_header(row, rows[index + 1], mapped)
        if joined:
            plain_rows.append(joined)
            joined_index = index + 1
        else:
            plain_rows.append(_with_named_repeats(row, mapped))
    return plain_rows


def _with_named_repeats(row: Row, mapped: HeadersByRole) -> Row:
    """Take columns that are headed 1, 2, 3 or x1, x2, x3 beside a reference for its readings."""
    headers = [read_header(cell) for cell in row.cells]
    if any(_role(header.text, mapped) == "reading" and not header.is_mean for header in headers):
        return row
    labels = [header.label for header in headers if _repeat_number(header.label)]
    if len(labels) < 2 or not _counts_from_one([_repeat_number(label) for label in labels]):
        return row
    letters = {label[0] for label in labels if not label[0].isdigit()}
    if not letters <= _LETTERS_OF_REPEATS:
        return row
    cells = []
    for header in headers:
        number = _repeat_number(header.label)
        cells.append(_with_unit(f"Reading {number}", header.unit) if number else header.text)
    return Row(row.number, cells)


def _joined_header(row: Row, below: Row, mapped: HeadersByRole) -> Row | None:
    """Join a header that is merged over its repeats or directions with the row of their labels."""
    roles = [_role(cell, mapped) for cell in row.cells]
    if "reference" not in roles or "reading" not in roles:
        return None
    under_reference = below.cell(roles.index("reference"))
    if under_reference and not _is_unit(under_reference):
        return None

    cells = []
    repeat_numbers = []
    group = ""  # The last header so far, which may be merged over this column too.
    for position in range(max(len(row.cells), len(below.cells))):
        upper = row.cell(position)
        lower = below.cell(position)
        group = upper or group
        repeat = _repeat_number(lower) or direction_of(lower) or state_in(lower)
        if repeat and _role(group, mapped) in ("reading", "reference"):
            header = read_header(group)
            cells.append(_with_unit(f"{header.label} {repeat}", header.unit))
            repeat_numbers.append(_repeat_number(lower))
        elif looks_numeric(lower):
            return None
        elif state_in(group) and lower and not _is_unit(lower):
            header = read_header(lower)
            above = read_header(group)
            cells.append(_with_unit(f"{above.label} {header.label}", header.unit or above.unit))
            repeat_numbers.append(0)
        elif upper and lower and _is_unit(lower):
            cells.append(f"{upper} ({lower.strip('[]()')})")
        else:
            cells.append(f"{upper} {lower}".strip())
    if len(repeat_numbers) > 1 and _are_in_order(repeat_numbers):
        return Row(row.number, cells)
    return None


def _is_unit(cell: str) -> bool:
    return not looks_numeric(cell) and find_unit(cell.strip("[]()")) is not None


def _are_in_order(repeat_numbers: list[int]) -> bool:
    """Tell whether each number follows the one before it, or starts anew. A direction has 0."""
    previous = 0
    for number in repeat_numbers:
        if number not in (0, 1, previous + 1):
            return False
        previous = number
    return True


def _turned(table: Table, mapped: HeadersByRole) -> Table | None:
    """Turn a table if its points run across, with the labels in its first column."""
    for start, row in enumerate(table.rows[:HEADER_WITHIN]):
        label, *values = [cell for cell in row.cells if cell]
        if not all(looks_numeric(value) for value in values):
            if _names_both_values(row.cells, mapped):
                return None  # This is the header of an ordinary table.
            continue
        if len(values) < 2:
            continue
        if counts_repeats(label) or _role(label, mapped) in ("reference", "reading"):
            return _turned_from(table, start, mapped)
    return None


def _turned_from(table: Table, start: int, mapped: HeadersByRole) -> Table | None:
    """Turn the rows from `start` on, if their labels name a reference and a reading.

    The lines above keep their place, and the number of a column stands for that of its row.
    """
    top_row = table.rows[start]
    label_column = next(position for position, cell in enumerate(top_row.cells) if cell)
    body = [row for row in table.rows[start:] if any(row.cells[label_column + 1 :])]
    labels = [row.cell(label_column) for row in body]

    repeat_numbers = [_repeat_number(label) for label in labels[1:] if not is_summary(label)]
    if _counts_from_one(repeat_numbers):
        # The rows are numbered repeats, so the top row holds the references.
        top_label = labels[0]
        top_values = [cell for cell in top_row.cells[label_column + 1 :] if cell]
        if counts_repeats(top_label):
            top_label = "Reference"
        elif _repeat_number(top_values[0]) == 1 and _repeat_number(top_values[1]) == 2:
            return None  # It is rather the columns that are numbered repeats.
        labels = [top_label] + [_as_reading(label) for label in labels[1:]]
    if not _names_both_values(labels, mapped):
        return None

    rows = table.rows[:start]
    rows.append(Row(label_column + 1, labels))
    width = max(len(row.cells) for row in body)
    for position in range(label_column + 1, width):
        cells = [row.cell(position) for row in body]
        if not all(is_no_reading(cell) for cell in cells):
            rows.append(Row(position + 1, cells))
    return replace(table, rows=rows, is_turned=True, unended_row=0)


def _as_reading(label: str) -> str:
    number = _repeat_number(label)
    return f"Reading {number}" if number else label
