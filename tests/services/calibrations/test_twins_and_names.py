"""A calibration that counts twice, and an instrument under two names, stand until settled."""

import pytest
from ordinary_year import begin, calibrate, issue, readings, result_of, to_settle, warnings_of

from calscope.readers.workspace.lab_file import LabFile
from calscope.services.runs.alerts import briefing
from laboratories import prepared_once
from support import calscope, calscope_json

FILE = "inbox/gauge/G-1/2026-03-02.csv"
CORRECTED = readings(4).replace("100.004948683", "100.004548683", 1)


@pytest.fixture
@prepared_once
def stored(lab):
    assert readings(4) != CORRECTED
    begin(lab)
    lab.run()
    return lab


def move(lab, name, content=CORRECTED):
    (lab.root / FILE).unlink()
    lab.write(name, content)
    return lab.run()


@pytest.mark.parametrize(
    "name",
    [
        "inbox/gauge/G-1/2026-03-02 corrected.csv",
        "inbox/gauge/G-1/2026-02-03.csv",
        "inbox/gauge/G-7/2026-03-02.csv",
    ],
)
def test_a_file_that_goes_while_a_near_twin_comes_is_pointed_out(stored, name):
    assert "Calibration 2 seems to repeat calibration 1" in warnings_of(move(stored, name))


def test_the_original_may_go_on_a_later_night(stored):
    stored.write("inbox/gauge/G-7/2026-03-02.csv", CORRECTED)
    assert stored.run()["warnings"] == []
    (stored.root / FILE).unlink()
    assert "seems to repeat" in warnings_of(stored.run())


def test_an_edited_copy_beside_its_original_is_pointed_out(stored):
    stored.write("inbox/gauge/G-1/2026-03-02 (2).csv", CORRECTED)
    assert "seems to repeat" in warnings_of(stored.run())


def test_a_date_that_is_corrected_inside_the_file_is_pointed_out(stored):
    stored.write(FILE, f"date: 2026-03-03\n{CORRECTED}")
    stored.run()
    assert "seems to repeat" in warnings_of(stored.run())


def test_the_next_calibration_is_no_twin_of_one_that_is_archived(stored):
    assert move(stored, "inbox/gauge/G-1/2026-05-04.csv", readings(3))["warnings"] == []


def test_a_file_that_went_long_ago_has_no_twin(stored):
    (stored.root / FILE).unlink()
    stored.run()
    stored.sql("UPDATE inbox_file SET missing_since = missing_since - interval '1 month'")
    stored.write("inbox/gauge/G-1/2026-05-04.csv", readings(4))
    assert stored.run()["warnings"] == []


@pytest.mark.parametrize("command", [["withdraw", 1], ["settle", "calibrations", 2, 1]])
def test_it_stands_in_every_run_and_the_banner_until_it_is_settled(stored, command):
    move(stored, "inbox/gauge/G-7/2026-03-02.csv")
    assert "seems to repeat" in warnings_of(stored.run())
    assert [alert.kind for alert in briefing(stored.opened(), LabFile(name="L")).alerts] == [
        "twins"
    ]
    calscope(*command, "--reason", "Checked in the bench book")
    assert to_settle() == stored.run()["warnings"] == []


def test_only_what_is_pointed_out_can_be_settled(stored):
    for subject in (["calibrations", 1, 2], ["instruments", "G-1", "g-1"]):
        assert "not pointed out" in calscope("settle", *subject, "--reason", "x", status=1).stderr


@pytest.fixture
@prepared_once
def two_spellings(stored):
    calibrate(stored, "g 1", "2026-05-04", readings(3))
    stored.run()
    return stored


def test_names_that_differ_only_in_case_or_spacing_are_pointed_out(two_spellings):
    assert "calscope rename 'g 1' 'G-1' --reason" in warnings_of(two_spellings.last_run)


def test_they_can_be_settled_as_two_instruments(two_spellings):
    calscope("settle", "instruments", "G-1", "g 1", "--reason", "Two customers")
    assert two_spellings.run()["warnings"] == []


def test_renaming_joins_them_also_in_files_that_come_later(two_spellings):
    assert calscope_json("rename", "g 1", "G-1", "--reason", "One gauge")["calibrations"] == [3]
    calibrate(two_spellings, "g 1", "2026-05-20", readings(2))
    assert two_spellings.run()["warnings"] == []
    assert two_spellings.sql("SELECT DISTINCT instrument FROM reporting.results") == [("G-1",)]
    assert result_of("G-1", "--date", "2026-05-04")[0] == 3
    assert issue("g 1")["instrument"] == "G-1"
    assert calscope_json("verify")["ok"]


def test_a_renamed_calibration_is_corrected_in_its_old_file(two_spellings):
    calscope("rename", "g 1", "G-1", "--reason", "One gauge")
    calibrate(two_spellings, "g 1", "2026-05-04", readings(2))
    two_spellings.run()
    assert (two_spellings.counts()[1], result_of("G-1")[0]) == (2, 2)


def test_renaming_leaves_a_certificate_in_force_and_its_readings_certified(two_spellings):
    number = issue("g 1")["number"]
    calscope("rename", "g 1", "G-1", "--reason", "One gauge")
    two_spellings.run()
    assert to_settle() == []
    assert f"issued as certificate {number}" in issue("G-1", status=1)["error"]["message"]


def test_renaming_does_not_bring_a_withdrawn_calibration_back(two_spellings):
    calibrate(two_spellings, "g 1", "2026-05-20", readings(2))
    two_spellings.run()
    calscope("withdraw", 3, "--reason", "A trial")
    calscope("rename", "g 1", "G-1", "--reason", "One gauge")
    calibrate(two_spellings, "g 1", "2026-05-20", readings(2) + "\n")
    assert two_spellings.run()["ingested"]["calibrations"] == 0


def test_a_renaming_can_be_undone(stored):
    calscope("rename", "G-1", "Dial 1", "--reason", "A new label")
    calscope("rename", "Dial 1", "G-1", "--reason", "A mistake")
    stored.run()
    assert (stored.counts()[1], result_of("G-1")[0]) == (1, 4)
    assert calscope_json("verify")["ok"]


def test_two_different_instruments_are_not_joined(stored):
    calibrate(stored, "G-2", "2026-05-04", readings(3))
    stored.run()
    assert (
        "another instrument" in calscope("rename", "G-2", "G-1", "--reason", "x", status=1).stderr
    )


def test_twins_are_settled_before_a_renaming_could_hide_them(stored):
    move(stored, "inbox/gauge/g1/2026-03-02.csv")
    assert "seem to be one" in calscope("rename", "g1", "G-1", "--reason", "x", status=1).stderr
