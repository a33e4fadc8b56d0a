"""The rows under a header: which are readings, and what their empty cells stand for."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError, quote
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.headers import TEXT_ROLES, VALUE_ROLES, is_summary
from calscope.readers.readings.layout import Layout
from calscope.readers.readings.preamble import settings_in
from calscope.readers.tables.dates import has_time
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table

SUMMARY_ROW = NoticeKind("summary-row", "Row {number} is skipped: {label} is not a reading.")
SUMMARY_COLUMN = NoticeKind(
    "summary-column", "Column {number} is skipped: {label} is not a reading."
)
COMMENT_ROW = NoticeKind("comment-row", "Row {number} is skipped as a comment.")
COMMENT_COLUMN = NoticeKind("comment-column", "Column {number} is skipped as a comment.")
UNTIMED_ROWS = NoticeKind(
    "untimed-rows", "Rows {numbers} are skipped as summaries: they alone have no time stamp."
)
LAST_ROW_CUT_OFF = NoticeKind(
    "last-row-cut-off", "Row {number} has fewer decimals than the others. Was the file cut off?"
)


class DataRows(NamedTuple):
    """The rows under a header that hold values."""

    rows: list[Row]
    summaries: set[int]
    """The numbers of those among them that only sum up others."""
    warnings: list[Notice]


def value_columns(layout: Layout) -> list[int]:
    """List the positions of the references, the nominal values and the readings."""
    return [column.position for role in VALUE_ROLES for column in layout.columns.get(role, ())]


def units_in(cells: Sequence[str]) -> list[str]:
    """Read cells as in a row of units: without their brackets, and without mere dashes."""
    return [cell.strip("[]()") for cell in cells if cell.strip("-–—")]


def units_row(layout: Layout) -> Row | None:
    """Return the row right under the header, if it holds units where the values belong."""
    if not layout.body:
        return None
    row = layout.body[0]
    texts = units_in([row.cell(position) for position in value_columns(layout)])
    for text in texts:
        if is_no_reading(text) or looks_numeric(text) or find_unit(text) is None:
            return None
    return row if texts else None


def data_rows(table: Table, layout: Layout, names: Collection[str]) -> DataRows:
    """Sort out the rows under a header. `names` are the method's constants and inputs."""
    if layout.is_bare:
        rows = list(layout.body)
        warnings: list[Notice] = []
    else:
        rows, warnings = _without_other_rows(table, layout, names)
    _refuse_unheaded_repeats(rows, layout)
    if _seems_cut_off(rows, table, layout):
        warnings.append(LAST_ROW_CUT_OFF(number=table.unended_row))
    summaries = _untimed_summaries(rows, layout)
    if summaries:
        numbers = ", ".join(str(number) for number in sorted(summaries))
        warnings.append(UNTIMED_ROWS(numbers=numbers))
    return DataRows(rows=rows, summaries=summaries, warnings=warnings)


def _without_other_rows(
    table: Table, layout: Layout, names: Collection[str]
) -> tuple[list[Row], list[Notice]]:
    """Leave out repeats of the header and its units; and, with a warning, means and comments."""
    heading = [layout.header.cells]
    if units := units_row(layout):
        heading.append(units.cells)
    value_positions = value_columns(layout)
    rows = []
    warnings = []
    for row in layout.body:
        if row.cells in heading:
            continue
        has_number = any(looks_numeric(row.cell(position)) for position in value_positions)
        if not has_number or row.cells[0].endswith(":"):
            _refuse_late_setting(row, table, names)
        summary_labels = [cell for cell in row.cells if is_summary(cell)]
        if summary_labels:
            kind = table.row_or_column(SUMMARY_ROW, SUMMARY_COLUMN)
            warnings.append(kind(number=row.number, label=quote(summary_labels[0])))
        elif _is_comment(row, has_number, layout):
            kind = table.row_or_column(COMMENT_ROW, COMMENT_COLUMN)
            warnings.append(kind(number=row.number))
        else:
            _check_width(row, table, layout)
            rows.append(row)
    return rows, warnings


def _refuse_late_setting(row: Row, table: Table, names: Collection[str]) -> None:
    setting = next(settings_in(row, table.delimiter), None)
    if setting is None:
        return
    key = setting.key
    if key.role in TEXT_ROLES or key.role == "resolution" or key.label in names:
        raise CalscopeError(
            f"{quote(key.text)} is set below the header, so its readings are unclear",
            "Put the line above the header, make it a column, or split the file.",
            f"row {row.number}",
        )


