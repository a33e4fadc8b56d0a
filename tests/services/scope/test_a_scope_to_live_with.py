"""Slips, watch, lost evidence and faults, as a laboratory meets them. Readings are simulated."""

import numpy as np
import pytest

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


def approve(*more, status=0):
    return calscope("scope", "approve", "--by", "Q", *more, status=status).output


def entry():
    return calscope_json("scope", "show")["entries"][0]


def three_readings(seed):
    random = np.random.default_rng(seed)
    points = np.repeat([0, 25, 50, 75, 100], 3)
    rows = [f"{x},{x + random.normal(0, 0.002):.4f}" for x in points]
    return ["reference (mm),reading (mm)", *rows]


def test_a_slip_is_named_and_not_certified_until_it_is_corrected(lab):
    lab.write("methods/gauge.toml", GAUGE)
    for number in range(4):
        lab.write(f"inbox/gauge/G{number}/2026-01-10.csv", "\n".join(three_readings(number)))
    lab.run()
    approve()
    before, name, rows = lab.cmc("gauge", 50), "inbox/gauge/C/2026-02-10.csv", three_readings(9)
    lab.write(name, "\n".join([*rows[:8], "50,500.012", *rows[9:]]))
    for _ in range(2):
        night = lab.run()
        assert (night["statuses"], night["new_revision"]) == ({"gauge": "holds"}, False)
        assert night["warnings"][0]["file"] == name
        assert (
            "left out of the CMC: the reading 500.012 mm in row 9" in night["warnings"][0]["reason"]
        )
    assert lab.cmc("gauge", 50) == before

    issue = "certificate", "C", "--issue", "--by", "Q"
    assert "seems to hold a slip" in calscope(*issue, status=1).output
    assert "seems to hold a slip" not in calscope("certificate", "G1").output
    # It is still held back once no CMC considers it any more.
    lab.write("methods/gauge.toml", GAUGE + "# Reviewed.\n")
    lab.run(as_of="2030-01-01")
    assert "row 9" in calscope(*issue, status=1).output

    lab.write(name, "\n".join(rows))
    assert not any("left out" in warning["reason"] for warning in lab.run()["warnings"])
    assert "seems to hold a slip" not in calscope("certificate", "C").output


def test_the_evidence_shows_the_fit_and_what_is_left_out(lab, tmp_path):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    rows = three_readings(1)
    lab.write("inbox/gauge/C/2026-02-10.csv", "\n".join([*rows[:8], "50,5.0012", *rows[9:]]))
    lab.run()
    behind = calscope_json("scope", "explain", "gauge", 50, "--plot", tmp_path / "s.svg")
    fit = behind["repeatability"]
    assert (fit["form"], fit["unit"], fit["dof"]) == ("constant", "µm", 27)
    # The limits are those of χ² with 27 degrees of freedom, 43.195 and 14.573.
    assert (fit["s"], fit["low"], fit["high"]) == pytest.approx((2, 1.5812, 2.7223), rel=1e-4)
    (left_out,) = behind["left_out"]
    assert (left_out["file"], left_out["rows"]) == ("inbox/gauge/C/2026-02-10.csv", [9])
    assert "Fitted repeatability" in (tmp_path / "s.svg").read_text("utf-8")

    text = " ".join(pdf_pages((lab.root / calscope_json("submit")["files"][0]).read_bytes()))
    assert "inbox/gauge/C/2026-02-10.csv 50 mm 9 A reading lies far from its repeats" in text
    with served(lab) as address:
        client = Client(address)
        page = client.get("/entry?method=gauge").text
        assert "s = 2 µm with ν = 27" in page
        assert "in row 9" in page
        assert "95 % confidence band" in client.get("/entry/repeatability?method=gauge").text

    calscope("withdraw", left_out["calibration"], "--reason", "mistyped")
    assert not any("left out" in warning["reason"] for warning in lab.run()["warnings"])


def test_an_entry_on_watch_holds_and_keeps_its_basis_through_a_later_approval(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.003))
    lab.run()
    approve()
    before = lab.cmc("gauge", 50)
    lab.write("inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0048))
    night = lab.run()
    assert (night["statuses"], night["watch"]) == ({"gauge": "holds"}, ["gauge"])
    assert not night["new_revision"]
    assert entry()["watch"]
    assert "Newly counted: inbox/gauge/A/2026-02-10.csv" in entry()["detail"]
    assert lab.sql("SELECT DISTINCT status, watch FROM reporting.scope") == [("holds", True)]

    lab.write("methods/gauge.toml", GAUGE.replace("P-1", "P-2"))
    lab.run()
    approve()
    assert lab.run()["watch"] == ["gauge"]
    assert lab.cmc("gauge", 50) == before
    assert calscope_json("verify")["ok"]
    submitted = calscope_json("submit")
    assert "gauge is on watch today" in submitted["warnings"][0]
    text = " ".join(pdf_pages((lab.root / submitted["files"][0]).read_bytes()))
    assert "within the sampling noise" in text
    assert "nowhere below" not in text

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


def test_an_entry_that_leaves_through_a_fault_takes_a_reason(lab):
    standard = BLOCKS + 'drift = "0.1 µm"\n' + certificate("2025-12-01", [(0, 0, 2), (100, 0, 2)])
    lab.write("standards/blocks.toml", standard)
    for name, text in (("gauge", TRACED_GAUGE), ("lever", GAUGE), ("old", GAUGE)):
        lab.write(
            f"methods/{name}.toml", text.replace('"gauge"', f'"{name}"').replace("Dial", name)
        )
        lab.write(f"inbox/{name}/{name}-1/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    approve()

    (lab.root / "methods/old.toml").unlink()
    lab.run()
    assert "Has left the scope: old. Its method file is gone." in approve()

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
