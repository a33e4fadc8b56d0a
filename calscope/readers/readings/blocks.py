"""A table cut into its stacked blocks, each with its own title, settings and header."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from calscope.errors import CalscopeError
from calscope.readers.readings.body import units_row, value_columns
from calscope.readers.readings.headers import is_summary, read_header
from calscope.readers.readings.layout import Layout, Mapped, NoColumn, find_layout, is_named
from calscope.readers.readings.preamble import role_of, settings_in
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row, Table

_DATA, _HEADER, _SETTING, _TITLE, _TEXT = range(5)


@dataclass
class Block:
    table: Table
    title: str = ""
    skipped: list[int] = field(default_factory=list)
    """The rows of text after its last reading."""
    layout: Layout | None = None
    """If it is the whole table."""


def split_blocks(table: Table, mapped: Mapped, names: Collection[str]) -> list[Block]:
    return _Splitter(table, mapped, names).blocks()


class _Splitter:
    def __init__(self, table: Table, mapped: Mapped, names: Collection[str]) -> None:
        self.table, self.mapped, self.names = table, mapped, names
        self.use(find_layout(table, mapped, names))

    def use(self, layout: Layout) -> None:
        self.layout, self.values = layout, value_columns(layout)
        self.head = [layout.header, *filter(None, [units_row(layout)])]
        labels = {columns[0].position for columns in layout.columns.values()} - {*self.values}
        self.no_titles = labels | {column.position for column in layout.columns["reading"]}

    def blocks(self) -> list[Block]:
        first, rows = self.layout, self.table.rows
        start = len(rows) - len(first.body)
        titles = [row for row in first.titles if self.kind(row, anywhere=True) == _TITLE]
        found = [Block(replace(self.table, rows=rows[:start]), _text(titles[-1:]))]
        if first.is_bare:
            return [Block(self.table, found[0].title, layout=first)]
        waiting: list[tuple[int, Row]] = []
        has_data = False
        for index, row in enumerate(rows[start:], start):
            kind = self.kind(row)
            if kind == _HEADER and row.cells != self.layout.header.cells:
                self._take_header(rows[index : index + 20])
            if kind != _DATA:
                waiting.append((kind, row))
                continue
            if waiting:
                self._settle(found, waiting, has_data)
                waiting = []
            found[-1].table.rows.append(row)
            has_data = True
        for kind, row in waiting:
            if kind == _SETTING and not self._repeats_a_setting(row):
                found[-1].table.rows.append(row)
            elif kind != _HEADER and row.cells != self.head[-1].cells:
                found[-1].skipped.append(row.number)
        return found

    def _take_header(self, rows: list[Row]) -> None:
        try:
            self.use(find_layout(Table(rows), self.mapped, self.names, self.layout.settings))
        except NoColumn as error:
            # The sheet has readings above this, so it must not be passed over.
            raise CalscopeError(error.cause, error.remedy, error.place) from None

    def _settle(self, found: list[Block], waiting: list[tuple[int, Row]], has_data: bool) -> None:
        """Rows between readings start a block if they say something new."""
        last = found[-1].table.rows
        at = max((n for n, (kind, _) in enumerate(waiting) if kind == _HEADER), default=-1)
        above = [(kind, row) for kind, row in waiting[: max(at, 0)] if kind != _HEADER]
        above += [pair for pair in waiting[at + 1 :] if pair[0] in (_SETTING, _TITLE)]
        below = [row for kind, row in waiting[at + 1 :] if kind == _TEXT]
        is_same = at < 0 or any(row.cells == self.layout.header.cells for row in last[:300])
        has_units = at >= 0 and bool(below) and units_row(replace(self.layout, body=below))
        if is_same and not above and not (has_units and below[0].cells != self.head[-1].cells):
            last += below
            return
        if has_units:
            self.head = [self.head[0], below.pop(0)]
        title = _text([row for kind, row in above if kind == _TITLE][-1:])
        rows = [*(row for _, row in above), *self.head, *below]
        if not has_data:
            before = found.pop()
            rows[:0] = [row for row in before.table.rows if row.number < self.head[0].number]
            title = title or before.title
        found.append(Block(replace(self.table, rows=rows), title))

    def _repeats_a_setting(self, row: Row) -> bool:
        """A form's foot may name the operator again, or leave room for a date."""
        known = {setting.value for setting in self.layout.settings.values()}
        own = settings_in(row, self.table.delimiter)
        return all(not one.value.strip("_. ") or one.value in known for one in own)

    def kind(self, row: Row, *, anywhere: bool = False) -> int:
        if len(self.values) > 1 and all(looks_numeric(row.cell(n)) for n in self.values):
            return _DATA
        filled = [(n, cell) for n, cell in enumerate(row.cells) if cell]
        position, first = filled[0]
        if self._is_header(row):
            return _HEADER
        roles = {role_of(one, self.names) for one in settings_in(row, self.table.delimiter)}
        if roles - {"", *self.layout.columns}:
            return _SETTING
        is_remark = first.startswith("#") or any(is_summary(cell) for _, cell in filled)
        values = [row.cell(index) for index in self.values]
        if not first.endswith(":") and (is_remark or any(map(_is_meant_as_number, values))):
            return _DATA
        if len(filled) == 1 and re.search(r"[^\W\d_]{2}", first) and not is_no_reading(first):
            is_placed = anywhere or position not in self.no_titles or len(self.values) == 1
            return _TITLE if is_placed else _DATA
        return _DATA if all(map(is_no_reading, values)) and not first.endswith(":") else _TEXT

    def _is_header(self, row: Row) -> bool:
        if row.cells == self.layout.header.cells:
            return True
        headers = [read_header(cell) for cell in row.cells if cell]
        roles = {header.role for header in headers}
        roles |= {r for r, own in self.mapped.items() if any(is_named(h, own) for h in headers)}
        is_worded = not any(looks_numeric(h.text) or ": " in h.text for h in headers)
        return is_worded and "reading" in roles and bool(roles & {"reference", "nominal"})


def _is_meant_as_number(cell: str) -> bool:
    """(20.5) and 20.5- are refused later, and must not pass for the text of a form's foot."""
    return looks_numeric(cell) or bool(re.fullmatch(r"\([\d.,]+\)|[\d.,]+ ?[-−]", cell))


def _text(rows: list[Row]) -> str:
    return " ".join(cell for row in rows for cell in row.cells if cell)
