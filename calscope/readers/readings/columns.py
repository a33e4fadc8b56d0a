"""Any table's columns of numbers, picked by their headers or their positions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from calscope.analysis.arrays import Array, floats
from calscope.analysis.method import FileHints
from calscope.analysis.units import PLAIN, Unit, convert, find_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.readings.body import data_rows, units_row
from calscope.readers.readings.headers import direction_of, read_header
from calscope.readers.readings.layout import HEADER_WITHIN, Column, Layout, NoColumn
from calscope.readers.tables.numbers import decimal_mark, is_no_reading, looks_numeric, parse_number
from calscope.readers.tables.table import Row, Table
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes, tidy

# The rows under a header are sorted out as in a readings file, which knows these two roles.
_ROLES = {"x": "reference", "y": "reading"}
DIRECTION = "direction"


@dataclass(frozen=True)
class Series:
    label: str
    unit: Unit
    values: Array


@dataclass(frozen=True)
class Columns:
    series: dict[str, Series]
    rows: list[int]
    directions: tuple[str, ...]
    warnings: list[str]
    skipped: list[int]
    """The rows that lack a number."""
    labels: list[str]
    """Of all the table's columns."""


def read_columns(path: Path, wanted: Mapping[str, str], hints: FileHints) -> Columns:
    """`wanted` gives x, y and any others a header or a number from 1. A `direction` is text."""
    with located(file=str(path)):
        found, refusals = [], []
        for table in read_tables(read_bytes(path), hints.encoding, hints.sheets):
            try:
                with table.locating():
                    found.append((table, _columns(table, wanted, hints.decimal)))
            except NoColumn as error:
                refusals.append(error)
        if not found:
            raise refusals[0]
        if len(found) > 1:
            listed = " and ".join(quote(table.sheet) for table, _ in found[:2])
            raise CalscopeError(
                f"the sheets {listed} both have these columns", "Choose with --sheet."
            )
    return found[0][1]


def _columns(table: Table, wanted: Mapping[str, str], decimal: str) -> Columns:
    layout, columns = _layout(table, wanted)
    warnings: list[str] = []
    rows, _ = data_rows(table, layout, (), warnings)
    ways = columns.pop(DIRECTION, None)
    cells = ((row.number, row.cell(c.position)) for c in columns.values() for row in rows)
    mark = decimal or decimal_mark(cells, table.delimiter)
    kept, numbers, skipped = [], [], []
    for row in rows:
        found = {key: _cell(row, column, mark) for key, column in columns.items()}
        if empty := [key for key, cell in found.items() if cell is None]:
            cell = row.cell(columns[empty[0]].position)
            what = f"{quote(cell)} is no number" if cell else "it is empty"
            warnings.append(f"R{_place(row, columns[empty[0]])[1:]} is skipped: {what}.")
            skipped.append(row.number)
        else:
            kept.append(row)
            numbers.append({key: cell for key, cell in found.items() if cell})
    if not kept:
        raise NoColumn("there are no numbers under the header", "Export it again.")
    series = {
        key: _series(column, units_row(layout), kept, [row[key] for row in numbers])
        for key, column in columns.items()
    }
    directions = tuple(_direction(row, ways) for row in kept) if ways else ()
    labels = [read_header(cell.removeprefix("# ")).label for cell in layout.header.cells]
    return Columns(series, [row.number for row in kept], directions, warnings, skipped, labels)


def _place(row: Row, column: Column) -> str:
    return f"row {row.number}, column {quote(column.header.text)}"


def _find(row: Row, name: str) -> list[int]:
    """A header as it is written, or else in any case and without its unit."""
    name = tidy(name)
    texts = [row.cells[0].removeprefix("# "), *row.cells[1:]]
    for spell in (str, lambda text: read_header(text).label, str.casefold):
        if found := [
            index for index, text in enumerate(texts) if text and spell(text) == spell(name)
        ]:
            return found
    labels = (read_header(text).label.casefold() for text in texts)
    return [index for index, label in enumerate(labels) if label and label == name.casefold()]


