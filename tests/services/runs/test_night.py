"""The frame of a night: its lock, its record, and what it publishes."""

from datetime import UTC, date, datetime, timedelta

import pytest

from calscope.errors import CalscopeError
from calscope.runtime.workspace import Workspace
from calscope.services.runs.night import run_night
from calscope.services.runs.record import run_lock
from calscope.services.workspace.laboratory import open_laboratory
from laboratories import prepared_once
from support import GAUGE, calscope, calscope_json, gauge_readings


@pytest.fixture
@prepared_once
def lab(lab):
    """One method and one calibration, after their first night."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    return lab


def test_a_deleted_pdf_comes_back(lab):
    pdf = lab.root / "published/scope.pdf"
    first = pdf.read_bytes()
    pdf.unlink()
    lab.run()
    assert pdf.read_bytes() == first


def test_a_new_address_makes_a_revision_and_the_earlier_pdf_stays(lab):
    pdf = lab.root / "published/scope.pdf"
    first = pdf.read_bytes()
    lab.write("lab.toml", 'name = "L"\naddress = "New Street"')
    assert lab.run()["revision"] == 2
    assert (
        (lab.root / "published/revisions/scope-0001-draft.pdf").read_bytes()
        == first
        != pdf.read_bytes()
    )


def test_a_pdf_that_cannot_be_written_fails_the_run_and_keeps_the_revision(lab):
    pdf = lab.root / "published/scope.pdf"
    pdf.unlink()
    pdf.mkdir()
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.004))
    assert "cannot be written" in calscope("run", "--as-of", "2026-06-01", status=1).stderr
    assert calscope_json("status")["last_run"]["state"] == "failed"
    pdf.rmdir()
    assert (lab.run()["revision"], pdf.is_file()) == (2, True)


def test_runs_do_not_overlap(lab):
    with open_laboratory(Workspace(lab.root)) as opened, run_lock(opened):
        assert "another run is in progress" in calscope("run", status=1).stderr
    lab.run()


def test_ctrl_c_in_the_middle_of_a_query_is_an_interrupt_and_no_fault(lab, monkeypatch):
    def interrupted(*args, **kwargs):
        try:
            raise KeyboardInterrupt
        finally:
            raise RuntimeError("the connection is still in a transaction")

    with monkeypatch.context() as patch:
        patch.setattr("calscope.services.definitions.versions.toml_files", interrupted)
        assert "Error" not in calscope("run", status=130).stderr
    calscope("run")


def test_a_scheduled_run_is_dropped_if_one_has_started_since_it_was_due(lab):
    workspace = Workspace(lab.root)
    an_hour_ago = datetime.now(UTC) - timedelta(hours=1)
    assert run_night(workspace, date(2026, 6, 1), due=an_hour_ago) is None
    assert lab.sql("SELECT count(*) FROM run") == [(1,)]
    assert run_night(workspace, date(2026, 6, 1), due=datetime.now(UTC)).outcome == "Nothing new."


def test_a_file_that_cannot_be_opened_is_refused_by_name(lab, monkeypatch):
    def locked(path):
        raise CalscopeError("it cannot be read (Permission denied)", "Check its permissions.")

    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    monkeypatch.setattr("calscope.services.calibrations.inbox.read_bytes", locked)
    (refused,) = lab.run(status=3)["refused"]
    assert refused["file"] == "inbox/gauge/A/2026-01-10.csv"
    assert "Permission denied" in refused["reason"]
