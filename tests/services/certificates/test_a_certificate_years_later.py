"""An issued certificate is recomputed from its records, and marked when it no longer stands."""

import hashlib
import math
from pathlib import Path

import pytest
from ordinary_year import (
    LAB,
    SET_A,
    approve,
    begin,
    blocks,
    blocks_certificate,
    calibrate,
    issue,
    method,
    readings,
    to_settle,
    warnings_of,
)
from sqlalchemy import text

from calscope.readers.workspace.lab_file import LabFile
from calscope.services.runs.alerts import briefing
from laboratories import prepared_once
from support import calscope, calscope_json, pdf_pages

pytestmark = pytest.mark.slow


@pytest.fixture
@prepared_once
def issued(lab):
    """Set A calibrates G-1 and the working set W, and W calibrates L-1.

    The errors of G-1 and L-1 are 4 µm and 3 µm, where 6 µm pass.
    """
    begin(lab)
    in_house = '[in_house]\ninstrument = "W"\nmethod = "gauge"\nkind = "measure"\n'
    lab.write("standards/set-w.toml", blocks("SN-W") + in_house)
    lower = method("set-w").replace('"gauge"', '"lower"').replace("Dial", "Lever")
    lab.write("methods/lower.toml", lower)
    lab.write("inbox/gauge/W/2026-02-02.csv", readings(2, scatter=0.0012))
    calibrate(lab, "L-1", "2026-04-06", readings(5, scatter=0.0011), "lower", customer="Jones")
    lab.run()
    approve()
    issue("G-1", "--number", "C-1")
    issue("L-1", "--number", "C-2")
    return lab


def marks():
    certificates = calscope_json("certificates")["certificates"]
    return {each["number"]: each["mark"] for each in certificates if each["needs_amending"]}


def recalibrate(lab, correction, extra=""):
    lab.write(
        "standards/set-a.toml", SET_A + blocks_certificate("A-2", "2026-05-20", correction, extra)
    )
    return lab.run()


def correct_set_a(lab, correction):
    lab.write("standards/set-a.toml", SET_A.replace('"0 µm"', f'"{correction} µm"'))
    return lab.run()


def test_a_certificate_names_its_methods_version_and_its_result(issued):
    version = hashlib.sha256(method().encode()).hexdigest()
    recorded = "SELECT method_version, result_number FROM reporting.certificates ORDER BY number"
    assert issued.sql(recorded)[0] == (version, 1)
    pdf = " ".join(pdf_pages((issued.root / "published/certificates/c-1.pdf").read_bytes()))
    assert f"calibration 1, result 1; method gauge, version {version[:12]}" in pdf


def test_its_budget_is_shown_as_it_was_after_all_has_changed(issued, tmp_path):
    issued.write("methods/gauge.toml", method("set-b").replace("k = 2", "k = 2.2"))
    issued.write("lab.toml", LAB + 'rounding = "nearest"\n')
    (issued.root / "standards/set-a.toml").unlink()
    assert issued.run()["moved"] == 2
    traced = calscope_json("trace", "C-1", "--method-file", tmp_path / "then.toml")
    assert traced["points"][0]["U"] == pytest.approx(2 * math.sqrt(0.5**2 + 1 / 10) / 1000)
    assert (traced["standards"][0]["certificate"], traced["warnings"]) == ("A-1", [])
    assert (tmp_path / "then.toml").read_text(encoding="utf-8") == method()
    assert ", drift" in calscope("trace", "C-1").stdout
    verified = calscope_json("verify")
    assert (verified["ok"], verified["checked"]["certificates"]) == (True, 2)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ("UPDATE certificate SET content = jsonb_set(content, '{points,0,U}', '1')", "Its figures"),
        ("UPDATE point_result SET value = 0 WHERE result_number = 1", "Its stored results"),
    ],
)
def test_verify_finds_a_changed_certificate_or_certified_result(issued, change, problem):
    correct_set_a(issued, 0.1)
    with issued.engine.begin() as connection:
        connection.execute(text("SET LOCAL session_replication_role = replica"))
        connection.execute(text(change))
    assert problem in calscope("verify", status=3).stdout


