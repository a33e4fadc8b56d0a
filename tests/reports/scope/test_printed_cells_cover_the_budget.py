"""The text of the PDF's cells, read as a metrologist would, is nowhere below the budget.

The reader here shares no code with the product.
"""

import io
import random
import re
from collections import defaultdict
from datetime import date

import numpy as np
import pytest
from pypdf import PdfReader

from calscope import state_cmc
from calscope.analysis.scope.revision import Entry, Letterhead, Scope
from calscope.analysis.statements.families import FAMILIES
from calscope.reports.scope.scope_pdf import scope_pdf
from random_methods import PREFIXES, random_case
from support import method_of

UNIT = "[pnµmkM]?(?:V|Hz|m)"
TO_ENGLISH = [
    (r"(?<=\d),(?=\d)", "."),
    (";", ","),
    ("^(від|от) ", ""),
    (r"^(понад|св\.) ", "> "),
    (" (до|…) ", " to "),
    ("мк(?=[Вм])", "µ"),
    ("В", "V"),
    ("Гц", "Hz"),
    ("м", "m"),
    ("к(?=[VHm])", "k"),
    ("н(?=[Vm])", "n"),
    ("п(?=[Vm])", "p"),
    ("−", "-"),
]
RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def cells_of(pdf):
    """Each paragraph's text, by page and by the place where its first line stands."""
    rows = defaultdict(list)
    for number, page in enumerate(PdfReader(io.BytesIO(pdf)).pages):
        cells = defaultdict(list)

        def visit(text, cm, tm, font, size, cells=cells):
            if text.strip():
                cells[round(cm[4]), round(cm[5])].append((cm[5] + tm[5], text))

        page.extract_text(visitor_text=visit)
        for (left, _), lines in cells.items():
            text = " ".join(" ".join(text for _, text in lines).split())
            for pattern, english in TO_ENGLISH:
                text = re.sub(pattern, english, text)
            rows[number, -round(lines[0][0])].append((left, text))
    return [[text for _, text in sorted(rows[key])] for key in sorted(rows)]


def size_of(unit):
    return 0.01 if unit == "%" else PREFIXES[re.sub("(V|Hz|m)$", "", unit)]


def ends_of(text):
    """Of '1 mV to 2 V', '(1 to 2) V' or '2 V', in coherent units. None for any other text."""
    text = re.sub(r"\((.*) to (.*)\) (.*)", r"\1 \3 to \2 \3", text).removeprefix("> ")
    ends = [re.fullmatch(rf"(-?[\d.]+) ({UNIT}|%)", end) for end in text.split(" to ")]
    if not all(ends):
        return None
    return [float(end[1]) * size_of(end[2]) for end in (ends[0], ends[-1])]


def value_of(text, low, high, x, x_size):
    if ends := ends_of(text):
        return np.interp(x, [low, high], ends)
    # A unit after a bracket is the whole formula's, and its symbol is a number in the row's unit.
    whole = re.fullmatch(rf"(.*[)\]]) ({UNIT}|%)", text)
    text = whole[1] if whole else text
    text = re.sub(r" ([pnµmk]?)(V|m)/\2", lambda m: f"*{PREFIXES[m[1]]}*abs(X)", text)
    text = re.sub(
        rf" ({UNIT})\b", lambda m: f"*{size_of(m[1])}", text.replace(" %", "*0.01*abs(X)")
    )
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"**({m[0].translate(RAISED)})", text)
    text = re.sub(r"(?<=\d)([xL])\b", r"*\1", re.sub(r"\|(\w)\|", r"abs(\1)", text))
    for printed, python in zip("·^√[]", ("*", "**", "sqrt", "(", ")"), strict=True):
        text = text.replace(printed, python)
    names = {"sqrt": np.sqrt, "ln": np.log, "exp": np.exp, "Q": np.hypot}
    value = eval(text, names | {"X": x, "x": x / x_size, "L": x / x_size})
    return value * (size_of(whole[2]) if whole else 1)


CASES = [(form, "") for form in ("single", "subranges", "function", "function", "matrix")] * 14
CASES += [("function", family) for family in FAMILIES] * 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(CASES)))
def test_every_form_that_prints_numbers(seed):
    chance = random.Random(seed)
    form, family = CASES[seed]
    text, budget, size, length = random_case(chance, form, family)
    statement = state_cmc(method_of(text)).statement
    entry = Entry(method="m", quantity="q", object="o", document="d", statement=statement)
    scope = Scope(
        revision=1,
        state="draft",
        as_of=date(2026, 1, 1),
        laboratory=Letterhead("L"),
        entries=(entry,),
    )
    language = chance.choice(["en", "uk", "ru"])
    layout = chance.choice(["five-column", "ukas", "a2la"])
    bands = [(1000, 1000)]
    covered = 0
    count = 0
    for row in cells_of(scope_pdf(scope, language, layout)[0]):
        if all("Hz" in cell and ends_of(cell) for cell in row):
            bands = [ends_of(cell) for cell in row]
            continue
        start = next((n for n, cell in enumerate(row) if ends_of(cell)), None)
        if start is None or re.search("matrix|m.триц", row[start + 1]):
            continue
        low, high = ends_of(row[start])
        x = np.concatenate(
            [np.linspace(low, high, 3001), np.geomspace(1e-7, 1, 999) * max(-low, high)]
        )
        x = x[(x >= low) & (x <= high)]
        x = x[x > low + 1e-9 * abs(low)] if ">" in row[start] else x
        covered += high - low
        for (first, last), cell in zip(bands, row[start + 1 :], strict=False):
            f = np.clip([first, 3333, last], first, last)
            above = value_of(cell, low, high, x, size) / budget(x, f) - 1
            assert above.min() >= -1e-9, (cell, text)
            assert above.max() <= statement.max_excess * 1.01 + 2e-3, (cell, text)
            count += 1
    assert (count, covered) == (len(statement.subranges), pytest.approx(length))
