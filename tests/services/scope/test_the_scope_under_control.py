"""Approval, each night's statuses, and the records that keep them."""

import re

import pytest
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError, IntegrityError

from calscope.models.database import LOCK_SPACE, RUN_LOCK
from laboratories import prepared_once
from support import GAUGE as GAUGE_WITH_HEADROOM
from support import ROOT, calscope, calscope_json, gauge_readings, pdf_pages

GAUGE = GAUGE_WITH_HEADROOM + '[cmc]\nheadroom = "0 %"\n'
OTHER = GAUGE.replace('"gauge"', '"other"').replace("Dial", "Plug")


def approve(*options, status=0):
    return calscope_json("scope", "approve", "--by", "Ann", *options, status=status)


def statuses(*options):
    return {e["method"]: e["status"] for e in calscope_json("scope", "show", *options)["entries"]}


@pytest.fixture
@prepared_once
def approved(lab):
    """U = 2·√(1² + 2²) = 4.47 µm, approved as 4.5 µm."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    assert approve("--expect", 1, "--effective", "2026-06-01")["state"] == "approved"
    return lab


def test_an_approved_scope_names_its_approver_and_is_no_draft(approved):
    first_page = pdf_pages((approved.root / "published/scope.pdf").read_bytes())[0]
    assert "DRAFT" not in first_page
    assert "Approved by Ann" in first_page


def worsen_the_budget(lab):
    lab.write("methods/gauge.toml", GAUGE.replace("1 µm", "1.4 µm"))
    lab.run(status=3)


@pytest.fixture
@prepared_once
def not_achieved(approved):
    worsen_the_budget(approved)
    return approved


def test_a_worse_budget_is_not_achieved_and_gets_a_draft(not_achieved):
    summary = not_achieved.last_run
    assert summary["statuses"] == {"gauge": "not-achieved"}
    assert (summary["revision"], summary["state"]) == (2, "draft")
    assert calscope_json("scope", "show")["entries"][0]["subranges"][0]["U_from"] == 4.9


def test_the_approved_revision_stays_though_it_is_not_achieved(approved):
    pdf = (approved.root / "published/scope.pdf").read_bytes()
    worsen_the_budget(approved)
    answer = calscope_json("scope", "lookup", "gauge", 50)
    assert (answer["U"], answer["revision"]) == (4.5, 1)
    assert (answer["state"], answer["status"]) == ("approved", "not-achieved")
    assert (approved.root / "published/scope-approved.pdf").read_bytes() == pdf


def test_status_and_diff_say_by_how_much_a_cmc_is_not_achieved(not_achieved):
    assert "the budget gives 4.883 µm, and the scope says 4.5 µm" in calscope("status").stdout
    assert (
        "- 0 mm to 100 mm: 4.5 µm\n  + 0 mm to 100 mm: 4.9 µm" in calscope("scope", "diff").stdout
    )


def test_the_next_night_makes_no_second_draft(not_achieved):
    assert not_achieved.run(status=3)["new_revision"] is False


def test_only_the_expected_draft_is_approved(not_achieved):
    assert "is revision 2, not 1" in approve("--expect", 1, status=1)["error"]["message"]


def test_once_the_draft_is_approved_the_cmc_holds(lab, not_achieved):
    approve("--expect", 2, "--effective", "2026-06-01")
    assert (lab.run()["statuses"], lab.cmc("gauge", 50)) == ({"gauge": "holds"}, 4.9)
    states = [row["state"] for row in calscope_json("scope", "history")["revisions"]]
    assert states == ["superseded", "approved"]


def test_small_noise_leaves_an_entry_at_holds_with_the_same_wording(approved):
    before = calscope_json("scope", "show")
    approved.write(
        "inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0017)
    )  # Fresh, it would be 4.3.
    summary = approved.run()
    assert (summary["statuses"], summary["new_revision"], summary["state"]) == (
        {"gauge": "holds"},
        False,
        "approved",
    )
    assert calscope_json("scope", "show") == before


def test_with_a_lower_threshold_the_same_noise_can_tighten(approved):
    approved.write("inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0017))
    approved.run()
    approved.write("lab.toml", 'name = "My calibration laboratory"\ntighten_threshold = "3 %"')
    assert approved.run()["statuses"] == {"gauge": "can-tighten"}
    assert calscope_json("scope", "diff")["changes"][0]["after"] == "0 mm to 100 mm: 4.3 µm"
    assert approved.cmc("gauge", 50) == 4.5


def test_a_draft_is_dropped_when_the_approved_wording_holds_again(approved):
    approved.write("methods/gauge.toml", GAUGE.replace("1 µm", "3 µm"))
    approved.run(status=3)
    approved.write("methods/gauge.toml", GAUGE)
    assert (approved.run()["revision"], statuses()) == (1, {"gauge": "holds"})
    assert "no draft to approve" in approve(status=1)["error"]["message"]
    assert "DRAFT" not in pdf_pages((approved.root / "published/scope.pdf").read_bytes())[0]


def test_a_change_made_on_purpose_reaches_the_draft_and_others_keep_their_numbers(approved):
    approved.write("inbox/gauge/A/2026-02-10.csv", gauge_readings(0.0017))
    approved.write("methods/gauge.toml", GAUGE.replace("P-1", "P-2"))
    approved.run()
    assert calscope_json("scope", "diff")["changes"][0]["keys"] == ["document"]
    approved.write("methods/gauge.toml", GAUGE + "digits = 3")
    assert approved.run()["changes"][0]["after"] == "0 mm to 100 mm: 4.22 µm"


@pytest.fixture
@prepared_once
def replaced(approved):
    """On 1 July the gauge's method is gone, and another without readings has come."""
    (approved.root / "methods/gauge.toml").unlink()
    approved.write("methods/other.toml", OTHER)
    approved.run(as_of="2026-07-01")
    return approved


