"""Workbooks, aligned text, wide layouts and stacked blocks."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from calscope.errors import CalscopeError
from calscope.notices import Severity, texts_of
from calscope.readers.tables import sheet_cells, workbook
from support import pairs, read
from workbooks import WRITERS, ods, xlsx

FOUR = [(10.0, 10.01), (10.0, 10.02), (20.0, 20.03), (20.0, 20.04)]
ROWS = [["Reference (mm)", "Reading (mm)"], *map(list, FOUR)]
OTHER_ROWS = [ROWS[0], [10, 10.5], [20, 20.5]]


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
def test_a_cover_sheet_holds_for_all_the_readings(write):
    cover = [["Instrument:", "SN 7"], ["Date:", datetime.date(2026, 4, 3)]]
    readings = read(write({"Cover": cover, "Low": ROWS[:3], "High": [ROWS[0], *ROWS[3:]]})).readings
    assert [(float(r.reference), float(r.reading)) for r in readings] == FOUR
    assert {(r.instrument, r.day) for r in readings} == {("SN 7", datetime.date(2026, 4, 3))}
    assert [(r.sheet, r.row) for r in readings][1:3] == [("Low", 3), ("High", 2)]


@pytest.mark.parametrize("write", WRITERS)
def test_sheets_with_the_same_points_are_not_merged_unasked(write):
    with pytest.raises(CalscopeError, match=r'sheets = \["Final"\]'):
        read(write({"Draft": OTHER_ROWS, "Final": ROWS}))


@pytest.mark.parametrize("write", WRITERS)
def test_a_sheet_may_be_named_by_its_state(write):
    readings = read(write({"As found": OTHER_ROWS, "As left": ROWS})).readings
    assert [each.labels["state"] for each in readings] == ["as-found"] * 2 + ["as-left"] * 4


@pytest.mark.parametrize("write", WRITERS)
def test_a_sheet_is_chosen_by_its_name_in_any_case(write):
    assert pairs(write({"As found": OTHER_ROWS, "As left": ROWS}), sheets=("as left",)) == FOUR


@pytest.mark.parametrize("write", WRITERS)
def test_a_star_takes_all_the_sheets_as_repeats(write):
    assert len(pairs(write({"Draft": OTHER_ROWS, "Final": ROWS}), sheets=("*",))) == 6


@pytest.mark.parametrize("write", WRITERS)
def test_sheets_that_are_named_as_runs_are_repeats(write):
    assert len(pairs(write({"Run 1": OTHER_ROWS, "Run 2": ROWS}))) == 6


FOUND_AND_LEFT = "As found\nref,reading\n1,1.5\n2,2.5\n\nAs left\nref,reading\n1,1.1\n2,2.1\n"
BLOCK = "ref,reading\n1,1.1\n2,2.1\n"


def test_blocks_with_the_same_points_are_not_merged_unasked():
    states = [reading.labels["state"] for reading in read(FOUND_AND_LEFT).readings]
    assert states == ["as-found"] * 2 + ["as-left"] * 2
    other_titles = FOUND_AND_LEFT.replace("As found", "Upright").replace("As left", "Flat")
    tests = [reading.labels["test"] for reading in read(other_titles).readings]
    assert tests == ["Upright"] * 2 + ["Flat"] * 2


@pytest.mark.parametrize("choice", ["As left", "2"])
def test_a_block_is_chosen_by_its_title_or_its_number(choice):
    assert pairs(FOUND_AND_LEFT, blocks=(choice,)) == [(1, 1.1), (2, 2.1)]


def test_each_block_may_be_another_instrument():
    readings = read(f"serial: A\n{BLOCK}\nserial: B\n{BLOCK}").readings
    assert [reading.instrument for reading in readings] == ["A", "A", "B", "B"]


def test_each_block_may_be_another_direction():
    readings = read(f"Rising\n{BLOCK}\nFalling\n{BLOCK}").readings
    assert [reading.direction for reading in readings] == ["up", "up", "down", "down"]


def test_notices_name_their_sheet():
    parsed = read(xlsx({"Data": [*ROWS, [30, "n/a"]]}))
    assert texts_of(parsed.notes) == [
        "Sheet 'Data': The header is row 1; the decimal mark is '.'.",
        "sheet 'Data', reference: 'Reference (mm)'.",
        "sheet 'Data', reading: 'Reading (mm)'.",
    ]
    assert texts_of(parsed.warnings) == [
        "Sheet 'Data': Row 6, column 'Reading (mm)' is skipped: 'n/a' is no reading."
    ]


def test_a_sheet_of_text_is_passed_over_with_a_note():
    note = read(xlsx({"Data": ROWS, "Help": [["Fill it in"]]})).notes[-1]
    assert note.text == "Sheet 'Help' is passed over: no column is the reading."
    assert note.severity == Severity.NOTE


def test_a_sheet_of_numbers_is_passed_over_with_a_warning():
    (warning,) = read(xlsx({"Data": ROWS, "Raw": [["a", "b"], *ROWS[1:]]})).warnings
    assert warning.text == "Sheet 'Raw' is passed over: no column is the reading."
    assert warning.severity == Severity.WARNING


def test_a_warning_about_points_that_run_across_names_the_files_own_column():
    parsed = read("Reference,10,20\nReading 1,10.01,20.03\nReading 2,10.02,n/a\n")
    assert texts_of(parsed.warnings) == [
        "Column 3, row 'Reading 2' is skipped: 'n/a' is no reading."
    ]


def test_a_refusal_of_points_that_run_across_names_the_files_own_column():
    with pytest.raises(CalscopeError) as refusal:
        read("Reference,10,20\nReading 1,10.01,20.03\nReading 2,10.02,x\n")
    assert refusal.value.place == "column 3, row 'Reading 2'"


def test_a_refusal_names_the_sheet_and_the_cell():
    with pytest.raises(CalscopeError) as refusal:
        read(xlsx({"Data": [*ROWS, [30, "3O.1"]]}))
    assert refusal.value.place == "sheet 'Data', row 6, column 'Reading (mm)'"


def percentages_with_an_error_and_a_hidden_sheet():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        percentage = book.add_format({"num_format": "0%"})
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["reference", "reading"])
        sheet.write_row(1, 0, [0.5, 0.1 + 0.2 + 0.2012], percentage)
        sheet.write(2, 0, 0.6, percentage)
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
        hidden = book.add_worksheet()
        hidden.write_row(0, 0, ["reference", "reading"])
        hidden.write_row(1, 0, [1, 2])
        hidden.hide()
    return stream.getvalue()


def test_cells_are_read_as_they_are_shown_but_with_all_their_digits():
    parsed = read(percentages_with_an_error_and_a_hidden_sheet())
    assert [(str(r.reference), str(r.reading)) for r in parsed.readings] == [("50", "50.12")]
    assert parsed.units["reading"].symbol == "%"


def test_a_formula_that_failed_is_reported():
    warning = read(percentages_with_an_error_and_a_hidden_sheet()).warnings[0]
    assert "Row 3, column 'reading' is skipped: '#DIV/0!'" in warning.text


def test_a_formula_that_was_never_calculated_is_reported():
    book = openpyxl.Workbook()
    for row in [*ROWS, [30, "=A6+0.01"]]:
        book.active.append(row)
    stream = io.BytesIO()
    book.save(stream)
    assert "'#FORMULA' is no reading" in read(stream.getvalue()).warnings[0].text


def test_numbers_typed_as_text_stand_beside_real_ones():
    assert pairs(xlsx({"A": [*ROWS[:4], ["20,0", "20,04"]]})) == FOUR


def test_a_text_with_too_many_rows_is_refused():
    with pytest.raises(CalscopeError, match="more than 2 000 000 rows"):
        read(b"ref,reading\n" + b"1,1\n" * 2_000_001)


def test_a_workbook_that_unpacks_to_too_much_is_refused():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("content.xml", bytes((workbook.LARGEST_UNPACKED_MB + 1) * 2**20))
    with pytest.raises(CalscopeError, match="more than 300 MB unpacked"):
        read(stream.getvalue())


def test_a_workbook_with_too_many_rows_is_refused(monkeypatch):
    monkeypatch.setattr(sheet_cells, "MOST_ROWS", 4)
    with pytest.raises(CalscopeError, match="more than 4 rows"):
        read(ods({"A": ROWS}))


@pytest.mark.parametrize("row", ["(20.5),(20.51)", "20.5-,20.51-"])
def test_a_last_row_of_accountants_negatives_is_refused_and_not_skipped(row):
    with pytest.raises(CalscopeError, match=r"row 3.*minus sign in front"):
        read(f"reference,reading\n1.5,1.502\n{row}\n")


@pytest.mark.parametrize(
    "block",
    ["direction,ref,reading\nup,1,1.1\n", "serial,ref,reading\nA,1,1.1\n", "reading,ref\n1.1,1\n"],
)
def test_a_title_counts_whatever_column_it_stands_over(block):
    readings = read(f"As found\n{block}\nAs left\n{block}").readings
    assert [reading.labels["state"] for reading in readings] == ["as-found", "as-left"]
