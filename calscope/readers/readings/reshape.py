"""Wide layouts brought into the usual one: a single header row, with the points below it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from calscope.analysis.units import find_unit
from calscope.readers.readings.headers import counts_repeats, direction_of, is_summary, read_header
from calscope.readers.readings.layout import HEADER_WITHIN, Mapped, is_named
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table

_REPEAT_LABEL = re.compile(r"(?:[^\W\d_]|[#№]) ?_?(\d{1,2})|(\d{1,2})\.?")


def reshaped(table: Table, mapped: Mapped) -> Table:
    table = _turned(table, mapped) or table
    if "reading" in mapped and mapped["reading"] and not _has_merged_header(table, mapped):
        return table
    return replace(table, rows=list(_with_plain_headers(table.rows, mapped)))


def _role(cell: str, mapped: Mapped) -> str:
    if not cell[:1].isalpha():
        return ""
    header = read_header(cell)
    role = next((role for role, names in mapped.items() if is_named(header, names)), header.role)
    return "reference" if role == "nominal" else role


def _has_merged_header(table: Table, mapped: Mapped) -> bool:
    rows = table.rows[:HEADER_WITHIN]
    return any(_joined(row, below, mapped) for row, below in pairwise(rows))


def _with_plain_headers(rows: list[Row], mapped: Mapped) -> Iterator[Row]:
    is_taken = False
    for row, below in zip(rows, [*rows[1:], None], strict=True):
        if is_taken:
            is_taken = False
        elif row.is_bare or not any(_role(cell, mapped) == "reference" for cell in row.cells):
            yield row
        elif below and (joined := _joined(row, below, mapped)):
            is_taken = True
            yield joined
        else:
            yield _numbered(row, mapped)


def _number_of(label: str) -> int:
    found = _REPEAT_LABEL.fullmatch(label)
    return int(found[1] or found[2]) if found else 0


def _numbered(row: Row, mapped: Mapped) -> Row:
    """Beside a reference, columns that are headed 1, 2, 3 or x1, x2, x3 are its repeats."""
    headers = [read_header(cell) for cell in row.cells]
    numbers = [number for header in headers if (number := _number_of(header.label))]
    has_reading = any(_role(h.text, mapped) == "reading" and not h.is_mean for h in headers)
    letters = {h.label[0] for h in headers if _number_of(h.label) and not h.label[0].isdigit()}
    # T1 and T2 are more likely two probes.
    if (
        has_reading
        or len(numbers) < 2
        or numbers != [*range(1, len(numbers) + 1)]
        or letters - {*"xXRr#№хХ"}
    ):
        return row
    cells = [
        f"Reading {number}" + f" ({header.unit})" * bool(header.unit)
        if (number := _number_of(header.label))
        else header.text
        for header in headers
    ]
    return Row(row.number, cells)


def _joined(row: Row, below: Row, mapped: Mapped) -> Row | None:
    """A header that is merged over its repeats or directions, with their labels in a second row."""
    roles = [_role(cell, mapped) for cell in row.cells]
    if "reference" not in roles or "reading" not in roles:
        return None
    under = below.cell(roles.index("reference"))
    if looks_numeric(under) or (under and not find_unit(under.strip("[]()"))):
        return None
    cells, group, counts = [], "", []
    for index in range(max(len(row.cells), len(below.cells))):
        own, label = row.cell(index), below.cell(index)
        group = own or group
        header, is_repeat = read_header(group), _number_of(label) or direction_of(label)
        if is_repeat and _role(group, mapped) in ("reading", "reference"):
            counts.append(_number_of(label))
            name = f"{header.label} {_number_of(label) or direction_of(label)}"
            cells.append(name + f" ({header.unit})" * bool(header.unit))
        elif own and label and find_unit(label.strip("[]()")) and not looks_numeric(label):
            cells.append(f"{own} ({label.strip('[]()')})")
        elif looks_numeric(label):
            return None
        else:
            cells.append(f"{own} {label}".strip() if own or not is_summary(label) else label)
    is_in_order = all(
        n in (0, 1, before + 1) for before, n in zip([0, *counts], counts, strict=False)
    )
    return Row(row.number, cells) if len(counts) > 1 and is_in_order else None


def _turned(table: Table, mapped: Mapped) -> Table | None:
    """A table whose points run across, with the labels in its first column."""
    for start, row in enumerate(table.rows[:HEADER_WITHIN]):
        first = next(n for n, cell in enumerate(row.cells) if cell)
        label, values = row.cells[first], [cell for cell in row.cells[first + 1 :] if cell]
        roles = {_role(cell, mapped) for cell in row.cells}
        if {"reference", "reading"} <= roles and not all(map(looks_numeric, values)):
            return None
        is_counter = counts_repeats(label)
        if len(values) < 2 or not all(map(looks_numeric, values)):
            continue
        if not (is_counter or _role(label, mapped) in ("reference", "reading")):
            continue
        body = [other for other in table.rows[start:] if any(other.cells[first + 1 :])]
        labels = [other.cell(first) for other in body]
        is_counted = [_number_of(text) for text in labels[1:] if not is_summary(text)]
        if is_counted[:1] == [1] and is_counted == [*range(1, len(is_counted) + 1)]:
            if not is_counter and [*map(_number_of, values)][:2] == [1, 2]:
                return None
            labels = [f"Reading {n}" if (n := _number_of(text)) else text for text in labels]
            labels[0] = "Reference" if is_counter else label
        if not {"reference", "reading"} <= {_role(text, mapped) for text in labels}:
            return None
        return _transposed(table, start, first, body, labels)
    return None


def _transposed(table: Table, start: int, first: int, body: list[Row], labels: list[str]) -> Table:
    """Lines above the table keep their place; a column's number stands for its row."""
    width = max(len(row.cells) for row in body)
    columns = (Row(n + 1, [row.cell(n) for row in body]) for n in range(first + 1, width))
    kept = [c for c in columns if any(not is_no_reading(cell) for cell in c.cells)]
    rows = [*table.rows[:start], Row(first + 1, labels), *kept]
    return replace(table, rows=rows, is_turned=True, unended=0)
