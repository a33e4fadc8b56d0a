"""Batches in other processes and on Dask give what one process gives, also if a worker dies."""

import json
import subprocess
import sys
from concurrent.futures import wait
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import psutil
import pytest

from calscope.runtime.processes import free_port
from calscope.services.runs import stages
from nights import AS_OF, fill, held_at, meanwhile, state_of
from support import (
    bare_environment,
    calscope,
    calscope_json,
    gauge_readings,
    start_calscope,
    wait_until,
)


@pytest.fixture
def small_batches(prefect, monkeypatch):
    from calscope.flows.pool import LocalProcesses

    for name in ("_FILES_PER_BATCH", "_CALIBRATIONS_PER_BATCH", "_METHODS_PER_BATCH"):
        monkeypatch.setattr(stages, name, 1)
    expect = LocalProcesses.expect

    def expect_and_wait(self, batches):
        expect(self, batches)
        wait(self._greetings)

    monkeypatch.setattr(LocalProcesses, "expect", expect_and_wait)


def kill_the_worker_at(lab, table, candidates):
    """The one that is found in the middle of writing to the table."""
    stack = ExitStack()
    reached = stack.enter_context(held_at(lab.engine, table))

    def kill():
        with stack:
            port = reached()
            (worker,) = (
                process
                for process in candidates()
                if any(link.laddr.port == port for link in process.net_connections("tcp"))
            )
            worker.kill()

    return meanwhile(kill)


def pool_of(parent):
    living = (child for child in parent.children() if child.status() != "zombie")
    return [child for child in living if "--multiprocessing-fork" in child.cmdline()]


def test_local_processes_give_the_same_though_one_is_killed(lab, undisturbed, small_batches):
    fill(lab.root)
    lab.write("lab.toml", 'name = "L"\n[compute]\nprocesses = 2')
    with kill_the_worker_at(lab, "subrange", partial(pool_of, psutil.Process())):
        assert lab.run()["fitted"] == 6
    assert state_of(lab.root, lab.engine) == undisturbed
    assert pool_of(psutil.Process()) == []


def test_the_processes_of_a_killed_run_end_with_it(lab, prefect):
    fill(lab.root)
    lab.write("lab.toml", 'name = "L"\n[compute]\nprocesses = 2')
    for number in range(1600):
        lab.write(f"inbox/other/{number}/2026-01-10.csv", gauge_readings(0.002, pairs=1))
    with start_calscope("run", "--as-of", AS_OF, inherit=True) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: len(pool_of(parent)) == 2, 120)
        children = parent.children()
        process.kill()

        def are_gone():
            return not any(c.is_running() and c.status() != "zombie" for c in children)

        wait_until(are_gone, 30)


_NO_PREFECT = """
import sys

def refuse(event, arguments):
    if event == "socket.connect" and arguments[1][1:2] == (%d,):
        raise ConnectionRefusedError

sys.addaudithook(refuse)
"""


@pytest.fixture
def cluster(prefect, tmp_path):
    """A scheduler's address and two workers. As on other machines, Prefect is out of reach."""
    home = tmp_path / "elsewhere"
    home.mkdir()
    (home / "sitecustomize.py").write_text(_NO_PREFECT % urlsplit(prefect.url).port)
    environment = bare_environment()
    environment |= {"PYTHONPATH": str(home), "PREFECT_HOME": str(home), "DO_NOT_TRACK": "1"}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", "at"]
            log = stack.enter_context((home / "log").open("a"))
            process = subprocess.Popen(command, cwd=home, env=environment, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_until(lambda: (home / "log").read_text().count("Registered to") == 2)
        yield json.loads((home / "at").read_text())["address"], workers


def test_dask_gives_the_same_though_a_worker_is_killed(lab, undisturbed, small_batches, cluster):
    address, workers = cluster
    fill(lab.root)
    lab.write("lab.toml", f'name = "L"\n[compute]\ndask_scheduler = "{address}"')
    with kill_the_worker_at(lab, "point_result", lambda: workers):
        assert lab.run()["fitted"] == 6
    assert [worker.status() == "zombie" for worker in workers].count(True) == 1
    assert state_of(lab.root, lab.engine) == undisturbed
    assert calscope_json("verify")["ok"]


def test_a_cluster_that_does_not_answer_is_named(lab, prefect, monkeypatch):
    monkeypatch.setattr("calscope.flows.cluster._CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    lab.write("lab.toml", f'name = "L"\n[compute]\ndask_scheduler = "{address}"')
    lab.run()
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    assert f"the Dask cluster at {address} does not answer" in calscope("run", status=1).stderr
