"""Which readings count towards a CMC, and how they move it."""

import math

import numpy as np
import pytest

from laboratories import prepared_once
from support import (
    CALIPER,
    GAUGE,
    calscope,
    calscope_json,
    gauge_cmc,
    gauge_readings,
    pdf_pages,
    reference_file,
)

pytestmark = pytest.mark.slow

THERMOMETER = """
quantity = "Temperature"
object = "Probes"
document = "T-1"
range = ["0 °C", "105 °C"]
model = "reading - reference + d"
inputs.d = {distribution = "rectangular", half_width = "0.03125 °C"}
"""


def covers(stated, deviation):
    """Whether a stated CMC is the gauge's for this scatter in µm, within the allowed excess."""
    return gauge_cmc(deviation) <= stated <= 1.05 * gauge_cmc(deviation)


def test_a_method_without_readings_has_a_provisional_cmc(lab):
    lab.write("methods/gauge.toml", GAUGE)
    assert "Provisional" in lab.run()["warnings"][0]["reason"]
    assert lab.cmc("gauge", 40) == 2
    assert calscope_json("scope", "show")["entries"][0]["provisional"]


@pytest.fixture
@prepared_once
def first_device(lab):
    """A night without readings, and one with a device whose scatter is 2 µm."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.run()
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    return lab


@pytest.fixture
@prepared_once
def noisier_device(first_device):
    first_device.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.004))
    first_device.run()
    return first_device


@pytest.fixture
@prepared_once
def better_device(noisier_device):
    noisier_device.write("inbox/gauge/B/2026-02-10.csv", gauge_readings(0.001))
    noisier_device.run()
    return noisier_device


def test_the_first_device_enters_the_cmc_which_is_then_no_longer_provisional(lab, first_device):
    assert not any("Provisional" in warning["reason"] for warning in lab.last_run["warnings"])
    assert covers(lab.cmc("gauge", 40), 2)


def test_a_noisier_best_device_raises_the_cmc(lab, noisier_device):
    assert covers(lab.cmc("gauge", 40), 4)


def test_a_better_device_lowers_the_cmc_in_a_new_revision(lab, better_device):
    assert lab.last_run["revision"] == 4
    assert covers(lab.cmc("gauge", "4 cm"), 1)
    assert calscope_json("scope", "show", "--revision", 1)["state"] == "superseded"


def test_a_poor_device_beside_the_best_changes_nothing(lab, better_device):
    lab.write("inbox/gauge/C/2026-03-10.csv", gauge_readings(0.02))
    assert not lab.run()["new_revision"]


def test_a_merely_lucky_device_among_many_does_not_lower_it(lab):
    lab.write("methods/gauge.toml", GAUGE)
    random = np.random.default_rng(5)
    for number in range(100):
        rows = (f"{x},{x + random.normal(0, 0.004):.6f}\n" for x in (0, 50, 100) * 3)
        lab.write(f"inbox/gauge/SN-{number}/2026-01-10.csv", "reference,reading\n" + "".join(rows))
    lab.write("inbox/gauge/lucky/2026-01-10.csv", gauge_readings(0.0012, (0, 25, 50, 75, 100), 1))
    lab.run()
    stated = np.mean([lab.cmc("gauge", x) for x in (0, 50, 100)])
    assert stated == pytest.approx(2 * math.hypot(1, 4), rel=0.1)
    # Nor may it show at the points that only it was calibrated at.
    assert lab.cmc("gauge", 25) == pytest.approx(2 * math.hypot(1, 4), rel=0.15)


def test_only_calibrations_of_the_last_36_months_count(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2023-06-01.csv", gauge_readings(0.002))
    for as_of, counts in (("2023-05-31", False), ("2026-06-01", True), ("2026-06-02", False)):
        lab.run(as_of=as_of)
        assert calscope_json("scope", "show")["entries"][0]["provisional"] != counts
    lab.write("lab.toml", 'name = "L"\nhistory_months = 48')
    lab.run(as_of="2026-06-02")
    assert covers(lab.cmc("gauge", 40), 2)


def test_a_withdrawn_calibration_no_longer_counts_and_its_file_does_not_bring_it_back(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.004))
    lab.write("inbox/gauge/B/2026-01-10.csv", gauge_readings(0.001))
    lab.run()
    number = calscope_json("results", "B")["calibrations"][0]["calibration"]
    calscope("withdraw", number, "--reason", "wrong gauge")
    lab.write("inbox/gauge/B/2026-01-10 copy.csv", gauge_readings(0.001))
    lab.run()
    assert covers(lab.cmc("gauge", 40), 4)
    assert lab.counts() == (1, 1, 30)
    assert lab.sql("SELECT reason FROM audit_event WHERE action LIKE '%withdrawn'") == [
        ("wrong gauge",)
    ]
    assert "withdrawn already" in calscope("withdraw", number, "--reason", "x", status=1).stderr


def test_a_real_loggers_file_goes_from_the_inbox_to_the_scope(lab):
    name = "thermometer_long_units_in_header.csv"
    lab.write(f"inbox/probe/DS-1/{name}", reference_file(f"readings/{name}").read_bytes())
    lab.write("methods/probe.toml", THERMOMETER)
    lab.run(as_of="2021-03-01")

    assert lab.counts() == (1, 1, 136)
    (calibration,) = calscope_json("results", "DS-1")["calibrations"]
    errors = [point["value"] for point in calibration["points"]]
    assert (calibration["date"], calibration["unit"], len(errors)) == ("2021-02-02", "°C", 8)
    assert np.mean(errors) == pytest.approx(-0.48659926, abs=5e-9)
    assert errors[2] == pytest.approx(-0.661618, abs=5e-7)
    for band in calibration["correction"]["at"]:
        assert 0 < band["confidence"] < band["prediction"] < band["tolerance"]
    (entry,) = calscope_json("scope", "show")["entries"]
    assert (entry["method"], entry["provisional"]) == ("probe", False)
    assert "to 105 °C" in pdf_pages((lab.root / "published/scope.pdf").read_bytes())[0]


def test_a_sensor_is_fitted_and_stated_in_the_references_unit(lab):
    lab.write(
        "methods/cell.toml",
        """quantity = "Force"\nobject = "Load cells"\ndocument = "F-1"\nrange = ["0 N", "100 N"]
        reading_unit = "mV"\nmodel = "gain * reading - reference + d"\ncoverage = "fixed"\nk = 2
        constants.gain = "50 N/mV"\ninputs.d.u = "0.03 N"\ncorrection.degree = 1
        cmc.headroom = '0 %'""",
    )
    rows = (
        f"{x},{(x / 50 + noise) / 1000:.9f}\n" for x in (0, 50, 100) for noise in (-8e-4, 0, 8e-4)
    )
    lab.write("inbox/cell/C/2026-01-01.csv", "reference (N),reading (V)\n" + "".join(rows))
    lab.run()
    assert lab.cmc("cell", 50) == pytest.approx(2 * math.hypot(0.03, 0.04))
    (calibration,) = calscope_json("results", "C")["calibrations"]
    assert calibration["correction"]["coefficients"] == pytest.approx([0, 50], abs=1e-3)


def test_a_column_supplies_a_constant_and_units_are_converted(lab):
    lab.write("methods/caliper.toml", CALIPER)
    lab.write("inbox/caliper/A/2026-01-01.csv", "reference (cm),reading (µm),q (µm)\n0.05,520,20\n")
    lab.run()
    (point,) = calscope_json("results", "A")["calibrations"][0]["points"]
    assert (point["reference"], point["value"]) == pytest.approx((0.5, 0.02))
    assert point["u"] == pytest.approx(0.02 / math.sqrt(12), rel=1e-4)
