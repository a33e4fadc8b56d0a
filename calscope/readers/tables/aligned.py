"""Text whose columns are set apart by spaces, as printouts and loggers write it."""

import re
from collections import Counter
from itertools import pairwise

from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError
from calscope.readers.tables.numbers import is_no_reading, looks_numeric
from calscope.readers.tables.table import Row
from calscope.readers.text import tidy

Cell = tuple[int, int, str]
"""Its first position, its last, and its text."""

_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_WORD = re.compile(r"[^ ]+")
_SETTING = re.compile(r"\s*(?:#|[^\W\d][^:=]{0,60}(?::(?!\d\d)|=))")
_REMEDY = "Write n/a for a missing value, or save the table as CSV."


def _numbers(line: str) -> int:
    return sum(map(looks_numeric, line.split(" ")))


def is_aligned(sample: str) -> bool:
    """Whether spaces part its numbers. Commas may be there too, as decimal marks."""
    if not re.search(r" [-+−–.,]?[0-9]", sample):
        return False
    raw = [line for line in sample.split("\n") if not _SETTING.match(line)]
    # Under a value that is written once, a line has one number, far to the right.
    lines = [line.strip() for line in raw if _numbers(line) != 1 or not line.startswith("  ")]
    data = [line for line in lines if sum(map(str.isdigit, line)) * 4 > len(line.replace(" ", ""))]
    parted = [
        line for line in data if _numbers(line) > 1 and not re.search(r'"|, | ,|[^\d],', line)
    ]
    if 2 * len(parted) < len(data) or not parted:
        return False
    # "1 000,1 000.5" has grouped digits, if the header has as many commas.
    above = [line for line in lines[: lines.index(parted[0])] if line]
    commas = parted[0].count(",")
    return "  " in parted[0] or not commas or not any(t.count(",") == commas for t in above)


def _phrases(line: str) -> list[Cell]:
    return [(found.start(), found.end(), found[0]) for found in _PHRASE.finditer(line)]


def _words(line: str, *, is_header: bool = False) -> list[Cell]:
    """A unit, a repeat's number or a time of day stays with the word before it."""
    cells: list[Cell] = []
    for found in _WORD.finditer(line):
        word, before = found[0], cells[-1][2] if cells else ""
        if is_header:
            belongs = word[0] in "([" or word.isdigit() or before.endswith(",")
        else:
            is_unit = not is_no_reading(word) and not word[0].isdigit() and looks_numeric(before)
            belongs = bool(re.fullmatch(r"\d\d?:\d\d\S*", word) or (is_unit and find_unit(word)))
        if cells and belongs and found.start() == cells[-1][1] + 1:
            cells[-1] = cells[-1][0], found.end(), f"{before} {word}"
        else:
            cells.append((found.start(), found.end(), word))
    return cells


def _own_cells(line: str) -> list[Cell]:
    """Parted by two spaces; or by one, where what stands together is no single value."""
    cells = []
    for start, end, text in _phrases(line):
        if looks_numeric(text) and (
            text != line.strip() and not re.search(r"[.,]\d+ \d+[.,]", text)
        ):
            cells.append((start, end, text))
        elif _numbers(text) > 1 or text == line.strip():
            cells += [(start + a, start + b, word) for a, b, word in _words(text)]
        else:
            cells.append((start, end, text))
    return cells


def aligned_rows(text: str) -> list[Row]:
    lines = [(n, line.expandtabs()) for n, line in enumerate(text.split("\n"), 1) if tidy(line)]
    split = {
        n: _own_cells(line)
        for n, line in lines
        if not _SETTING.match(line) or is_no_reading(line.strip())
    }
    full = [cells for cells in split.values() if sum(looks_numeric(c[2]) for c in cells) > 1]
    counts = Counter(map(len, full))
    width = max((n for n, count in counts.items() if 5 * count > len(full)), default=0)
    spans = _spans([cells for cells in full if len(cells) == width])
    rows = []
    for number, line in lines:
        cells = split.get(number, [])
        is_text = not any(looks_numeric(c[2]) for c in cells) or line.strip()[0].isalpha()
        is_data = sum(looks_numeric(c[2]) for c in cells) * 2 >= len(cells) > 0
        if is_text and not is_data and not (cells and all(is_no_reading(c[2]) for c in cells)):
            plain = line.replace("#", " ", 1) if line.lstrip().startswith("#") else line
            options = (_phrases(plain), _words(plain, is_header=True))
            is_setting = re.search(r":(?!\d\d)|=", line)
            fitting = [] if is_setting else [one for one in options if len(one) == width]
            texts = [c[2] for c in (fitting[0] if fitting else _phrases(line))]
            texts[0] = "# " * bool(fitting and plain != line) + texts[0]
            if not fitting and len(texts) > 1 and not is_setting:
                texts = _by_position(_phrases(line), spans) or texts
        elif len(cells) >= width:
            texts = [cell[2] for cell in cells]
        elif not (texts := _by_position(cells, spans)):
            cause = f"it has {len(cells)} values of {width}, and does not show which are missing"
            raise CalscopeError(cause, _REMEDY, f"row {number}")
        rows.append(Row(number, [tidy(cell) for cell in texts]))
    return rows


def _spans(rows: list[list[Cell]]) -> list[tuple[int, int]]:
    """Where each column lies; none unless the columns are really lined up."""
    columns = list(zip(*rows, strict=True))
    spans = [(min(c[0] for c in cells), max(c[1] for c in cells)) for cells in columns]
    is_padded = any(b[0] - a[1] > 1 for row in rows for a, b in pairwise(row))
    is_apart = all(a[1] < b[0] for a, b in pairwise(spans))
    return spans if is_padded and is_apart else []


def _by_position(cells: list[Cell], spans: list[tuple[int, int]]) -> list[str]:
    texts = [""] * len(spans)
    for start, end, text in cells:
        under = [n for n, (low, high) in enumerate(spans) if start < high and low < end]
        if len(under) != 1 or texts[under[0]]:
            return []
        texts[under[0]] = text
    return texts
