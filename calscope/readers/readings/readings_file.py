"""All the readings of a file, from its sheets and their blocks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from calscope.analysis.calibrations.labels import TEST
from calscope.analysis.method import FileHints, Method
from calscope.errors import CalscopeError, quote, suggest
from calscope.notices import NoticeKind, Severity
from calscope.readers.readings.block_readings import read_block
from calscope.readers.readings.blocks import Block, split_blocks
from calscope.readers.readings.layout import HEADER_WITHIN, Layout, NoReadings, find_layout
from calscope.readers.readings.merging import merge_blocks
from calscope.readers.readings.named_columns import roles_in
from calscope.readers.readings.preamble import Setting, settings_above
from calscope.readers.readings.reading import TITLE, Readings
from calscope.readers.readings.reshape import reshaped
from calscope.readers.readings.same_points import ParsedBlock
from calscope.readers.readings.titles import LabelsAbove
from calscope.readers.tables.numbers import looks_numeric
from calscope.readers.tables.table import Table
from calscope.readers.tables.table_file import ALL

SHEET_OF_TEXT_PASSED_OVER = NoticeKind(
    "sheet-of-text-passed-over", "Sheet {sheet} is passed over: {reason}.", Severity.NOTE
)
SHEET_OF_NUMBERS_PASSED_OVER = NoticeKind(
    "sheet-of-numbers-passed-over", "Sheet {sheet} is passed over: {reason}."
)
TEXT_ROW = NoticeKind("text-row", "Row {number} is skipped as text.")
TEXT_COLUMN = NoticeKind("text-column", "Column {number} is skipped as text.")
EMPTY_BLOCK_AT_ROW = NoticeKind("empty-block-at-row", "The block at row {number} has no readings.")
EMPTY_BLOCK_AT_COLUMN = NoticeKind(
    "empty-block-at-column", "The block at column {number} has no readings."
)

_ROLES_ON_A_COVER = ("method", "instrument", "date", "operator", "customer", "standard_id")


class _SheetWithoutReadings(NamedTuple):
    table: Table
    error: NoReadings


def read_file(
    tables: Sequence[Table],
    hints: FileHints,
    method: Method | None = None,
    wanted: Callable[[str], bool] = lambda _: True,
) -> Readings:
    """Read the readings of all a file's tables, on the rows whose method is `wanted`.

    A sheet without readings is passed over, unless the user has named it. If it is the first,
    it is a cover sheet, and its settings hold for the others.
    """
    blocks: list[ParsedBlock] = []
    passed_over: list[_SheetWithoutReadings] = []
    cover_settings: dict[str, Setting] = {}
    for index, table_as_written in enumerate(tables):
        table = table_as_written
        try:
            with table.locating():
                table_hints = replace(hints, columns=roles_in(table, hints, method))
            table = reshaped(table, table_hints.columns)
            with table.locating():
                blocks += _read_table(
                    table, cover_settings, table_hints, method, wanted, is_alone=len(tables) == 1
                )
        except NoReadings as error:
            if index == 0:
                cover_settings = _cover_settings(table, hints)
            passed_over.append(_SheetWithoutReadings(table, error))

    are_sheets_named = bool(hints.sheets) and ALL not in hints.sheets
    if not blocks or (passed_over and are_sheets_named):
        likeliest = max(passed_over, key=lambda sheet: _count_numeric_rows(sheet.table))
        raise likeliest.error
    readings = merge_blocks(blocks, hints, method)
    for table, refusal in passed_over:
        sheet = quote(table.sheet)
        if _count_numeric_rows(table) > 2:
            warning = SHEET_OF_NUMBERS_PASSED_OVER(sheet=sheet, reason=refusal.summary)
            readings.warnings.append(warning)
        else:
            note = SHEET_OF_TEXT_PASSED_OVER(sheet=sheet, reason=refusal.summary)
            readings.notes.append(note)
    return readings


def _count_numeric_rows(table: Table) -> int:
    """Count the rows near the top of a table that hold two numbers or more."""
    count = 0
    for row in table.rows[:HEADER_WITHIN]:
        numbers = [cell for cell in row.cells if looks_numeric(cell)]
        if len(numbers) > 1:
            count += 1
    return count


def _cover_settings(table: Table, hints: FileHints) -> dict[str, Setting]:
    """Collect what a first sheet without readings says of the whole workbook."""
    try:
        settings = settings_above(
            table.rows[:HEADER_WITHIN], delimiter="", mapped=hints.columns, names=()
        )
    except CalscopeError:
        return {}
    return {role: setting for role, setting in settings.items() if role in _ROLES_ON_A_COVER}


def _read_table(
    table: Table,
    cover_settings: dict[str, Setting],
    hints: FileHints,
    method: Method | None,
    wanted: Callable[[str], bool],
    *,
    is_alone: bool,
) -> list[ParsedBlock]:
    """Read a table's chosen blocks. Each keeps the settings before it, unless it has its own."""
    names = method.model.declared if method else ()
    blocks = split_blocks(table, hints.columns, names)
    chosen_numbers = _chosen_numbers(blocks, hints.blocks)
    uses_tests = method is not None and TEST in method.columns.labels
    # A lone block's title is the document's, and blocks that the user has chosen are repeats.
    has_tests = uses_tests or not (hints.blocks or (is_alone and len(blocks) == 1))
    above = LabelsAbove(hints.columns)
    above.begin_sheet(table.sheet, is_a_test=uses_tests)

    parsed_blocks = []
    settings = cover_settings
    title = ""
    first_layout = None
    empty_block_error = None
    empty_block_rows = []
    for number, block in enumerate(blocks, start=1):
        if block.layout and not settings:
            layout = block.layout
        else:
            layout = find_layout(block.table, hints.columns, names, settings)
        if first_layout is None:
            first_layout = layout
        else:
            _refuse_new_settings(layout, first_layout)
        settings = layout.settings
        title = block.title or title
        if hints.has_labels:
            layout = above.go_to(block, layout)
        if number not in chosen_numbers:
            continue
        try:
            labels = {
                name: text for name, text in above.labels.items() if has_tests or name != TITLE
            }
            content = read_block(block.table, layout, hints, method, wanted, labels)
        except NoReadings as error:
            empty_block_error = error
            empty_block_rows.append(layout.header.number)
            continue
        for row_number in block.skipped:
            kind = table.row_or_column(TEXT_ROW, TEXT_COLUMN)
            content.warnings.append(kind(number=row_number))
        parsed_blocks.append(ParsedBlock(block=block, layout=layout, title=title, content=content))

    if empty_block_error:
        if not parsed_blocks:
            raise empty_block_error
        kind = table.row_or_column(EMPTY_BLOCK_AT_ROW, EMPTY_BLOCK_AT_COLUMN)
        parsed_blocks[0].content.warnings.extend(kind(number=row) for row in empty_block_rows)
    return parsed_blocks


