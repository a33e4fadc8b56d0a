"""Which standard a calibration was made with, after the method has been pointed at another."""

import pytest
from ordinary_year import (
    SET_A,
    approve,
    begin,
    blocks,
    blocks_certificate,
    calibrate,
    issue,
    method,
    readings,
    result_of,
    warnings_of,
)

from laboratories import prepared_once
from support import calscope, calscope_json

WITH_A = (4, ["set-a"])
WITH_B = (-6, ["set-b"])


@pytest.fixture
@prepared_once
def drafted(lab):
    """G-1 is of March, before set B's first certificate, and G-2 of May."""
    begin(lab)
    calibrate(lab, "G-2", "2026-05-04", readings(4, scatter=0.0011))
    lab.run()
    return lab


@pytest.fixture
@prepared_once
def approved(drafted):
    approve()
    return drafted


@pytest.fixture
@prepared_once
def replaced(approved):
    approved.write("methods/gauge.toml", method("set-b"))
    approved.run()
    return approved


def test_earlier_calibrations_keep_the_standard_that_the_approved_scope_rested_on(replaced):
    assert result_of("G-1") == result_of("G-2") == WITH_A
    assert replaced.last_run["refused"] == []


def test_the_run_says_so_once_and_names_the_command(replaced):
    said = warnings_of(replaced.last_run)
    assert "2 of its calibrations, from 2026-03-02 to 2026-05-04, keep 'set-a'" in said
    assert "calscope reevaluate 'gauge' --since DATE" in said
    next_night = replaced.run()
    assert (next_night["warnings"], next_night["evaluated"]) == ([], 0)


def test_the_certificate_names_the_standard_that_was_used(replaced):
    certificate = issue("G-1")
    assert [standard["serial"] for standard in certificate["standards"]] == ["SN-A"]
    assert (certificate["accredited"], certificate["verdict"]) == (True, "pass")


def test_earlier_readings_still_serve_the_best_device(replaced):
    (capability,) = replaced.sql("SELECT calibration_ids FROM capability ORDER BY id DESC LIMIT 1")
    assert capability == ([1, 2],)
    assert not calscope_json("scope", "show")["entries"][0]["provisional"]


def test_a_new_calibration_has_the_new_standard(replaced):
    calibrate(replaced, "G-3", "2026-05-20", readings(4, scatter=0.0012))
    replaced.run()
    assert result_of("G-3") == WITH_B


def test_a_corrected_reading_keeps_its_calibrations_standard(replaced):
    calibrate(replaced, "G-2", "2026-05-04", readings(5, scatter=0.0011))
    replaced.run()
    assert result_of("G-2") == (5, ["set-a"])


def test_a_file_that_is_moved_to_another_instrument_keeps_its_standard(replaced):
    (replaced.root / "inbox/gauge/G-2").rename(replaced.root / "inbox/gauge/G-22")
    replaced.run()
    assert result_of("G-22") == WITH_A


def test_the_old_standards_file_may_go(replaced):
    (replaced.root / "standards/set-a.toml").unlink()
    assert replaced.run()["evaluated"] == 0
    assert issue("G-1")["standards"][0]["certificate"] == "A-1"
    assert calscope_json("verify")["ok"]


def test_a_correction_of_the_old_standards_certificate_still_reaches_them(replaced):
    replaced.write("standards/set-a.toml", SET_A.replace('"0 µm"', '"1 µm"'))
    assert "standards has moved the results of 2" in warnings_of(replaced.run())
    assert result_of("G-1") == (3, ["set-a"])


def test_a_standards_file_that_is_overwritten_with_another_set_changes_no_past(approved):
    other = blocks("SN-C", blocks_certificate("C-1", "2026-02-01", 7))
    approved.write("standards/set-a.toml", other)
    approved.run()
    assert issue("G-1")["standards"][0]["serial"] == "SN-A"


