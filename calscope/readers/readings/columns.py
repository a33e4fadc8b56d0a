"""Any table's columns of numbers, picked by their headers or their positions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from calscope.analysis.arrays import Array, floats
from calscope.analysis.method import FileHints
from calscope.analysis.units import PLAIN, Quantity, Unit, convert, find_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.block_readings import EMPTY_CELL
from calscope.readers.readings.body import data_rows, units_in, units_row
from calscope.readers.readings.headers import direction_of, read_header
from calscope.readers.readings.layout import HEADER_WITHIN, Column, Layout
from calscope.readers.tables.numbers import decimal_mark, is_no_reading, looks_numeric, parse_number
from calscope.readers.tables.table import Row, Table
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes, tidy

NO_NUMBER_IN_CELL = NoticeKind(
    "no-number-in-cell", "Row {number}, column {header} is skipped: {cell} is no number."
)

# The rows under a header are sorted out as in a readings file, which knows these two roles.
_ROLES = {"x": "reference", "y": "reading"}
DIRECTION = "direction"


@dataclass(frozen=True)
class Series:
    """The numbers of one column, all in one unit."""

    label: str
    unit: Unit
    values: Array


@dataclass(frozen=True)
class Columns:
    """The columns that were asked for, on the rows that have a number in each of them."""

    series: dict[str, Series]
    rows: list[int]
    directions: tuple[str, ...]
    warnings: list[Notice]
    skipped: list[int]
    """The rows that lack a number."""
    labels: list[str]
    """Of all the table's columns."""


class _NotInThisTable(CalscopeError):
    """A table lacks the columns, which is no fault if another sheet has them."""


def read_columns(path: Path, wanted: Mapping[str, str], hints: FileHints) -> Columns:
    """Read columns from the one sheet of a file that has them.

    `wanted` gives x, y and any others a header or a number from 1. A `direction` is text.
    """
    with located(file=str(path)):
        sheets = []
        results = []
        refusals = []
        for table in read_tables(read_bytes(path), hints.encoding, hints.sheets):
            try:
                with table.locating():
                    results.append(_read_table(table, wanted, hints.decimal))
                sheets.append(table.sheet)
            except _NotInThisTable as error:
                refusals.append(error)
        if not results:
            raise refusals[0]
        if len(results) > 1:
            raise CalscopeError(
                f"the sheets {quote(sheets[0])} and {quote(sheets[1])} both have these columns",
                "Choose with `sheet`.",
                arguments=["sheet"],
            )
    return results[0]


def _read_table(table: Table, wanted: Mapping[str, str], given_mark: str) -> Columns:
    layout, columns = _find_columns(table, wanted)
    direction_column = columns.pop(DIRECTION, None)
    data = data_rows(table, layout, names=())
    numeric_cells = (
        (row.number, row.cell(column.position)) for column in columns.values() for row in data.rows
    )
    mark = given_mark or decimal_mark(numeric_cells, table.delimiter)

    kept_rows = []
    skipped = []
    warnings = list(data.warnings)
    quantities: dict[str, list[Quantity]] = {key: [] for key in columns}
    for row in data.rows:
        in_row = {}
        for key, column in columns.items():
            quantity = _quantity_in(row, column, mark)
            if quantity is not None:
                in_row[key] = quantity
        lacking = [column for key, column in columns.items() if key not in in_row]
        if lacking:
            warnings.append(_skipped(row, lacking[0]))
            skipped.append(row.number)
            continue
        kept_rows.append(row)
        for key, quantity in in_row.items():
            quantities[key].append(quantity)
    if not kept_rows:
        raise _NotInThisTable("there are no numbers under the header", "Export it again.")

    series = {
        key: _series(column, units_row(layout), kept_rows, quantities[key])
        for key, column in columns.items()
    }
    directions: tuple[str, ...] = ()
    if direction_column:
        directions = tuple(_direction(row, direction_column) for row in kept_rows)
    return Columns(
        series=series,
        rows=[row.number for row in kept_rows],
        directions=directions,
        warnings=warnings,
        skipped=skipped,
        labels=[read_header(cell.removeprefix("# ")).label for cell in layout.header.cells],
    )


def _place(row: Row, column: Column) -> str:
    return f"row {row.number}, column {quote(column.header.text)}"


def _skipped(row: Row, column: Column) -> Notice:
    cell = row.cell(column.position)
    header = quote(column.header.text)
    if not cell:
        return EMPTY_CELL(number=row.number, header=header)
    return NO_NUMBER_IN_CELL(number=row.number, header=header, cell=quote(cell))


def _find_columns(table: Table, wanted: Mapping[str, str]) -> tuple[Layout, dict[str, Column]]:
    """Find the table's layout, and its wanted columns by their keys."""
    position = _header_position(table, wanted)
    body = table.rows[position + 1 :]
    has_header = position >= 0 and (len(table.rows[position].cells) > 1 or not body)
    if has_header:
        header = table.rows[position]
    else:
        width = len(body[0].cells)
        header = Row(0, [f"column {number}" for number in range(1, width + 1)])
    columns = {key: _find_column(header, name) for key, name in wanted.items()}

    # A column of directions is taken unasked, if it is the only one and all its cells are clear.
    headed = [Column(index, read_header(cell)) for index, cell in enumerate(header.cells)]
    candidates = [column for column in headed if column.header.role == DIRECTION]
    if len(candidates) == 1 and all(direction_of(row.cell(candidates[0].position)) for row in body):
        columns.setdefault(DIRECTION, candidates[0])
    layout = Layout(
        header=header,
        body=body,
        columns={_ROLES.get(key, key): [column] for key, column in columns.items()},
        settings={},
        titles=[],
    )
    return layout, columns


