import io

import pytest
from pypdf import PdfReader

from laboratories import prepared_once
from support import EXAMPLES, OHMMETER, calscope, calscope_json, pdf_pages

AT = ("--at", 0.9998, "--reading", 0.999)
OHM = (EXAMPLES / "ohmmeter.toml", *AT)
OPERATORS = {
    "Ann": (50.005, 49.995, 50),
    "Bo": (49.9987, 49.9997, 50.0015),
    "Cy": (49.9995, 50.0077, 50.0009),
}


def by_operators(shift=0.0):
    rows = (
        f"50,{x + shift * (name == 'Bo'):.4f},{name}" for name in OPERATORS for x in OPERATORS[name]
    )
    return "\n".join(["reference,reading,operator", *rows])


def test_the_table_is_the_ohmmeter_papers_with_shares():
    (point,) = calscope_json("budget", *OHM)["points"]
    rows = point["contributions"][1:]
    assert [row["kurtosis"] for row in rows] == [-1.2, 0, -1.2, -1.2]
    contributions = [2.89e-4, -5e-5, -1.15e-5, -5.31e-6]
    assert [row["contribution"] for row in rows] == pytest.approx(contributions, rel=5e-3)
    shares = [(c / 2.933e-4) ** 2 for c in contributions]
    assert [row["share"] for row in rows] == pytest.approx(shares, rel=0.01)
    assert (point["second_order"]["negligible"], point["comparison"]) == (True, None)
    assert "96.9\xa0%" in calscope("budget", *OHM).stdout


def test_compare_sets_five_methods_side_by_side_with_a_verdict():
    answer = calscope_json("budget", *OHM, "--compare")["points"][0]["comparison"]
    expanded = {row["coverage"]: row["U"] for row in answer["methods"]}
    expected = {"fixed": 5.865e-4, "student": 5.865e-4, "kurtosis": 5.031e-4}
    expected |= {"convolution": 4.958e-4, "monte-carlo": 4.958e-4}
    assert expanded == pytest.approx(expected, rel=3e-3)
    assert "errs on the safe side" in calscope("budget", *OHM, "--compare").stdout
    assert "method is adequate" in calscope("budget", *OHM, "--compare", "--digits", 1).stdout


def test_another_coverage_method_can_be_tried():
    (point,) = calscope_json("budget", *OHM, "--coverage", "monte-carlo")["points"]
    assert point["interval"] == pytest.approx([-12.953e-4, -3.037e-4], abs=2e-6)
    assert (point["coverage"], point["trials"] > 10**5) == ("monte-carlo", True)


def test_the_rounding_is_the_laboratorys(tmp_path):
    method = tmp_path / "methods" / "ohmmeter.toml"
    method.parent.mkdir()
    method.write_text(OHMMETER, encoding="utf-8")

    def statement(*options):
        return calscope_json("budget", method, *AT, *options)["points"][0]["statement"]

    assert statement() == "(-0.00080 ± 0.00051) mΩ"
    (tmp_path / "lab.toml").write_text('name = "L"\nrounding = "nearest"')
    assert statement() == "(-0.00080 ± 0.00050) mΩ"
    assert statement("--rounding", "up") == "(-0.00080 ± 0.00051) mΩ"


def test_a_cmc_is_rounded_up_whatever_the_laboratory_sets(lab):
    lab.write("lab.toml", 'name = "L"\nrounding = "nearest"')
    lab.write("methods/ohmmeter.toml", OHMMETER)
    lab.write("inbox/ohmmeter/R/2026-01-01.csv", "reference,reading\n0.9998,0.999")
    lab.run()
    assert lab.cmc("ohmmeter", 1) == 0.51
    assert "-0.00080  0.00050" in calscope("results", "R").stdout


def test_a_file_brings_its_operators(tmp_path):
    (path := tmp_path / "a.csv").write_text(by_operators())
    arguments = ("budget", EXAMPLES / "video-system.toml", "--file", path)
    (point,) = calscope_json(*arguments)["points"]
    expected = {"F": 0.4787, "p": 0.641, "pooled_sd": 0.003927, "significant": False}
    assert point["operators"] == pytest.approx(expected, rel=1e-3)
    assert "do not differ significantly" in calscope(*arguments).stdout
    calscope(*arguments, "--at", 1, status=2)
    path.write_text("instrument,reference,reading\nA,50,50\nB,50,50")
    assert f"{path}: it holds 2 calibrations" in calscope(*arguments, status=1).stderr


