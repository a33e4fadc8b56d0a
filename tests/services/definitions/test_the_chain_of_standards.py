"""From a certificate, through an in-house standard's function, to the CMCs that rest on it."""

import math

import numpy as np
import pytest

from laboratories import prepared_once
from support import (
    BLOCKS,
    GAUGE,
    TRACED_GAUGE,
    calscope,
    calscope_json,
    certificate,
    gauge_readings,
    made_up_dcc,
    pdf_pages,
)

pytestmark = pytest.mark.slow

FIRST = "drift = 0\n" + BLOCKS + certificate("2026-01-01", [(0, 0, 2), (100, 10, 2)])
MASTER = (
    'unit = "mm"\ndrift = 0\n[in_house]\ninstrument = "M"\nmethod = "gauge"\nkind = "indicating"'
)
LOWER = TRACED_GAUGE.replace('id = "gauge"', 'id = "lower"').replace('"blocks"', '"master"')


def statements():
    return {
        entry["method"]: entry["statement"] for entry in calscope_json("scope", "show")["entries"]
    }


@pytest.fixture
@prepared_once
def chain(lab):
    lab.write("standards/blocks.toml", FIRST)
    lab.write("standards/master.toml", MASTER)
    lab.write("methods/gauge.toml", TRACED_GAUGE + "[correction]\ndegree = 1")
    lab.write("methods/lower.toml", LOWER)
    lab.write("methods/other.toml", GAUGE.replace('id = "gauge"', 'id = "other"'))
    lab.write("inbox/gauge/M/2026-02-01.csv", gauge_readings(0.0003))
    lab.write("inbox/lower/L/2026-03-01.csv", gauge_readings(0.0001))
    lab.write("inbox/other/O/2026-03-01.csv", gauge_readings(0.0001))
    assert lab.run()["refused"] == []
    return lab


# The master has 30 readings with s = 0.3 µm at each point, and a line through them.
MASTERS_S = 0.0003 * math.sqrt(27 / 28)


def test_a_certificates_correction_enters_the_masters_results_and_its_function(chain):
    (master,) = calscope_json("results", "M")["calibrations"]
    assert [point["value"] for point in master["points"]] == pytest.approx([0, -0.005, -0.01])
    assert master["correction"]["coefficients"] == pytest.approx([0, 1e-4], abs=1e-7)


def test_a_reading_of_the_master_is_corrected_with_its_uncertainty(chain):
    s = MASTERS_S
    corrected = calscope_json("correct", "M", "5 cm", "--repeats", 4)
    assert corrected["value"] == pytest.approx(50.005, abs=1e-6)
    assert corrected["u"] == pytest.approx(math.sqrt(0.001**2 + s**2 / 30 + s**2 / 4), rel=1e-3)
    assert (corrected["standards"][0]["certificate"], corrected["extrapolated"]) == (
        "2026-01-01",
        False,
    )
    assert "Extrapolated" in calscope("correct", "M", -20).stdout


def test_a_correction_and_its_uncertainty_pass_down_the_chain(chain):
    s = MASTERS_S
    (lower,) = calscope_json("results", "L")["calibrations"]
    middle = lower["points"][1]
    assert middle["value"] == pytest.approx(-0.005, abs=1e-6)
    assert middle["u"] == pytest.approx(math.sqrt(0.001**2 + s**2 / 30 + 1e-8 / 10), rel=1e-3)
    assert [standard["id"] for standard in lower["standards"]] == ["master", "blocks"]
    budget = calscope_json(
        "budget", chain.root / "methods/lower.toml", "--at", 50, "--as-of", "2026-06-01"
    )
    assert budget["points"][0]["u"] == pytest.approx(math.sqrt(0.001**2 + s**2 / 30), rel=1e-3)


def test_a_new_certificate_moves_the_dependent_cmc_and_no_other(chain):
    before = statements()
    chain.write(
        "standards/blocks.toml", FIRST + certificate("2026-04-01", [(0, 0, 8), (100, 10, 8)])
    )
    summary = chain.run()
    assert [change["method"] for change in summary["changes"]] == ["gauge"]
    assert (summary["evaluated"], chain.cmc("gauge", 50)) == (0, 8.1)

    # The master rests on the old certificate until it is calibrated again.
    chain.write("inbox/gauge/M/2026-05-01.csv", gauge_readings(0.0003))
    summary = chain.run()
    assert [change["method"] for change in summary["changes"]] == ["lower"]
    assert (summary["evaluated"], chain.cmc("lower", 50)) == (1, 8.1)
    assert statements()["other"] == before["other"]
    assert calscope_json("correct", "M", 50, "--date", "2026-04-15")["date"] == "2026-02-01"
    assert chain.run()["new_revision"] is False


