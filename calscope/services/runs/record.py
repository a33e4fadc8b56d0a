"""The frame of a run: one at a time, on record from start to end."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import islice
from uuid import UUID

from sqlalchemy import func, select, update
from sqlalchemy.exc import SQLAlchemyError

from calscope.errors import Busy
from calscope.models.database import LOCK_SPACE, RUN_LOCK
from calscope.models.runs import RefusalRow, Run
from calscope.notices import Notice
from calscope.services.workspace.laboratory import Laboratory


def already_running() -> Busy:
    return Busy("another run is in progress", "Wait for it to end. Nothing was changed.")


_MOST_WARNINGS_KEPT = 2000


@contextmanager
def run_lock(lab: Laboratory, *, wait: bool = False) -> Iterator[None]:
    """It lives in a connection, so it cannot outlast a killed process."""
    key = LOCK_SPACE, RUN_LOCK
    with lab.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        while not connection.scalar(select(func.pg_try_advisory_lock(*key))):
            if not wait:
                raise already_running()
            time.sleep(1)
        # If the database restarts, the lock is gone though the next query would work.
        lab.guard = lambda: connection.execute(select(1))
        try:
            yield
        finally:
            lab.guard = tuple
            # Closing frees the lock too, but only when the server has noticed.
            with suppress(SQLAlchemyError):
                connection.execute(select(func.pg_advisory_unlock(*key)))


@contextmanager
def recorded_run(
    lab: Laboratory, as_of: date, flow_run_id: UUID | None = None, by: str = ""
) -> Iterator[int]:
    """The run's number, for the holder of the lock."""
    _finish(lab, "failed", "The run was interrupted.")
    with lab.transaction() as session:
        run = Run(as_of=as_of, state="running", flow_run_id=flow_run_id, started_by=by)
        session.add(run)
    try:
        yield run.id
        _finish(lab, "completed")
    except BaseException as error:
        reason = str(getattr(error, "orig", error)) if isinstance(error, Exception) else ""
        with suppress(SQLAlchemyError):
            _finish(lab, "failed", reason or "The run was interrupted.")
        raise


def note_on_run(lab: Laboratory, run: int, **columns: object) -> None:
    with lab.transaction() as session:
        session.execute(update(Run).filter_by(id=run).values(**columns))


def _finish(lab: Laboratory, state: str, failure: str | None = None) -> None:
    with lab.transaction() as session:
        # This waits for any worker that is still storing a batch of that run.
        session.execute(select(Run.id).filter_by(state="running").with_for_update())
        running = update(Run).where(Run.state == "running")
        session.execute(running.values(state=state, failure=failure, finished_at=func.now()))


def record_refusals(lab: Laboratory, run: int, refusals: Iterable[Notice]) -> None:
    with lab.transaction() as session:
        session.add_all(
            RefusalRow(run_id=run, file=refusal.file, reason=refusal.text) for refusal in refusals
        )


def by_file(warnings: Iterable[Notice]) -> dict[str, list[str]]:
    """The warnings as a run's row keeps them."""
    texts: dict[str, list[str]] = {}
    for warning in islice(warnings, _MOST_WARNINGS_KEPT):
        texts.setdefault(warning.file, []).append(warning.text)
    return texts
