"""The rows under a header: which are readings, and what their empty cells stand for."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.headers import TEXT_ROLES, VALUE_ROLES, is_summary
from calscope.readers.readings.layout import Layout
from calscope.readers.readings.preamble import settings_in
from calscope.readers.tables.dates import has_time
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table


def value_columns(layout: Layout) -> list[int]:
    return [column.position for role in VALUE_ROLES for column in layout.columns.get(role, ())]


def units_row(layout: Layout) -> Row | None:
    """The row right under the header, if it holds units where the values belong."""
    cells = [layout.body[0].cell(index) for index in value_columns(layout)] if layout.body else []
    units = [cell.strip("[]()") for cell in cells if cell.strip("-–—")]
    if units and all(not is_no_reading(u) and not looks_numeric(u) and find_unit(u) for u in units):
        return layout.body[0]
    return None


def data_rows(
    table: Table, layout: Layout, names: Collection[str], warnings: list[str]
) -> tuple[list[Row], set[int]]:
    """The rows with values, and the numbers of those among them that only sum up others."""
    units = units_row(layout)
    repeats = [layout.header.cells, units.cells if units else []]
    values = value_columns(layout)
    rows = [*layout.body] if layout.is_bare else []
    for row in () if layout.is_bare else layout.body:
        if row.cells in repeats:
            continue
        has_number = any(looks_numeric(row.cell(index)) for index in values)
        if not has_number or row.cells[0].endswith(":"):
            _refuse_late_setting(row, table, names)
        if label := next((cell for cell in row.cells if is_summary(cell)), ""):
            warnings.append(f"Row {row.number} is skipped: {quote(label)} is not a reading.")
        elif _is_comment(row, has_number, layout):
            warnings.append(f"Row {row.number} is skipped as a comment.")
        else:
            _check_width(row, table, layout)
            rows.append(row)
    _refuse_unheaded_repeats(rows, layout)
    warnings += _on_last_row(rows, table, layout)
    summaries = _untimed_summaries(rows, layout)
    if summaries:
        listed = ", ".join(map(str, sorted(summaries)))
        warnings.append(f"Rows {listed} are skipped as summaries: they alone have no time stamp.")
    return rows, summaries


def _refuse_late_setting(row: Row, table: Table, names: Collection[str]) -> None:
    setting = next(settings_in(row, table.delimiter), None)
    if setting and (setting.key.role in (*TEXT_ROLES, "resolution") or setting.key.label in names):
        raise CalscopeError(
            f"{quote(setting.key.text)} is set below the header, so its readings are unclear",
            "Put the line above the header, make it a column, or split the file.",
            f"row {row.number}",
        )


def _refuse_unheaded_repeats(rows: Sequence[Row], layout: Layout) -> None:
    """A header merged over several columns is saved above the first only."""
    for position, header in layout.columns["reading"]:
        beside = position + 1
        beyond = (row.cells[beside] for row in rows if len(row.cells) > beside)
        if not layout.header.cell(beside) and any(map(looks_numeric, beyond)):
            raise CalscopeError(
                f"the column after {quote(header.text)} has numbers but no header",
                "Head each column; for repeats, 'Reading 1', 'Reading 2' and so on.",
                f"row {layout.header.number}",
            )


def _is_comment(row: Row, has_number: bool, layout: Layout) -> bool:
    first = row.cells[0]
    if not first.startswith("#") or (is_no_reading(first) and first != "#"):
        return False
    # "#104" in the instrument's column is a name.
    is_name = any(column.position == 0 for column in layout.columns.get("instrument", ()))
    return not (has_number and is_name and first[1:2].isdigit())


def _check_width(row: Row, table: Table, layout: Layout) -> None:
    """A cell too many or too few shifts every value after it into the wrong column."""
    width = len(layout.header.cells)
    if len(row.cells) == width:
        return
    needed = max(columns[0].position for columns in layout.columns.values())
    is_cut_off = row.number == table.unended
    remedy = "Complete the row; the file may have been cut off."
    if len(row.cells) > width:
        if not any(row.cells[width:]):
            return
        remedy = "Quote any cell that holds the separator; with decimal commas, separate by ';'."
    elif len(row.cells) > needed and not is_cut_off:
        return
    raise CalscopeError(
        f"it has {len(row.cells)} cells, but the header has {width}", remedy, f"row {row.number}"
    )


def _on_last_row(rows: Sequence[Row], table: Table, layout: Layout) -> list[str]:
    """A file that ends in the middle of a number looks whole, but for that number's digits."""
    last = len(layout.header.cells) - 1
    if len(rows) < 4 or rows[-1].number != table.unended or last not in value_columns(layout):
        return []
    *usual, own = (len(row.cell(last).replace(",", ".").partition(".")[2]) for row in rows)
    if len(set(usual)) > 1 or own >= usual[0]:
        return []
    return [f"Row {table.unended} has fewer decimals than the others. Was the file cut off?"]


def _untimed_summaries(rows: Sequence[Row], layout: Layout) -> set[int]:
    """A logger's rows of means: without a time stamp, and with a tag that no timed row has."""
    if "date" not in layout.columns:
        return set()
    date = layout.columns["date"][0].position
    untimed = [row for row in rows if not row.cell(date)]
    timed = [row for row in rows if row.cell(date)]
    if not untimed or len(timed) <= len(untimed) or not has_time(timed[0].cell(date)):
        return set()
    for index in layout.unused:
        tags = {row.cell(index) for row in untimed}
        if len(tags) == 1 and "" not in tags and all(row.cell(index) not in tags for row in timed):
            return {row.number for row in untimed}
    return set()


def fill_down(cells: Sequence[str], *, is_label: bool) -> list[str]:
    """Repeat a value that was written once for the rows under it.

    A column that repeats a value anywhere was not written that way, so its empty cells stay
    empty, unless it is a label that has one value in the whole file.
    """
    filled = [*filter(None, cells)]
    if len(filled) in (0, len(cells)):
        return list(cells)
    if is_label and len(set(filled)) == 1:
        return [filled[0]] * len(cells)
    is_repeated = any(one and one == other for one, other in pairwise(cells))
    followed = sum(bool(one) and not other for one, other in pairwise(cells))
    if is_repeated or 2 * followed < len(filled) + (not is_label):
        return list(cells)
    result = [cells[0]]
    for cell in cells[1:]:
        result.append(cell or result[-1])
    return result
