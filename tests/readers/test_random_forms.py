"""Known readings, written in random combinations of forms, come back exactly."""

import csv
import io
import random
import re
import zipfile
from contextlib import suppress
from decimal import Decimal

import pytest

from calscope.errors import CalscopeError
from calscope.readers.readings import block_readings
from calscope.readers.tables import delimited
from support import read
from workbooks import WRITERS

HEADERS = [
    ("Reference", "Reading", "Mean", "Calibration record", ("utf-8", "cp1252")),
    ("TRUE VALUE", "INDICATION", "AVERAGE", "RESULTS", ("utf-8-sig", "utf-16")),
    ("Sollwert", "Istwert", "Mittelwert", "Prüfprotokoll", ("cp1252", "utf-16-le")),
    ("Еталон", "Показання", "Середнє", "Протокол калібрування", ("cp1251", "utf-8")),
    ("Эталон", "Показание", "Среднее", "Протокол", ("cp1251", "utf-16-be")),
]
NO_READING = ("n/a", "#DIV/0!", "OL", "9.9E+37")


def known_readings(rng):
    """Simulated: for each reference its repeats, of which one may be missing."""
    places, step = rng.choice([1, 2, 3, 4]), rng.choice([1, 25, 750])
    start, repeats = rng.choice([1, 1, -2]), rng.randint(2, 4)
    points = {}
    for number in range(start, start + rng.randint(3, 5)):
        errors = (Decimal(rng.randint(-4, 4)).scaleb(-places) for _ in range(repeats))
        points[Decimal(number * step)] = [number * step + error for error in errors]
    if rng.random() < 0.3:
        rng.choice([*points.values()])[-1] = rng.choice(NO_READING)
    return points


def laid_out(rng, points, words):
    reference, reading, mean, title, _ = words
    unit = rng.choice(["", " (mm)", " [mm]"])
    count = len(next(iter(points.values())))
    numbered = [f"{reading} {n + 1}{unit}" for n in range(count)]
    kind = rng.choice(["long", "once", "repeated", "wide", "turned", "stacked"])
    head = [reference + unit, reading + unit]
    if kind in ("wide", "turned"):
        rows = [[reference + unit, *numbered], *([x, *own] for x, own in points.items())]
        if rng.random() < 0.5:
            rows = [[*row, row[0] if n else mean] for n, row in enumerate(rows)]
        rows = [*map(list, zip(*rows, strict=True))] if kind == "turned" else rows
    else:
        rows = [head]
        for index, (x, own) in enumerate(points.items()):
            if index and kind in ("repeated", "stacked"):
                rows += [[], *[[f"{title} {'ABCDE'[index]}"]] * (kind == "stacked"), head]
            rows += [["" if n and kind == "once" else x, y] for n, y in enumerate(own)]
    above = [[title], []] * (rng.random() < 0.4) + [["# as recorded"]] * (rng.random() < 0.2)
    return above + rows


def number_writer(rng, mark, *, spaces):
    group = rng.choice(["", "", "'", "," if mark == "." else ".", *" \xa0" * spaces])
    minus, style = rng.choice("--−"), rng.choice(["f", "f", "f", "E", "mm"])

    def written(cell):
        if isinstance(cell, str):
            return cell
        text = f"{cell:E}" if style == "E" else f"{cell:,f}"
        text = text.translate({ord(","): group, ord("."): mark})
        return text.replace("-", minus, text[0] == "-") + " mm" * (style == "mm")

    return written


def as_file(rng, rows, encodings):
    """The content, and its decimal mark."""
    kind, mark = rng.choice([",", ";", "\t", "|", "aligned", *WRITERS]), rng.choice(".,")
    if kind != "aligned" and rng.random() < 0.2:
        rows = [["", *row] if len(row) > 1 else row for row in rows]
    if kind in WRITERS:
        return kind(
            {"Data": [[c if isinstance(c, str) else float(c) for c in r] for r in rows]}
        ), ""
    written = number_writer(rng, mark, spaces=kind != "aligned")
    cells, stream = [[*map(written, row)] for row in rows], io.StringIO()
    end = rng.choice(["\n", "\r\n", "\r"])
    if kind == "aligned":
        justify = rng.choice([str.ljust, str.rjust])
        stream.write("".join("".join(justify(c, 24) for c in row) + end for row in cells))
    else:
        stream.write(f"sep={kind}{end}" * (rng.random() < 0.15))
        csv.writer(stream, delimiter=kind, lineterminator=end).writerows(cells)
    try:
        return stream.getvalue().encode(rng.choice(encodings)), mark
    except UnicodeEncodeError:
        return stream.getvalue().encode(), mark


def case(seed):
    rng = random.Random(seed)
    points, words = known_readings(rng), rng.choice(HEADERS)
    expected = [(x, y) for x, own in points.items() for y in own if not isinstance(y, str)]
    return expected, *as_file(rng, laid_out(rng, points, words), words[-1])


@pytest.mark.parametrize("start", range(0, 1200, 300))
def test_readings_come_back_exactly_or_the_mark_is_asked_for(start):
    for seed in range(start, start + 300):
        expected, content, mark = case(seed)
        try:
            found = read(content)
        except CalscopeError as refusal:
            # The one real ambiguity: no number shows whether a mark groups thousands.
            assert "decimal mark or a thousands mark" in refusal.cause, seed  # noqa: PT017
            assert all(y.as_tuple().exponent == -3 for _, y in expected), seed
            found = read(content, decimal=mark)
        assert [(item.reference, item.reading) for item in found.readings] == expected, seed


def outcome(content):
    try:
        return read(content)
    except CalscopeError as refusal:
        return str(refusal)


def test_the_short_cuts_for_plain_tables_change_nothing(monkeypatch):
    files = [case(seed)[1] for seed in range(400)]
    files += [damaged(random.Random(n), one) for n, one in enumerate(files) if one[:2] != b"PK"]
    quickly = [*map(outcome, files)]
    never = dict.fromkeys(delimited._BARE_LINE, re.compile("(?!)"))
    monkeypatch.setattr(delimited, "_BARE_LINE", never)
    monkeypatch.setattr(block_readings, "_by_columns", lambda *_: [])
    assert [*map(outcome, files)] == quickly


def damaged(rng, content):
    data = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 30])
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
        rng, (_, content, _) = random.Random(-seed), case(seed)
        spoil = damaged_inside if content.startswith(b"PK") and seed % 2 else damaged
        with suppress(CalscopeError):
            assert read(spoil(rng, content)).readings, seed
