"""Known readings, written in random combinations of forms, come back exactly."""

import csv
import io
import random
import re
import zipfile
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import pytest

from calscope.errors import CalscopeError
from calscope.readers.readings import block_readings
from calscope.readers.tables import delimited
from support import read
from workbooks import WRITERS

pytestmark = pytest.mark.slow


class Words(NamedTuple):
    reference: str
    reading: str
    mean: str
    title: str
    encodings: tuple[str, ...]


class Case(NamedTuple):
    expected: list[tuple[Decimal, Decimal]]
    content: bytes
    mark: str


LANGUAGES = [
    Words(
        reference="Reference",
        reading="Reading",
        mean="Mean",
        title="Calibration record",
        encodings=("utf-8", "cp1252"),
    ),
    Words(
        reference="TRUE VALUE",
        reading="INDICATION",
        mean="AVERAGE",
        title="RESULTS",
        encodings=("utf-8-sig", "utf-16"),
    ),
    Words(
        reference="Sollwert",
        reading="Istwert",
        mean="Mittelwert",
        title="Prüfprotokoll",
        encodings=("cp1252", "utf-16-le"),
    ),
    Words(
        reference="Еталон",
        reading="Показання",
        mean="Середнє",
        title="Протокол калібрування",
        encodings=("cp1251", "utf-8"),
    ),
    Words(
        reference="Эталон",
        reading="Показание",
        mean="Среднее",
        title="Протокол",
        encodings=("cp1251", "utf-16-be"),
    ),
]
NO_READING = ("n/a", "#DIV/0!", "OL", "9.9E+37")


def known_readings(rng):
    """Simulate, for each reference, its repeats, of which one may be missing."""
    places = rng.choice([1, 2, 3, 4])
    step = rng.choice([1, 25, 750])
    start = rng.choice([1, 1, -2])
    repeats = rng.randint(2, 4)
    points = {}
    for number in range(start, start + rng.randint(3, 5)):
        errors = [Decimal(rng.randint(-4, 4)).scaleb(-places) for _ in range(repeats)]
        points[Decimal(number * step)] = [number * step + error for error in errors]
    if rng.random() < 0.3:
        marker = rng.choice(NO_READING)
        readings = rng.choice(list(points.values()))
        readings[-1] = marker
    return points


def laid_out(rng, points, words):
    """Arrange the points as rows of cells, in one of six layouts."""
    unit = rng.choice(["", " (mm)", " [mm]"])
    layout = rng.choice(["long", "once", "repeated", "wide", "turned", "stacked"])
    if layout in ("wide", "turned"):
        rows = wide_rows(points, words, unit, with_means=rng.random() < 0.5)
    else:
        rows = long_rows(points, words, unit, layout)
    if layout == "turned":
        rows = [list(column) for column in zip(*rows, strict=True)]
    above = []
    if rng.random() < 0.4:
        above += [[words.title], []]
    if rng.random() < 0.2:
        above.append(["# as recorded"])
    return above + rows


def wide_rows(points, words, unit, *, with_means):
    repeats = len(next(iter(points.values())))
    header = [words.reference + unit] + [f"{words.reading} {n + 1}{unit}" for n in range(repeats)]
    rows = [[reference, *readings] for reference, readings in points.items()]
    if with_means:
        header.append(words.mean)
        rows = [[*row, row[0]] for row in rows]
    return [header, *rows]


def long_rows(points, words, unit, layout):
    header = [words.reference + unit, words.reading + unit]
    rows = [header]
    for index, (reference, readings) in enumerate(points.items()):
        if index > 0 and layout == "repeated":
            rows += [[], header]
        if index > 0 and layout == "stacked":
            rows += [[], [f"{words.title} {'ABCDE'[index]}"], header]
        for repeat, reading in enumerate(readings):
            is_left_out = repeat > 0 and layout == "once"
            rows.append(["" if is_left_out else reference, reading])
    return rows


