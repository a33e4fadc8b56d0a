"""A block's cells by their roles, as text and as numbers."""

from collections.abc import Collection, Sequence
from decimal import Decimal

from calscope.analysis.method import FileHints, Method
from calscope.analysis.units import PLAIN
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.body import DataRows, fill_down
from calscope.readers.readings.column_units import ColumnUnits
from calscope.readers.readings.headers import TEXT_ROLES, VALUE_ROLES
from calscope.readers.readings.layout import Layout
from calscope.readers.tables.numbers import (
    bare_numbers,
    decimal_mark,
    has_only_points,
    parse_number,
)
from calscope.readers.tables.table import Row


class Cells:
    """The text of each role on each row of a block, wherever the file gives it.

    A `position` counts the rows that are kept, from 0. A `repeat` counts the columns of a role
    that has several.
    """

    def __init__(self, layout: Layout, data: DataRows, parts_of_reading: Collection[str]) -> None:
        """The columns that a reading is derived from are never carried down, as it is not."""
        self.layout = layout
        self.rows = list(data.rows)
        self.by_role = {role: [""] * len(self.rows) for role in TEXT_ROLES}
        """One text for each row. The readings, and references in several columns, are not here."""
        for role, setting in layout.settings.items():
            self.by_role[role] = [setting.value] * len(self.rows)
        for role, columns in layout.columns.items():
            if role in parts_of_reading and role not in VALUE_ROLES:
                self.by_role[role] = self.under(columns[0].position)
            elif role != "reading" and len(columns) == 1:
                is_label = role not in ("reference", "nominal")
                self.by_role[role] = fill_down(self.under(columns[0].position), is_label=is_label)
        self.filled_roles = self._find_filled_roles()
        """The roles that have a value on some row."""
        if data.summaries:
            self.keep([row.number not in data.summaries for row in self.rows])

    def _find_filled_roles(self) -> set[str]:
        return {role for role, texts in self.by_role.items() if any(texts)}

    def keep(self, is_kept: Sequence[bool]) -> None:
        """Drop the rows for which `is_kept` is false."""
        positions = [position for position in range(len(self.rows)) if is_kept[position]]
        self.rows = [self.rows[position] for position in positions]
        for role, texts in self.by_role.items():
            self.by_role[role] = [texts[position] for position in positions]
        self.filled_roles = self._find_filled_roles()

    def under(self, column: int) -> list[str]:
        """List the cells of a column as they are written."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def place(self, role: str, row: Row, repeat: int = 0) -> str:
        """Say where in the table a row's value for a role stands."""
        if role in self.layout.settings:
            return f"row {self.layout.settings[role].row}"
        return f"row {row.number}, column {quote(self.layout.columns[role][repeat].header.text)}"

    def text(self, role: str, position: int, repeat: int = 0) -> str:
        if role in self.by_role:
            return self.by_role[role][position]
        return self.rows[position].cell(self.layout.columns[role][repeat].position)

    def require_label(self, role: str, position: int) -> str:
        """Return a cell that says whose reading this is. It may be empty only if all are."""
        cell = self.by_role[role][position]
        if not cell and role in self.layout.columns and role in self.filled_roles:
            raise self.missing(role, position)
        return cell

    def missing(self, role: str, position: int) -> CalscopeError:
        """Make the refusal of a row that lacks a value."""
        place = self.place(role, self.rows[position])
        return CalscopeError(f"the {role} is missing", "Fill it in.", place)


class Numbers:
    """Reads the numeric cells with the file's one decimal mark, and keeps track of units."""

    def __init__(
        self, cells: Cells, delimiter: str, hints: FileHints, method: Method | None
    ) -> None:
        layout = cells.layout
        numeric_roles = [
            role for role in (*layout.columns, *layout.settings) if role not in TEXT_ROLES
        ]
        self.cells = cells
        self.supplied_names = [
            role for role in numeric_roles if role not in VALUE_ROLES and role in cells.filled_roles
        ]
        """The resolution, constants and inputs for which the block has values."""
        self.units = ColumnUnits(layout, set(cells.by_role["unit"]), method)
        self.is_mark_given = bool(hints.decimal)
        self.mark = hints.decimal or _infer_decimal_mark(cells, numeric_roles, delimiter)

    def whole_column(self, role: str, repeat: int = 0) -> list[Decimal] | None:
        """Read a column at once, if each cell is a bare number in the column's one unit."""
        cells = self.cells
        if role not in cells.layout.columns or self.units.is_by_row:
            return None
        if role in cells.by_role:
            texts = cells.by_role[role]
        else:
            texts = cells.under(cells.layout.columns[role][repeat].position)
        numbers = bare_numbers(texts, self.mark)
        if numbers:
            # One cell stands for all in recording that the column's cells have no unit.
            self.units.in_unit_of_role(role, numbers[0], PLAIN, row_unit="")
        return numbers

    def get(self, role: str, position: int, repeat: int = 0) -> Decimal | None:
        """Read one cell in its role's unit. None says that it holds no value."""
        cell = self.cells.text(role, position, repeat)
        try:
            is_setting = role in self.cells.layout.settings
            parsed = parse_number(cell, self._mark_of_setting(cell) if is_setting else self.mark)
            if parsed is None:
                return None
            number, unit = parsed
            row_unit = self.cells.by_role["unit"][position]
            return self.units.in_unit_of_role(role, number, unit, row_unit)
        except CalscopeError as error:
            error.place = self.cells.place(role, self.cells.rows[position], repeat)
            raise

    def require(self, role: str, position: int) -> Decimal:
        """Read a cell that must hold a value."""
        number = self.get(role, position)
        if number is None:
            raise self.cells.missing(role, position)
        return number

    def _mark_of_setting(self, cell: str) -> str:
        """Find a setting's own mark: typed by hand above a logger's table, it may be the other."""
        if self.is_mark_given or ("," not in cell and "." not in cell):
            return self.mark
        # If the cell leaves it open, it is judged as in a file with the table's mark.
        usual_delimiter = ";" if self.mark == "," else ","
        return decimal_mark([(0, cell)], usual_delimiter)


def _infer_decimal_mark(cells: Cells, numeric_roles: list[str], delimiter: str) -> str:
    row_numbers = [row.number for row in cells.rows]
    texts: list[str] = []
    rows_of_texts: list[int] = []
    for role in numeric_roles:
        for column in cells.layout.columns.get(role, ()):
            texts += cells.under(column.position)
            rows_of_texts += row_numbers
    if delimiter != ";" and has_only_points(texts):
        return "."
    return decimal_mark(zip(rows_of_texts, texts, strict=True), delimiter)
