"""A delimited text file as rows of tidy cells. Nothing here knows what the cells mean."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from calscope.errors import CalscopeError
from calscope.readers.numbers import looks_numeric
from calscope.readers.text import decode, tidy

_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE = 300


class Row(NamedTuple):
    number: int
    """The line of the file on which it starts."""
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    """Without the empty ones."""
    delimiter: str
    code_page: str
    ends_with_line_end: bool


def read_table(content: bytes, encoding: str = "") -> Table:
    text, code_page = decode(content, encoding)
    declared = _SEP_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    text = re.sub(r"(?m)^```.*$", "", text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text)
    rows = list(_rows(text, delimiter, strict=True))
    if not rows:
        raise CalscopeError("the file is empty", "Export it again.")
    return Table(rows, delimiter, code_page, text.endswith("\n"))


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    # Strict, because an unclosed quote would otherwise swallow the rest of the file.
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    start = 1
    try:
        for raw in reader:
            cells = [tidy(cell) for cell in raw]
            if any(cells):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        if strict:
            raise CalscopeError(
                "a quotation mark is not closed, or has text after it",
                'Put each quoted cell wholly in "…".',
                f"row {start}",
            ) from None


def _delimiter(text: str) -> str:
    """The one that sets most numbers apart. A comma comes last: it may be a decimal mark."""
    sample = "".join(islice(io.StringIO(text), _SAMPLE))
    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample]
    if len(present) < 2:
        return present[0] if present else ","
    scores = {
        delimiter: sum(
            len(row.cells) > 1 and any(map(looks_numeric, row.cells))
            for row in _rows(sample, delimiter, strict=False)
        )
        for delimiter in present
    }
    return next(d for d in present if 3 * scores[d] >= max(scores.values()))
