"""One batch of a run, which any process may do that can reach the database.

A job can be done twice, and stores the same either way. So a worker may die at any moment.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import TypeVar
from uuid import UUID

from sqlalchemy import URL, Engine, select
from sqlalchemy.orm import Session

from calscope.analysis import ENGINE_VERSION
from calscope.errors import CalscopeError
from calscope.models import database
from calscope.models.runs import Run
from calscope.services.workspace.laboratory import database_faults, own_database_url

T = TypeVar("T")
R = TypeVar("R")
Job = Callable[[Session, T], R]


@cache
def release() -> str:
    """Name the calscope of this process. A run and its workers must have the same one."""
    return f"{version('calscope')} (engine {ENGINE_VERSION}, schema {database.SCHEMA_REVISION})"


@dataclass(frozen=True)
class RunContext:
    """What a worker needs to take part in one run."""

    url: URL = field(repr=False)
    run: int
    flow_run_id: UUID | None
    """None for a run without Prefect."""
    release: str = field(default_factory=release)


@cache
def _engine(url: URL) -> Engine:
    return database.connect(url, pooled=False)


def do_batch(context: RunContext, job: Job[T, R], items: T) -> R:
    """Do a job on some items, in one transaction, and only while its run lasts."""
    if context.release != release():
        cause = f"a worker has calscope {release()}, and the run has {context.release}"
        raise CalscopeError(cause, "Install the same release on every machine.")
    workers_url = own_database_url()
    url = database.parse_url(workers_url) if workers_url else context.url
    with database_faults(url), Session(_engine(url)) as session, session.begin():
        if not database.is_current(session.connection()) or not _hold_run(session, context):
            raise CalscopeError(
                f"a worker does not find run {context.run} going on in the database",
                "If it has its own CALSCOPE_DATABASE_URL, check that this names the same one.",
            )
        return job(session, items)


def _hold_run(session: Session, context: RunContext) -> bool:
    """Lock the run's row until the transaction ends. Return whether the run is going on.

    The next run ends this one under a stronger lock, and so waits for a straggler.
    """
    query = (
        select(Run.id)
        .filter_by(id=context.run, flow_run_id=context.flow_run_id, state="running")
        .with_for_update(read=True, key_share=True)
    )
    return session.scalar(query) is not None
