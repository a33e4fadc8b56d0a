"""The demo laboratory's documents, which hold every form."""

import csv
import hashlib
import io
import json
import re
from datetime import date
from pathlib import Path

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from laboratories import prepared_once
from support import GAUGE, calscope, calscope_json, pdf_pages


@pytest.fixture
@prepared_once
def demo(lab):
    lab.become_the_example(date(2026, 6, 1))
    lab.run()
    calscope("scope", "approve", "--by", "Ann")
    return lab


@pytest.fixture
@prepared_once
def submitted(demo):
    calscope("submit")
    return demo


@pytest.fixture
@prepared_once
def moved_on(submitted):
    """A month later: one method is worse, and another is gone."""
    caliper = (submitted.root / "methods/caliper.toml").read_text("utf-8")
    submitted.write("methods/caliper.toml", caliper.replace("10 N", "20 N"))
    (submitted.root / "methods/pressure.toml").unlink()
    submitted.run(status=3, as_of="2026-07-01")
    return submitted


def submit(*options):
    return {
        Path(name).name: Path(name).read_bytes()
        for name in calscope_json("submit", *options)["files"]
    }


def forget_documents(lab):
    lab.sql("ALTER TABLE publication DISABLE TRIGGER keep_records; DELETE FROM publication")


@pytest.mark.slow
def test_the_manifest_has_the_hash_of_each_file(submitted):
    files = submit()
    for line in files.pop("manifest.sha256").decode().splitlines():
        digest, name = line.split("  ")
        assert hashlib.sha256(files[name]).hexdigest() == digest


@pytest.mark.slow
def test_the_demo_holds_every_form(submitted):
    entries = json.loads(submit()["scope.json"])["entries"]
    forms = {entry["form"] for entry in entries}
    assert forms == {"single", "subranges", "function", "matrix", "graph"}


@pytest.mark.slow
def test_every_bookmark_leads_to_its_page_and_is_in_the_contents(submitted):
    files = submit()
    entries = json.loads(files["scope.json"])["entries"]
    reader = PdfReader(io.BytesIO(files["submission.pdf"]))
    pages = pdf_pages(files["submission.pdf"])
    chapters = [mark for mark in reader.outline if not isinstance(mark, list)]
    marks = chapters + reader.outline[3]
    assert len(marks) == 4 + len(entries)
    for mark in marks:
        number = reader.get_destination_page_number(mark)
        title = " ".join(mark.title.split())
        assert title in pages[number]
        assert title in pages[0]


@pytest.mark.slow
def test_the_submission_names_its_evidence_and_its_approver(submitted):
    whole = " ".join(pdf_pages(submit()["submission.pdf"]))
    for words in ("Computed U", "SIM-0002", "in-house calibration", "SIM-C1", "Approved by Ann"):
        assert words in whole


@pytest.mark.slow
def test_a_revision_is_made_again_to_the_byte_after_the_laboratory_has_moved_on(moved_on):
    (first_pdf,) = moved_on.root.glob("published/**/submission.pdf")
    files = {path.name: path.read_bytes() for path in first_pdf.parent.iterdir()}
    del files["manifest.sha256"]
    forget_documents(moved_on)
    again = submit("--revision", 1)
    assert {name: again[name] for name in files} == files
    assert "caliper is not achieved today" in calscope("submit", "--revision", 1).stdout
    assert calscope_json("verify")["problems"] == []


@pytest.mark.slow
def test_the_next_submission_lists_the_changes(moved_on):
    changes = " ".join(pdf_pages(submit()["submission.pdf"]))
    for words in (
        "The approved CMC was not achieved",
        "Digital pressure gauges. Withdrawn",
        "DRAFT",
    ):
        assert words in changes
    assert calscope_json("verify")["problems"] == []


@pytest.mark.slow
def test_the_demo_in_the_other_languages(demo):
    for language, words in (("uk", "від 0,5 мм до 25 мм"), ("ru", "от 0,5 мм до 25 мм")):
        whole = " ".join(pdf_pages(submit("--language", language)["submission.pdf"]))
        assert words in whole
        assert not re.search(r"\b(the|and|of the|Range|Page|covers|Warning)\b", whole)


@pytest.mark.slow
def test_a_matrix_is_looked_up_and_explained_by_its_parameter(demo):
    worst = calscope_json("scope", "lookup", "ac-voltage", 1)["U"]
    cmcs = [
        calscope_json("scope", "lookup", "ac-voltage", 1, "--parameter", f)["U"]
        for f in ("45 Hz", "46 Hz", "1 MHz")
    ]
    assert (cmcs[0], cmcs[1] < worst / 2, cmcs[2]) == (worst, True, None)
    explained = calscope_json("scope", "explain", "ac-voltage", 10, "--parameter", "50 kHz")
    assert 0 <= explained["excess"] < 0.05


TEXTS = {
    "quantity": "=1+1",
    "object": "<b>A & B</b> {x}",
    "document": "@SUM(1)",
    "remarks": "-2+3",
}


@pytest.fixture
@prepared_once
def awkward_texts(lab):
    """An approved scope whose every text looks like a formula or like markup."""
    method = "\n".join(line for line in GAUGE.splitlines() if line.split(" ")[0] not in TEXTS)
    lab.write(
        "methods/gauge.toml", "".join(f'{key} = "{text}"\n' for key, text in TEXTS.items()) + method
    )
    lab.write("lab.toml", 'name = "=cmd <i>"\nlanguage = "uk"\nlayout = "a2la"')
    lab.run()
    calscope("scope", "approve", "--by", "<u>{name}", "--reason", "<br/>")
    return lab


def test_users_text_stays_text_in_the_pdf(awkward_texts):
    whole = " ".join(pdf_pages(submit()["submission.pdf"]))
    assert all(
        text in whole
        for text in (*TEXTS.values(), "=cmd <i>", "<u>{name}", "<br/>", "(0 … 100) мм")
    )


def test_users_text_stays_text_in_the_workbook(awkward_texts):
    book = load_workbook(io.BytesIO(submit()["scope.xlsx"]))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*TEXTS.values(), "=cmd <i>", 100, 2} <= {cell.value for cell in cells}


def test_users_text_stays_text_in_the_csv(awkward_texts, tmp_path):
    calscope("scope", "export", tmp_path / "a.csv")
    _, row = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines(), delimiter=";")
    assert (row[1], row[5], row[6], row[11]) == ("'=1+1", "'@SUM(1)", "'-2+3", "2,0")


def test_an_export_is_named_for_its_revision_and_layout(awkward_texts):
    names = [
        Path(name).name for name in calscope_json("scope", "export", "--language", "en")["files"]
    ]
    assert names == [f"scope-0001-approved-a2la.{kind}" for kind in ("xlsx", "csv", "json")]


def test_an_export_to_a_name_of_no_known_format_is_wrong_usage(awkward_texts, tmp_path):
    calscope("scope", "export", tmp_path / "lab.toml", status=2)