def number_writer(rng, mark, *, spaces):
    """Choose one way of writing numbers. `spaces` says whether they may group the digits."""
    group_marks = ["", "", "'", "," if mark == "." else "."]
    if spaces:
        group_marks += [" ", "\xa0"]
    group_mark = rng.choice(group_marks)
    minus = rng.choice("--−")
    style = rng.choice(["f", "f", "f", "E", "mm"])

    def written(cell):
        if isinstance(cell, str):
            return cell
        text = f"{cell:E}" if style == "E" else f"{cell:,f}"
        text = text.translate({ord(","): group_mark, ord("."): mark})
        if text.startswith("-"):
            text = minus + text[1:]
        return f"{text} mm" if style == "mm" else text

    return written


def as_file(rng, rows, encodings):
    """Write the rows as a file of some kind. Return its content and its decimal mark."""
    kind = rng.choice([",", ";", "\t", "|", "aligned", *WRITERS])
    mark = rng.choice(".,")
    if kind != "aligned" and rng.random() < 0.2:
        rows = [["", *row] if len(row) > 1 else row for row in rows]
    if kind in WRITERS:
        values = [[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows]
        return kind({"Data": values}), ""
    written = number_writer(rng, mark, spaces=kind != "aligned")
    text_rows = [[written(cell) for cell in row] for row in rows]
    line_end = rng.choice(["\n", "\r\n", "\r"])
    stream = io.StringIO()
    if kind == "aligned":
        justify = rng.choice([str.ljust, str.rjust])
        for row in text_rows:
            stream.write("".join(justify(cell, 24) for cell in row) + line_end)
    else:
        if rng.random() < 0.15:
            stream.write(f"sep={kind}{line_end}")
        csv.writer(stream, delimiter=kind, lineterminator=line_end).writerows(text_rows)
    try:
        return stream.getvalue().encode(rng.choice(encodings)), mark
    except UnicodeEncodeError:
        return stream.getvalue().encode(), mark


def case(seed):
    rng = random.Random(seed)
    points = known_readings(rng)
    words = rng.choice(LANGUAGES)
    expected = []
    for reference, readings in points.items():
        expected += [(reference, reading) for reading in readings if isinstance(reading, Decimal)]
    content, mark = as_file(rng, laid_out(rng, points, words), words.encodings)
    return Case(expected=expected, content=content, mark=mark)


@pytest.mark.parametrize("start", range(0, 1200, 300))
def test_readings_come_back_exactly_or_the_mark_is_asked_for(start):
    for seed in range(start, start + 300):
        sample = case(seed)
        try:
            readings = read(sample.content).readings
        except CalscopeError as refusal:
            # The one real ambiguity: no number shows whether a mark groups thousands.
            assert "decimal mark or a thousands mark" in refusal.cause, seed  # noqa: PT017
            assert all(y.as_tuple().exponent == -3 for _, y in sample.expected), seed
            readings = read(sample.content, decimal=sample.mark).readings
        assert [(item.reference, item.reading) for item in readings] == sample.expected, seed


def outcome(content):
    try:
        return read(content)
    except CalscopeError as refusal:
        return str(refusal)


def test_the_short_cuts_for_plain_tables_change_nothing(monkeypatch):
    whole_files = [case(seed).content for seed in range(400)]
    files = whole_files + [
        damaged(random.Random(seed), content)
        for seed, content in enumerate(whole_files)
        if not content.startswith(b"PK")
    ]
    with_short_cuts = [outcome(content) for content in files]
    never = dict.fromkeys(delimited._BARE_LINE, re.compile("(?!)"))
    monkeypatch.setattr(delimited, "_BARE_LINE", never)
    monkeypatch.setattr(block_readings, "_by_columns", lambda *_: [])
    assert [outcome(content) for content in files] == with_short_cuts


def damaged(rng, content):
    data = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(data) + 1)
        size = rng.choice([1, 1, 2, 30])
        source = rng.randrange(len(data) + 1)
        data[at : at + size] = rng.choice([b"", rng.randbytes(size), data[source : source + size]])
    return bytes(data)


def damaged_inside(rng, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            is_chosen = name.endswith(("sheet1.xml", "content.xml"))
            new.writestr(name, damaged(rng, old.read(name)) if is_chosen else old.read(name))
    return stream.getvalue()


def test_damaged_files_give_readings_or_a_refusal():
    for seed in range(1500):
        rng = random.Random(-seed)
        content = case(seed).content
        spoil = damaged_inside if content.startswith(b"PK") and seed % 2 else damaged
        with suppress(CalscopeError):
            assert read(spoil(rng, content)).readings, seed
