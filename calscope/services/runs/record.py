"""The frame of a run: one at a time, on record from start to end."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from uuid import UUID

from sqlalchemy import func, select, update
from sqlalchemy.exc import SQLAlchemyError, StatementError

from calscope.errors import Busy
from calscope.models.database import LOCK_SPACE, RUN_LOCK
from calscope.models.runs import RefusalRow, Run
from calscope.notices import Notice
from calscope.services.workspace.laboratory import Laboratory

_MOST_WARNINGS_KEPT = 2000
_INTERRUPTED = "The run was interrupted."


def already_running() -> Busy:
    return Busy("another run is in progress", "Wait for it to end. Nothing was changed.")


@contextmanager
def run_lock(lab: Laboratory, *, wait: bool = False) -> Iterator[None]:
    """Hold the lock that only one run can have.

    It lives in a connection, so it cannot outlast a killed process.
    """
    with lab.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        while not connection.scalar(select(func.pg_try_advisory_lock(LOCK_SPACE, RUN_LOCK))):
            if not wait:
                raise already_running()
            time.sleep(1)
        # If the database restarts, the lock is gone though the next query would work.
        earlier_guard = lab.guard
        lab.guard = lambda: connection.execute(select(1))
        try:
            yield
        finally:
            lab.guard = earlier_guard
            # Closing frees the lock too, but only when the server has noticed.
            with suppress(SQLAlchemyError):
                connection.execute(select(func.pg_advisory_unlock(LOCK_SPACE, RUN_LOCK)))


@contextmanager
def recorded_run(
    lab: Laboratory, as_of: date, flow_run_id: UUID | None = None, by: str = ""
) -> Iterator[int]:
    """Put a new run on record, give its number, and record how it ends.

    The caller holds the lock, so any run that is still on record as running was interrupted.
    """
    _finish(lab, "failed", _INTERRUPTED)
    with lab.transaction() as session:
        run = Run(as_of=as_of, state="running", flow_run_id=flow_run_id, started_by=by)
        session.add(run)
    try:
        yield run.id
        _finish(lab, "completed")
    except BaseException as error:
        with suppress(SQLAlchemyError):
            _finish(lab, "failed", _describe_failure(error) or _INTERRUPTED)
        raise


def _describe_failure(error: BaseException) -> str:
    """Word a failure for the run's row. Of a failed query, only the database's answer is kept."""
    if isinstance(error, StatementError):
        return str(error.orig)
    if isinstance(error, Exception):
        return str(error)
    return _INTERRUPTED


def _finish(lab: Laboratory, state: str, failure: str | None = None) -> None:
    with lab.transaction() as session:
        # This waits for any worker that is still storing a batch of that run.
        session.execute(select(Run.id).filter_by(state="running").with_for_update())
        running = update(Run).where(Run.state == "running")
        session.execute(running.values(state=state, failure=failure, finished_at=func.now()))


def note_on_run(lab: Laboratory, run: int, **columns: object) -> None:
    """Set some columns of a run's row."""
    with lab.transaction() as session:
        session.execute(update(Run).filter_by(id=run).values(**columns))


def record_progress(lab: Laboratory, run: int, stage: str, done: int, total: int) -> None:
    """Keep the stage on the run's row, where the site reads it."""
    note_on_run(lab, run, stage=stage, done=done, total=total)


def record_refusals(lab: Laboratory, run: int, refusals: Iterable[Notice]) -> None:
    with lab.transaction() as session:
        for refusal in refusals:
            session.add(RefusalRow(run_id=run, file=refusal.file, reason=refusal.text))


def warnings_by_file(warnings: Sequence[Notice]) -> dict[str, list[str]]:
    """The first warnings, as a run's row keeps them."""
    texts_by_file: dict[str, list[str]] = {}
    for warning in warnings[:_MOST_WARNINGS_KEPT]:
        texts_by_file.setdefault(warning.file, []).append(warning.text)
    return texts_by_file
