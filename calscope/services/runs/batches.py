"""A run's batches, which any process may do that can reach the database.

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
    return f"{version('calscope')} (engine {ENGINE_VERSION}, schema {database.SCHEMA_REVISION})"


@dataclass(frozen=True)
class Ticket:
    """What a worker needs to take part in one run."""

    url: URL = field(repr=False)
    run: int
    flow_run_id: UUID
    release: str = field(default_factory=release)


@cache
def _engine(url: URL) -> Engine:
    return database.connect(url, pooled=False)


def do_batch(ticket: Ticket, job: Job[T, R], items: T) -> R:
    """In one transaction, and only while its run lasts."""
    if ticket.release != release():
        cause = f"a worker has calscope {release()}, and the run has {ticket.release}"
        raise CalscopeError(cause, "Install the same release on every machine.")
    own = own_database_url()
    url = database.parse_url(own) if own else ticket.url
    with database_faults(url), Session(_engine(url)) as session, session.begin():
        # The next run ends this one under a stronger lock, and so waits for a straggler.
        query = select(Run.id).with_for_update(read=True, key_share=True)
        query = query.filter_by(id=ticket.run, flow_run_id=ticket.flow_run_id, state="running")
        if not database.is_current(session.connection()) or session.scalar(query) is None:
            raise CalscopeError(
                f"a worker does not find run {ticket.run} going on in the database",
                "If it has its own CALSCOPE_DATABASE_URL, check that this names the same one.",
            )
        return job(session, items)
