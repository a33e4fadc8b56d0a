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

from calscope.example import create_example
from calscope.runtime.workspace import Workspace
from support import GAUGE, calscope, calscope_json, pdf_pages


@pytest.fixture
def demo(lab, tmp_path, monkeypatch):
    lab.root = tmp_path / "demo"
    monkeypatch.setenv("CALSCOPE_WORKSPACE", str(lab.root))
    create_example(Workspace(lab.root), date(2026, 6, 1))
    lab.run()
    calscope("scope", "approve", "--by", "Ann")
    return lab


def submit(*options):
    return {
        Path(name).name: Path(name).read_bytes()
        for name in calscope_json("submit", *options)["files"]
    }


def forget_documents(lab):
    lab.sql("ALTER TABLE publication DISABLE TRIGGER keep_records; DELETE FROM publication")


def test_the_demos_submission(demo):
    files = submit()
    for line in files.pop("manifest.sha256").decode().splitlines():
        digest, name = line.split("  ")
        assert hashlib.sha256(files[name]).hexdigest() == digest
    entries = json.loads(files["scope.json"])["entries"]
    assert {entry["form"] for entry in entries} == {
        "single",
        "subranges",
        "function",
        "matrix",
        "graph",
    }

    reader, pages = (
        PdfReader(io.BytesIO(files["submission.pdf"])),
        pdf_pages(files["submission.pdf"]),
    )
    marks = [*(mark for mark in reader.outline if not isinstance(mark, list)), *reader.outline[3]]
    assert len(marks) == 4 + len(entries)
    for mark in marks:
        number, title = reader.get_destination_page_number(mark), " ".join(mark.title.split())
        assert title in pages[number]
        assert title in pages[0]
    whole = " ".join(pages)
    for words in ("Computed U", "SIM-0002", "in-house calibration", "SIM-C1", "Approved by Ann"):
        assert words in whole

    # The same revision, made again after the laboratory has moved on.
    demo.write(
        "methods/caliper.toml",
        (demo.root / "methods/caliper.toml").read_text("utf-8").replace("10 N", "20 N"),
    )
    (demo.root / "methods/pressure.toml").unlink()
    demo.run(status=3, as_of="2026-07-01")
    forget_documents(demo)
    again = submit("--revision", 1)
    assert {name: again[name] for name in files} == files
    assert "caliper is not achieved today" in calscope("submit", "--revision", 1).stdout
    changes = " ".join(pdf_pages(submit()["submission.pdf"]))
    for words in (
        "The approved CMC was not achieved",
        "Digital pressure gauges. Withdrawn",
        "DRAFT",
    ):
        assert words in changes
    assert calscope_json("verify")["problems"] == []


def test_the_demo_in_the_other_languages(demo):
    for language, words in (("uk", "від 0,5 мм до 25 мм"), ("ru", "от 0,5 мм до 25 мм")):
        whole = " ".join(pdf_pages(submit("--language", language)["submission.pdf"]))
        assert words in whole
        assert not re.search(r"\b(the|and|of the|Range|Page|covers|Warning)\b", whole)
    worst = calscope_json("scope", "lookup", "ac-voltage", 1)["U"]
    found = [
        calscope_json("scope", "lookup", "ac-voltage", 1, "--parameter", f)["U"]
        for f in ("45 Hz", "46 Hz", "1 MHz")
    ]
    assert (found[0], found[1] < worst / 2, found[2]) == (worst, True, None)
    explained = calscope_json("scope", "explain", "ac-voltage", 10, "--parameter", "50 kHz")
    assert 0 <= explained["excess"] < 0.05


def test_users_text_stays_text_in_every_document(lab, tmp_path):
    texts = {
        "quantity": "=1+1",
        "object": "<b>A & B</b> {x}",
        "document": "@SUM(1)",
        "remarks": "-2+3",
    }
    method = "\n".join(line for line in GAUGE.splitlines() if line.split(" ")[0] not in texts)
    lab.write(
        "methods/gauge.toml", "".join(f'{key} = "{text}"\n' for key, text in texts.items()) + method
    )
    lab.write("lab.toml", 'name = "=cmd <i>"\nlanguage = "uk"\nlayout = "a2la"')
    lab.run()
    calscope("scope", "approve", "--by", "<u>{name}", "--reason", "<br/>")
    files = submit()
    whole = " ".join(pdf_pages(files["submission.pdf"]))
    assert all(
        text in whole
        for text in (*texts.values(), "=cmd <i>", "<u>{name}", "<br/>", "(0 … 100) мм")
    )

    book = load_workbook(io.BytesIO(files["scope.xlsx"]))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*texts.values(), "=cmd <i>", 100, 2} <= {cell.value for cell in cells}

    calscope("scope", "export", tmp_path / "a.csv")
    _, row = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines(), delimiter=";")
    assert (row[1], row[5], row[6], row[11]) == ("'=1+1", "'@SUM(1)", "'-2+3", "2,0")
    names = [
        Path(name).name for name in calscope_json("scope", "export", "--language", "en")["files"]
    ]
    assert names == [f"scope-0001-approved-a2la.{kind}" for kind in ("xlsx", "csv", "json")]
    calscope("scope", "export", tmp_path / "lab.toml", status=2)
