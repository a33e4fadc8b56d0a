"""The library's methods on simulated sheets with gaps, other signs and dropped zeros."""

import pytest

from calscope.errors import CalscopeError
from calscope.services.workspace.library import procedure_named
from sheet_budgets import evaluated
from support import calscope, calscope_json, method_of, read

REPEATS = "Repeatability\nload (g),indication (g)\n100,100.0004\n100,100.0005\n100,100.0006\n"
CORNERS = "Eccentricity\nposition,load (g),indication (g)\n" + (
    "front left,100,100.0002\ncentre,100,100.0005\nback left,100,100.0008\n"
    "back right,100,100.0005\nfront right,100,100.0005\n"
)
ERRORS = "Errors of indication\nweights,load (g),indication (g)\n50,50,50.0004\n"


@pytest.fixture
def budget(tmp_path):
    """Give the answer of `budget` on a sheet, or the refusal."""

    def of(name, *blocks, status=0):
        for path, content in procedure_named(name).files.items():
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_bytes(content)
        (tmp_path / "a.csv").write_text("\n".join(blocks), encoding="utf-8")
        command = ("budget", tmp_path / f"methods/{name}.toml", "--file", tmp_path / "a.csv")
        return calscope(*command, status=1).stderr if status else calscope_json(*command)["points"]

    return of


def test_a_balance_at_two_loads_with_its_centre_read_second(budget):
    at_200 = "200,200.0010\n200,200.0012\n200,200.0014\n"
    (point,) = budget("balance", "resolution: 0.1 mg\n", REPEATS + at_200, CORNERS, ERRORS)
    assert point["results"] == pytest.approx(
        {"s": 0.2, "eccentricity": 0.3, "eccentricity_load": 100}
    )


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        (
            CORNERS.replace("centre,100,100.0005", "centre,100,"),
            "takes 5 rows, and the sheet has 4",
        ),
        (CORNERS.replace("centre", "middle"), "no row has position = 'centre'"),
        ("Eccentricity\nposition,load (g),indication (g)\ncentre,100,\n", "test = 'eccentricity'"),
    ],
)
def test_an_incomplete_side_test_is_refused(budget, corners, words):
    assert words in budget("balance", "resolution: 0.1 mg\n", REPEATS, corners, ERRORS, status=1)


def test_a_line_stands_for_a_block_that_is_left_blank(budget):
    blank = "Eccentricity\nposition,load (g),indication (g)\ncentre,100,\nfront left,100,\n"
    (point,) = budget("balance", "resolution: 0.1 mg\necc: 0.2 mg\n", REPEATS, blank, ERRORS)
    assert point["results"]["eccentricity"] == pytest.approx(0.2)


def test_a_series_with_gaps_is_not_carried_down(budget):
    sheet = (
        "reference (bar),Reading 1 up,Reading 2 down,Reading 3 up,Reading 4 down\n"
        "0,0.00,0.01,0.02,0.04\n12,12.02,12.06,,\n24,24.03,24.07,,\n36,36.05,36.1,36.09,36.15\n"
        "48,48.05,48.08,,\n"
    )
    assert "row 3, column 'Reading 3 up'" in budget("pressure-gauge", sheet, status=1)


def test_negative_torque_has_the_same_relative_uncertainty(budget):
    lines = "resolution: 0.01 N·m\nb_rep: 0.1 N·m\nb_od: 0.1 N·m\nb_int: 0 N·m\nb_l: 0 N·m"
    header = "indication (N·m),reference 1 (N·m),reference 2 (N·m),reference 3 (N·m)"
    (positive,) = budget("torque-wrench", lines, header, "10,10.2,10.3,10.4")
    (negative,) = budget("torque-wrench", lines, header, "-10,-10.2,-10.3,-10.4")
    assert negative["results"] == pytest.approx(positive["results"])
    assert negative["results"]["largest_error"] == pytest.approx(100 * (10 / 10.4 - 1))


def resolutions(rows):
    readings = read(rows, resolution_from_digits=True).readings
    return [float(reading.supplied["resolution"]) for reading in readings]


def test_zeros_that_a_spreadsheet_dropped_do_not_coarsen_the_resolution():
    assert resolutions("ref,reading\n0,0\n2,2\n9,9.003\n20,20\n") == [0.001, 0.001, 0.001, 0.01]
    assert resolutions("ref,reading\n2,2.0\n9,9.003\n") == [0.1, 0.001]


def test_a_range_whose_zeros_were_dropped_is_refused():
    with pytest.raises(CalscopeError, match="on the range 6 V seem to have lost their last zeros"):
        resolutions("range,ref,reading\n6 V,5,5\n60 V,50,50.02\n")


def test_a_sheet_gives_a_derived_quantity_in_the_unit_that_the_method_states():
    method = method_of(
        'unit = "mm"\nmodel = "reading - reference + g"\n'
        'derived.g = { value = "mean(gap)", unit = "µm" }'
    )
    budget = evaluated(method, "reference,reading,g\n1,1.1,5\n").budget
    assert budget.value == pytest.approx([0.105])