def test_the_standard_stays_when_its_input_is_renamed_too(approved):
    renamed = method("set-b").replace("+ d)", "+ d_set)").replace("inputs.d]", "inputs.d_set]")
    approved.write("methods/gauge.toml", renamed)
    approved.run()
    assert result_of("G-2") == WITH_A


def test_the_standard_stays_over_versions_that_nothing_has_rested_on(approved):
    approved.write("methods/gauge.toml", method(after="# A comment.\n"))
    calibrate(approved, "G-3", "2026-05-20", readings(4, scatter=0.0012))
    approved.run()
    approved.write("methods/gauge.toml", method("set-b"))
    approved.run()
    assert result_of("G-3") == WITH_A


def test_a_certificate_fixes_the_standard_as_an_approval_does(drafted):
    issue("G-1")
    drafted.write("methods/gauge.toml", method("set-b"))
    drafted.run()
    assert result_of("G-2") == WITH_A


def test_until_something_rests_on_it_a_wrong_standard_is_simply_corrected(drafted):
    calscope("withdraw", 1, "--reason", "a trial")
    drafted.write("methods/gauge.toml", method("set-b"))
    assert drafted.run()["moved"] == 1
    assert result_of("G-2") == WITH_B


def test_a_dated_edit_says_from_which_day_the_new_standard_was_used(approved):
    approved.write("methods/gauge.toml", method("set-b", before="valid_from = 2026-05-01\n"))
    approved.run()
    assert (result_of("G-1"), result_of("G-2")) == (WITH_A, WITH_B)


def test_a_dated_edit_does_not_change_a_certified_standard(approved):
    issue("G-2")
    approved.write("methods/gauge.toml", method("set-b", before="valid_from = 2026-05-01\n"))
    assert "keep 'set-a'" in warnings_of(approved.run())
    assert result_of("G-2") == WITH_A


def test_reevaluate_applies_the_new_standard_from_a_day_on_and_for_good(replaced):
    done = calscope_json("reevaluate", "GAUGE", "--since", "2026-05-01", "--reason", "bench book")
    assert (done["calibrations"], done["evaluated"], done["moved"]) == ([2], [2], 1)
    assert replaced.run()["evaluated"] == 0
    assert (result_of("G-1"), result_of("G-2")) == (WITH_A, WITH_B)
    ((reason,),) = replaced.sql("SELECT reason FROM audit_event WHERE action LIKE '%reevaluated'")
    assert "from 2026-05-01, of which 1 moved: bench book" in reason


def test_reevaluate_changes_nothing_if_a_calibration_would_lose_its_budget(replaced):
    refusal = calscope("reevaluate", "gauge", "--reason", "all", status=1).stderr
    assert "calibration 1, of 2026-03-02, would have no budget" in refusal
    assert "--since" in refusal
    assert result_of("G-2") == WITH_A


def test_reevaluate_marks_the_certificates_that_it_overturns(replaced):
    issue("G-2")
    done = calscope_json("reevaluate", "gauge", "--since", "2026-05-01", "--reason", "bench book")
    assert "names the standard SN-A, and its results now rest on SN-B" in done["warnings"][0]


def test_reevaluate_waits_for_a_run_to_store_an_edit(replaced):
    replaced.write("methods/gauge.toml", method("set-a"))
    assert "has changed" in calscope("reevaluate", "gauge", "--reason", "x", status=1).stderr


@pytest.mark.parametrize(
    "line",
    [
        "standard_id: set-b",
        "Standard ID,SET-B",
        "Standard serial: SN-B",
        "standard: set-b",
        "Reference standard: Gauge blocks (set-b), S/N snb",
    ],
)
def test_a_file_may_name_its_standard_by_id_or_by_serial(approved, line):
    calibrate(approved, "G-3", "2026-05-20", f"{line}\n{readings(4, scatter=0.0012)}")
    approved.run()
    assert result_of("G-3") == WITH_B
    assert calscope_json("verify")["ok"]