@pytest.fixture
@prepared_once
def operators_agree(lab):
    lab.write(
        "methods/simplified.toml", (lab.root / "methods/simplified.toml.example").read_bytes()
    )
    lab.write("inbox/simplified/V/2026-01-01.csv", by_operators())
    lab.run()
    return lab


def test_operators_who_agree_are_pooled_in_the_cmc(lab, operators_agree):
    # s of all nine readings is 0.003662 mm, and routine work takes three. With ν = 8, its 84 %
    # bound is 1.385 times that, and 2·√(1² + 5.07²/3) = 6.19 µm.
    assert lab.cmc("simplified", 50) == 0.0062


@pytest.fixture
@prepared_once
def operators_differ(operators_agree):
    """One operator reads 20 µm high, and another instrument has an outlier."""
    lab = operators_agree
    lab.write("inbox/simplified/V/2026-01-01.csv", by_operators(0.02))
    lab.write(
        "inbox/simplified/W/2026-01-01.csv", "reference,reading\n50,50\n50,50.001\n50,59\n50,50"
    )
    lab.run()
    return lab


def test_an_outlier_is_named_and_left_out_of_the_cmc(lab, operators_differ):
    left_out, outlier, *_ = (warning["reason"] for warning in lab.last_run["warnings"])
    assert "left out of the CMC: the reading 59 mm in row 4" in left_out
    assert "59 mm in row 4 is an outlier" in outlier


def test_operators_who_differ_reach_the_results_and_the_scope(lab, operators_differ):
    # The operators' means are 50.0000, 50.01997 and 50.0027: 2·√(0.01083² + 0.001²).
    # The operators' means have s = 10.83 µm. With ν = 2, its 84 % bound is 2.395 times that.
    assert lab.cmc("simplified", 50) == 0.052
    (point,) = calscope_json("results", "V")["calibrations"][0]["points"]
    assert (point["dof"], point["operators"]["significant"]) == (pytest.approx(2.1, abs=0.05), True)
    assert "The operators differ" in calscope("results", "V").stdout
    assert "k = 2 covers only about 82 %" in point["warnings"][0]


def test_the_pdf_has_the_table_the_plots_and_users_text_as_text(tmp_path):
    method = tmp_path / "m.toml"
    method.write_text(
        OHMMETER.replace("Digital ohmmeters", "<b>Омметры</b> & $x^$"), encoding="utf-8"
    )
    calscope("budget", method, "--at", 1, "--at", 0.999, "--compare", "--pdf", tmp_path / "b.pdf")
    content = (tmp_path / "b.pdf").read_bytes()
    first, second = pdf_pages(content)
    for words in (
        "<b>Омметры</b> & $x^$",
        "Resolution B rectangular",
        "96.9 %",
        "± 0.00051) mΩ",
        "Verdict",
    ):
        assert words in first
    assert "At 0.999 mΩ" in second
    assert [len(page.images) for page in PdfReader(io.BytesIO(content)).pages] == [1, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('model = "log(x)"\ninputs.x = {value = 1, u = 0.4}', "cannot be simulated"),
        ('model = "x"\ninputs.x.u = 0', "0 ± 0"),
        ('model = "1"', "1 ± 0"),
        ('model = "x**2"\norder = 2\ninputs.x.u = 10', "Second order 141.4 100.0 %"),
    ],
)
def test_awkward_budgets_still_print(tmp_path, text, words):
    (tmp_path / "m.toml").write_text(text)
    calscope("budget", tmp_path / "m.toml", "--pdf", tmp_path / "b.pdf")
    assert words in pdf_pages((tmp_path / "b.pdf").read_bytes())[0]


def test_a_slip_in_the_pdfs_name_overwrites_nothing(tmp_path):
    (method := tmp_path / "m.toml").write_text(OHMMETER, encoding="utf-8")
    assert "ends in .pdf" in calscope("budget", method, "--pdf", method, status=1).stderr
    assert method.read_text(encoding="utf-8") == OHMMETER