def _header_position(table: Table, wanted: Mapping[str, str]) -> int:
    """The row that has the names; for positions, the one above the first numbers, or −1."""
    rows = table.rows[:HEADER_WITHIN]
    names = [name for name in wanted.values() if not name.isdigit()]
    above = _above_numbers(rows)
    matches = [sum(bool(_find(row, name)) for name in names) for row in rows]
    if not any(matches):
        return above
    return max(range(len(rows)), key=lambda n: (matches[n], -abs(n - above)))


def _above_numbers(rows: list[Row]) -> int:
    def numbers(row: Row) -> int:
        return 0 if row.cells[0].startswith("# ") else sum(map(looks_numeric, row.cells))

    def is_data(row: Row) -> bool:
        marks = sum(bool(cell) and is_no_reading(cell) for cell in row.cells)
        return numbers(row) + marks > 1 and not row.cells[0].startswith("# ")

    above = next((n for n, row in enumerate(rows) if is_data(row)), 1) - 1
    # A first point with a faulty cell is no header.
    while above >= 0 and numbers(rows[above]):
        above -= 1
    cells = [cell.strip("[]()") for cell in rows[above].cells if cell.strip("-–—")]
    has_units = above > 0 and len(rows[above - 1].cells) > 1 and all(map(find_unit, cells))
    return above - (has_units and all(rows[above - 1].cell(n) for n in (0, 1)))


def _layout(table: Table, wanted: Mapping[str, str]) -> tuple[Layout, dict[str, Column]]:
    position = _header_position(table, wanted)
    body = table.rows[position + 1 :]
    header = table.rows[position]
    if position < 0 or (len(header.cells) < 2 and body):
        header = Row(0, [f"column {n}" for n in range(1, len(body[0].cells) + 1)])
    columns = {}
    for key, name in wanted.items():
        found = _find(header, name) or [int(n) - 1 for n in re.findall(r"\A[0-9]{1,4}\Z", name)]
        place = f"row {header.number}" if header.number else ""
        if len(found) > 1:
            remedy = "Name it by its number, counted from 1."
            raise CalscopeError(f"{len(found)} columns are headed {quote(name)}", remedy, place)
        if not found or not 0 <= found[0] < len(header.cells):
            remedy = suggest(name, filter(None, header.cells))
            raise NoColumn(f"there is no column {quote(name)}", remedy, place)
        columns[key] = Column(found[0], read_header(header.cells[found[0]].removeprefix("# ")))
    ways = [n for n, cell in enumerate(header.cells) if read_header(cell).role == DIRECTION]
    if len(ways) == 1 and all(direction_of(row.cell(ways[0])) for row in body):
        columns.setdefault(DIRECTION, Column(ways[0], read_header(header.cells[ways[0]])))
    by_role = {_ROLES.get(key, key): [column] for key, column in columns.items()}
    return Layout(header, body, by_role, {}, []), columns


def _cell(row: Row, column: Column, mark: str) -> tuple[float, Unit] | None:
    with located(place=_place(row, column)):
        found = parse_number(row.cell(column.position), mark)
    return found and (float(found[0]), found[1])


def _series(
    column: Column, units: Row | None, rows: list[Row], cells: list[tuple[float, Unit]]
) -> Series:
    """A header's unit that is not known stays a part of its label."""
    written = column.header.unit or (units.cell(column.position).strip("[]()") if units else "")
    headed = find_unit(written) or PLAIN
    unit = next((one for one in (headed, *(own for _, own in cells)) if one != PLAIN), PLAIN)
    values = []
    for row, (value, own) in zip(rows, cells, strict=True):
        with located(place=_place(row, column)):
            if own.is_temperature and own.degrees != unit.degrees:
                raise CalscopeError("the column mixes temperature scales", "Use one of them.")
            values.append(value if own == PLAIN else convert(value, own, unit))
    label = column.header.label if headed != PLAIN else column.header.text
    return Series(label, unit, floats(values))


def _direction(row: Row, column: Column) -> str:
    cell = row.cell(column.position)
    if not direction_of(cell):
        raise CalscopeError(
            f"{quote(cell)} is not a direction", "Write up or down.", _place(row, column)
        )
    return direction_of(cell)