def _chosen_numbers(blocks: list[Block], choices: Sequence[str]) -> set[int]:
    """Find the blocks that the user has chosen by title or by number, counted from 1.

    Without a choice, or with only one block, all are read.
    """
    names = {choice.casefold() for choice in choices} - {ALL}
    if not names or len(blocks) == 1:
        return set(range(1, len(blocks) + 1))
    chosen = set()
    for name in sorted(names):
        numbers = [
            number
            for number, block in enumerate(blocks, start=1)
            if name in (str(number), block.title.casefold())
        ]
        if not numbers:
            suggestion = suggest(name, [block.title for block in blocks if block.title])
            raise CalscopeError(
                f"there is no block {quote(name)}", f"{suggestion} Or give its number."
            )
        chosen.update(numbers)
    return chosen


def _refuse_new_settings(layout: Layout, first_layout: Layout) -> None:
    """Refuse a later block's setting for a role that the table's first block does not have."""
    new_roles = layout.settings.keys() - first_layout.settings.keys() - first_layout.columns.keys()
    if new_roles:
        role = min(new_roles)
        raise CalscopeError(
            f"the {role} is set below the header, so it is unclear for the readings above",
            "Put such a line above each block, make it a column, or split the file.",
            f"row {layout.settings[role].row}",
        )
