"""Opening a workspace's database: the laboratory's own, or else the embedded one."""

import getpass
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

import psycopg
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session, sessionmaker

from calscope.errors import CalscopeError
from calscope.models import database
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.workspace import Workspace


class Laboratory:
    """A workspace with its database open."""

    def __init__(self, workspace: Workspace, engine: Engine) -> None:
        self.workspace = workspace
        self.engine = engine
        self._sessions = sessionmaker(engine, expire_on_commit=False)

    def transaction(self) -> AbstractContextManager[Session]:
        return self._sessions.begin()


def own_database_url() -> str:
    return os.environ.get("CALSCOPE_DATABASE_URL", "").strip()


def open_laboratory(workspace: Workspace) -> AbstractContextManager[Laboratory]:
    return open_database(workspace.require())


@contextmanager
def open_database(workspace: Workspace) -> Iterator[Laboratory]:
    """Also for a workspace whose files are not written yet."""
    with ExitStack() as stack:
        url = database.parse_url(
            own_database_url()
            or stack.enter_context(embedded_postgres(workspace.state("postgres")))
        )
        engine = database.connect(url)
        stack.callback(engine.dispose)
        try:
            database.migrate(engine)
            yield Laboratory(workspace, engine)
        except (OperationalError, psycopg.OperationalError) as error:
            detail = str(getattr(error, "orig", error)).strip().splitlines()[0]
            remedy = "Check that the server is up and that CALSCOPE_DATABASE_URL is right."
            raise CalscopeError(
                f"the database '{url.database}' cannot be used ({detail})",
                remedy
                if own_database_url()
                else "See .calscope/postgres/postgres.log, and try again.",
            ) from error


def system_user() -> str:
    """Whom the audit log names when nobody signed the action."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
