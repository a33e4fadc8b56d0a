"""The frame of a run: one at a time, on record from start to end."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from uuid import UUID

from sqlalchemy import func, select, update
from sqlalchemy.exc import SQLAlchemyError

from calscope.errors import Busy
from calscope.models.database import LOCK_SPACE, RUN_LOCK
from calscope.models.runs import RefusalRow, Run
from calscope.services.remarks import Remark
from calscope.services.workspace.laboratory import Laboratory


def already_running() -> Busy:
    return Busy("another run is in progress", "Wait for it to end. Nothing was changed.")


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


def record_refusals(lab: Laboratory, run: int, refusals: Iterable[Remark]) -> None:
    with lab.transaction() as session:
        session.add_all(RefusalRow(run_id=run, **vars(refusal)) for refusal in refusals)
