"""Runs the nightly flow once, with the servers that it needs."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from logging.handlers import RotatingFileHandler
from typing import TYPE_CHECKING
from uuid import UUID

from calscope.errors import CalscopeError
from calscope.readers.workspace.lab_file import load_lab
from calscope.runtime.prefect_server import PrefectServer
from calscope.runtime.workspace import Workspace
from calscope.services.runs.prefect_server import orchestration
from calscope.services.runs.progress import announce
from calscope.services.workspace.laboratory import open_laboratory

if TYPE_CHECKING:
    from prefect.client.schemas.objects import TaskRun

    from calscope.services.runs.summary import RunSummary

_HISTORY_SECONDS = 10


def run_once(workspace: Workspace, as_of: date | None, by: str = "") -> "RunSummary":
    """Run the flow in this process, starting and stopping the servers that are not up."""
    load_lab(workspace.require().lab_file)
    announce("Starting the database")
    with open_laboratory(workspace) as lab, orchestration(lab) as server, _logging_to(workspace):
        announce("Starting Prefect")
        # These imports take seconds, which the server needs anyway.
        from calscope.flows.nightly import nightly

        with _client_of(server):
            state = nightly(str(workspace.root), as_of, by, return_state=True)
            if server and server.child and state.state_details.flow_run_id:
                announce("Stopping the servers")
                _await_history(state.state_details.flow_run_id)
            summary: RunSummary | None = state.result().unquote()
            assert summary is not None, "only a scheduled run is ever dropped"
            return summary


class RunLog(RotatingFileHandler):
    """The handler that writes run.log.

    Its name has no underscore, or Prefect would take it for none of the user's, and replace it.
    """

    def handleError(self, record: logging.LogRecord) -> None:
        """Say nothing: on a full disk, a traceback for each line would bury the run's refusal."""


@contextmanager
def _logging_to(workspace: Workspace) -> Iterator[None]:
    """Log to run.log. Prefect leaves the terminal alone if the root logger has a handler."""
    path = workspace.state("logs") / "run.log"
    handler = RunLog(path, maxBytes=2**21, backupCount=2, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        logging.root.addHandler(logging.NullHandler())
        handler.close()


@contextmanager
def _client_of(server: PrefectServer | None) -> Iterator[None]:
    """Point Prefect's client at the server. None is the one that PREFECT_API_URL names."""
    from prefect import get_client, settings

    if server is None:
        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                raise CalscopeError(
                    f"the Prefect server at {client.api_url} does not answer ({problem})",
                    "Start it, or unset PREFECT_API_URL to let calscope run its own.",
                )
        yield
        return
    server.wait_until_ready()
    with settings.temporary_settings({"api.url": server.url, "api.auth_string": server.auth}):
        try:
            yield
        finally:
            send_queued_events()


def send_queued_events() -> None:
    """Send the queued events and logs now; at exit the server would be gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=_HISTORY_SECONDS)
    APILogWorker.drain_all(timeout=_HISTORY_SECONDS)


def _await_history(flow_run_id: UUID) -> None:
    """Wait until the server has the run's last task on record.

    It writes tasks down in the background, and would lose them if it were stopped at once.
    """
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
    from prefect.client.schemas.sorting import TaskRunSort

    send_queued_events()
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    deadline = time.monotonic() + _HISTORY_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            latest = client.read_task_runs(
                flow_run_filter=this_run, sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=1
            )
            if latest and _ends_the_run(latest[0]):
                return
            time.sleep(0.1)


def _ends_the_run(task_run: "TaskRun") -> bool:
    """A run ends with its last task, or with one that fails."""
    if task_run.state is None or not task_run.state.is_final():
        return False
    return task_run.name.startswith("publish-scope") or not task_run.state.is_completed()
