"""Where a run's batches are done: in its own process, in others beside it, or on Dask."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import TypeVar

from calscope.flows.progress import announce
from calscope.flows.tasks import step
from calscope.runtime.pool import process_pool, usable_cores
from calscope.services.runs.batches import Job, Ticket, do_batch, release

T = TypeVar("T")
R = TypeVar("R")

# Beyond this, they only wait for the one process that stores the readings.
_MOST_PROCESSES = 8
# A process takes about as long to start as this many batches take.
_WORTH_STARTING = 4
_ROUNDS, _GROWTH = 10, 3


class Workers:
    """Processes are started for a long stage. Until they are up, the run works alone."""

    def __init__(self, ticket: Ticket, stack: ExitStack, processes: int | None = None) -> None:
        self.ticket, self.stack = ticket, stack
        self.size = processes or min(usable_cores(), _MOST_PROCESSES)
        self._pool: ProcessPoolExecutor | None = None
        self._greetings: list[Future[str]] = []

    def expect(self, batches: float) -> None:
        if batches >= _WORTH_STARTING and self._pool is None and self.size > 1:
            self._pool = self.stack.enter_context(process_pool(self.size, "calscope.flows.jobs"))
            self._greetings = [self._pool.submit(release) for _ in range(self.size)]

    def ahead(self) -> int:
        """How many batches are handed out beyond the one that is waited for."""
        return 2 * self.size if any(future.done() for future in self._greetings) else 0

    def batch_size(self, least: int, total: int) -> int:
        """A long stage has larger ones, since each is a task, and Prefect's tasks are costly."""
        return min(max(least, total // (_ROUNDS * max(self.size, 2))), _GROWTH * least)

    def submit(self, name: str, work: Callable[[], R]) -> Callable[[], R]:
        """What waits for its result."""
        if self._pool and self.ahead():
            with suppress(BrokenExecutor):
                return partial(step, name, _result, self._pool.submit(work), work)
        return partial(step, name, work)

    def map(
        self, stage: str, name: str, job: Job[Sequence[T], R], items: Sequence[T], size: int
    ) -> Iterator[R]:
        size = self.batch_size(size, len(items))
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        self.expect(len(batches))
        return (result for _, result in self.stream(stage, name, job, batches, len(items)))

    def stream(
        self,
        stage: str,
        name: str,
        job: Job[Sequence[T], R],
        batches: Iterable[Sequence[T]],
        total: int,
    ) -> Iterator[tuple[Sequence[T], R]]:
        """Each batch with its result, in their order. Only a few are in memory at a time."""
        waiting: deque[tuple[Sequence[T], Callable[[], R]]] = deque()
        done = 0

        def collect(but: int) -> Iterator[tuple[Sequence[T], R]]:
            nonlocal done
            while len(waiting) > but:
                announce(stage, done, total)
                batch, result = waiting.popleft()
                yield batch, result()
                done += len(batch)

        if total:
            announce(stage, 0, total)
        for batch in batches:
            waiting.append((batch, self.submit(name, partial(do_batch, self.ticket, job, batch))))
            yield from collect(self.ahead())
        yield from collect(0)


def _result(future: Future[R], work: Callable[[], R]) -> R:
    """If a process was killed, as for lack of memory, the run does its batch."""
    try:
        return future.result()
    except BrokenExecutor:
        return work()
