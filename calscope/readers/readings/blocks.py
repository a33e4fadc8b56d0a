"""A table cut into its stacked blocks, each with its own title, settings and header."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from calscope.errors import CalscopeError
from calscope.readers.readings.body import units_row, value_columns
from calscope.readers.readings.headers import is_summary, read_header
from calscope.readers.readings.labels import labels_in_line
from calscope.readers.readings.layout import (
    HeadersByRole,
    Layout,
    NoReadings,
    find_layout,
    has_value_roles,
    is_named,
)
from calscope.readers.readings.preamble import role_of, settings_in
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table


class _Kind(Enum):
    """What a row is."""

    DATA = auto()
    """A row of readings, or one that is skipped or refused when the readings are read."""
    HEADER = auto()
    SETTING = auto()
    TITLE = auto()
    TEXT = auto()


class _OtherRow(NamedTuple):
    """A row that holds no data."""

    row: Row
    kind: _Kind


@dataclass
class Block:
    """A part of a table that can be read by itself: its settings, a header and readings."""

    table: Table
    titles: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    """The numbers of the rows of text after its last reading."""
    layout: Layout | None = None
    """Its layout, which is known already if the block is the whole table."""

    @property
    def title(self) -> str:
        """The one that stands nearest to its header."""
        return self.titles[-1] if self.titles else ""


def split_blocks(table: Table, mapped: HeadersByRole, names: Collection[str]) -> list[Block]:
    """Cut a table wherever a title, a setting or another header stands between its readings."""
    return _Splitter(table, mapped, names).split()


class _Splitter:
    """Goes down a table, and judges each row by the last header that it has met."""

    def __init__(self, table: Table, mapped: HeadersByRole, names: Collection[str]) -> None:
        self.table = table
        self.mapped = mapped
        self.names = names
        self.blocks: list[Block] = []
        self._use(find_layout(table, mapped, names))

    def _use(self, layout: Layout) -> None:
        self.layout = layout
        self.value_positions = value_columns(layout)
        self.heading = [layout.header]
        """The header, and the row of units if there is one."""
        if units := units_row(layout):
            self.heading.append(units)
        first_positions = {columns[0].position for columns in layout.columns.values()}
        label_positions = first_positions - set(self.value_positions)
        reading_positions = {column.position for column in layout.columns["reading"]}
        self.positions_without_titles = label_positions | reading_positions
        """Where a lone word is a label or a faulty reading, and not a title."""

    def split(self) -> list[Block]:
        titles = [
            row
            for row in self.layout.titles
            if self._kind(row, is_above_header=True) is _Kind.TITLE
        ]
        if self.layout.is_bare:
            return [Block(self.table, _texts_of(titles), layout=self.layout)]

        rows = self.table.rows
        start = len(rows) - len(self.layout.body)
        self.blocks = [Block(replace(self.table, rows=rows[:start]), _texts_of(titles))]
        waiting: list[_OtherRow] = []
        has_data = False
        for index, row in enumerate(rows[start:], start):
            kind = self._kind(row)
            if kind is _Kind.DATA and self._heads_a_block(rows, index):
                kind = _Kind.TITLE
            if kind is _Kind.DATA:
                if waiting:
                    self._place_between_readings(waiting, has_data=has_data)
                    waiting = []
                self.blocks[-1].table.rows.append(row)
                has_data = True
            else:
                if kind is _Kind.HEADER and row.cells != self.layout.header.cells:
                    self._use_header_of(rows[index : index + 20])
                waiting.append(_OtherRow(row, kind))
        self._place_after_readings(waiting)
        return self.blocks

    def _heads_a_block(self, rows: list[Row], index: int) -> bool:
        """Tell whether a lone word is a title, though it stands in a column of labels or readings.

        It is one if a header follows. In a column of readings, an empty row must also precede it.
        """
        row = rows[index]
        if any(row.cells[1:]) or self._kind(row, is_above_header=True) is not _Kind.TITLE:
            return False
        if 0 in self.value_positions and row.number == rows[index - 1].number + 1:
            return False
        kinds = (self._kind(later) for later in rows[index + 1 : index + 20])
        return next((kind for kind in kinds if kind is not _Kind.SETTING), None) is _Kind.HEADER

    def _use_header_of(self, rows: list[Row]) -> None:
        """Take the layout of the block that these rows begin with."""
        has_data = False
        for index, row in enumerate(rows):
            if has_data and self._is_header(row):
                rows = rows[:index]
                break
            has_data = has_data or any(looks_numeric(cell) for cell in row.cells)
        try:
            self._use(find_layout(Table(rows), self.mapped, self.names, self.layout.settings))
        except NoReadings as error:
            # The sheet has readings above this, so it must not be passed over.
            raise CalscopeError(error.cause, error.remedy, error.place) from None

    def _place_between_readings(self, waiting: list[_OtherRow], *, has_data: bool) -> None:
        """Start a block with the rows between two readings, if they say something new."""
        headers = [index for index, other in enumerate(waiting) if other.kind is _Kind.HEADER]
        last_header = headers[-1] if headers else -1
        preamble = []  # What will stand above the new block's header.
        below = []
        for index, other in enumerate(waiting):
            if other.kind is _Kind.TEXT and index > last_header:
                below.append(other.row)
            elif other.kind is not _Kind.HEADER:
                preamble.append(other)

        current_rows = self.blocks[-1].table.rows
        has_new_header = False
        has_units = False
        if headers:
            header_cells = self.layout.header.cells
            has_new_header = all(row.cells != header_cells for row in current_rows[:300])
            has_units = units_row(replace(self.layout, body=below)) is not None
        has_new_units = has_units and below[0].cells != self.heading[-1].cells
        if not (preamble or has_new_header or has_new_units):
            current_rows.extend(below)
            return

        if has_units:
            self.heading = [self.layout.header, below.pop(0)]
        titles = _texts_of([other.row for other in preamble if other.kind is _Kind.TITLE])
        rows = [other.row for other in preamble] + self.heading + below
        if not has_data:
            # No reading came before, so this is still the first block.
            first = self.blocks.pop()
            header_number = self.layout.header.number
            rows = [row for row in first.table.rows if row.number < header_number] + rows
            titles = first.titles + titles
        self.blocks.append(Block(replace(self.table, rows=rows), titles))

    def _place_after_readings(self, waiting: list[_OtherRow]) -> None:
        """Skip the text at a table's foot. A new setting there is kept, and is judged later."""
        block = self.blocks[-1]
        for row, kind in waiting:
            if (
                kind is _Kind.SETTING
                and self._sets_a_role(row)
                and not self._repeats_a_setting(row)
            ):
                block.table.rows.append(row)
            elif kind is not _Kind.HEADER and row.cells != self.heading[-1].cells:
                block.skipped.append(row.number)

    def _repeats_a_setting(self, row: Row) -> bool:
        """Tell whether a form's foot only names the operator again, or leaves room for a date."""
        known_values = {setting.value for setting in self.layout.settings.values()}
        for setting in settings_in(row, self.table.delimiter):
            is_left_blank = not setting.value.strip("_. ")
            if not is_left_blank and setting.value not in known_values:
                return False
        return True

    def _kind(self, row: Row, *, is_above_header: bool = False) -> _Kind:
        values = [row.cell(position) for position in self.value_positions]
        if len(values) > 1 and all(looks_numeric(value) for value in values):
            return _Kind.DATA
        if self._is_header(row):
            return _Kind.HEADER
        if self._sets_a_role(row) or self._sets_a_label(row):
            return _Kind.SETTING

        filled = [cell for cell in row.cells if cell]
        first = filled[0]
        starts_with_key = first.endswith(":")
        if not starts_with_key:
            if first.startswith("#") or any(is_summary(cell) for cell in filled):
                return _Kind.DATA
            if any(_is_meant_as_number(value) for value in values):
                return _Kind.DATA
        has_word = re.search(r"[^\W\d_]{2}", first)
        if len(filled) == 1 and has_word and not is_no_reading(first):
            if is_above_header or len(values) == 1:
                return _Kind.TITLE
            if row.cells.index(first) in self.positions_without_titles:
                return _Kind.DATA
            return _Kind.TITLE
        if not starts_with_key and all(is_no_reading(value) for value in values):
            return _Kind.DATA
        return _Kind.TEXT

    def _is_header(self, row: Row) -> bool:
        if row.cells == self.layout.header.cells:
            return True
        cells = [cell for cell in row.cells if cell]
        if any(looks_numeric(cell) or ": " in cell for cell in cells):
            return False
        headers = [read_header(cell) for cell in cells]
        roles = {header.role for header in headers}
        for role, named_headers in self.mapped.items():
            if any(is_named(header, named_headers) for header in headers):
                roles.add(role)
        return has_value_roles(roles)

    def _sets_a_label(self, row: Row) -> bool:
        # Without a colon, "Range, 0.02" may as well sum up the readings above it.
        if len(row.cells) > 1 and looks_numeric(row.cells[1]) and not row.cells[0].endswith(":"):
            return False
        return bool(labels_in_line(row, self.table.delimiter, self.mapped))

    def _sets_a_role(self, row: Row) -> bool:
        """Tell whether a row sets a role that no column has."""
        for setting in settings_in(row, self.table.delimiter):
            role = role_of(setting, self.names)
            if role and role not in self.layout.columns:
                return True
        return False


def _is_meant_as_number(cell: str) -> bool:
    """Tell whether a cell is a number, or an accountant's negative such as (20.5) or 20.5-.

    Those are refused later, and must not pass for the text of a form's foot.
    """
    return looks_numeric(cell) or bool(re.fullmatch(r"\([\d.,]+\)|[\d.,]+ ?[-−]", cell))


def _texts_of(titles: list[Row]) -> list[str]:
    return [" ".join(cell for cell in row.cells if cell) for row in titles]