def test_a_correction_that_turns_a_pass_into_a_fail_marks_the_certificate(issued):
    run = correct_set_a(issued, -2.1)
    assert marks()["C-1"] == "its verdict would be fail, and not pass"
    assert "C-1 is to be amended" in warnings_of(run)
    assert "C-1 is to be amended" in calscope("verify").stdout


def test_a_changed_verdict_marks_it_however_little_the_result_moves(lab):
    begin(lab)
    calibrate(lab, "G-1", "2026-03-02", readings(6))
    lab.run()
    assert issue("G-1", "--number", "C-1")["verdict"] == "pass"
    correct_set_a(lab, -0.1)
    assert marks() == {"C-1": "its verdict would be fail, and not pass"}


def test_a_negligible_correction_marks_nothing(issued):
    correct_set_a(issued, 0.1)
    assert marks() == {}


def test_a_mark_stands_in_every_run_and_the_banner_until_it_is_amended(issued):
    correct_set_a(issued, -2.1)
    assert "C-1 is to be amended" in warnings_of(issued.run())
    alerts = briefing(issued.opened(), LabFile(name="L")).alerts
    assert {alert.subject for alert in alerts if alert.kind == "certificate"} == {"C-1", "C-2"}
    assert issue("G-1", "--amend", "C-1", "--reason", "The standard's value")["verdict"] == "fail"
    assert list(marks()) == ["C-2"]


def test_a_mark_goes_when_its_cause_does(issued):
    correct_set_a(issued, -2.1)
    correct_set_a(issued, 0)
    assert marks() == {}


def test_a_settled_mark_comes_back_only_if_the_figures_change_further(issued):
    correct_set_a(issued, -1)
    calscope("settle", "certificate", "C-1", "--reason", "The customer was told")
    issued.write("methods/gauge.toml", method(after="# A comment.\n"))
    issued.run()
    assert list(marks()) == ["C-2"]
    assert "settled without an amendment" in calscope("certificates").stdout
    correct_set_a(issued, -1.5)
    assert "C-1" in marks()


def test_a_certificate_without_a_mark_cannot_be_settled(issued):
    refusal = calscope("settle", "certificate", "C-1", "--reason", "x", status=1).stderr
    assert "no certificate 'C-1' with a mark" in refusal


def test_impact_lists_all_that_rests_on_a_standard_down_the_chain(issued):
    impact = calscope_json("impact", "SET-A")
    listed = [(each["instrument"], each["through"]) for each in impact["calibrations"]]
    assert listed == [("W", []), ("G-1", []), ("L-1", ["set-w"])]
    assert [each["number"] for each in impact["certificates"]] == ["C-1", "C-2"]
    assert impact["customers"] == ["Jones", "Smith"]
    assert [(each["method"], each["through"]) for each in impact["entries"]] == [
        ("gauge", []),
        ("lower", ["set-w"]),
    ]
    assert {each["status"] for each in impact["entries"]} == {"holds"}
    assert not any(each["verdict_changes"] for each in impact["certificates"])


def test_impact_can_start_from_a_day_and_leaves_out_other_standards(issued):
    since = calscope_json("impact", "set-a", "--since", "2026-04-01")
    assert [each["instrument"] for each in since["calibrations"]] == ["L-1"]
    assert [each["number"] for each in since["certificates"]] == ["C-2"]
    unused = calscope_json("impact", "set-b")
    assert unused["calibrations"] == unused["certificates"] == unused["entries"] == []
    assert "Did you mean" in calscope("impact", "set-aa", status=1).stderr


def test_a_standard_that_comes_back_out_of_tolerance_shows_the_verdicts_that_change(issued):
    # Set A is found 2.5 µm short. G-1's error is then 6.5 µm. W is a measure that was found 2 µm
    # long, and is 4.5 µm long by this method's model, so L-1's error is 0.5 µm.
    issued.write("standards/set-a.toml", SET_A + blocks_certificate("A-2", "2026-05-20", -2.5))
    assert "Run again first" in calscope_json("impact", "set-a")["warnings"][0]
    assert issued.run(status=3)["moved"] == 0
    impact = calscope_json("impact", "set-a")
    (found,) = impact["recalibrations"]
    assert (found["change"], found["out_of_tolerance"]) == (-0.0025, True)
    assert found["allowance"] == pytest.approx(math.hypot(0.001, 0.001))
    verdicts = [(each["verdict"], each["new_verdict"]) for each in impact["certificates"]]
    assert verdicts == [("pass", "fail"), ("pass", "pass")]
    u = math.sqrt(0.5**2 + 1 / 10)
    assert impact["calibrations"][1]["shift"] == pytest.approx(2.5 / (2 * u))
    assert list(marks()) == ["C-1"]
    assert "C-1: its verdict would be fail, and not pass" in calscope("impact", "set-a").stdout


