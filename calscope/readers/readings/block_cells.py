"""A block's cells by their roles, as text and as numbers."""

from collections.abc import Sequence
from decimal import Decimal

from calscope.analysis.method import FileHints, Method
from calscope.analysis.units import PLAIN
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.body import fill_down
from calscope.readers.readings.column_units import ColumnUnits
from calscope.readers.readings.headers import ROLES, TEXT_ROLES
from calscope.readers.readings.layout import Layout
from calscope.readers.tables.numbers import (
    bare_numbers,
    decimal_mark,
    has_only_points,
    parse_number,
)
from calscope.readers.tables.table import Row, Table


class Cells:
    """For each role but the reading, its text on each row, wherever the file gives it."""

    def __init__(self, layout: Layout, rows: Sequence[Row], summaries: set[int]) -> None:
        self.layout = layout
        self.rows = list(rows)
        self.by_role = {role: [""] * len(rows) for role in TEXT_ROLES}
        self.by_role |= {role: [item.value] * len(rows) for role, item in layout.settings.items()}
        for role, columns in layout.columns.items():
            if role != "reading" and len(columns) == 1:
                written = self.under(columns[0].position)
                self.by_role[role] = fill_down(
                    written, is_label=role not in ("reference", "nominal")
                )
        self.keep([row.number not in summaries for row in rows] if summaries else ())

    def keep(self, mask: Sequence[bool]) -> None:
        if not all(mask):
            self.rows = [row for row, kept in zip(self.rows, mask, strict=True) if kept]
            self.by_role = {
                role: [cell for cell, kept in zip(cells, mask, strict=True) if kept]
                for role, cells in self.by_role.items()
            }
        self.filled = {role for role, cells in self.by_role.items() if any(cells)}
        """The roles that have a value on some row."""

    def under(self, position: int) -> list[str]:
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def place(self, role: str, row: Row, repeat: int = 0) -> str:
        if role in self.layout.settings:
            return f"row {self.layout.settings[role].row}"
        return f"row {row.number}, column {quote(self.layout.columns[role][repeat].header.text)}"

    def text(self, role: str, position: int, repeat: int = 0) -> str:
        if role in self.by_role:
            return self.by_role[role][position]
        return self.rows[position].cell(self.layout.columns[role][repeat].position)

    def label(self, role: str, position: int) -> str:
        """A cell that says whose reading this is, and so may not be empty if others are not."""
        cell = self.by_role[role][position]
        if not cell and role in self.layout.columns and role in self.filled:
            place = self.place(role, self.rows[position])
            raise CalscopeError(f"the {role} is missing", "Fill it in.", place)
        return cell


class Numbers:
    """Reads the numeric cells with the file's one decimal mark, and keeps track of units."""

    def __init__(
        self, table: Table, layout: Layout, hints: FileHints, cells: Cells, method: Method | None
    ) -> None:
        self.cells = cells
        roles = [role for role in (*layout.columns, *layout.settings) if role not in TEXT_ROLES]
        self.supplied = [
            role
            for role in roles
            if (role not in ROLES or role == "resolution") and role in cells.filled
        ]
        self.units = ColumnUnits(layout, set(cells.by_role["unit"]), method)
        self.hint = hints.decimal
        positions = [column.position for role in roles for column in layout.columns.get(role, ())]
        texts = [cell for position in positions for cell in cells.under(position)]
        if hints.decimal or (table.delimiter != ";" and has_only_points(texts)):
            self.mark = hints.decimal or "."
        else:
            rows = [row.number for row in cells.rows] * len(positions)
            self.mark = decimal_mark(zip(rows, texts, strict=True), table.delimiter)

    def column(self, role: str, repeat: int = 0) -> list[Decimal] | None:
        """None unless each cell is a bare number, in the one unit of its column."""
        cells = self.cells
        if role not in cells.layout.columns or self.units.is_by_row:
            return None
        texts = cells.by_role.get(role) or cells.under(cells.layout.columns[role][repeat].position)
        found = bare_numbers(texts, self.mark)
        if found:
            self.units.take(role, found[0], PLAIN, "")
        return found

    def get(self, role: str, position: int, repeat: int = 0) -> Decimal | None:
        cell = self.cells.text(role, position, repeat)
        try:
            mark = self.mark
            if (
                role in self.cells.layout.settings
                and not self.hint
                and ("," in cell or "." in cell)
            ):
                # Typed by hand above a logger's table, it may have the other mark.
                mark = decimal_mark([(0, cell)], ";" if mark == "," else ",")
            number = parse_number(cell, mark)
            of_row = self.cells.by_role["unit"][position]
            return None if number is None else self.units.take(role, *number, of_row)
        except CalscopeError as error:
            error.place = self.cells.place(role, self.cells.rows[position], repeat)
            raise

    def require(self, role: str, position: int) -> Decimal:
        number = self.get(role, position)
        if number is None:
            place = self.cells.place(role, self.cells.rows[position])
            raise CalscopeError(f"the {role} is missing", "Fill it in.", place)
        return number
