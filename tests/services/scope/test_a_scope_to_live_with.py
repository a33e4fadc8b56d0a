"""Slips, watch, lost evidence and faults, as a laboratory meets them. Readings are simulated."""

import numpy as np
import pytest

from laboratories import prepared_once
from site_client import Client, served
from support import (
    BLOCKS,
    GAUGE,
    TRACED_GAUGE,
    calscope,
    calscope_json,
    certificate,
    gauge_readings,
    pdf_pages,
)

pytestmark = pytest.mark.slow


def approve(*more, status=0):
    return calscope("scope", "approve", "--by", "Q", *more, status=status).output


def entry():
    return calscope_json("scope", "show")["entries"][0]


def three_readings(seed):
    random = np.random.default_rng(seed)
    points = np.repeat([0, 25, 50, 75, 100], 3)
    rows = [f"{x},{x + random.normal(0, 0.002):.4f}" for x in points]
    return ["reference (mm),reading (mm)", *rows]


SLIPPED_FILE = "inbox/gauge/C/2026-02-10.csv"
ISSUE = ("certificate", "C", "--issue", "--by", "Q")


def write_slip(lab, seed, row_9):
    rows = three_readings(seed)
    rows[8] = row_9
    lab.write(SLIPPED_FILE, "\n".join(rows))


@pytest.fixture
@prepared_once
def four_devices(lab):
    lab.write("methods/gauge.toml", GAUGE)
    for number in range(4):
        lab.write(f"inbox/gauge/G{number}/2026-01-10.csv", "\n".join(three_readings(number)))
    lab.run()
    approve()
    return lab


@pytest.fixture
@prepared_once
def slipped(four_devices):
    write_slip(four_devices, 9, "50,500.012")
    four_devices.run()
    return four_devices


def test_a_slip_is_named_every_night_and_leaves_the_cmc(lab, four_devices):
    before = lab.cmc("gauge", 50)
    write_slip(lab, 9, "50,500.012")
    for _ in range(2):
        night = lab.run()
        assert (night["statuses"], night["new_revision"]) == ({"gauge": "holds"}, False)
        warning = night["warnings"][0]
        assert warning["file"] == SLIPPED_FILE
        assert "left out of the CMC: the reading 500.012 mm in row 9" in warning["reason"]
    assert lab.cmc("gauge", 50) == before


def test_only_the_calibration_with_a_slip_is_not_certified(slipped):
    assert "seems to hold a slip" in calscope(*ISSUE, status=1).output
    assert "seems to hold a slip" not in calscope("certificate", "G1").output


def test_a_slip_is_still_not_certified_once_no_cmc_considers_it(slipped):
    slipped.write("methods/gauge.toml", GAUGE + "# Reviewed.\n")
    slipped.run(as_of="2030-01-01")
    assert "row 9" in calscope(*ISSUE, status=1).output


def test_a_corrected_slip_is_no_longer_named(slipped):
    slipped.write(SLIPPED_FILE, "\n".join(three_readings(9)))
    assert not any("left out" in warning["reason"] for warning in slipped.run()["warnings"])
    assert "seems to hold a slip" not in calscope("certificate", "C").output