def test_a_comment_in_a_standards_file_recomputes_nothing(chain):
    chain.write("standards/blocks.toml", "# Only a comment\n" + FIRST)
    assert chain.run()["evaluated"] == 0


def test_a_corrected_certificate_recomputes_exactly_what_rests_on_it(chain):
    chain.write("standards/blocks.toml", FIRST.replace('"10 µm"', '"20 µm"'))
    assert (chain.run()["evaluated"], chain.run()["evaluated"]) == (2, 0)
    (lower,) = calscope_json("results", "L")["calibrations"]
    assert lower["points"][2]["value"] == pytest.approx(-0.02, abs=1e-5)


def test_an_in_house_standard_is_never_better_than_the_one_above_it(chain):
    points = [(0, 0, 2), (25, 0, 12), (50, 0, 2), (100, 0, 2)]
    chain.write("standards/blocks.toml", "drift = 0\n" + BLOCKS + certificate("2026-01-01", points))
    chain.run()
    x, _, above = np.array(points).T
    for value in (0, 10, 25, 40, 75):
        assert chain.cmc("lower", value) >= np.interp(value, x, above)


def test_a_certificate_that_soon_expires_is_warned_of(chain):
    warnings = chain.run(as_of="2026-12-15")["warnings"]
    assert any("expires on 2027-01-01" in warning["reason"] for warning in warnings)


def test_an_expired_certificate_makes_its_entry_provisional(chain):
    chain.run(as_of="2027-01-15")
    reasons = {
        e["method"]: e["provisional_reasons"] for e in calscope_json("scope", "show")["entries"]
    }
    assert reasons == {"gauge": ["standard-expired"], "lower": [], "other": []}
    assert "standard has expired" in pdf_pages((chain.root / "published/scope.pdf").read_bytes())[0]


def test_a_circle_is_refused_and_the_rest_goes_on(chain):
    chain.write("standards/blocks.toml", MASTER.replace('"M"', '"L"').replace("gauge", "lower"))
    refused = {item["file"]: item["reason"] for item in chain.run(status=3)["refused"]}
    for link in ("standard master → method gauge", "standard blocks → method lower"):
        assert link in refused["standards/blocks.toml"]
    assert "rests on itself" in refused["methods/lower.toml"]
    assert (list(statements()), chain.counts()[1]) == (["other"], 3)
    chain.write("standards/blocks.toml", FIRST)
    chain.run()
    assert len(statements()) == 3


def test_a_broken_standard_stays_at_its_last_good_version(chain):
    before = statements()
    chain.write("standards/blocks.toml", FIRST.replace("k = 2", "k = two"))
    assert "last good version" in chain.run(status=3)["refused"][0]["reason"]
    assert statements() == before


def test_a_fit_that_fails_leaves_the_readings_and_the_budget(chain):
    chain.write("inbox/gauge/M/2026-05-01.csv", gauge_readings(0.0003, points=[50]))
    assert any("an earlier one serves" in w["reason"] for w in chain.run()["warnings"])
    (master,) = calscope_json("results", "M")["calibrations"]
    assert (master["correction"], len(master["points"]), chain.counts()[1]) == (None, 1, 4)
    assert "needs 2 different points" in calscope("correct", "M", 50, status=1).stderr


def test_the_templates_work_together(lab):
    (lab.root / "standards/template.toml.example").rename(lab.root / "standards/gauge-blocks.toml")
    method = lab.write("methods/gauge.toml", TRACED_GAUGE.replace('"blocks"', '"gauge-blocks"'))
    (point,) = calscope_json("budget", method, "--at", 25, "--as-of", "2026-06-01")["points"]
    assert (point["value"], point["u"]) == pytest.approx((8e-5, math.hypot(6e-5, 5e-5 / 3**0.5)))
    lab.run()
    assert calscope_json("scope", "show")["entries"][0]["provisional_reasons"] == [
        "no-device",
        "standard-range",
    ]


IN_HOUSE = 'unit = "mm"\n[in_house]\ninstrument = "{}"\nmethod = "{}"\nkind = "{}"'


def lower_budget(lab, at, text=LOWER, status=0):
    method = lab.write("trial.toml", text)
    return calscope_json("budget", method, "--at", at, "--as-of", "2026-06-01", status=status)


