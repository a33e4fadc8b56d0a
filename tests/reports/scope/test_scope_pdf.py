"""What the PDF of a scope says, read back as text."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

from calscope.analysis.scope.revision import Entry, Letterhead, Scope
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_pdf import scope_pdf
from support import pdf_pages


def statement(count=2, unit="mm", uncertainty_unit="µm"):
    rows = [
        Subrange(
            low=Decimal(n - 1),
            high=Decimal(n),
            u_low=Decimal(f"{n + 1}.0"),
            u_high=Decimal(f"{n + 2}.0"),
        )
        for n in range(count)
    ]
    return Statement(unit, uncertainty_unit, tuple(rows), max_excess=0.04)


ENTRY = Entry(
    method="caliper",
    quantity="Length",
    object="Штангенциркулі",
    document="МК 01:2024",
    statement=statement(),
)
OHMMETERS = Entry(
    method="r",
    quantity="Resistance",
    object="Ohmmeters",
    document="P-2",
    statement=statement(1, "°C", "mΩ"),
)
SCOPE = Scope(
    revision=7,
    state="draft",
    as_of=date(2026, 3, 4),
    laboratory=Letterhead("Лабораторія №1", "Street 1", "K-001", "Body"),
    entries=(ENTRY,),
)


def pages_of(*entries, **changes):
    return pdf_pages(scope_pdf(replace(SCOPE, entries=entries, **changes))[0])


def test_it_names_the_laboratory():
    (page,) = pages_of(ENTRY, OHMMETERS)
    for words in ("Лабораторія №1", "Street 1", "K-001", "Body"):
        assert words in page


def test_it_names_the_revision_its_state_and_the_page():
    (page,) = pages_of(ENTRY, OHMMETERS)
    for words in ("Revision 7 of 2026-03-04", "DRAFT", "Page 1 of 1"):
        assert words in page


def test_the_rows_are_numbered_through_all_quantities():
    (page,) = pages_of(ENTRY, OHMMETERS)
    assert "1.1 Штангенциркулі −1 mm to 0 mm 1.0 µm to 2.0 µm МК 01:2024" in page
    assert "1.2 0 mm to 1 mm 2.0 µm to 3.0 µm" in page
    assert "2 Ohmmeters −1 °C to 0 °C 1.0 mΩ to 2.0 mΩ P-2" in page


def test_the_notes_say_how_to_read_the_rows():
    (page,) = pages_of(ENTRY, OHMMETERS)
    assert "approximately 95 %" in page
    assert "interpolate linearly" in page


def test_only_an_approved_revision_has_no_mark():
    assert "DRAFT" not in pages_of(ENTRY, state="approved")[0]
    assert "SUPERSEDED" in pages_of(ENTRY, state="superseded")[0]


def test_every_page_of_a_long_scope_has_its_headers_and_its_number():
    pages = pages_of(replace(ENTRY, statement=statement(70)), *[ENTRY] * 40)
    assert len(pages) > 3
    for number, page in enumerate(pages, start=1):
        assert f"Page {number} of {len(pages)}" in page
        assert "DRAFT" in page
        if " mm to " in page:
            assert "Length No. Object of calibration Range Expanded uncertainty U" in page
            assert re.search(r"Method document [\d.]+ Штангенциркулі", page)
    assert sum(page.count(" mm to ") for page in pages) == 70 + 2 * 40


def test_a_long_row_number_is_not_broken():
    pages = pages_of(*[ENTRY] * 100, replace(ENTRY, statement=statement(12)))
    assert "100.2 0 mm to 1 mm" in " ".join(pages)
    assert "101.12 10 mm to 11 mm" in " ".join(pages)


def test_the_longest_texts_fit():
    wordy = "Wide words " * 27
    entry = replace(
        ENTRY, quantity=wordy, object="W" * 300, document=wordy, statement=statement(13)
    )
    pages = pages_of(entry, laboratory=Letterhead(wordy, wordy, wordy, wordy))
    assert sum(page.count(" mm to ") for page in pages) == 13


def test_users_text_stays_text():
    markup = "<b>A & B</b> <img src='x'/>"
    (page,) = pages_of(
        replace(ENTRY, quantity=markup, object=markup), laboratory=Letterhead(markup)
    )
    assert page.count(markup) == 3


def test_an_unusual_entry_has_its_own_notes():
    (page,) = pages_of(
        replace(ENTRY, provisional=("no-device",), probability=0.99), replace(ENTRY, k=2.0)
    )
    for words in ("4. Provisional.", "5. U has a coverage probability of 99 %", "k = 2."):
        assert words in page
    assert "Штангенциркулі 4,5" in page


def test_the_same_revision_gives_the_same_bytes():
    assert scope_pdf(SCOPE) == scope_pdf(SCOPE)


def test_characters_that_the_font_lacks_are_reported():
    entry = replace(ENTRY, object="卡尺 µΩ°")
    _pdf, unprintable = scope_pdf(replace(SCOPE, entries=(entry,)))
    assert unprintable == ["卡", "尺"]
