"""A sheet or a text file as rows of tidy cells. Nothing here knows what the cells mean."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from calscope.errors import CalscopeError, quote

MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000


class Typed(str):
    """A workbook's number. It has a point, whatever mark the cells that were typed as text have."""


class Row(NamedTuple):
    number: int
    """The line of the file on which it starts."""
    cells: list[str]
    is_bare: bool = False
    """Known to hold nothing but digits and decimal marks, so it is no header, title or setting."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    """Without the empty ones."""
    delimiter: str = ""
    code_page: str = ""
    unended: int = 0
    """The number of a last row that has no line end, and so may have been cut off."""
    sheet: str = ""
    is_turned: bool = False
    """Whether the file's columns have been made its rows."""

    def placed(self, text: str) -> str:
        """A place, or a sentence that starts with one, as it is in the user's file."""
        if self.is_turned:
            text = re.sub(r"\b([Rr])ow (\d+)(, column )?", _turned, text)
        if self.sheet and text[:1].isupper():
            return f"Sheet {quote(self.sheet)}: {text}"
        return ", ".join(filter(None, (self.sheet and f"sheet {quote(self.sheet)}", text)))

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except CalscopeError as error:
            error.place = self.placed(error.place)
            raise


def _turned(place: re.Match[str]) -> str:
    return f"{'C' if place[1] == 'R' else 'c'}olumn {place[2]}{', row ' if place[3] else ''}"


def too_large(what: str, most: int) -> CalscopeError:
    limit = f"{most:,}".replace(",", " ")
    return CalscopeError(f"the file has more than {limit} {what}", "Split it into several.")