def _find_column(header: Row, name: str) -> Column:
    """Find the column with this header, or else with this number."""
    positions = _positions_headed(header, name)
    if not positions and re.fullmatch("[0-9]{1,4}", name):
        positions = [int(name) - 1]
    place = f"row {header.number}" if header.number else ""
    if len(positions) > 1:
        remedy = "Name it by its number, counted from 1."
        raise CalscopeError(f"{len(positions)} columns are headed {quote(name)}", remedy, place)
    if not positions or not 0 <= positions[0] < len(header.cells):
        remedy = suggest(name, [cell for cell in header.cells if cell])
        raise _NotInThisTable(f"there is no column {quote(name)}", remedy, place)
    position = positions[0]
    return Column(position, read_header(header.cells[position].removeprefix("# ")))


def _positions_headed(row: Row, name: str) -> list[int]:
    """Find a header as it is written; or else without its unit, in any case, or both."""
    name = tidy(name)
    texts = [row.cells[0].removeprefix("# "), *row.cells[1:]]

    def where(is_match: Callable[[str], bool]) -> list[int]:
        return [position for position, text in enumerate(texts) if text and is_match(text)]

    return (
        where(lambda text: text == name)
        or where(lambda text: _label(text) == _label(name))
        or where(lambda text: text.casefold() == name.casefold())
        or where(lambda text: _label(text) != "" and _label(text).casefold() == name.casefold())
    )


def _label(text: str) -> str:
    return read_header(text).label


def _header_position(table: Table, wanted: Mapping[str, str]) -> int:
    """Find the row that has most of the names, and of such rows the nearest to the numbers.

    If the columns are wanted by number, it is the row above the first numbers, or −1 for none.
    """
    rows = table.rows[:HEADER_WITHIN]
    names = [name for name in wanted.values() if not name.isdigit()]
    above_numbers = _position_above_numbers(rows)
    name_counts = [sum(1 for name in names if _positions_headed(row, name)) for row in rows]
    most_names = max(name_counts)
    if most_names == 0:
        return above_numbers
    best_positions = [position for position, count in enumerate(name_counts) if count == most_names]
    return min(best_positions, key=lambda position: abs(position - above_numbers))


def _position_above_numbers(rows: list[Row]) -> int:
    """Find the row above the first numbers, or above their units. It is −1 if there is none."""
    first_data = next((position for position, row in enumerate(rows) if _is_data(row)), 1)
    position = first_data - 1
    # A first point with a faulty cell is no header.
    while position >= 0 and _count_numbers(rows[position]):
        position -= 1
    if position > 0:
        holds_units = all(find_unit(text) for text in units_in(rows[position].cells))
        above = rows[position - 1]
        if holds_units and above.cell(0) and above.cell(1):
            return position - 1
    return position


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ")


def _count_numbers(row: Row) -> int:
    if _is_comment(row):
        return 0
    return sum(looks_numeric(cell) for cell in row.cells)


def _is_data(row: Row) -> bool:
    """Tell whether a row has two cells or more that are numbers, or marks such as n/a."""
    marks = sum(is_no_reading(cell) for cell in row.cells if cell)
    return not _is_comment(row) and _count_numbers(row) + marks > 1


def _quantity_in(row: Row, column: Column, mark: str) -> Quantity | None:
    with located(place=_place(row, column)):
        parsed = parse_number(row.cell(column.position), mark)
    if parsed is None:
        return None
    number, unit = parsed
    return Quantity(float(number), unit)


def _series(
    column: Column, row_of_units: Row | None, rows: list[Row], quantities: list[Quantity]
) -> Series:
    """Put a column's numbers into the unit of its header, or else of its first cell with one.

    A header's unit that is not known stays a part of its label.
    """
    symbol = column.header.unit
    if not symbol and row_of_units:
        symbol = row_of_units.cell(column.position).strip("[]()")
    unit = find_unit(symbol) or PLAIN
    label = column.header.label
    if unit == PLAIN:
        unit = next((quantity.unit for quantity in quantities if quantity.unit != PLAIN), PLAIN)
        label = column.header.text
    values = []
    for row, quantity in zip(rows, quantities, strict=True):
        with located(place=_place(row, column)):
            if quantity.unit.is_temperature and quantity.unit.degrees != unit.degrees:
                raise CalscopeError("the column mixes temperature scales", "Use one of them.")
            if quantity.unit == PLAIN:
                values.append(quantity.magnitude)
            else:
                values.append(convert(quantity.magnitude, quantity.unit, unit))
    return Series(label=label, unit=unit, values=floats(values))


def _direction(row: Row, column: Column) -> str:
    cell = row.cell(column.position)
    direction = direction_of(cell)
    if not direction:
        raise CalscopeError(
            f"{quote(cell)} is not a direction", "Write up or down.", _place(row, column)
        )
    return direction
