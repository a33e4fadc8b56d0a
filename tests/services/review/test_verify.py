"""`calscope verify` catches each kind of change behind the database's guards."""

import pytest
from sqlalchemy import text

from laboratories import prepared_once
from support import GAUGE, calscope, calscope_json, gauge_readings


@pytest.fixture
@prepared_once
def approved(lab):
    """U = 2·√(1² + 2²) = 4.47 µm, approved as 4.5 µm."""
    lab.write("methods/gauge.toml", GAUGE + '[cmc]\nheadroom = "0 %"\n')
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    calscope("scope", "approve", "--by", "Ann", "--effective", "2026-06-01")
    return lab


def problems_after(lab, *statements):
    """Change the records as an administrator could who turns the triggers off, and verify."""
    with lab.engine.begin() as connection:
        connection.execute(text("SET LOCAL session_replication_role = replica"))
        for statement in statements:
            connection.execute(text(statement))
    findings = calscope_json("verify", status=3)["problems"]
    return " ".join(finding["problem"] for finding in findings)


def test_untouched_records_agree(approved):
    assert calscope_json("verify")["checked"]["calibrations"] == 1


def test_it_catches_a_changed_document(approved):
    (approved.root / "published/revisions/scope-0001-approved.pdf").write_bytes(b"%PDF")
    assert problems_after(approved) == "It is not the document that was published."


def test_it_catches_a_changed_correction_function(approved):
    assert "fresh fit" in problems_after(approved, "UPDATE correction SET coefficients[1] = 1")


def test_it_catches_a_changed_result(approved):
    change = "UPDATE point_result SET expanded = 0.9 * expanded"
    assert "results differ" in problems_after(approved, change)


def test_it_catches_a_changed_reading(approved):
    change = "UPDATE point SET reading[2] = reading[2] + 0.001"
    assert "not those of its stored file" in problems_after(approved, change)


def test_it_catches_a_changed_cmc(approved):
    problems = problems_after(approved, "UPDATE subrange SET u_low = 4.4")
    assert "not as it was approved" in problems
    assert "below its own curve" in problems


def test_it_catches_a_changed_stored_file(approved):
    unchecked = "ALTER TABLE stored_file DROP CONSTRAINT stored_file_hash_fits"
    change = "UPDATE stored_file SET content = content || ' '"
    assert "fit its hash" in problems_after(approved, unchecked, change)
