"""A run's batches in other processes of this machine."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import TypeVar

from calscope.flows.tasks import step
from calscope.runtime.pool import process_pool, usable_cores
from calscope.services.runs.batches import RunContext, release
from calscope.services.runs.executor import Workers

R = TypeVar("R")

# Beyond this, they only wait for the one process that stores the readings.
_MOST_PROCESSES = 8
# A process takes about as long to start as this many batches take.
_BATCHES_WORTH_STARTING = 4


class LocalProcesses(Workers):
    """Processes that are started for a long stage. Until they are up, the run works alone.

    `stack` ends them.
    """

    def __init__(self, context: RunContext, stack: ExitStack, processes: int | None) -> None:
        super().__init__(context)
        self.stack = stack
        self.size = processes or min(usable_cores(), _MOST_PROCESSES)
        self._pool: ProcessPoolExecutor | None = None
        self._greetings: list[Future[str]] = []
        """A trivial job for each process, which is done when that process is up."""

    def expect(self, batches: float) -> None:
        if batches >= _BATCHES_WORTH_STARTING and self._pool is None and self.size > 1:
            self._pool = self.stack.enter_context(process_pool(self.size, "calscope.flows.jobs"))
            self._greetings = [self._pool.submit(release) for _ in range(self.size)]

    def _is_up(self) -> bool:
        return any(greeting.done() for greeting in self._greetings)

    def ahead(self) -> int:
        return 2 * self.size if self._is_up() else 0

    def submit(self, name: str, work: Callable[[], R]) -> Callable[[], R]:
        if self._pool and self._is_up():
            with suppress(BrokenExecutor):
                future = self._pool.submit(work)
                return partial(step, name, _result, future, work)
        return partial(step, name, work)


def _result(future: Future[R], work: Callable[[], R]) -> R:
    """Wait for a batch. If its process was killed, as for lack of memory, do the batch here."""
    try:
        return future.result()
    except BrokenExecutor:
        return work()
