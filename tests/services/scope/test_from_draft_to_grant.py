"""A revision is drafted, submitted and granted; a calibration is held to the scope of its day."""

import json
from datetime import date
from pathlib import Path

import pytest
from ordinary_year import approve, begin, calibrate, issue, method, readings, warnings_of

from calscope.readers.workspace.lab_file import LabFile
from calscope.services.runs.alerts import current_alerts
from laboratories import prepared_once
from support import calscope, calscope_json, pdf_pages

LEVER = method().replace('"gauge"', '"lever"').replace("Dial", "Lever")


@pytest.fixture
@prepared_once
def overtaken(lab):
    """Revision 1 has been submitted, and a later night has drafted revision 2, with more."""
    begin(lab)
    lab.run(as_of="2026-04-01")
    calscope("submit")
    lab.write("methods/lever.toml", LEVER)
    calibrate(lab, "L-1", "2026-04-20", readings(3), method_id="lever")
    assert lab.run(as_of="2026-04-25")["revision"] == 2
    return lab


@pytest.fixture
@prepared_once
def granted(overtaken):
    options = ["--effective", "2026-04-01", "--until", "2026-09-30", "--granted", "Decision 26/7"]
    approve("--revision", 1, *options)
    return overtaken


def history():
    return calscope_json("scope", "history")["revisions"]


def accreditation_of(instrument):
    certificate = calscope_json("certificate", instrument)
    return certificate["accredited"], certificate["revision"], " ".join(certificate["warnings"])


def test_a_submitted_revision_is_on_record_and_accredits_nothing(overtaken):
    assert [line["submitted"] is not None for line in history()] == [True, False]
    assert calscope_json("status")["submitted"] == [1]
    assert "submitted" in calscope("scope", "history").stdout.splitlines()[2]
    assert accreditation_of("G-1")[:2] == (False, None)


def test_the_package_that_was_sent_can_be_had_again(overtaken):
    folder = overtaken.root / "published/submissions/0001-draft"
    sent = (folder / "submission.pdf").read_bytes()
    (folder / "submission.pdf").unlink()
    again = calscope_json("submit", "--revision", 1)
    assert Path(again["files"][0]).read_bytes() == sent


def test_it_is_put_in_force_as_it_was_sent_though_a_later_draft_exists(granted):
    sent = json.loads((granted.root / "published/submissions/0001-draft/scope.json").read_bytes())
    in_force = calscope_json("scope", "show")
    assert (in_force["revision"], in_force["state"]) == (1, "approved")
    assert [entry["statement"] for entry in in_force["entries"]] == [
        entry["statement"] for entry in sent["entries"]
    ]
    assert calscope_json("verify")["ok"]


def test_the_next_run_drafts_what_has_changed_since_against_the_grant(granted):
    run = granted.run()
    assert (run["revision"], run["statuses"]) == (3, {"gauge": "holds", "lever": "new"})
    assert calscope_json("scope", "diff")["from"] == 1


def test_the_scope_prints_the_bodys_reference_and_the_last_day(granted):
    page = pdf_pages((granted.root / "published/scope-approved.pdf").read_bytes())[0]
    assert "accreditation body: Decision 26/7. The accreditation is valid until 2026-09-30" in page
    view = "SELECT DISTINCT valid_until::text, granted FROM reporting.scope"
    assert granted.sql(view) == [("2026-09-30", "Decision 26/7")]


def test_a_superseded_draft_that_was_never_sent_cannot_be_approved(granted):
    granted.run()
    refusal = approve("--revision", 2, "--until", "2030-01-01", status=1)["error"]["message"]
    assert "only if it was submitted" in refusal


def test_two_submissions_are_granted_one_after_the_other(overtaken):
    calscope("submit")
    approve("--revision", 1)
    assert approve("--revision", 2)["revision"] == 2
    assert [line["state"] for line in history()] == ["superseded", "approved"]


def test_a_grant_that_comes_after_a_later_approval_takes_a_reason_and_a_new_number(overtaken):
    approve()
    assert "the later revision 2" in approve("--revision", 1, status=1)["error"]["message"]
    done = approve("--revision", 1, "--reason", "Only this was granted")
    assert (done["revision"], [entry["method"] for entry in done["withdrawn"]]) == (3, ["lever"])
    assert calscope_json("verify")["ok"]


