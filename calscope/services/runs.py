"""The frame of a run: one at a time, on record from start to end."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import func, select, update
from sqlalchemy.exc import OperationalError

from calscope.errors import CalscopeError
from calscope.models.database import LOCK_SPACE, RUN_LOCK
from calscope.models.runs import RefusalRow, Run
from calscope.services.laboratory import Laboratory


@dataclass(frozen=True)
class Remark:
    """Something to tell the user about a file: why it was refused, or a warning."""

    file: str
    reason: str


def already_running() -> CalscopeError:
    return CalscopeError("another run is in progress", "Wait for it to end. Nothing was changed.")


@contextmanager
def recorded_run(lab: Laboratory, as_of: date, flow_run_id: UUID | None = None) -> Iterator[int]:
    """The run's number. Its lock lives in a connection, so it cannot outlast a killed process."""
    with lab.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        if not connection.scalar(select(func.pg_try_advisory_lock(LOCK_SPACE, RUN_LOCK))):
            raise already_running()
        _finish(lab, "failed", "The run was interrupted.")
        with lab.transaction() as session:
            run = Run(as_of=as_of, state="running", flow_run_id=flow_run_id)
            session.add(run)
        try:
            yield run.id
            _finish(lab, "completed")
        except BaseException as error:
            with suppress(OperationalError):
                _finish(lab, "failed", str(error) or "The run was interrupted.")
            raise
        finally:
            # Closing frees the lock too, but only when the server has noticed.
            with suppress(OperationalError):
                connection.execute(select(func.pg_advisory_unlock(LOCK_SPACE, RUN_LOCK)))


def _finish(lab: Laboratory, state: str, failure: str | None = None) -> None:
    with lab.transaction() as session:
        running = update(Run).where(Run.state == "running")
        session.execute(running.values(state=state, failure=failure, finished_at=func.now()))


def record_refusals(lab: Laboratory, run: int, refusals: Iterable[Remark]) -> None:
    with lab.transaction() as session:
        session.add_all(RefusalRow(run_id=run, **vars(refusal)) for refusal in refusals)
