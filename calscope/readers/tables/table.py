"""A sheet or a text file as rows of tidy cells. Nothing here knows what the cells mean."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from calscope.errors import CalscopeError, quote
from calscope.notices import Notice, NoticeKind

MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000

_ROW_IN_PLACE = re.compile(r"row (?P<number>\d+)(?P<column>, column )?")


class WorkbookNumber(str):
    """A workbook's number. It has a point, whatever mark the cells that were typed as text have."""


class Row(NamedTuple):
    """The cells of one row, as text."""

    number: int
    """The line of the file on which it starts."""
    cells: list[str]
    is_bare: bool = False
    """Known to hold nothing but digits and decimal marks, so it is no header, title or setting."""

    def cell(self, column: int) -> str:
        """Return the cell in a column, or an empty one if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows of one sheet or one text file, and how they were got from it."""

    rows: list[Row]
    """Without the empty ones."""
    delimiter: str = ""
    code_page: str = ""
    unended_row: int = 0
    """The number of a last row that has no line end, and so may have been cut off."""
    sheet: str = ""
    is_turned: bool = False
    """Whether the file's columns have been made its rows."""

    def row_or_column(self, for_row: NoticeKind, for_column: NoticeKind) -> NoticeKind:
        """Choose how to speak of one of the rows: in a turned table, it is the user's column."""
        return for_column if self.is_turned else for_row

    def on_sheet(self, notice: Notice) -> Notice:
        """Put the name of the sheet, if the table is one, in front of a notice's place."""
        if not self.sheet:
            return notice
        sheet = quote(self.sheet)
        if not notice.place:
            return notice.at(f"Sheet {sheet}")
        if notice.place[0].isupper():
            return notice.at(f"Sheet {sheet}: {notice.place}")
        return notice.at(f"sheet {sheet}, {notice.place}")

    def place_in_file(self, place: str) -> str:
        """Turn the place of a refusal in this table into its place in the user's file."""
        if self.is_turned:
            place = _with_row_and_column_swapped(place)
        if not self.sheet:
            return place
        sheet = f"sheet {quote(self.sheet)}"
        return f"{sheet}, {place}" if place else sheet

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give any refusal that is raised inside its place in the user's file."""
        try:
            yield
        except CalscopeError as error:
            error.place = self.place_in_file(error.place)
            raise


def _with_row_and_column_swapped(place: str) -> str:
    """Turn "row 3, column 'Reading'" into "column 3, row 'Reading'"."""
    match = _ROW_IN_PLACE.match(place)
    if not match:
        return place
    rest = place[match.end() :]
    if match["column"]:
        return f"column {match['number']}, row {rest}"
    return f"column {match['number']}{rest}"


def too_large(what: str, most: int) -> CalscopeError:
    """Make the refusal of a file that has more than `most` rows, cells or the like."""
    limit = f"{most:,}".replace(",", " ")
    return CalscopeError(f"the file has more than {limit} {what}", "Split it into several.")
