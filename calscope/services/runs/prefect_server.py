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
    """Give the server, which may still be starting, or None where PREFECT_API_URL names one.

    A shared one is left for runs to find, and raises `Timeout` while a run has its own.
    """
    home = lab.workspace.state("prefect")
    prepare_environment(home)
    if os.environ.get("PREFECT_API_URL"):
        yield None
        return
    address_file = home / "shared.json"
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "server.lock", timeout=0))
        except Timeout:
            if is_shared:
                raise
            if not address_file.exists():
                raise already_running() from None
            url, auth = json.loads(address_file.read_bytes())
            server = PrefectServer(url=url, auth=auth)
        else:
            address_file.unlink(missing_ok=True)
            server = stack.enter_context(prefect_server(home, prefect_database(lab, stack)))
            if is_shared:
                stack.callback(address_file.unlink, missing_ok=True)
                write_whole(address_file, json.dumps([server.url, server.auth]).encode(), 0o600)
        yield server


def prefect_database(lab: Laboratory, stack: ExitStack) -> str:
    """Give the URL of a database for Prefect.

    It is a second one on the laboratory's server. If that is not to be had, it is an embedded one.
    """
    # Prefect connects through asyncpg, which shares only this option with libpq.
    is_portable = set(lab.engine.url.query) <= {"sslmode"}
    url = database.create_companion(lab.engine, "prefect", "pg_trgm") if is_portable else None
    if url is None:
        folder = lab.workspace.state("prefect") / "postgres"
        url = database.parse_url(stack.enter_context(embedded_postgres(folder)))
    query = {"ssl": url.query["sslmode"]} if url.query else {}
    asyncpg_url = url.set(drivername="postgresql+asyncpg", query=query)
    return asyncpg_url.render_as_string(hide_password=False)
