"""The columns and the lines that label a block's rows: state, channel, range, piece and test."""

import re
from collections.abc import Sequence

from calscope.analysis.calibrations.labels import (
    CHANNEL,
    LABELS,
    PIECE,
    RANGE,
    STATE,
    TEST,
    state_in,
    state_in_cell,
    states_in,
)
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.body import fill_down
from calscope.readers.readings.headers import Header, channel_in
from calscope.readers.readings.layout import (
    Column,
    HeadersByRole,
    Layout,
    headed_columns,
    is_named,
)
from calscope.readers.readings.preamble import settings_in
from calscope.readers.tables.numbers import is_no_reading
from calscope.readers.tables.table import Row

_OF_THE_INSTRUMENT = r"(?:(?:dut|uut|meter|instrument|measuring|measurement) )?"
_HEADERS = {
    STATE: r"state|condition|status|phase|zustand|состояние|стан|(?:as )?found (?:as )?left",
    CHANNEL: rf"{_OF_THE_INSTRUMENT}(?:channel|chan|ch|kanal|канал)(?: (?:no|nr|number|id))?",
    RANGE: rf"{_OF_THE_INSTRUMENT}range|(?:mess)?bereich|диапазон|діапазон|предел|межа",
    PIECE: r"piece(?: (?:no|nr|number|id))?|(?:block|weight) (?:no|nr|id)|marking|гиря|м[еі]ра",
    TEST: r"test(?: (?:name|type))?|prüfung|испытание|випробування",
}
# A column that is headed "Test" may only count the rows, or give their verdicts.
_NO_NAME_OF_A_TEST = re.compile(r"[\d.,#\s]+|pass(?:ed)?|fail(?:ed)?|n?ok|yes|no", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?")


def _label_of(header: Header, mapped: HeadersByRole) -> str:
    """Give the label that a header or a key stands for: as the method says, or by its words."""
    for label in LABELS:
        if is_named(header, mapped.get(label, ())):
            return label
    words = " ".join(re.findall(r"[^\W_]+", header.label.casefold().replace("#", " no")))
    for label, pattern in _HEADERS.items():
        if label not in mapped and re.fullmatch(pattern, words):
            return label
    return ""


def labels_in_line(row: Row, delimiter: str, mapped: HeadersByRole) -> dict[str, str]:
    """Read a line such as "Channel: 2" or "Condition: as found"."""
    labels = {}
    for setting in settings_in(row, delimiter):
        label = _label_of(setting.key, mapped)
        text = _text_of(label, setting.value, setting.key)
        if label and text and not (label == TEST and _NO_NAME_OF_A_TEST.fullmatch(text)):
            labels[label] = text
    return labels


def _text_of(label: str, cell: str, header: Header) -> str:
    if is_no_reading(cell):
        return ""
    if label == STATE:
        return state_in_cell(cell)
    if label == CHANNEL:
        return channel_in(cell) or cell
    return f"{cell} {header.unit}" if header.unit and _BARE_NUMBER.fullmatch(cell) else cell


def label_columns(layout: Layout, rows: Sequence[Row], mapped: HeadersByRole) -> dict[str, Column]:
    """Find each label's column. It may supply a constant of that name as well."""
    unused = set(layout.unused)
    columns: dict[str, Column] = {}
    for column in headed_columns(layout.header):
        label = _label_of(column.header, mapped)
        cells = {row.cell(column.position) for row in rows}
        cells = {cell for cell in cells if not is_no_reading(cell)}
        is_free = column.position in unused or column in layout.columns.get(label, ())
        if not cells or not is_free:
            continue
        if STATE not in mapped and all(state_in(cell) for cell in cells):
            label = STATE
        elif not label or (label not in mapped and not _holds(label, cells, column, layout, rows)):
            continue
        if label in columns:
            headers = f"{quote(columns[label].header.text)} or {quote(column.header.text)}"
            raise CalscopeError(
                f"the {label} could be {headers}",
                f'Add {label} = "its header" under [columns] in the method.',
                f"row {layout.header.number}",
            )
        columns[label] = column
    return columns


def _holds(
    label: str, cells: set[str], column: Column, layout: Layout, rows: Sequence[Row]
) -> bool:
    """Tell whether a column's cells bear out what its header suggests."""
    if label == STATE:
        return any(state_in_cell(cell) for cell in cells)
    if label == TEST:
        return not all(_NO_NAME_OF_A_TEST.fullmatch(cell) for cell in cells)
    if label == RANGE:
        return not _is_spread_of_repeats(column, layout, rows)
    return True


def _is_spread_of_repeats(column: Column, layout: Layout, rows: Sequence[Row]) -> bool:
    """Beside numbered readings, a bare "Range" is their largest less their smallest."""
    if len(layout.columns["reading"]) < 2:
        return False
    first_reading = layout.columns["reading"][0].position
    small = 0
    for row in rows:
        cells = [row.cell(column.position), row.cell(first_reading)]
        if all(_BARE_NUMBER.fullmatch(cell) for cell in cells):
            spread, reading = [abs(float(cell.replace(",", "."))) for cell in cells]
            small += spread <= reading / 10
    return column.position > first_reading and 2 * small >= len(rows)


def label_texts(label: str, column: Column, rows: Sequence[Row]) -> list[str]:
    """Give each row's label. One that is written once holds for the rows under it."""
    cells = [row.cell(column.position) for row in rows]
    if cells[0]:
        cells = fill_down(cells, is_label=True)
    texts = {cell: _text_of(label, cell, column.header) for cell in set(cells)}
    for row, cell in zip(rows, cells, strict=True):
        if label == STATE and not texts[cell] and not states_in(cell):
            raise CalscopeError(
                f"{quote(cell)} is not a state" if cell else "the state is missing",
                'Write "as found" or "as left". If the column means something else, set '
                'state = "" under [columns] in the method.',
                f"row {row.number}, column {quote(column.header.text)}",
            )
    return [texts[cell] for cell in cells]
