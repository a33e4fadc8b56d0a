"""A new release evaluates the same records otherwise. That alone is no reason for an alarm."""

import json

import pytest

from calscope.analysis.best_device import choice
from calscope.analysis.best_device.between_days import DayStudy
from calscope.services.definitions import methods
from support import GAUGE, ROOT, calscope, calscope_json

pytestmark = pytest.mark.slow

RELEASES = ROOT / "tests" / "releases"


def not_achieved(statuses):
    return {method for method, status in statuses.items() if status == "not-achieved"}


def test_the_workspace_of_the_first_release_is_rated_no_worse_and_verifies(lab, prefect):
    lab.empty_the_database()
    calscope("restore", RELEASES / "0.1.0.zip")
    before = dict(lab.sql("SELECT method, status FROM reporting.scope"))
    day = json.loads((RELEASES / "0.1.0.json").read_text("utf-8"))["day"]
    assert "holds" in before.values()
    assert not_achieved(lab.run(status=3, as_of=day)["statuses"]) <= not_achieved(before)
    assert calscope_json("verify")["ok"]


def month(lab, number):
    """Simulated readings that agree within 2 µm on a day, and differ by 60 µm from day to day."""
    offset = 0.03 * (-1) ** number
    rows = [f"{x},{x + offset + step:.3f}" for x in (0, 50, 100) for step in (-0.001, 0, 0.001)]
    text = "\n".join(["reference (mm),reading (mm)", *rows, f"70,70.{number:03}"])
    lab.write(f"inbox/gauge/A/2026-{number:02}-10.csv", text)


def test_a_term_that_the_last_release_lacked_is_watched_until_the_records_change(lab, monkeypatch):
    lab.write("methods/gauge.toml", GAUGE)
    for number in range(1, 5):
        month(lab, number)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(methods, "ENGINE_VERSION", methods.ENGINE_VERSION - 1)
        earlier_release.setattr(choice, "study_days", lambda *arguments: DayStudy())
        lab.run()
    calscope("scope", "approve", "--by", "Q")
    assert lab.cmc("gauge", 50) < 4

    night = lab.run()
    assert (night["statuses"], night["watch"]) == ({"gauge": "holds"}, ["gauge"])
    (entry,) = calscope_json("scope", "show")["entries"]
    assert entry["subranges"][0]["U_from"] > 60
    assert "the term between days is new" in entry["detail"]

    month(lab, 5)
    assert lab.run(status=3)["statuses"] == {"gauge": "not-achieved"}
