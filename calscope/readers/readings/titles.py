"""The labels that stand above a block: in its titles, its lines, and a row over its header."""

import re
from dataclasses import dataclass, field, replace

from calscope.analysis.calibrations.labels import (
    CHANNEL,
    RANGE,
    STATE,
    TEST,
    state_in,
    state_in_cell,
)
from calscope.readers.readings.blocks import Block
from calscope.readers.readings.headers import (
    channel_in,
    direction_of,
    names_a_repeat,
    without_labels,
)
from calscope.readers.readings.labels import labels_in_line
from calscope.readers.readings.layout import Column, HeadersByRole, Layout
from calscope.readers.readings.reading import TITLE
from calscope.readers.tables.table import Row

_RANGE_IN_TITLE = re.compile(r"range:? (?P<after>[±\d].*)|(?P<before>[±\d].*) range", re.IGNORECASE)
# A logger's titles differ only in their time.
_DATE_OR_TIME = re.compile(r"\d[\d./-]{5,}|\d\d?:[\d:]+")


def without_time(title: str) -> str:
    return _DATE_OR_TIME.sub("", title)


@dataclass
class LabelsAbove:
    """Goes down the blocks of one sheet. A label holds until a later block has another."""

    mapped: HeadersByRole
    labels: dict[str, str] = field(default_factory=dict)
    _group_rows: dict[tuple[str, ...], Row] = field(default_factory=dict)

    def begin_sheet(self, name: str, *, is_a_test: bool) -> None:
        self._take(STATE, state_in_cell(name))
        self._take(CHANNEL, channel_in(name))
        if is_a_test:
            self._take(TITLE, without_labels(name))

    def go_to(self, block: Block, layout: Layout) -> Layout:
        """Take in what stands above a block, and give its layout with any labels of its columns."""
        group_row = layout.titles[-1] if layout.titles else None
        if group_row and _heads_groups(group_row, layout):
            self._group_rows[tuple(layout.header.cells)] = group_row
            layout = replace(layout, titles=layout.titles[:-1])
        above = {" ".join(cell for cell in row.cells if cell) for row in layout.titles}
        for title in block.titles:
            if title in above:
                self._take_title(title)
        for row in layout.titles:
            in_line = labels_in_line(row, block.table.delimiter, self.mapped)
            self.labels.update(in_line)
        group_row = self._group_rows.get(tuple(layout.header.cells))
        return _with_groups(layout, group_row) if group_row else layout

    def _take_title(self, title: str) -> None:
        self._take(STATE, state_in(title))
        self._take(CHANNEL, channel_in(title))
        rest = without_labels(without_time(title))
        if match := _RANGE_IN_TITLE.fullmatch(rest):
            self._take(RANGE, match["after"] or match["before"])
        elif not names_a_repeat(rest):
            self._take(TITLE, rest)

    def _take(self, label: str, text: str) -> None:
        is_switched_off = self.mapped.get(TEST if label == TITLE else label) == ()
        if text and not is_switched_off:
            self.labels[label] = text


def _heads_groups(row: Row, layout: Layout) -> bool:
    """Tell whether a row stands right over the columns of values, and only labels them."""
    filled = [position for position, cell in enumerate(row.cells) if cell]
    labelling = [position for position in filled if _is_label(row.cells[position])]
    first_reading = min(column.position for column in layout.columns["reading"])
    if not labelling or labelling == [0]:
        return False
    return len(filled) > 1 or labelling[0] >= first_reading


def _is_label(cell: str) -> bool:
    return bool(
        state_in(cell) or channel_in(cell) or (direction_of(cell) and not without_labels(cell))
    )


def _with_groups(layout: Layout, group_row: Row) -> Layout:
    """Give each column of values the label over it. A merged cell is saved in its first column."""

    def labelled(column: Column) -> Column:
        over_it = [cell for cell in group_row.cells[: column.position + 1] if cell]
        group = over_it[-1] if over_it and _is_label(over_it[-1]) else ""
        header = column.header
        header = replace(
            header,
            state=header.state or state_in(group),
            channel=header.channel or channel_in(group),
            direction=header.direction or direction_of(group),
        )
        return Column(column.position, header)

    columns = dict(layout.columns)
    for role in ("reading", "reference"):
        if role == "reading" or len(columns.get(role, ())) > 1:
            columns[role] = [labelled(column) for column in columns[role]]
    return replace(layout, columns=columns)
