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
from calscope.notices import NoticeKind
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

DATABASE_RESTARTED = NoticeKind(
    "database-restarted", "The database had stopped, and was started again."
)
PREFECT_RESTARTED = NoticeKind(
    "prefect-restarted", "The Prefect server had stopped, and is started again."
)
SCHEDULE_RESTARTED = NoticeKind("schedule-restarted", "The schedule had stopped ({last_line}).")

# A process that cannot start must not take the machine with its attempts.
_RESTART_SECONDS = 10
_SECONDS_BETWEEN_ERRORS = 60
# A run ends with 3 if it has completed and needs attention.
_COMPLETED_STATUSES = (0, 3)


@dataclass(frozen=True)
class Progress:
    """Whether a run is going on, and how far it is."""

    running: bool = False
    stage: str = ""
    done: int = 0
    total: int = 0


class Runs:
    """Starts a run as the command line would, in a process of its own."""

    def __init__(self, lab: Laboratory) -> None:
        self._lab = lab
        self._lock = threading.Lock()
        self._child = Child([], lab.workspace.state("logs") / "run-now.log")

    @property
    def failure(self) -> str:
        """The last words of the last run, if it failed. It may never have got on record."""
        process = self._child.process
        status = process.poll() if process else None
        if status is None or status in _COMPLETED_STATUSES:
            return ""
        return last_lines(self._child.log, 1)

    def progress(self) -> Progress:
        """Say how far the present run is, whoever started it."""
        is_alive = self._child.is_alive
        with self._lab.transaction() as session:
            run = last_run(session)
            is_locked = is_running(session)
        if run and run.state == "running" and is_locked:
            stage = run.stage or "Starting"
            return Progress(running=True, stage=stage, done=run.done, total=run.total)
        if is_alive or is_locked:
            return Progress(running=True, stage="Starting or ending")
        return Progress(running=False)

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
    """The processes behind the site. `tell` prints a line for whoever started them."""

    def __init__(self, lab: Laboratory, stack: ExitStack, tell: Callable[[str], None]) -> None:
        self.lab = lab
        self._stack = stack
        self._tell = tell
        self._prefect: PrefectServer | None = None
        self._has_prefect = False
        self._schedule_and_zone = ("", "")
        self._last_done: dict[str, float] = {}
        arguments = ["calscope.flows.scheduler", str(lab.workspace.root)]
        self._scheduler = Child(arguments, lab.workspace.state("logs") / "schedule.log")
        self.runs = Runs(lab)

    def supervise(self) -> None:
        """Start whatever is not running. Called every second."""
        try:
            if not own_database_url() and revive(self.lab.workspace.state("postgres")):
                self._tell(DATABASE_RESTARTED().text)
            self._supervise_prefect()
            self._supervise_scheduler()
        except CalscopeError as error:
            if self._is_due("error", _SECONDS_BETWEEN_ERRORS):
                self._tell(f"Error: {error}")

    def _is_due(self, name: str, seconds: float = _RESTART_SECONDS) -> bool:
        """Say whether the action of this name may be done again. If so, it counts as done."""
        now = time.monotonic()
        if name in self._last_done and now - self._last_done[name] < seconds:
            return False
        self._last_done[name] = now
        return True

    def _supervise_prefect(self) -> None:
        if not self._has_prefect:
            # A run from the command line may have a server of its own, until it ends.
            with suppress(Timeout):
                self._prefect = self._stack.enter_context(orchestration(self.lab, is_shared=True))
                self._has_prefect = True
            return
        child = self._prefect.child if self._prefect else None
        if child and not child.is_alive and self._is_due("prefect"):
            self._tell(PREFECT_RESTARTED().text)
            child.start()

    def _supervise_scheduler(self) -> None:
        settings = load_lab(self.lab.workspace.lab_file)
        server = self._prefect
        wanted = (settings.schedule, settings.timezone)
        if wanted != self._schedule_and_zone and not self.lab.has_run_going():
            self._scheduler.stop()
            self._schedule_and_zone = wanted
        if self._scheduler.is_alive or settings.schedule == OFF or not self._has_prefect:
            return
        if (server is None or server.answers()) and self._is_due("scheduler"):
            if self._scheduler.process:
                last_line = last_lines(self._scheduler.log, 1)
                self._tell(SCHEDULE_RESTARTED(last_line=last_line).text)
            environment = dict(os.environ)
            if server:
                environment.update(server.environment)
            self._scheduler.environment = environment
            self._scheduler.start()

    def stop(self) -> None:
        self.runs.stop()
        self._scheduler.stop()


@contextmanager
def running_service(lab: Laboratory, tell: Callable[[str], None]) -> Iterator[Service]:
    """Start the service, of which a workspace has only one, and stop it at the end."""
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
            service.supervise()
            yield service
        finally:
            service.stop()
