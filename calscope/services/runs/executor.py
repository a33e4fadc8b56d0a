"""How a night's steps and batches are run. Here they are run plainly, in this process.

flows/ has the subclasses that make Prefect tasks of them, and hand batches to other processes.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import ParamSpec, TypeVar
from uuid import UUID

from calscope.readers.workspace.service_settings import ComputeTable
from calscope.services.runs.batches import Job, RunContext, do_batch
from calscope.services.runs.progress import announce

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")

# In a long stage each worker gets about this many batches,
_BATCHES_PER_WORKER = 10
# but no batch is more than this many times as large as a short stage's.
_MOST_GROWTH = 3


class Workers:
    """Those who do the batches of one run. In this class, that is the run's own process."""

    def __init__(self, context: RunContext) -> None:
        self.context = context
        self.size = 1
        """How many batches can be worked on at once."""

    def expect(self, batches: float) -> None:
        """Get ready for a stage of this many batches."""

    def ahead(self) -> int:
        """Return how many batches are handed out beyond the one that is waited for."""
        return 0

    def submit(self, name: str, work: Callable[[], R]) -> Callable[[], R]:
        """Hand out one batch's work, and return the function that waits for its result."""
        return work

    def batch_size(self, least: int, total: int) -> int:
        """Choose the size of a stage's batches.

        A long stage has larger ones, since each is a task, and Prefect's tasks are costly.
        """
        even_share = total // (_BATCHES_PER_WORKER * max(self.size, 2))
        return min(max(least, even_share), _MOST_GROWTH * least)

    def map(
        self,
        *,
        stage: str,
        name: str,
        job: Job[Sequence[T], R],
        items: Sequence[T],
        least_batch_size: int,
    ) -> Iterator[R]:
        """Cut the items into batches, and give each batch's result, in their order."""
        size = self.batch_size(least_batch_size, len(items))
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        self.expect(len(batches))
        finished = self.stream(stage=stage, name=name, job=job, batches=batches, total=len(items))
        for _, result in finished:
            yield result

    def stream(
        self,
        *,
        stage: str,
        name: str,
        job: Job[Sequence[T], R],
        batches: Iterable[Sequence[T]],
        total: int,
    ) -> Iterator[tuple[Sequence[T], R]]:
        """Give each batch with its result, in their order. Only a few are in memory at a time.

        `stage` is shown to the user, with the progress towards `total` items. `name` is the name
        of each batch's task.
        """
        handed_out: deque[tuple[Sequence[T], Callable[[], R]]] = deque()
        done = 0

        def collect(leaving: int) -> Iterator[tuple[Sequence[T], R]]:
            nonlocal done
            while len(handed_out) > leaving:
                announce(stage, done, total)
                batch, wait_for_result = handed_out.popleft()
                yield batch, wait_for_result()
                done += len(batch)

        if total:
            announce(stage, 0, total)
        for batch in batches:
            work = partial(do_batch, self.context, job, batch)
            handed_out.append((batch, self.submit(name, work)))
            yield from collect(leaving=self.ahead())
        yield from collect(leaving=0)


class Executor:
    """The way in which a night is run. In this class a step is a call, and no server is needed."""

    flow_run_id: UUID | None = None
    """What Prefect calls the run, if Prefect takes part."""

    def step(self, name: str, service: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a service, as the step of this name."""
        return service(*args, **kwargs)

    @contextmanager
    def workers(self, context: RunContext, settings: ComputeTable) -> Iterator[Workers]:
        """Provide those who do a run's batches, for the time of a `with` block."""
        yield Workers(context)

    def log_warning(self, line: str) -> None:
        logging.getLogger(__name__).warning(line)