def test_entries_come_and_go_in_the_draft_and_not_yet_in_the_approved_scope(replaced):
    assert replaced.last_run["statuses"] == {"gauge": "withdrawn", "other": "new"}
    assert replaced.cmc("gauge", 50) == 4.5


def test_to_approve_a_provisional_entry_takes_a_reason(replaced):
    assert "takes a recorded reason: other is provisional" in approve(status=1)["error"]["message"]


def test_a_revision_cannot_take_effect_before_its_day(replaced):
    assert (
        "cannot take effect"
        in approve("--reason", "x", "--effective", "2026-06-30", status=1)["error"]["message"]
    )


@pytest.fixture
@prepared_once
def replacement_approved(replaced):
    approve("--reason", "Readings follow", "--effective", "2026-07-01")
    return replaced


def test_on_approval_a_withdrawn_entry_leaves_the_scope(approved, replacement_approved):
    assert statuses() == {"other": "holds"}
    assert "Dial" not in pdf_pages((approved.root / "published/scope.pdf").read_bytes())[0]


def test_past_days_keep_their_answers(replacement_approved):
    def lookup(day, status=0):
        return calscope_json("scope", "lookup", "gauge", 50, "--as-of", day, status=status)

    assert (lookup("2026-06-30")["U"], lookup("2026-06-30")["state"]) == (4.5, "superseded")
    assert "has no method" in lookup("2026-07-01", 1)["error"]["message"]
    assert "had been approved" in lookup("2026-05-31", 1)["error"]["message"]


def test_the_history_keeps_who_approved_and_why(replacement_approved):
    events = replacement_approved.sql(
        "SELECT actor, reason FROM reporting.history WHERE action = 'revision approved'"
    )
    assert (events[1][0], events[1][1][:15]) == ("Ann", "Readings follow")


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (OTHER.replace("k = 2", "k = 1"), "k = 1, which is not for about 95 %"),
        (OTHER.replace('coverage = "fixed"\nk = 2', "probability = 0.99"), "99 %, not about 95 %"),
        (OTHER.replace("Plug", "dial").replace('"0 mm"', '"99 mm"'), "two CMCs for one value"),
    ],
)
def test_a_draft_that_breaks_a_rule_of_the_scope_is_not_approved(lab, second, words):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("methods/other.toml", second)
    lab.run()
    assert words in approve("--reason", "Whatever", status=1)["error"]["message"]
    assert lab.sql("SELECT count(*) FROM approval") == [(0,)]


