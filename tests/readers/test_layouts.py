"""Workbooks, aligned text, wide layouts and stacked blocks."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from calscope.errors import CalscopeError
from calscope.readers.tables import sheet_cells, workbook
from support import pairs, read
from workbooks import WRITERS, ods, xlsx

FOUR = [(10.0, 10.01), (10.0, 10.02), (20.0, 20.03), (20.0, 20.04)]
ROWS = [["Reference (mm)", "Reading (mm)"], *map(list, FOUR)]


@pytest.mark.parametrize(
    "text",
    [
        "Reference   Reading\n     10.0     10.01\n     10.0     10.02\n"
        "     20.0     20.03\n     20.0     20.04\n",
        "ref reading\n10 10.01\n10 10.02\n20 20.03\n20 20.04\n",
        "Protocol\n\nRef (mm)  Reading 1 (mm)  Reading 2 (mm)\n"
        "--------  --------------  --------------\n"
        "10,00     10,01           10,02\n20,00     20,03           20,04\n",
        "Reference  Reading\n10         10.01\n           10.02\n"
        "20         20.03\n           20.04\n",
        "| ref | reading |\n|---|---|\n| 10 | 10.01 |\n| 10 | 10.02 |\n"
        "| 20 | 20.03 |\n| 20 | 20.04 |\n",
        "Reference,1,2,Mean\n10,10.01,10.02,10.015\n20,20.03,20.04,20.035\n",
        "Reference,Readings,,\n,1,2,Mean\n10,10.01,10.02,10.015\n20,20.03,20.04,20.035\n",
        "Reference,10,20\nReading 1,10.01,20.03\nReading 2,10.02,20.04\nMean,10.015,20.035\n",
        "Trial,10 mm,20 mm\n1,10.01,20.03\n2,10.02,20.04\nAverage,10.015,20.035\n",
        "reference: 10\nreading\n10.01\n10.02\n\nreference: 20\nreading\n20.03\n20.04\n",
        "Low range\nref,reading\n10,10.01\n10,10.02\n\n"
        "High range\nreading,ref\n20.03,20\n20.04,20\n",
        "ref (mm),reading (mm)\n10,10.01\n10,10.02\nref (µm),reading (µm)\n"
        "20000,20030\n20000,20040\n",
    ],
)
def test_each_layout_gives_the_same_readings(text):
    assert pairs(text) == FOUR


@pytest.mark.parametrize("write", WRITERS)
def test_a_workbook_is_read_with_its_cover_sheet(write):
    cover = [["Instrument:", "SN 7"], ["Date:", datetime.date(2026, 4, 3)]]
    found = read(write({"Cover": cover, "Low": ROWS[:3], "High": [ROWS[0], *ROWS[3:]]}))
    assert [(float(r.reference), float(r.reading)) for r in found.readings] == FOUR
    assert {(r.instrument, r.day) for r in found.readings} == {("SN 7", datetime.date(2026, 4, 3))}
    assert [(r.sheet, r.row) for r in found.readings][1:3] == [("Low", 3), ("High", 2)]


@pytest.mark.parametrize("write", WRITERS)
def test_sheets_with_the_same_points_are_not_merged_unasked(write):
    other = [ROWS[0], [10, 10.5], [20, 20.5]]
    content = write({"As found": other, "As left": ROWS})
    with pytest.raises(CalscopeError, match=r'sheets = \["As left"\]'):
        read(content)
    assert pairs(content, sheets=("as left",)) == FOUR
    assert len(pairs(content, sheets=("*",))) == 6
    assert len(pairs(write({"Run 1": other, "Run 2": ROWS}))) == 6


def test_blocks_with_the_same_points_are_not_merged_unasked():
    text = "As found\nref,reading\n1,1.5\n2,2.5\n\nAs left\nref,reading\n1,1.1\n2,2.1\n"
    with pytest.raises(CalscopeError, match=r'blocks = \["As left"\]'):
        read(text)
    assert pairs(text, blocks=("As left",)) == pairs(text, blocks=("2",)) == [(1, 1.1), (2, 2.1)]


def test_each_block_may_be_another_instrument_or_direction():
    block = "ref,reading\n1,1.1\n2,2.1\n"
    found = read(f"serial: A\n{block}\nserial: B\n{block}").readings
    assert [item.instrument for item in found] == [*"AABB"]
    found = read(f"Rising\n{block}\nFalling\n{block}").readings
    assert [item.direction for item in found] == ["up", "up", "down", "down"]


def test_a_refusal_names_the_sheet_and_the_cell():
    with pytest.raises(CalscopeError) as refusal:
        read(xlsx({"Data": [*ROWS, [30, "3O.1"]]}))
    assert refusal.value.place == "sheet 'Data', row 6, column 'Reading (mm)'"


def test_cells_are_read_as_they_are_shown_but_with_all_their_digits():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet, share = book.add_worksheet(), book.add_format({"num_format": "0%"})
        sheet.write_row(0, 0, ["reference", "reading"])
        sheet.write_row(1, 0, [0.5, 0.1 + 0.2 + 0.2012], share)
        sheet.write(2, 0, 0.6, share)
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
        hidden = book.add_worksheet()
        hidden.write_row(0, 0, ["reference", "reading"])
        hidden.write_row(1, 0, [1, 2])
        hidden.hide()
    found = read(stream.getvalue())
    assert [(str(r.reference), str(r.reading)) for r in found.readings] == [("50", "50.12")]
    assert found.units["reading"].symbol == "%"
    assert "Row 3, column 'reading' is skipped: '#DIV/0!'" in found.warnings[0]


def test_a_formula_that_was_never_calculated_is_reported():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [*ROWS, [30, "=A6+0.01"]]:
        book.active.append(row)
    book.save(stream)
    assert "'#FORMULA' is no reading" in read(stream.getvalue()).warnings[0]


def test_numbers_typed_as_text_stand_beside_real_ones():
    assert pairs(xlsx({"A": [*ROWS[:4], ["20,0", "20,04"]]})) == FOUR


def test_past_a_limit_comes_a_refusal(monkeypatch):
    with pytest.raises(CalscopeError, match="more than 2 000 000 rows"):
        read(b"ref,reading\n" + b"1,1\n" * 2_000_001)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("content.xml", bytes((workbook.LARGEST_UNPACKED_MB + 1) * 2**20))
    with pytest.raises(CalscopeError, match="more than 300 MB unpacked"):
        read(stream.getvalue())
    monkeypatch.setattr(sheet_cells, "MOST_ROWS", 4)
    with pytest.raises(CalscopeError, match="more than 4 rows"):
        read(ods({"A": ROWS}))


@pytest.mark.parametrize("row", ["(20.5),(20.51)", "20.5-,20.51-"])
def test_a_last_row_of_accountants_negatives_is_refused_and_not_skipped(row):
    with pytest.raises(CalscopeError, match=r"row 3.*minus sign in front"):
        read(f"reference,reading\n1.5,1.502\n{row}\n")
