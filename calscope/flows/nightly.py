"""The night as a Prefect flow. What it does is in services/runs/night.py and stages.py."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import ParamSpec, TypeVar
from uuid import UUID

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote

from calscope.flows import tasks
from calscope.flows.cluster import Cluster
from calscope.flows.pool import LocalProcesses
from calscope.readers.workspace.service_settings import ComputeTable
from calscope.runtime.pool import collect_garbage_rarely
from calscope.runtime.workspace import Workspace
from calscope.services.runs.batches import RunContext
from calscope.services.runs.executor import Executor, Workers
from calscope.services.runs.night import run_night

P = ParamSpec("P")
R = TypeVar("R")

SCHEDULE = "the schedule"
"""Who a scheduled run is started by."""


@flow(name="calscope-nightly", persist_result=False)
def nightly(workspace: str, as_of: date | None = None, by: str = "") -> quote:
    """Store new readings, recompute what changed, and publish the scope.

    The parameters go to the Prefect server, so the database's URL is not among them.
    A scheduled run waits for any other, and is dropped if one has started since it was due.
    The summary is quoted, or Prefect would search every subrange in it for futures.
    """
    collect_garbage_rarely()
    due = flow_run.scheduled_start_time if by == SCHEDULE else None
    executor = PrefectExecutor(UUID(flow_run.id))
    summary = run_night(Workspace.at(Path(workspace)), as_of, by, due=due, executor=executor)
    return quote(summary)


class PrefectExecutor(Executor):
    """Runs each step and each batch as a task, with the workers that lab.toml asks for."""

    def __init__(self, flow_run_id: UUID) -> None:
        self.flow_run_id = flow_run_id

    def step(self, name: str, service: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        return tasks.step(name, service, *args, **kwargs)

    @contextmanager
    def workers(self, context: RunContext, settings: ComputeTable) -> Iterator[Workers]:
        with ExitStack() as stack:
            if settings.dask_scheduler:
                yield Cluster(context, stack, settings.dask_scheduler)
            else:
                yield LocalProcesses(context, stack, settings.processes)

    def log_warning(self, line: str) -> None:
        get_run_logger().warning(line)