def _refuse_unheaded_repeats(rows: Sequence[Row], layout: Layout) -> None:
    """Refuse numbers without a header right after the readings.

    A header that was merged over several columns is saved above the first of them only.
    """
    for column in layout.columns["reading"]:
        beside = column.position + 1
        if layout.header.cell(beside):
            continue
        if any(looks_numeric(row.cells[beside]) for row in rows if len(row.cells) > beside):
            raise CalscopeError(
                f"the column after {quote(column.header.text)} has numbers but no header",
                "Head each column; for repeats, 'Reading 1', 'Reading 2' and so on.",
                f"row {layout.header.number}",
            )


def _is_comment(row: Row, has_number: bool, layout: Layout) -> bool:
    first = row.cells[0]
    if not first.startswith("#"):
        return False
    if first != "#" and is_no_reading(first):  # Such as #DIV/0!
        return False
    # "#104" in the instrument's column is a name.
    instrument_columns = layout.columns.get("instrument", ())
    is_instrument_first = any(column.position == 0 for column in instrument_columns)
    is_name = has_number and is_instrument_first and first[1:2].isdigit()
    return not is_name


def _check_width(row: Row, table: Table, layout: Layout) -> None:
    """Refuse a cell too many or too few, which shifts the values after it into wrong columns."""
    width = len(layout.header.cells)
    if len(row.cells) == width:
        return
    if len(row.cells) > width:
        if not any(row.cells[width:]):
            return
        remedy = "Quote any cell that holds the separator; with decimal commas, separate by ';'."
    else:
        # A row may stop early once it has a cell for every role.
        last_needed = max(columns[0].position for columns in layout.columns.values())
        if len(row.cells) > last_needed and row.number != table.unended_row:
            return
        remedy = "Complete the row; the file may have been cut off."
    raise CalscopeError(
        f"it has {len(row.cells)} cells, but the header has {width}", remedy, f"row {row.number}"
    )


def _seems_cut_off(rows: Sequence[Row], table: Table, layout: Layout) -> bool:
    """Tell whether the file ends in a value with fewer decimals than all those above it have.

    A file that ends in the middle of a number looks whole, but for that number's digits.
    """
    if len(rows) < 4 or rows[-1].number != table.unended_row:
        return False
    last_column = len(layout.header.cells) - 1
    if last_column not in value_columns(layout):
        return False
    usual_decimals = {_count_decimals(row.cell(last_column)) for row in rows[:-1]}
    last_decimals = _count_decimals(rows[-1].cell(last_column))
    return len(usual_decimals) == 1 and last_decimals < min(usual_decimals)


def _count_decimals(cell: str) -> int:
    _, _, decimals = cell.replace(",", ".").partition(".")
    return len(decimals)


def _untimed_summaries(rows: Sequence[Row], layout: Layout) -> set[int]:
    """Find a logger's rows of means: they have no time stamp, and a tag that no timed row has."""
    if "date" not in layout.columns:
        return set()
    date_column = layout.columns["date"][0].position
    untimed = [row for row in rows if not row.cell(date_column)]
    timed = [row for row in rows if row.cell(date_column)]
    if not untimed or len(timed) <= len(untimed) or not has_time(timed[0].cell(date_column)):
        return set()
    for position in layout.unused:
        tags = {row.cell(position) for row in untimed}
        has_one_tag = len(tags) == 1 and "" not in tags
        if has_one_tag and all(row.cell(position) not in tags for row in timed):
            return {row.number for row in untimed}
    return set()


def fill_down(cells: Sequence[str], *, is_label: bool) -> list[str]:
    """Repeat a value that was written once for the rows under it.

    A column that repeats a value anywhere was not written that way, so its empty cells stay
    empty, unless it is a label that has one value in the whole file.
    """
    if all(cells) or not any(cells):
        return list(cells)
    values = [cell for cell in cells if cell]
    if is_label and len(set(values)) == 1:
        return [values[0]] * len(cells)
    if any(cell and cell == below for cell, below in pairwise(cells)):
        return list(cells)
    # Half of the labels must have a gap under them, and more than half of the numbers.
    gaps = sum(1 for cell, below in pairwise(cells) if cell and not below)
    has_enough_gaps = 2 * gaps >= len(values) if is_label else 2 * gaps > len(values)
    if not has_enough_gaps:
        return list(cells)
    filled = [cells[0]]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
