"""Whole processes that start and stop their own PostgreSQL and Prefect, as a user's do."""

import json
import os
import signal
from datetime import date, timedelta

import psycopg
import pytest

from calscope.runtime.postgres import embedded_postgres
from support import pdf_pages, processes_in, start_calscope, wait_until

pytestmark = [
    pytest.mark.processes,
    pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals"),
]


def finish(*arguments):
    process = start_calscope(*arguments)
    output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return output, errors


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    folder = private / "моя лаборатория"
    return folder, *finish("demo", folder)


def test_the_demo_ends_with_its_pdf_and_leaves_no_process(demo):
    folder, output, errors = demo
    wait_until(lambda: not processes_in(folder), seconds=2)
    assert output.splitlines()[-1].endswith(str(folder / "published" / "scope.pdf"))
    # Seven lines of summary, eleven on the entries, and the gauge block's one warning.
    assert len(output.splitlines()) == 19
    assert "k = 2 covers only about 93 %" in output
    assert all(line.endswith("…") for line in errors.splitlines())
    page = " ".join(pdf_pages((folder / "published/scope.pdf").read_bytes()))
    for words in (
        "ШЦЦ",
        "0.5 mm to 25 mm 4.9 µm to 5.9 µm",
        "1 mΩ",
        "50 mm 4.7 µm",
        "21 °C to 27 °C",
        "DRAFT",
    ):
        assert words in page
    assert "Provisional" not in page


def test_the_demos_readings_are_recent_and_say_where_they_come_from(demo):
    files = list((demo[0] / "inbox").rglob("*.csv"))
    assert {path.stem[11:] for path in files} == {"published", "simulated"}
    for path in files:
        assert timedelta(0) < date.today() - date.fromisoformat(path.name[:10]) < timedelta(366)
        assert path.stem[11:] in path.read_text().splitlines()[0].lower()


def test_prefect_keeps_the_history_of_a_server_that_ran_for_one_run(demo):
    with (
        embedded_postgres(demo[0] / ".calscope/postgres") as url,
        psycopg.connect(url, dbname="calscope_prefect") as connection,
    ):
        query = "SELECT count(*) FROM task_run WHERE state_type = 'COMPLETED'"
        assert connection.execute(query).fetchone()[0] >= 9


def test_connect_gives_an_account_that_reads_only_the_views(demo):
    process = start_calscope("connect", "--workspace", demo[0])
    try:
        values = [process.stdout.readline().split()[1] for _ in range(5)]
        access = dict(zip(("host", "port", "dbname", "user", "password"), values, strict=True))
        with psycopg.connect(**access, autocommit=True) as connection:
            query = "SELECT count(DISTINCT method) FROM reporting.scope"
            assert connection.execute(query).fetchone() == (15,)
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute("SELECT * FROM calibration")
    finally:
        process.terminate()
        process.communicate()
    assert process.returncode == 0


def start_and_reach(folder, stage):
    process = start_calscope("run", "--workspace", folder)
    assert any(line.startswith(stage) for line in process.stderr)
    return process


@pytest.mark.parametrize(
    ("sent", "stage"),
    [
        ("SIGINT", "Starting the database"),
        ("SIGINT", "Loading methods"),
        ("SIGTERM", "Loading methods"),
    ],
)
def test_an_interrupted_run_stops_its_servers(demo, sent, stage):
    process = start_and_reach(demo[0], stage)
    process.send_signal(getattr(signal, sent))
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "Traceback" not in errors
    wait_until(lambda: not processes_in(demo[0]), seconds=2)


def test_after_a_kill_the_next_run_completes_and_cleans_up(demo):
    folder = demo[0]
    process = start_and_reach(folder, "Loading methods")
    process.kill()
    process.communicate()
    wait_until(lambda: not processes_in(folder / ".calscope/prefect"))
    summary = json.loads(finish("run", "--workspace", folder, "--json")[0])
    assert (summary["revision"], summary["new_revision"]) == (1, False)
    wait_until(lambda: not processes_in(folder), seconds=2)