@pytest.mark.parametrize(
    ("day", "words"),
    [("2026-07-01", ""), ("2026-07-02", "expires on 2026-09-30"), ("2026-10-01", "expired on")],
)
def test_the_end_is_warned_of_ninety_days_ahead(granted, day, words):
    run = granted.run(as_of=day)
    with granted.opened().transaction() as session:
        alerts = current_alerts(session, LabFile(name="L"), date.fromisoformat(day))
    told = [alert.text for alert in alerts if alert.kind == "accreditation"]
    assert told == ([warnings_of(run)] if words else [])
    assert words in warnings_of(run)


def test_a_lookup_says_that_the_accreditation_has_expired(granted):
    assert calscope_json("scope", "lookup", "gauge", 50)["expired"]
    assert not calscope_json("scope", "lookup", "gauge", 50, "--as-of", "2026-09-30")["expired"]
    later = calscope("scope", "lookup", "gauge", 50, "--as-of", "2026-10-01", status=1)
    assert "had expired" in later.stderr


def test_a_later_approval_keeps_the_last_day_and_cannot_revive_it_in_silence(granted):
    granted.run()
    assert "ends on 2026-09-30" in approve(status=1)["error"]["message"]
    assert approve("--effective", "2026-06-01")["approval"]["until"] == "2026-09-30"


def test_a_renewal_gives_the_same_wording_a_new_term_and_leaves_the_gap_unaccredited(granted):
    for number, day in enumerate(("2026-09-30", "2026-10-01", "2026-11-02"), start=2):
        calibrate(granted, f"G-{number}", day, readings(number, scatter=0.0011))
    granted.run(as_of="2026-11-03")
    renewed = approve("--revision", 1, "--effective", "2026-11-01", "--until", "2099-01-01")
    assert calscope_json("scope", "diff")["changes"] == []
    assert accreditation_of("G-2")[:2] == (True, 1)
    assert accreditation_of("G-3")[:2] == (False, None)
    assert "had ended on 2026-09-30" in accreditation_of("G-3")[2]
    assert accreditation_of("G-4")[:2] == (True, renewed["revision"])


def test_a_calibration_from_before_its_entry_was_approved_is_not_accredited(granted):
    calibrate(granted, "L-2", "2026-06-01", readings(2), method_id="lever")
    granted.run()
    approve("--effective", "2026-06-01")
    accredited, revision, warnings = accreditation_of("L-1")
    assert (accredited, revision) == (False, 1)
    assert "came into the scope only after 2026-04-20" in warnings
    assert accreditation_of("L-2")[:2] == (True, 3)


def test_a_calibration_is_held_to_the_cmc_of_its_day(granted):
    calibrate(granted, "G-2", "2026-05-04", readings(2))
    wider = method(before="valid_from = 2026-06-01\n", after='[cmc]\nheadroom = "90 %"\n')
    granted.write("methods/gauge.toml", wider)
    granted.run()
    then = granted.cmc("gauge", 0)
    approve("--effective", "2026-06-01")
    assert granted.cmc("gauge", 0) > 1.5 * then
    certificate = issue("G-2")
    assert (certificate["revision"], certificate["points"][0]["cmc"]) == (1, then / 1000)


def test_before_the_first_approval_the_first_revision_stands_with_a_warning(granted):
    accredited, revision, warnings = accreditation_of("G-1")
    assert (accredited, revision) == (True, 1)
    assert "before the first approval here, of 2026-04-01" in warnings


def test_an_order_can_ask_for_no_claim_of_accreditation(granted):
    calibrate(granted, "G-1", "2026-03-02", readings(4), asks="accredited = false\n")
    certificate = issue("G-1")
    assert (certificate["accredited"], certificate["warnings"]) == (False, [])
    assert calscope_json("verify")["ok"]


def test_a_grant_does_not_land_on_a_draft_that_was_never_sent(overtaken):
    refusal = approve("--granted", "Decision 26/7", status=1)["error"]["message"]
    assert "revision 1 was submitted, and the draft is revision 2" in refusal


@pytest.mark.parametrize(
    ("edit", "mark"),
    [
        (method().replace('"100 mm"]', '"50 mm"]'), "it claims accreditation at point 3"),
        (method(after='[cmc]\nheadroom = "90 %"\n'), "its U at point 1 is below the CMC"),
    ],
    ids=["range", "cmc"],
)
def test_an_approval_that_is_dated_back_marks_what_claims_more(granted, edit, mark):
    calibrate(granted, "G-2", "2026-06-01", readings(1), asks="")
    granted.run()
    issue("G-2")
    granted.write("methods/gauge.toml", edit)
    calscope("run", "--as-of", "2026-06-01", status=3 if "point 3" in mark else 0)
    (warning,) = approve("--effective", "2026-06-01")["warnings"]
    assert mark in warning
