"""`calscope serve` as a process: the real schedule, its children, and its end."""

import signal
from contextlib import contextmanager, suppress

import psutil
import pytest

from site_client import Client
from support import (
    GAUGE,
    calscope,
    gauge_readings,
    pdf_pages,
    processes_in,
    start_calscope,
    wait_until,
)


@contextmanager
def serving(root, stop=signal.SIGTERM, inherit=False):
    with start_calscope("serve", "--port", 0, "--workspace", root, inherit=inherit) as process:
        try:
            line = process.stdout.readline()
            assert line.startswith("Site:"), process.stderr.read()
            yield psutil.Process(process.pid), Client(line.split()[-1])
        finally:
            process.send_signal(stop)
            errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    assert processes_in(root) == []


def child_of(process, word):
    for child in process.children():
        # A child that has just been killed may be gone by the time it is asked.
        with suppress(psutil.NoSuchProcess):
            if child.status() != "zombie" and word in child.cmdline():
                return child
    return None


def completed(client):
    runs = client.api("runs").get("items", [])
    return [run for run in runs if run["state"] == "completed"]


@pytest.mark.processes
def test_the_schedule_fires_and_publishes_also_after_every_child_was_killed(tmp_path):
    root = tmp_path / "lab"
    calscope("init", root)
    (root / "lab.toml").write_text('name = "L"\nschedule = "0 0 29 2 *"\ntimezone = "Asia/Tokyo"')
    (root / "methods/gauge.toml").write_text(GAUGE, encoding="utf-8")
    with serving(root) as (process, client):
        wait_until(lambda: child_of(process, "calscope.flows.scheduler"), 180)
        second = start_calscope("serve", "--port", 0, "--workspace", root)
        assert "being served already" in second.communicate()[1]
        database = int((root / ".calscope/postgres/data/postmaster.pid").read_text().split()[0])
        names = "prefect", "calscope.flows.scheduler"
        killed = [psutil.Process(database), *(child_of(process, name) for name in names)]
        for child in killed:
            child.kill()
        wait_until(
            lambda: all(child_of(process, name) not in (None, *killed) for name in names), 180
        )
        wait_until(lambda: client.get("/health").status_code == 200)
        assert completed(client) == []

        (root / "lab.toml").write_text(
            'name = "L"\nschedule = "* * * * *"\ntimezone = "Asia/Tokyo"'
        )
        wait_until(lambda: completed(client), 300)
        assert completed(client)[0]["by"] == "the schedule"
        assert "2.0 µm" in pdf_pages((root / "published/scope.pdf").read_bytes())[0]
    assert "Traceback" not in (root / ".calscope/logs/schedule.log").read_text()


def test_missed_nights_are_made_up_once(lab, prefect):
    lab.write("lab.toml", 'name = "L"\nschedule = "0 2 1 1 *"')
    lab.write("methods/gauge.toml", GAUGE)
    lab.run()
    lab.sql("UPDATE run SET started_at = now() - interval '3 years'")
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    with serving(lab.root, signal.SIGINT, inherit=True) as (_, client):
        assert [alert["kind"] for alert in client.api("status")["concerns"]] == ["overdue"]
        wait_until(lambda: len(completed(client)) == 2, 180)
        assert client.api("status")["concerns"] == []
    assert lab.counts() == (1, 1, 30)
    assert lab.sql("SELECT started_by FROM run WHERE id > 1") == [("the schedule",)]
