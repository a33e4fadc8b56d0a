import pytest

from support import calscope, calscope_json, pdf_pages, reference_file

SMALL = "x,y\n0,0\n1,1\n2,1\n3,2\n"
XY = ("--x", "x", "--y", "y")


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return write


def test_the_load_cell():
    columns = ("--x", "mean_volts_per_volt", "--y", "mean_force_newtons")
    fit = calscope_json("fit", reference_file("readings/load_cell_ascending.csv"), *columns)
    assert fit["coefficients"] == pytest.approx([5.34713026, 743526.116658], rel=1e-9)
    assert fit["standard_errors"][1] == pytest.approx(803.519, abs=5e-4)


def test_the_voltage_sensor():
    path = reference_file("readings/voltage_sensor_repeats.csv")
    fit = calscope_json("fit", path, "--x", "V_in", "--y", "V_2x", "--group", "V")
    assert fit["coefficients"] == pytest.approx([0.007434364, 1.9947768], rel=1e-7)
    assert (fit["n"], fit["lack_of_fit"]["significant"]) == (180, True)


def test_the_json_has_the_bands_and_marks_what_is_extrapolated(table):
    fit = calscope_json("fit", table(SMALL), *XY, "--degree", 1, "--at", 0, "--at", -1)
    assert (fit["n"], fit["terms"], fit["dof"]) == (4, [0, 1], 2)
    inside, outside = fit["at"]
    assert (inside["extrapolated"], outside["extrapolated"]) == (False, True)
    assert inside["confidence"] == pytest.approx(4.302653 * 0.26458, rel=1e-4)
    assert inside["u"] < inside["confidence"] < inside["simultaneous"] < inside["tolerance"]


def test_people_are_told_what_each_band_covers(table):
    text = calscope(
        "fit", table(SMALL), *XY, "--select", "degrees", "--at", 9, "--inverse", 1
    ).stdout
    for words in ("(chosen)", "extrapolated", "covers one future reading", "conditional on the"):
        assert words in text


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Trial 3\n\nT (°C);Error (K)\n0;0,0\n1;1,0\n2;1,0\n3;2,0\nMean;1,0\n", ("t", "error")),
        ("0\t0\n1\t1\n2\t1\n3\t2\n", (1, 2)),
        ("a,b\nmm,mm\n0,0\n1,1\n1.5,n/a\na,b\n2,1\n3,2\n", (1, 2)),
        ("# note\nn,x,y\n1,0,0 mm\n2,1,1000 µm\n3,2,1 mm\n4,3,2 mm\n", (2, "Y")),
    ],
)
def test_ordinary_tables_give_the_same_line(table, text, columns):
    fit = calscope_json("fit", table(text), "--x", columns[0], "--y", columns[1])
    assert fit["coefficients"] == pytest.approx([0.1, 0.6])
    assert any("Row 5" in warning for warning in fit["warnings"]) == ("n/a" in text)


def test_uncertainties_come_in_their_own_unit_and_are_checked_against_the_scatter(table):
    path = table("x,y (mm),u (µm)\n0,0,10\n1,1,10\n2,1,10\n3,2,10\n")
    fit = calscope_json("fit", path, *XY, "--uy", "u")
    assert (fit["standard_errors"][1], fit["chi_squared"]) == pytest.approx((0.01 / 5**0.5, 2000))
    assert "too large" in fit["warnings"][0]
    rescaled = calscope_json("fit", path, *XY, "--uy", "u", "--rescale")
    assert (rescaled["standard_errors"][1], rescaled["warnings"]) == (pytest.approx(0.02**0.5), [])


def test_a_direction_column_shows_hysteresis(table):
    rows = (f"{x},{x + shift},{way}" for way, shift in (("up", 0), ("down", 0.2)) for x in range(4))
    fit = calscope_json("fit", table("\n".join(["x,y,Direction", *rows])), *XY)
    assert fit["hysteresis"]["largest"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("text", "options", "status", "words"),
    [
        (SMALL, ("--degree", 4), 1, "needs 5 different points, and there are 4"),
        (SMALL.replace("y", "yy"), (), 1, "row 1: there is no column 'y'. Did you mean 'yy'"),
        (SMALL.replace("2,1", "2,one"), (), 1, "row 4, column 'y': 'one' is not a number"),
        ("x,y\n", (), 1, "no numbers"),
        (SMALL, ("--band-from", 5, "--band-to", 1), 1, "ends before it starts"),
        (SMALL, ("--plot", "a.csv"), 1, "ends in .png"),
        (SMALL, ("--degree", 1, "--terms", "0,1"), 2, "only one of"),
        (SMALL, ("--terms", "0,11"), 2, "from 0 to 10"),
    ],
)
def test_a_refusal_names_its_cause(table, text, options, status, words):
    assert words in calscope("fit", table(text), *XY, *options, status=status).stderr


def test_the_plot_labels_its_bands_and_keeps_a_header_as_text(table, tmp_path):
    path = table(SMALL.replace("y", "cost in $ or $^"))
    calscope("fit", path, "--x", 1, "--y", 2, "--at", 5, "--plot", tmp_path / "a.pdf")
    (page,) = pdf_pages((tmp_path / "a.pdf").read_bytes())
    for words in ("cost in $ or $^", "Residual", "Extrapolated", "all future readings"):
        assert words in page
