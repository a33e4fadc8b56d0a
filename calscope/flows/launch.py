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
from calscope.flows.progress import announce
from calscope.readers.workspace.lab_file import load_lab
from calscope.runtime.prefect_server import PrefectServer
from calscope.runtime.workspace import Workspace
from calscope.services.runs.prefect_server import orchestration
from calscope.services.workspace.laboratory import open_laboratory

if TYPE_CHECKING:
    from calscope.flows.summary import RunSummary

_HISTORY_SECONDS = 10


def run_once(workspace: Workspace, as_of: date | None, by: str = "") -> "RunSummary":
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
    """Prefect would take a name with an underscore for none of the user's, and replace it."""

    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk, a traceback for each line would bury the run's own refusal."""


@contextmanager
def _logging_to(workspace: Workspace) -> Iterator[None]:
    """Prefect leaves the terminal alone if the root logger already has a handler."""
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
    """The server writes tasks down in the background, and would lose them if stopped at once."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
    from prefect.client.schemas.sorting import TaskRunSort

    send_queued_events()
    own = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    deadline = time.monotonic() + _HISTORY_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            latest = client.read_task_runs(
                flow_run_filter=own, sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=1
            )
            for run in latest:
                is_last = run.name.startswith("publish-scope")
                if run.state and run.state.is_final() and (is_last or not run.state.is_completed()):
                    return
            time.sleep(0.1)
