import math

import numpy as np
import pytest

from support import EXAMPLES, calscope, calscope_json, pdf_pages

CALIPER = "L (mm),U (µm)\n0.5,4.83\n21.2,5.65\n51.4,7.72\n"
CALIPER += "71.5,9.25\n101.6,11.65\n126.8,13.71\n150,15.63\n"


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "u.csv").write_text(text, encoding="utf-8")
        return tmp_path / "u.csv"

    return write


@pytest.mark.parametrize("form", ["single", "subranges", "function", "graph"])
def test_a_table_gives_a_statement_and_a_plot(table, tmp_path, form):
    answer = calscope_json("cmc", table(CALIPER), "--form", form, "--plot", tmp_path / "a.pdf")
    assert (answer["unit"], answer["uncertainty_unit"], answer["form"]) == ("mm", "µm", form)
    assert "taken as straight" in answer["warnings"][0]
    assert "U (µm)" in pdf_pages((tmp_path / "a.pdf").read_bytes())[0]
    x = np.linspace(0.5, 150, 2000)
    rows = answer["subranges"]
    stated = np.interp(
        x, [0.5, *(r["to"] for r in rows)], [rows[0]["U_from"], *(r["U_to"] for r in rows)]
    )
    if form == "function":
        stated = np.array([eval(answer["expression"], vars(math) | {"x": value}) for value in x])
    above = stated / np.interp(x, *np.loadtxt(CALIPER.splitlines()[1:], delimiter=",").T) - 1
    assert above.min() >= 0
    assert above.max() == pytest.approx(answer["max_excess"], abs=2e-3)


def test_the_candidates_are_fitted_to_the_tables_own_points(table):
    answer = calscope_json("cmc", table(CALIPER), "--form", "function")
    line = answer["candidates"][0]
    assert (line["family"], len(answer["candidates"])) == ("linear", 13)
    assert (*line["coefficients"], line["max_error"]) == pytest.approx(
        (4.251, 0.073964, 0.112), rel=3e-3
    )
    text = calscope("cmc", table("x,U\n0,1\n1,2\n2,4\n"), "--form", "function").stdout
    assert "Skipped logarithmic" in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0;1,5\n10;1,5\n", "0 to 10: 1.5"),
        ("V (V),U (µV)\n0,1\n2,1\n2,8\n20,8\n", "0 V to 2 V: 1.0 µV; > 2 V to 20 V: 8.0 µV"),
        ("x (N),U (%)\n100,0.1\n10,0.1\n", "10 N to 100 N: 0.10 %"),
        ("x (mm),U,note\n5,0.002,a\n", "5 mm: 2.0 µm"),
    ],
)
def test_ordinary_tables(table, text, expected):
    assert calscope_json("cmc", table(text))["statement"] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,U\n1,2\n2,n/a\n3,2\n", "row 3: a point is missing"),
        ("x,U\n1,2\n2,-1\n", "row 3: U is not above zero"),
        ("x (V),U (ppm)\n1,2\n2,1\n", "may not state an uncertainty in ppm"),
        ("x (V),U (mA)\n1,2\n2,1\n", "cannot be converted"),
    ],
)
def test_a_table_that_could_mislead_is_refused(table, text, words):
    assert words in calscope("cmc", table(text), status=1).stderr


def test_a_method_takes_another_form_from_the_command_line():
    method = EXAMPLES / "caliper.toml"
    assert "bands" in calscope("cmc", method, "--form", "matrix", status=1).stderr
    assert "L is the numerical value" in calscope("cmc", method, "--family", "linear").stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x [mm],U [µm]\n,4\n2,5\n3,6\n", "row 2: a point is missing"),
        ("x [mm],U [µm]\n1,\n2,5\n3,6\n", "row 2: a point is missing"),
        ("x [mm],U [µm]\nabout 1,4\n2,5\n3,6\n", "row 2"),
        ("U [µm],x [mm]\n4,1\n5,2\n", "'U' looks like it"),
        ("Nominal,Error,Uncertainty\n1,0.1,4\n2,0.2,5\n", "'Uncertainty' looks like it"),
        ("x,u,k,U\n1,2,2,4\n2,3,2,6\n", "'U' looks like it"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(table, text, words):
    assert words in calscope("cmc", table(text), status=1).stderr


@pytest.mark.parametrize(
    "header", ["U [V],U [µV]", "U (V),Uncertainty (µV)", "x [V],U [µV]\nV,-", "x,U\nV,µV"]
)
def test_a_voltage_headed_u_and_a_row_of_units_are_read(table, header):
    answer = calscope_json("cmc", table(f"{header}\n1,4\n2,4\n"))
    (row,) = answer["subranges"]
    assert (answer["unit"], answer["uncertainty_unit"], row["from"], row["U_to"]) == (
        "V",
        "µV",
        1,
        4,
    )