def test_nothing_is_approved_during_a_run(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.run()
    with lab.engine.begin() as connection:
        connection.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, RUN_LOCK)))
        assert "in progress" in approve("--reason", "x", status=1)["error"]["message"]


def test_postgresql_refuses_any_change_to_an_approved_revision(approved):
    approved.write("methods/other.toml", OTHER)
    approved.run()
    for statement in (
        *(
            f"UPDATE scope_revision SET state = '{s}' WHERE number = 1"
            for s in ("draft", "approved", "superseded")
        ),
        "UPDATE scope_revision SET name = 'X' WHERE number = 1",
        "DELETE FROM scope_revision WHERE number = 1",
        "TRUNCATE scope_revision CASCADE",
        "UPDATE scope_entry SET object = 'X'",
        "DELETE FROM scope_entry WHERE revision = 1",
        "INSERT INTO scope_entry SELECT 1, 9, method_id, statement_id, capability_id, status, "
        "detail, quantity, object, document, remarks, translations, probability, k, provisional "
        "FROM scope_entry WHERE method_id = 'other'",
        "UPDATE subrange SET u_low = 1",
        "INSERT INTO subrange VALUES (1, 9, 100, 200, 1, 1, true)",
        "UPDATE approval SET approver = 'X'",
        "DELETE FROM approval",
        "UPDATE audit_event SET actor = 'X'",
        "DELETE FROM audit_event",
    ):
        with pytest.raises(
            IntegrityError,
            match=r"never changed|only the state|only by an approval|nothing is added",
        ):
            approved.sql(statement)


def test_explain_leads_from_the_number_to_its_budget_and_its_files(approved):
    approved.write("methods/gauge.toml", GAUGE.replace("1 µm", "0.9 µm"))
    approved.run()
    answer = calscope_json("scope", "explain", "gauge", "5 cm")
    assert (answer["U"], answer["computed_U"]) == pytest.approx((4.5, 2 * 5**0.5))
    assert (answer["largest"], answer["best_device"]) == (["reading", "d"], ["A"])
    assert [source["file"] for source in answer["sources"]] == ["inbox/gauge/A/2026-01-10.csv"]
    assert "Repeatability 80.0 %" in calscope("scope", "explain", "gauge", 50).stdout
    assert "outside the scope" in calscope("scope", "explain", "gauge", -1, status=1).stderr


def columns_of_the_views(lab):
    return lab.sql(
        "SELECT table_name, column_name FROM information_schema.columns "
        "WHERE table_schema = 'reporting'"
    )


def test_the_views_are_as_the_manual_says(approved):
    manual = (ROOT / "docs/scope.md").read_text(encoding="utf-8")
    columns = columns_of_the_views(approved)
    assert {word for pair in columns for word in pair} <= set(re.findall(r"`(\w+)`", manual))
    assert approved.sql(re.search(r"```sql\n(.*?)```", manual, re.DOTALL)[1]) == []


def test_the_views_show_the_scope_and_the_results(approved):
    assert approved.sql("SELECT method, u_to::float, status, approved_by FROM reporting.scope") == [
        ("gauge", 4.5, "holds", "Ann")
    ]
    assert approved.sql("SELECT count(*), sum(readings) FROM reporting.results") == [(3, 30)]


def test_the_views_are_read_only(approved):
    for view in {name for name, _ in columns_of_the_views(approved)}:
        with pytest.raises(DBAPIError, match="cannot delete from view"):
            approved.sql(f"DELETE FROM reporting.{view}")
    assert "GRANT SELECT" in calscope("connect").stdout
