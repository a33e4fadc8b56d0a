"""Text whose columns are set apart by spaces, as printouts and loggers write it."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row
from calscope.readers.text import tidy

_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_WORD = re.compile(r"[^ ]+")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*")
_COMMENT_OR_SETTING = re.compile(r"\s*(?:#|[^\W\d][^:=]{0,60}(?::(?!\d\d)|=))")
_SIGN_OF_A_SETTING = re.compile(r":(?!\d\d)|=")
_SIGN_OF_CSV = re.compile(r'"|, | ,|[^\d],')


class _Cell(NamedTuple):
    """A piece of a line: `line[start:end]`."""

    start: int
    end: int
    text: str


class _Span(NamedTuple):
    """The positions in a line between which a column lies."""

    start: int
    end: int


def is_aligned(sample: str) -> bool:
    """Tell whether spaces part a text's numbers. Commas may be there too, as decimal marks."""
    if not re.search(r" [-+−–.,]?[0-9]", sample):
        return False
    lines = []
    for line in sample.split("\n"):
        if _COMMENT_OR_SETTING.match(line):
            continue
        # Under a value that is written once, a line has one number, far to the right.
        if line.startswith("  ") and _count_numbers(line) == 1:
            continue
        lines.append(line.strip())
    data_lines = [line for line in lines if _is_over_a_quarter_digits(line)]
    parted_lines = [
        line for line in data_lines if _count_numbers(line) > 1 and not _SIGN_OF_CSV.search(line)
    ]
    if not parted_lines or 2 * len(parted_lines) < len(data_lines):
        return False

    first_parted = parted_lines[0]
    commas = first_parted.count(",")
    if "  " in first_parted or commas == 0:
        return True
    # "1 000,1 000.5" is CSV with grouped digits, if the header has as many commas.
    lines_above = lines[: lines.index(first_parted)]
    return not any(line.count(",") == commas for line in lines_above)


def _count_numbers(line: str) -> int:
    return sum(looks_numeric(word) for word in line.split(" "))


def _is_over_a_quarter_digits(line: str) -> bool:
    digits = sum(char.isdigit() for char in line)
    return 4 * digits > len(line.replace(" ", ""))


def aligned_rows(text: str) -> list[Row]:
    """Cut the lines into cells. Where a line lacks values, their positions must tell which."""
    lines = {
        number: line.expandtabs()
        for number, line in enumerate(text.split("\n"), start=1)
        if tidy(line)
    }
    cells_by_line = {
        number: _value_cells(line)
        for number, line in lines.items()
        if not _COMMENT_OR_SETTING.match(line) or is_no_reading(line.strip())
    }
    numeric_lines = [cells for cells in cells_by_line.values() if _count_numeric(cells) > 1]
    width = _usual_width(numeric_lines)
    spans = _column_spans([cells for cells in numeric_lines if len(cells) == width])

    rows = []
    for number, line in lines.items():
        cells = cells_by_line.get(number, [])
        if _is_line_of_words(line, cells):
            texts = _split_line_of_words(line, width, spans)
        elif len(cells) >= width:
            texts = _texts(cells)
        else:
            texts = _by_position(cells, spans)
            if not texts:
                raise CalscopeError(
                    f"it has {len(cells)} values of {width}, and does not show which are missing",
                    "Write n/a for a missing value, or save the table as CSV.",
                    f"row {number}",
                )
        rows.append(Row(number, [tidy(cell) for cell in texts]))
    return rows


def _texts(cells: list[_Cell]) -> list[str]:
    return [cell.text for cell in cells]


def _count_numeric(cells: list[_Cell]) -> int:
    return sum(looks_numeric(cell.text) for cell in cells)


def _usual_width(lines: list[list[_Cell]]) -> int:
    """Find the largest number of cells that more than a fifth of the lines have."""
    lines_by_width = Counter(len(cells) for cells in lines)
    common_widths = [width for width, count in lines_by_width.items() if 5 * count > len(lines)]
    return max(common_widths, default=0)


