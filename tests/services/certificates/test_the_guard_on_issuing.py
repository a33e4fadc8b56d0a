"""What a certificate cannot be issued with, unless a reason goes on record."""

import math
from pathlib import Path

import pytest
from ordinary_year import LAB, SET_A, approve, begin, blocks, calibrate, issue, method, readings
from scipy import stats

from laboratories import prepared_once
from support import calscope, calscope_json, pdf_pages

HEADER = "reference (mm),reading (mm)\n"
SINGLE_READINGS = HEADER + "0,0.001\n50,50.002\n100,100.003\n"
STUDENT = method().replace('coverage = "fixed"\nk = 2\n', "")


@pytest.fixture
@prepared_once
def with_history(lab):
    """G-1 has shown a repeatability of 1 µm, with ν = 27."""
    begin(lab)
    lab.write("methods/gauge.toml", STUDENT)
    lab.run()
    return lab


def refusal(instrument, *options):
    return issue(instrument, *options, status=1)["error"]["message"]


def text_of(certificate):
    return " ".join(pdf_pages(Path(certificate["files"][0]).read_bytes()))


def expanded(s, dof):
    """U in mm of one reading with this s in µm, beside the standard's 0.5 µm, rounded up."""
    u = math.hypot(s, 0.5)
    k = stats.t.ppf((1 + 0.9545) / 2, math.floor(dof * (u / s) ** 4))
    return math.ceil(10 * k * u) / 10_000


def test_a_single_reading_takes_its_repeatability_from_the_other_points(with_history):
    header, *rows = readings(2, scatter=0.0015).splitlines()
    calibrate(with_history, "G-2", "2026-05-04", "\n".join([header, *rows, "75,75.002\n"]))
    with_history.run()
    certificate = issue("G-2")
    point = certificate["points"][3]
    assert (point["readings"], point["U"]) == (1, expanded(1.5, 27))
    assert point["borrowed_repeatability"]["source"] == "other-points"
    assert "At No. 4, U includes the repeatability of the instrument" in text_of(certificate)


@pytest.mark.parametrize(
    ("instrument", "source"), [("G-1", "same-instrument"), ("G-2", "other-instruments")]
)
def test_single_readings_take_theirs_from_the_methods_history(with_history, instrument, source):
    calibrate(with_history, instrument, "2026-05-04", SINGLE_READINGS)
    with_history.run()
    certificate = issue(instrument)
    assert [point["U"] for point in certificate["points"]] == [expanded(1, 27)] * 3
    borrowed = certificate["points"][0]["borrowed_repeatability"]
    assert (borrowed["source"], borrowed["calibrations"]) == (source, [1])
    assert not any("one reading" in warning for warning in certificate["warnings"])


def test_a_borrowed_repeatability_is_kept_with_the_certificate(with_history):
    calibrate(with_history, "G-2", "2026-05-04", SINGLE_READINGS)
    with_history.run()
    number = issue("G-2")["number"]
    calscope("withdraw", 1, "--reason", "a mistake")
    with_history.write("methods/gauge.toml", STUDENT + "# A comment.\n")
    with_history.run()
    assert calscope_json("verify")["ok"]
    traced = calscope_json("trace", number)
    assert traced["points"][0]["contributions"][0]["u"] == pytest.approx(0.001)
    assert not traced["needs_amending"]


def test_single_readings_with_nothing_to_borrow_from_are_refused(lab):
    begin(lab)
    calibrate(lab, "G-1", "2026-03-02", SINGLE_READINGS)
    lab.run()
    assert "U lacks the repeatability at 0 mm, 50 mm, 100 mm" in refusal("G-1")
    certificate = issue("G-1", "--incomplete", "The display never varies")
    assert "n Limits (mm) Verdict 1 0.0000 0.0010 0.0010 0.0010 2.00 95.44 1 " in text_of(
        certificate
    )
    ((note,),) = lab.sql("SELECT reason FROM audit_event WHERE action = 'certificate issued'")
    assert "incomplete: The display never varies" in note


def test_a_fixed_k_that_covers_too_little_is_refused(lab):
    begin(lab)
    calibrate(lab, "G-1", "2026-03-02", HEADER + "50,50.000\n50,50.010\n50,50.020\n")
    lab.run()
    # With ν = 2, P(|t| < 2) is 2 / √6, or 81.6 %.
    assert "the coverage probability at 50 mm is as low as 81 %" in refusal("G-1")


