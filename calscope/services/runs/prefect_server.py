"""The Prefect server that a run reports to: the user's own, that of `serve`, or the run's."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock, Timeout

from calscope.models import database
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.prefect_server import PrefectServer, prefect_server, prepare_environment
from calscope.runtime.whole_files import write_whole
from calscope.services.runs.record import already_running
from calscope.services.workspace.laboratory import Laboratory


@contextmanager
def orchestration(lab: Laboratory, *, is_shared: bool = False) -> Iterator[PrefectServer | None]:
    """The server, perhaps still starting; or None where PREFECT_API_URL names one.

    A shared one is left for runs to find, and raises `Timeout` while a run has its own.
    """
    home = lab.workspace.state("prefect")
    prepare_environment(home)
    if os.environ.get("PREFECT_API_URL"):
        yield None
        return
    address = home / "shared.json"
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "server.lock", timeout=0))
        except Timeout:
            if is_shared:
                raise
            if not address.exists():
                raise already_running() from None
            server = PrefectServer(*json.loads(address.read_bytes()))
        else:
            address.unlink(missing_ok=True)
            server = stack.enter_context(prefect_server(home, prefect_database(lab, stack)))
            if is_shared:
                stack.callback(address.unlink, missing_ok=True)
                write_whole(address, json.dumps([server.url, server.auth]).encode(), 0o600)
        yield server


def prefect_database(lab: Laboratory, stack: ExitStack) -> str:
    """A second database of the same server. If that is not to be had, the embedded one's."""
    # Prefect connects through asyncpg, which shares only this option with libpq.
    is_portable = set(lab.engine.url.query) <= {"sslmode"}
    url = database.create_companion(lab.engine, "prefect", "pg_trgm") if is_portable else None
    if url is None:
        folder = lab.workspace.state("prefect") / "postgres"
        url = database.parse_url(stack.enter_context(embedded_postgres(folder)))
    query = {"ssl": url.query["sslmode"]} if url.query else {}
    return url.set(drivername="postgresql+asyncpg", query=query).render_as_string(
        hide_password=False
    )