def _is_line_of_words(line: str, cells: list[_Cell]) -> bool:
    """Tell a header, a title or a setting from a line of values."""
    if not cells:
        return True
    numbers = _count_numeric(cells)
    if 2 * numbers >= len(cells) or all(is_no_reading(cell.text) for cell in cells):
        return False
    return numbers == 0 or line.strip()[0].isalpha()


def _split_line_of_words(line: str, width: int, spans: list[_Span]) -> list[str]:
    """Cut a line into one cell for each column if it can be a header, or else into phrases."""
    phrases = _phrases(line)
    if _SIGN_OF_A_SETTING.search(line):
        return _texts(phrases)
    is_comment = line.lstrip().startswith("#")
    uncommented = line.replace("#", " ", 1) if is_comment else line
    for cells in (_phrases(uncommented), _words(uncommented, is_header=True)):
        if len(cells) == width:
            texts = _texts(cells)
            if is_comment:
                texts[0] = f"# {texts[0]}"
            return texts
    if len(phrases) > 1:
        return _by_position(phrases, spans) or _texts(phrases)
    return _texts(phrases)


def _value_cells(line: str) -> list[_Cell]:
    """Cut a line at two spaces; and at one, where what stands together is no single value."""
    cells = []
    for phrase in _phrases(line):
        if phrase.text == line.strip() or _holds_several_values(phrase.text):
            for word in _words(phrase.text):
                cells.append(_Cell(phrase.start + word.start, phrase.start + word.end, word.text))
        else:
            cells.append(phrase)
    return cells


def _holds_several_values(phrase: str) -> bool:
    """Tell "1.5 2.5", which is two numbers, from "1 000.5", which is one."""
    if looks_numeric(phrase) and not re.search(r"[.,]\d+ \d+[.,]", phrase):
        return False
    return _count_numbers(phrase) > 1


def _phrases(line: str) -> list[_Cell]:
    """Cut a line wherever it has two spaces or more."""
    return [_Cell(match.start(), match.end(), match[0]) for match in _PHRASE.finditer(line)]


def _words(line: str, *, is_header: bool = False) -> list[_Cell]:
    """Cut a line at every space, but keep a word with the one before it if it belongs there."""
    continues = _continues_a_header if is_header else _continues_a_value
    cells: list[_Cell] = []
    for match in _WORD.finditer(line):
        word = match[0]
        is_adjacent = bool(cells) and match.start() == cells[-1].end + 1
        if is_adjacent and continues(word, cells[-1].text):
            before = cells.pop()
            cells.append(_Cell(before.start, match.end(), f"{before.text} {word}"))
        else:
            cells.append(_Cell(match.start(), match.end(), word))
    return cells


def _continues_a_header(word: str, before: str) -> bool:
    """Tell whether a word is the unit or the repeat's number of the header before it."""
    return word[0] in "([" or word.isdigit() or before.endswith(",")


def _continues_a_value(word: str, before: str) -> bool:
    """Tell whether a word is a time of day, or the unit of the number before it."""
    if _TIME_OF_DAY.fullmatch(word):
        return True
    if is_no_reading(word) or word[0].isdigit() or not looks_numeric(before):
        return False
    return find_unit(word) is not None


def _column_spans(full_lines: list[list[_Cell]]) -> list[_Span]:
    """Find where each column lies. There are no spans unless the columns are really lined up."""
    if not any(_is_padded(cells) for cells in full_lines):
        return []
    spans = []
    for column in range(len(full_lines[0])):
        start = min(cells[column].start for cells in full_lines)
        end = max(cells[column].end for cells in full_lines)
        spans.append(_Span(start, end))
    are_apart = all(left.end < right.start for left, right in pairwise(spans))
    return spans if are_apart else []


def _is_padded(cells: list[_Cell]) -> bool:
    return any(right.start - left.end > 1 for left, right in pairwise(cells))


def _by_position(cells: list[_Cell], spans: list[_Span]) -> list[str]:
    """Put each cell into the column in which it stands. Give nothing if that is not clear."""
    texts = [""] * len(spans)
    for cell in cells:
        columns = [
            column
            for column, span in enumerate(spans)
            if cell.start < span.end and span.start < cell.end
        ]
        if len(columns) != 1 or texts[columns[0]]:
            return []
        texts[columns[0]] = cell.text
    return texts
