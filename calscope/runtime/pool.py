"""Worker processes that end with their parent, even by kill -9."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection

from calscope.runtime.processes import uninterrupted


def usable_cores() -> int:
    """Count the cores that this process may use, or, where the system does not say, all."""
    affinity = getattr(os, "sched_getaffinity", None)
    if affinity:
        return len(affinity(0))
    return os.cpu_count() or 1


@contextmanager
def process_pool(size: int, module: str) -> Iterator[ProcessPoolExecutor]:
    """Give a pool of `size` processes, each of which imports `module` first.

    Leaving the block ends them, whatever they are doing.
    """
    # A fork would inherit the connection that holds the run's lock, and Prefect's threads' locks.
    context = multiprocessing.get_context("spawn")
    # Nothing is sent through this pipe. The workers end when the parent's end of it is closed.
    workers_end, parents_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(
        max_workers=size,
        mp_context=context,
        initializer=_start_worker,
        initargs=(workers_end, module),
    )
    try:
        yield pool
    finally:
        with uninterrupted():
            parents_end.close()
            pool.shutdown(cancel_futures=True)
            workers_end.close()


def _start_worker(lifeline: Connection, module: str) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    collect_garbage_rarely()
    import_module(module)


def collect_garbage_rarely() -> None:
    """Make Python's garbage collector look for cycles less often.

    A batch makes many short-lived objects and few cycles, and the search costs a tenth of its time.
    """
    gc.set_threshold(100_000, 20, 100)