def test_a_verdict_changes_through_an_in_house_standard(issued):
    # W is then 7.5 µm short by this method's model, so L-1's error is 12.5 µm.
    issued.write("standards/set-a.toml", SET_A + blocks_certificate("A-2", "2026-05-20", 9.5))
    issued.run(status=3)
    assert list(marks()) == ["C-2"]
    assert "out of tolerance" in to_settle()[0]


def test_a_standard_that_comes_back_within_tolerance_marks_nothing(lab):
    begin(lab)
    calibrate(lab, "G-1", "2026-03-02", readings(6))
    lab.run()
    issue("G-1")
    recalibrate(lab, -0.2)
    assert marks() == {}
    assert calscope_json("impact", "set-a")["certificates"][0]["verdict_changes"]


def test_a_certificate_after_an_adjustment_says_nothing_about_the_past(issued):
    recalibrate(issued, -2.5, extra="adjusted = true")
    impact = calscope_json("impact", "set-a")
    assert (marks(), impact["recalibrations"]) == ({}, [])
    assert "does not show how it was found" in impact["warnings"][0]


def test_the_files_of_a_certificate_are_where_trace_says(issued):
    assert all(Path(name).is_file() for name in calscope_json("trace", "C-2")["files"])
    assert "no certificate 'C-9'" in calscope("trace", "C-9", status=1).stderr


FOUND_SHORT = SET_A + blocks_certificate("A-2", "2026-05-20", -2.5)


@pytest.fixture
@prepared_once
def out_of_tolerance(issued):
    issued.write("standards/set-a.toml", FOUND_SHORT)
    issued.run(status=3)
    return issued


def test_what_was_found_outlasts_the_standards_file(out_of_tolerance):
    out_of_tolerance.write("methods/gauge.toml", method("set-b"))
    (out_of_tolerance.root / "standards/set-a.toml").unlink()
    out_of_tolerance.run()
    assert "out of tolerance" in marks()["C-1"]
    assert calscope_json("impact", "set-a")["certificates"][0]["new_verdict"] == "fail"


def test_a_mark_gives_all_its_causes_and_a_new_one_undoes_a_settlement(out_of_tolerance):
    calscope("settle", "certificate", "C-1", "--reason", "The customer was told")
    out_of_tolerance.write("standards/set-a.toml", FOUND_SHORT.replace("SN-A", "SN-9"))
    out_of_tolerance.run(status=3)
    assert "out of tolerance" in marks()["C-1"]
    assert "names the standard SN-A" in marks()["C-1"]


def test_an_amendment_takes_the_values_as_found_and_cannot_repeat_the_pass(out_of_tolerance):
    amending = ["--amend", "C-1", "--reason", "The standard was out of tolerance"]
    assert "applies_from" in issue("G-1", *amending, status=1)["error"]["message"]
    as_found = blocks_certificate("A-2", "2026-05-20", -2.5, extra="applies_from = 2026-03-01")
    out_of_tolerance.write("standards/set-a.toml", SET_A + as_found)
    out_of_tolerance.run(status=3)
    amendment = issue("G-1", *amending)
    assert (amendment["points"][0]["value"], amendment["verdict"]) == (0.0065, "fail")
    assert amendment["standards"][0]["certificate"] == "A-2"
    assert calscope_json("verify")["ok"]


@pytest.mark.parametrize(
    ("standard", "mark"),
    [
        (SET_A.replace('"A-1"', '"A-1b"'), "cites a standard's certificate A-1, and its results"),
        (SET_A.replace("2030-01-01", "2026-03-01"), "the standard SN-A had expired"),
    ],
    ids=["number", "validity"],
)
def test_a_correction_of_what_it_prints_about_a_standard_marks_it(issued, standard, mark):
    issued.write("standards/set-a.toml", standard)
    issued.run()
    assert mark in marks()["C-1"]