@pytest.fixture
@prepared_once
def left_out(lab):
    """A device with s = 2 µm, and another whose row 9 is mistyped."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    write_slip(lab, 1, "50,5.0012")
    lab.run()
    return lab


def test_the_explanation_shows_the_fit_and_what_is_left_out(left_out, tmp_path):
    explanation = calscope_json("scope", "explain", "gauge", 50, "--plot", tmp_path / "s.svg")
    fit = explanation["repeatability"]
    assert (fit["form"], fit["unit"], fit["dof"]) == ("constant", "µm", 27)
    # The limits are those of χ² with 27 degrees of freedom, 43.195 and 14.573.
    assert (fit["s"], fit["low"], fit["high"]) == pytest.approx((2, 1.5812, 2.7223), rel=1e-4)
    (slip,) = explanation["left_out"]
    assert (slip["file"], slip["rows"]) == ("inbox/gauge/C/2026-02-10.csv", [9])
    assert "Fitted repeatability" in (tmp_path / "s.svg").read_text("utf-8")


def test_the_submission_shows_what_is_left_out(lab, left_out):
    text = " ".join(pdf_pages((lab.root / calscope_json("submit")["files"][0]).read_bytes()))
    assert "inbox/gauge/C/2026-02-10.csv 50 mm 9 A reading lies far from its repeats" in text


def test_the_site_shows_the_fit_and_what_is_left_out(left_out):
    with served(left_out) as address:
        client = Client(address)
        page = client.get("/entry?method=gauge").text
        assert "s = 2 µm with ν = 27" in page
        assert "in row 9" in page
        assert "95 % confidence band" in client.get("/entry/repeatability?method=gauge").text


def test_a_withdrawn_slip_is_no_longer_named(lab, left_out):
    (slip,) = calscope_json("scope", "explain", "gauge", 50)["left_out"]
    calscope("withdraw", slip["calibration"], "--reason", "mistyped")
    assert not any("left out" in warning["reason"] for warning in lab.run()["warnings"])


@pytest.fixture
@prepared_once
def on_watch(lab):
    """A CMC approved for a scatter of 3 µm, and then a calibration with 4.8 µm."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.003))
    lab.run()
    approve()
    lab.write("inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0048))
    lab.run()
    return lab


@pytest.fixture
@prepared_once
def approved_again(on_watch):
    """Approved anew while on watch, for a change that leaves the numbers alone."""
    on_watch.write("methods/gauge.toml", GAUGE.replace("P-1", "P-2"))
    on_watch.run()
    approve()
    on_watch.run()
    return on_watch


def test_an_entry_on_watch_holds_and_says_why_it_is_watched(lab, on_watch):
    night = lab.last_run
    assert (night["statuses"], night["watch"]) == ({"gauge": "holds"}, ["gauge"])
    assert not night["new_revision"]
    assert entry()["watch"]
    assert "Newly counted: inbox/gauge/A/2026-02-10.csv" in entry()["detail"]
    assert lab.sql("SELECT DISTINCT status, watch FROM reporting.scope") == [("holds", True)]


def test_an_entry_on_watch_keeps_its_basis_through_a_later_approval(lab, approved_again):
    before = calscope_json("scope", "lookup", "gauge", 50, "--revision", 1)["U"]
    assert lab.last_run["watch"] == ["gauge"]
    assert lab.cmc("gauge", 50) == before
    assert calscope_json("verify")["ok"]


def test_a_submission_says_that_an_entry_is_on_watch(lab, approved_again):
    submitted = calscope_json("submit")
    assert "gauge is on watch today" in submitted["warnings"][0]
    text = " ".join(pdf_pages((lab.root / submitted["files"][0]).read_bytes()))
    assert "within the sampling noise" in text
    assert "nowhere below" not in text


def test_the_watch_ends_when_the_cmc_is_not_achieved(lab, approved_again):
    lab.write("inbox/gauge/A/2026-03-10.csv", gauge_readings(0.008))
    assert lab.run(status=3)["statuses"] == {"gauge": "not-achieved"}
    assert not entry()["watch"]


def test_a_status_names_the_standard_and_its_new_certificate(lab):
    standard = BLOCKS + 'drift = "0.1 µm"\n' + certificate("2025-12-01", [(0, 0, 2), (100, 0, 2)])
    lab.write("standards/blocks.toml", standard)
    lab.write("methods/gauge.toml", TRACED_GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    approve()
    lab.write(
        "standards/blocks.toml", standard + certificate("2026-05-01", [(0, 0, 2), (100, 0, 6)])
    )
    lab.run(status=3)
    assert "u of d (the standard blocks) has gone from 1 µm to 3 µm" in entry()["detail"]
    assert "Its certificate 2026-05-01 follows 2025-12-01." in entry()["detail"]


def test_a_device_that_ages_out_leaves_the_approved_numbers(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.003))
    lab.run()
    approve()
    before = entry()["statement"]
    assert lab.run(as_of="2029-06-01")["statuses"] == {"gauge": "holds"}
    assert (entry()["statement"], entry()["provisional_reasons"]) == (before, ["no-device"])


@pytest.fixture
@prepared_once
def three_entries(lab):
    standard = BLOCKS + 'drift = "0.1 µm"\n' + certificate("2025-12-01", [(0, 0, 2), (100, 0, 2)])
    lab.write("standards/blocks.toml", standard)
    for name, text in (("gauge", TRACED_GAUGE), ("lever", GAUGE), ("old", GAUGE)):
        lab.write(
            f"methods/{name}.toml", text.replace('"gauge"', f'"{name}"').replace("Dial", name)
        )
        lab.write(f"inbox/{name}/{name}-1/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    approve()
    return lab


def test_an_entry_whose_method_is_removed_leaves_without_a_reason(lab, three_entries):
    (lab.root / "methods/old.toml").unlink()
    lab.run()
    assert "Has left the scope: old. Its method file is gone." in approve()


def test_an_entry_that_leaves_through_a_fault_takes_a_reason(lab, three_entries):
    mistyped = TRACED_GAUGE.replace("Dial", "gauge").replace('"blocks"', '"blcoks"')
    lab.write("methods/gauge.toml", mistyped)
    lab.run(status=3)
    refusal = " ".join(approve(status=1).split())
    assert "gauge would leave the scope through a fault" in refusal
    assert "blcoks" in refusal
    done = calscope_json("scope", "approve", "--by", "Q", "--reason", "The blocks were sold")
    assert [gone["method"] for gone in done["withdrawn"]] == ["gauge"]


def test_a_draft_keeps_its_wording_while_that_covers_and_is_near(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.003))
    lab.run()
    lab.write("inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0036))
    assert not lab.run()["new_revision"]
    lab.write("methods/gauge.toml", GAUGE + '[cmc]\nheadroom = "12 %"')
    assert lab.run()["new_revision"]
    lab.write("inbox/gauge/A/2026-03-10.csv", gauge_readings(0.005))
    assert lab.run()["new_revision"]