def test_a_fixed_k_with_ten_readings_is_issued(lab):
    begin(lab)
    calibrate(lab, "G-1", "2026-03-02", readings(0, scatter=0.05))
    lab.run()
    assert issue("G-1")["points"][0]["probability"] == pytest.approx(0.9235, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("inbox/gauge/G-1/2026-03-02.csv", readings(5)),
        ("methods/gauge.toml", STUDENT.replace("P-1", "P-2")),
        ("standards/set-a.toml", SET_A.replace('"0 µm"', '"1 µm"')),
    ],
    ids=["readings", "method", "standard"],
)
def test_a_file_that_has_changed_since_the_last_run_is_refused(with_history, name, content):
    with_history.write(name, content)
    assert f"{name} has changed" in refusal("G-1")
    with_history.run()
    assert issue("G-1")["state"] == "issued"


def test_a_change_that_the_run_has_refused_still_stands_in_the_way(with_history):
    with_history.write("inbox/gauge/G-1/2026-03-02.csv", readings(4) + "50,5o.001\n")
    with_history.run(status=3)
    assert "has changed since a run last accepted it" in refusal("G-1")


def test_a_file_that_has_been_archived_is_no_obstacle(with_history):
    (with_history.root / "inbox/gauge/G-1/2026-03-02.csv").unlink()
    assert issue("G-1")["state"] == "issued"


@pytest.mark.parametrize(("instrument", "day"), [("G-2", "2026-03-02"), ("G-1", "2026-05-04")])
def test_the_same_readings_are_not_certified_twice(with_history, instrument, day):
    issue("G-1", "--number", "C-1")
    calibrate(with_history, instrument, day, f"operator: Bob\n{readings(4)}")
    with_history.run()
    assert "the same readings are in certificate C-1, of G-1 on 2026-03-02" in refusal(instrument)


def test_a_certificate_of_the_wrong_instrument_can_be_amended_with_the_same_readings(with_history):
    issue("G-1", "--number", "C-1")
    calibrate(with_history, "G-2", "2026-03-02", readings(4))
    calscope("withdraw", 1, "--reason", "It was G-2")
    with_history.run()
    assert issue("G-2", "--amend", "C-1", "--reason", "The serial number")["amends"] == "C-1"


def test_two_flawless_instruments_are_both_certified(lab):
    begin(lab)
    for instrument in ("G-1", "G-2"):
        calibrate(lab, instrument, "2026-03-02", HEADER + "0,0.00\n50,50.00\n" * 3)
    lab.run()
    assert issue("G-1")["state"] == issue("G-2")["state"] == "issued"


def test_a_file_that_is_moved_and_edited_is_refused_until_that_is_settled(with_history):
    (with_history.root / "inbox/gauge/G-1/2026-03-02.csv").unlink()
    with_history.write("inbox/gauge/G-1/done/2026-03-02.csv", readings(5))
    assert "has gone, and inbox/gauge/G-1/done/2026-03-02.csv has not been read" in refusal("G-1")
    with_history.run()
    assert "calibration 2, from" in refusal("G-1", "--calibration", 1)
    assert issue("G-1", "--calibration", 2)["points"][0]["value"] == 0.005


def test_an_accreditation_number_that_is_not_the_approved_one_is_refused(with_history):
    approve()
    with_history.write("lab.toml", LAB.replace("K-1", "K-7"))
    assert "is K-7 in lab.toml, and K-1 in the approved scope" in refusal("G-1")


def test_a_slip_in_an_in_house_standards_calibration_is_refused(with_history):
    in_house = '[in_house]\ninstrument = "W"\nmethod = "gauge"\nkind = "measure"\n'
    with_history.write("standards/set-w.toml", blocks("SN-W") + in_house)
    with_history.write("methods/lower.toml", method("set-w").replace('"gauge"', '"lower"'))
    with_history.write("inbox/gauge/W/2026-02-02.csv", readings(2) + "50,50.902\n")
    calibrate(with_history, "L-1", "2026-04-06", readings(5), "lower")
    with_history.run()
    assert "the calibration of the standard set-w, in inbox/gauge/W/" in refusal("L-1")
