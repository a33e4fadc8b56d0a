"""A run's batches on a Dask cluster."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import uuid4

from calscope.errors import CalscopeError
from calscope.flows.tasks import step
from calscope.services.runs.batches import RunContext
from calscope.services.runs.executor import Workers

if TYPE_CHECKING:
    from distributed import Future

R = TypeVar("R")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_REMEDY = "Start it and run again, or remove dask_scheduler from lab.toml. Nothing is lost."


class Cluster(Workers):
    """The workers of a Dask cluster.

    It connects at the first batch, so that a night with nothing new needs no cluster. `stack`
    closes the connection.
    """

    def __init__(self, context: RunContext, stack: ExitStack, address: str) -> None:
        super().__init__(context)
        try:
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            remedy = "Install calscope with its extra: calscope[dask]."
            raise CalscopeError("dask_scheduler is set, but Dask is missing", remedy) from None
        self.stack = stack
        self.address = address
        self.size = 0  # Until it has connected.
        options = {"timeout": _CONNECT_SECONDS}
        self.runner = DaskTaskRunner(address=address, client_kwargs=options)

    def _connect(self) -> None:
        if self.size:
            return
        # Dask would print to the terminal, and not to the run's log.
        logging.getLogger("distributed").handlers.clear()
        logging.getLogger("distributed").propagate = True
        try:
            client = self.stack.enter_context(self.runner).client
        except (OSError, ValueError) as error:
            raise self._fault(f"does not answer ({error})") from None
        self.stack.callback(client.close)
        self._require_workers()

    def _fault(self, what: str) -> CalscopeError:
        return CalscopeError(f"the Dask cluster at {self.address} {what}", _REMEDY)

    def _require_workers(self) -> None:
        try:
            self.runner.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            self.size = self.runner.client.scheduler_info()["total_threads"]
        except TimeoutError:
            raise self._fault(f"has had no worker for {_WORKER_SECONDS} s") from None
        except OSError as error:
            raise self._fault(f"does not answer ({error})") from None

    def ahead(self) -> int:
        return 2 * self.size

    def submit(self, name: str, work: Callable[[], R]) -> Callable[[], R]:
        """Give the work to Dask, and wait for it in a task of this process.

        The task stays here, because a worker could not report to a Prefect server on loopback.
        """
        self._connect()
        client: Any = self.runner.client
        future = client.submit(work, key=f"{name}-{uuid4()}")
        return partial(step, name, self._result, future)

    def _result(self, future: "Future[R]") -> R:
        """Wait for a batch's result, as long as the cluster has a worker.

        Dask gives a dead worker's batch to another, and would wait for ever for one to come.
        """
        while True:
            try:
                return future.result(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                self._require_workers()
            except CalscopeError:
                raise
            except Exception as error:
                raise self._fault(f"could not do a batch ({error})") from error
