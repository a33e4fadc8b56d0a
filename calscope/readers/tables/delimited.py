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
"""In order of preference. A comma comes last, because it may be a decimal mark."""
_ALIGNED = " "
"""Stands for the delimiter of a table whose columns are set apart by spaces."""
_SEP_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)
_FRAME_LINE = re.compile(r"(?m)^(?:```.*|[ |+:]*[-=─]{3}[-=─ |+:]*)$")
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 300_000


def _bare_line_pattern(delimiter: str) -> re.Pattern[str]:
    """Make the pattern of a line that holds two or more plain numbers, and nothing else."""
    decimal_marks = "." if delimiter == "," else ".,"
    number = f"-?[0-9]{{1,30}}+(?:[{decimal_marks}][0-9]{{1,30}}+)?"
    return re.compile(f"{number}(?:[{delimiter}]{number})++")


_BARE_LINE = {delimiter: _bare_line_pattern(delimiter) for delimiter in _DELIMITERS}


def read_text(
    content: bytes, encoding: str = "", is_header: Callable[[Row], bool] | None = None
) -> Table:
    """Read a text file as a table. Its delimiter is inferred, unless a `sep=` line gives it."""
    text, code_page = decode(content, encoding)
    if text.count("\n") > MOST_ROWS:
        raise too_large("rows", MOST_ROWS)
    if re.match(r"\s*<(?:\?xml|html|!doctype|table)", text[:200], re.IGNORECASE):
        raise CalscopeError("this is a web page or XML, not a table", "Save it as XLSX or CSV.")

    sep_line = _SEP_LINE.match(text)
    if sep_line:
        text = text[sep_line.end() :]
    if re.search("```|[-=─]{3}", text):
        text = _FRAME_LINE.sub("", text)
    if sep_line and sep_line["delimiter"] in _DELIMITERS:
        delimiter = sep_line["delimiter"]
    else:
        delimiter = _infer_delimiter(text, is_header)
    if text.count(delimiter) > MOST_CELLS:
        raise too_large("cells", MOST_CELLS)

    if delimiter == _ALIGNED:
        rows = aligned_rows(text)
    else:
        rows = list(_rows(text, delimiter, strict=True))
    if delimiter == "\t":
        rows = _without_padding(rows)
    after_last_line_end = text.rpartition("\n")[2].strip(" \t")
    return Table(
        rows=rows,
        delimiter=delimiter,
        code_page=code_page,
        unended_row=rows[-1].number if rows and after_last_line_end else 0,
    )


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """Yield the rows that are not empty.

    A whole file is read strictly, because an unclosed quote would otherwise swallow the rest of
    it. A sample is not, since its delimiter is only being tried.
    """
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    lines = text.split("\n")
    is_bare_line = _BARE_LINE[delimiter].fullmatch
    line_number = 1
    try:
        for raw_cells in reader:
            if is_bare_line(lines[line_number - 1]):
                yield Row(line_number, raw_cells, is_bare=True)
            else:
                cells = [tidy(cell) for cell in raw_cells]
                if any(cells):
                    yield Row(line_number, cells)
            line_number = reader.line_num + 1
    except csv.Error:
        if strict:
            raise CalscopeError(
                "a quotation mark is not closed, or has text after it",
                'Put each quoted cell wholly in "…".',
                f"row {line_number}",
            ) from None


def _without_padding(rows: list[Row]) -> list[Row]:
    """Drop the empty cells of a table that was typed with as many tabs as line it up.

    In such a table, every row starts at the margin. Those with several values all have equally
    many, yet they end in different columns.
    """
    if not all(row.cells[0] for row in rows):
        return rows
    value_counts = set()
    last_columns = set()
    for row in rows:
        filled_columns = [column for column, cell in enumerate(row.cells) if cell]
        if len(filled_columns) > 1:
            value_counts.add(len(filled_columns))
            last_columns.add(filled_columns[-1])
    if len(value_counts) == 1 and len(last_columns) > 1:
        return [Row(row.number, [cell for cell in row.cells if cell]) for row in rows]
    return rows


def _infer_delimiter(text: str, is_header: Callable[[Row], bool] | None) -> str:
    first_lines = islice(io.StringIO(text), _SAMPLE_LINES)
    sample = "".join(first_lines)[:_SAMPLE_CHARACTERS]
    if is_header is not None:
        delimiter = _delimiter_by_header(sample, is_header)
        if delimiter:
            return delimiter
    return _delimiter_by_numbers(sample)


def _delimiter_by_header(sample: str, is_header: Callable[[Row], bool]) -> str:
    """Choose the delimiter that gives the widest header; none if no delimiter gives a header."""
    widths_and_delimiters = []
    for delimiter in _DELIMITERS:
        for row in _rows(sample, delimiter, strict=False):
            if is_header(row):
                widths_and_delimiters.append((len(row.cells), delimiter))
                break
    if not widths_and_delimiters:
        return ""
    _, delimiter = max(widths_and_delimiters)
    return delimiter


def _delimiter_by_numbers(sample: str) -> str:
    """Choose the first delimiter that sets numbers apart on a third as many rows as the best."""
    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample]
    if present in ([], [","]):
        return _ALIGNED if is_aligned(sample) else ","
    scores = {delimiter: _count_rows_with_numbers(sample, delimiter) for delimiter in present}
    best_score = max(scores.values())
    chosen = next(delimiter for delimiter in present if 3 * scores[delimiter] >= best_score)
    if (chosen == "," or scores[chosen] == 0) and is_aligned(sample):
        return _ALIGNED
    return chosen


def _count_rows_with_numbers(sample: str, delimiter: str) -> int:
    count = 0
    for row in _rows(sample, delimiter, strict=False):
        if row.is_bare or (len(row.cells) > 1 and any(looks_numeric(cell) for cell in row.cells)):
            count += 1
    return count