def test_a_line_that_names_a_make_is_no_standard(approved):
    calibrate(approved, "G-3", "2026-05-20", f"Reference standard: Grade 1\n{readings(4, 0.0012)}")
    approved.run()
    assert result_of("G-3") == WITH_A


def test_naming_the_standard_afterwards_corrects_the_calibration(approved):
    calibrate(approved, "G-2", "2026-05-04", f"standard_id: set-b\n{readings(4, 0.0011)}")
    assert approved.run()["ingested"]["superseded"] == 1
    assert result_of("G-2") == WITH_B


def test_an_unknown_standard_in_a_file_gives_no_budget(approved):
    calibrate(approved, "G-3", "2026-05-20", f"standard_id: set-bb\n{readings(4, 0.0012)}")
    (refusal,) = approved.run(status=3)["refused"]
    assert "'set-bb', which is no id or serial" in refusal["reason"]
    assert "Did you mean 'set-b'?" in refusal["reason"]


def test_a_late_file_from_before_the_new_standard_is_told_to_name_its_own(replaced):
    calibrate(replaced, "G-0", "2026-02-02", readings(3))
    (refusal,) = replaced.run(status=3)["refused"]
    assert "standard_id" in refusal["reason"]


def test_an_in_house_standard_that_a_file_names_is_evaluated_first(approved):
    in_house = '[in_house]\ninstrument = "W"\nmethod = "working"\nkind = "measure"\n'
    approved.write("standards/set-w.toml", blocks("SN-W") + in_house)
    working = method().replace('"gauge"', '"working"').replace("Dial gauges", "Blocks")
    approved.write("methods/working.toml", working)
    calibrate(approved, "W", "2026-02-02", readings(3), method_id="working")
    calibrate(approved, "G-3", "2026-05-20", f"standard_id: set-w\n{readings(4, 0.0012)}")
    approved.run()
    assert result_of("G-3") == (1, ["set-w", "set-a"])


@pytest.mark.parametrize("line", ["standard_id: set-b", "Reference standard: SN-B"])
def test_the_budget_command_uses_the_standard_that_its_file_names(lab, line):
    begin(lab)
    file = lab.write("trial.csv", f"{line}\n{readings(4)}")
    budget = calscope_json("budget", lab.root / "methods/gauge.toml", "--file", file)
    assert budget["points"][0]["value"] == pytest.approx(-0.006)
    assert [standard["id"] for standard in budget["standards"]] == ["set-b"]


def test_a_corrected_file_that_names_one_of_two_standards_keeps_the_other(lab):
    def with_thermometer(standard):
        second = '[inputs.t]\nstandard = "air"\nvalue = "20 K"\n'
        return method(standard).replace("+ d)", "+ d) + 0 * reference * t / t") + second

    begin(lab)
    certificate = 'number = "T"\nissuer = "N"\ndate = 2026-01-01\nk = 2\nU = 0.1\n'
    lab.write("standards/air.toml", f'unit = "K"\ndrift = 0\n[[certificates]]\n{certificate}')
    lab.write("methods/gauge.toml", with_thermometer("set-a"))
    calibrate(lab, "G-2", "2026-05-04", f"standard_id: air\n{readings(4, 0.0011)}")
    lab.run()
    approve()
    lab.write("methods/gauge.toml", with_thermometer("set-b"))
    calibrate(lab, "G-2", "2026-05-04", f"standard_id: air\n{readings(5, 0.0011)}")
    lab.run()
    assert result_of("G-2") == (5, ["set-a", "air"])


def test_taking_a_wrongly_named_standard_out_of_a_file_brings_the_methods_back(approved):
    calibrate(approved, "G-3", "2026-05-20", f"standard_id: SN-B\n{readings(4, 0.0012)}")
    approved.run()
    issue("G-3")
    calibrate(approved, "G-3", "2026-05-20", readings(4, 0.0012))
    approved.run()
    assert result_of("G-3") == WITH_A
