"""Keeps the database, the Prefect server and the schedule running for `calscope serve`."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from filelock import FileLock, Timeout

from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.models.runs import is_running, last_run
from calscope.readers.workspace.lab_file import load_lab
from calscope.readers.workspace.service_settings import OFF
from calscope.runtime.child import Child
from calscope.runtime.postgres import revive
from calscope.runtime.prefect_server import PrefectServer
from calscope.runtime.processes import last_lines
from calscope.services.runs.prefect_server import orchestration
from calscope.services.runs.record import already_running
from calscope.services.workspace.laboratory import Laboratory, own_database_url, system_user
from calscope.services.workspace.schedule import SERVICE_STARTED

# A process that cannot start must not take the machine with its attempts.
_RESTART_SECONDS = 10


@dataclass(frozen=True)
class Progress:
    running: bool = False
    stage: str = ""
    done: int = 0
    total: int = 0


class Runs:
    """Starts a run as the command line would, in a process of its own."""

    def __init__(self, lab: Laboratory) -> None:
        self._lab, self._lock = lab, threading.Lock()
        self._child = Child([], lab.workspace.state("logs") / "run-now.log")

    @property
    def failure(self) -> str:
        """Of the last one, which may have failed before it got on record."""
        process = self._child.process
        has_failed = process is not None and process.poll() not in (None, 0, 3)
        return last_lines(self._child.log, 1) if has_failed else ""

    def progress(self) -> Progress:
        """Of any run, whoever started it."""
        is_alive = self._child.is_alive
        with self._lab.transaction() as session:
            run, is_locked = last_run(session), is_running(session)
        if run and run.state == "running" and is_locked:
            return Progress(True, run.stage or "Starting", run.done, run.total)
        return Progress(is_alive or is_locked, "Starting or ending" * (is_alive or is_locked))

    def start(self, by: str) -> None:
        with self._lock:
            if self.progress().running:
                raise already_running()
            folder = f"--workspace={self._lab.workspace.root}"
            self._child.arguments = ["calscope", "run", folder, f"--by={by}"]
            self._child.start()

    def stop(self) -> None:
        self._child.stop()


class Service:
    def __init__(self, lab: Laboratory, stack: ExitStack, tell: Callable[[str], None]) -> None:
        self.lab, self._stack, self._tell = lab, stack, tell
        self._prefect: PrefectServer | None = None
        self._has_prefect, self._schedule = False, ("", "")
        self._started: dict[str, float] = {}
        arguments = ["calscope.flows.scheduler", str(lab.workspace.root)]
        self._scheduler = Child(arguments, lab.workspace.state("logs") / "schedule.log")
        self.runs = Runs(lab)

    def tend(self) -> None:
        """Start whatever is not running. Called every second."""
        try:
            if not own_database_url() and revive(self.lab.workspace.state("postgres")):
                self._tell("The database had stopped, and was started again.")
            self._tend_prefect()
            self._tend_scheduler()
        except CalscopeError as error:
            if self._is_due("complaint", 6 * _RESTART_SECONDS):
                self._tell(f"Error: {error}")

    def _is_due(self, name: str, seconds: float = _RESTART_SECONDS) -> bool:
        if time.monotonic() - self._started.get(name, -seconds) < seconds:
            return False
        self._started[name] = time.monotonic()
        return True

    def _tend_prefect(self) -> None:
        if not self._has_prefect:
            # A run from the command line may have a server of its own, until it ends.
            with suppress(Timeout):
                self._prefect = self._stack.enter_context(orchestration(self.lab, is_shared=True))
                self._has_prefect = True
            return
        child = self._prefect.child if self._prefect else None
        if child and not child.is_alive and self._is_due("prefect"):
            self._tell("The Prefect server had stopped, and is started again.")
            child.start()

    def _tend_scheduler(self) -> None:
        settings, server = load_lab(self.lab.workspace.lab_file), self._prefect
        wanted = settings.schedule, settings.timezone
        if wanted != self._schedule and not self.lab.has_run_going():
            self._scheduler.stop()
            self._schedule = wanted
        if self._scheduler.is_alive or wanted[0] == OFF or not self._has_prefect:
            return
        if (server is None or server.answers()) and self._is_due("scheduler"):
            if self._scheduler.process:
                self._tell(f"The schedule had stopped ({last_lines(self._scheduler.log, 1)}).")
            self._scheduler.environment = {**os.environ, **(server.environment if server else {})}
            self._scheduler.start()

    def stop(self) -> None:
        self.runs.stop()
        self._scheduler.stop()


@contextmanager
def running_service(lab: Laboratory, tell: Callable[[str], None]) -> Iterator[Service]:
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(lab.workspace.state("logs") / "serve.lock", timeout=0))
        except Timeout:
            raise CalscopeError(
                "this workspace is being served already", "Use that site."
            ) from None
        with lab.transaction() as session:
            audit.record(session, system_user(), [audit.Event(SERVICE_STARTED, "")])
        service = Service(lab, stack, tell)
        try:
            service.tend()
            yield service
        finally:
            service.stop()
