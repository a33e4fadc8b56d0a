"""Any function as a Prefect task."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

P = ParamSpec("P")
R = TypeVar("R")


def _call(work: Callable[[], R]) -> R:
    return work()


@cache
def _task_named(name: str) -> Task[Any, Any]:
    """Make a task that calls a function of no arguments.

    The arguments are bound beforehand, because Prefect would search them item by item for futures.
    """
    # The database holds the results and their fingerprints; Prefect need not keep them too.
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(_call)


def step(name: str, service: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
    """Call a service as the Prefect task of this name."""
    result: R = _task_named(name)(partial(service, *args, **kwargs))
    return result