@pytest.mark.parametrize("model", ["reading - (reference + d)", "reference + d - reading"])
def test_a_measure_supplies_its_own_deviation(lab, model):
    lab.write("standards/blocks.toml", FIRST)
    lab.write("methods/gauge.toml", TRACED_GAUGE.replace("reading - (reference + d)", model))
    for name, reading in (("master", 50.02), ("twin", 50.03)):
        lab.write(f"standards/{name}.toml", IN_HOUSE.format(name, "gauge", "measure"))
        lab.write(f"inbox/gauge/{name}/2026-02-01.csv", f"reference,reading\n50,{reading}")
    lab.run()
    contribution = lower_budget(lab, 50)["points"][0]["contributions"][0]
    assert (contribution["value"], contribution["u"]) == pytest.approx((0.015, 0.001))

    # Both rest on the blocks, so their errors add in full.
    stack = LOWER.replace("+ d)", "+ d + e)") + 'e.standard = "twin"'.replace("e.", "[inputs.e]\n")
    assert (
        "both rest on the standard 'blocks'" in lower_budget(lab, 50, stack, 1)["error"]["message"]
    )
    stack += '\n[[correlations]]\nbetween = ["d", "e"]\nr = 1'
    assert lower_budget(lab, 50, stack)["points"][0]["u"] == pytest.approx(0.002)


def test_a_sensors_function_has_the_models_corrections_and_its_history_shows_drift(lab):
    sensor = GAUGE.replace("reading - reference + d", "reading / S - (reference + offset) + d")
    head = 'reading_unit = "V"\nconstants = {S = "0.1 V/mm", offset = "0.05 mm"}\n'
    lab.write("methods/gauge.toml", head + sensor)
    lab.write("standards/master.toml", IN_HOUSE.format("S", "gauge", "indicating"))
    for day, gain in (("2025-02-01", 0.1), ("2026-02-01", 0.101)):
        rows = (f"{x},{gain * x:.6f}" for x in (0, 25, 50, 100))
        lab.write(f"inbox/gauge/S/{day}.csv", "\n".join(["reference (mm),reading (V)", *rows]))
    lab.run()
    assert calscope_json("correct", "S", 5.05)["value"] == pytest.approx(50.05)
    drift = lower_budget(lab, 50.05)["points"][0]["contributions"][1]
    assert drift["u"] * 3**0.5 == pytest.approx(0.5, rel=0.02)


def test_of_two_calibrations_on_one_day_neither_is_chosen_in_silence(chain):
    chain.write("inbox/gauge/M/2026-02-01 as found.csv", gauge_readings(0.0004))
    assert any("two certificates of one day" in r["reason"] for r in chain.run(status=3)["refused"])
    assert "--calibration" in calscope("correct", "M", 50, status=1).stderr
    assert calscope_json("correct", "M", 50, "--calibration", 1)["calibration"] == 1
    calscope("withdraw", 4, "--reason", "as found")
    chain.run()


def test_a_result_says_that_the_calibration_it_rests_on_is_withdrawn(chain):
    calscope("withdraw", 1, "--reason", "a mistake")
    assert "rests on calibration 1, which is withdrawn" in calscope("results", "L").stdout


def test_a_poor_range_and_an_expired_certificate_pass_down_the_chain(chain):
    chain.write("standards/blocks.toml", FIRST.replace("2026-01-01", "2024-01-01"))
    ranged = TRACED_GAUGE.replace('range = ["0 mm", "100 mm"]\n', "").replace('d)"', 'd) + e"')
    ranged += '[inputs.e]\nu = "q"\n'
    for span, size in (([0, 50], 0.1), ([50, 100], 20)):
        ranged += f'[[ranges]]\nrange = {span}\nconstants.q = "{size} µm"\n'
    chain.write("methods/gauge.toml", ranged)
    chain.run()
    assert chain.cmc("lower", 10) < 3 < 40 <= chain.cmc("lower", 51)
    entry = next(e for e in calscope_json("scope", "show")["entries"] if e["method"] == "lower")
    assert entry["provisional_reasons"] == ["standard-expired"]


def test_a_suppliers_xml_is_stored_with_its_standard_and_enters_the_budget(lab):
    lab.write("methods/gauge.toml", TRACED_GAUGE)
    lab.write("standards/blocks.toml", 'unit = "mm"\n[[certificates]]\ndcc = "a.xml"')
    for expanded, cmc in (("0.000003", 3), ("0.000004", 4)):
        measured = ("0 0.1", "metre", expanded)
        lab.write("standards/a.xml", made_up_dcc(nominalValue=measured[:2], measuredValue=measured))
        lab.run()
        assert lab.cmc("gauge", 50) == cmc
    (lab.root / "standards/a.xml").unlink()
    assert "a.xml" in lab.run(status=3)["refused"][0]["reason"]
    assert lab.cmc("gauge", 50) == 4
