"""Text as a table, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from calscope.errors import CalscopeError
from calscope.readers.tables.aligned import aligned_rows, is_aligned
from calscope.readers.tables.numbers import looks_numeric
from calscope.readers.tables.table import MOST_CELLS, MOST_ROWS, Row, Table, too_large
from calscope.readers.text import decode, tidy

_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_FRAME = re.compile(r"(?m)^(?:```.*|[ |+:]*[-=─]{3}[-=─ |+:]*)$")
_SAMPLE = 300
_NUMBER = "-?[0-9]{1,30}+(?:[.%s][0-9]{1,30}+)?"
_BARE_LINE = {
    mark: re.compile("{0}(?:[{1}]{0})++".format(_NUMBER % ("," * (mark != ",")), mark))
    for mark in _DELIMITERS
}


def read_text(
    content: bytes, encoding: str = "", is_header: Callable[[Row], bool] | None = None
) -> Table:
    text, code_page = decode(content, encoding)
    lines = text.count("\n")
    if lines > MOST_ROWS:
        raise too_large("rows", MOST_ROWS)
    if re.match(r"\s*<(?:\?xml|html|!doctype|table)", text[:200], re.IGNORECASE):
        raise CalscopeError("this is a web page or XML, not a table", "Save it as XLSX or CSV.")
    declared = _SEP_LINE.match(text)
    text = text[declared.end() :] if declared else text
    text = _FRAME.sub("", text) if re.search("```|[-=─]{3}", text) else text
    sample = "".join(islice(io.StringIO(text), _SAMPLE))[:300_000]
    if declared and declared[1] in _DELIMITERS:
        delimiter = declared[1]
    else:
        delimiter = (is_header and _by_header(sample, is_header)) or _delimiter(sample)
    if text.count(delimiter) > MOST_CELLS:
        raise too_large("cells", MOST_CELLS)
    if delimiter == " ":
        rows = aligned_rows(text)
    else:
        rows = list(_rows(text, delimiter, strict=True))
        rows = _without_padding(rows) if delimiter == "\t" else rows
    is_ended = not rows or not text.rpartition("\n")[2].strip(" \t")
    return Table(rows, delimiter, code_page, 0 if is_ended else rows[-1].number)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    # Strict, because an unclosed quote would otherwise swallow the rest of the file.
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    start, lines, is_bare = 1, text.split("\n"), _BARE_LINE[delimiter].fullmatch
    try:
        for raw in reader:
            if is_bare(lines[start - 1]):
                yield Row(start, raw, True)
            elif any(cells := [tidy(cell) for cell in raw]):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        if strict:
            raise CalscopeError(
                "a quotation mark is not closed, or has text after it",
                'Put each quoted cell wholly in "…".',
                f"row {start}",
            ) from None


def _without_padding(rows: list[Row]) -> list[Row]:
    """Typed in an editor, a table has as many tabs between its cells as line them up."""
    packed = [Row(row.number, [cell for cell in row.cells if cell]) for row in rows]
    inner = {
        max(n for n, cell in enumerate(row.cells) if cell)
        for row, own in zip(rows, packed, strict=True)
        if len(own.cells) > 1
    }
    counts = {len(row.cells) for row in packed} - {1}
    return packed if len(counts) == 1 and len(inner) > 1 and all(r.cells[0] for r in rows) else rows


def _by_header(sample: str, is_header: Callable[[Row], bool]) -> str:
    widths = [
        (len(row.cells), delimiter)
        for delimiter in _DELIMITERS
        for row in islice(filter(is_header, _rows(sample, delimiter, strict=False)), 1)
    ]
    return max(widths)[1] if widths else ""


def _delimiter(sample: str) -> str:
    """The one that sets most numbers apart. A comma comes last: it may be a decimal mark."""
    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample]
    if present == [","]:
        return " " if is_aligned(sample) else ","
    scores = {
        delimiter: sum(
            row.is_bare or (len(row.cells) > 1 and any(map(looks_numeric, row.cells)))
            for row in _rows(sample, delimiter, strict=False)
        )
        for delimiter in present
    }
    best = next((d for d in present if 3 * scores[d] >= max(scores.values())), ",")
    if (best == "," or not scores[best]) and is_aligned(sample):
        return " "
    return best
