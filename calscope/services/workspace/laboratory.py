"""Opening a workspace's database: the laboratory's own, or else the embedded one."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

import psycopg
from sqlalchemy import URL, Engine
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session, sessionmaker

from calscope.errors import FREE_SPACE, CalscopeError, DatabaseFault
from calscope.models import database, migration
from calscope.models.runs import is_running
from calscope.runtime.postgres import embedded_postgres, require_room
from calscope.runtime.workspace import Workspace


class Laboratory:
    """A workspace with its database open."""

    def __init__(self, workspace: Workspace, engine: Engine) -> None:
        self.workspace = workspace
        self.engine = engine
        self._sessions = sessionmaker(engine, expire_on_commit=False)
        self.guard: Callable[[], object] = tuple
        """Called before each transaction. A run makes sure here that it still has its lock."""

    def transaction(self) -> AbstractContextManager[Session]:
        self.guard()
        return self._sessions.begin()

    def has_run_going(self) -> bool:
        with database_faults(self.engine.url), self.transaction() as session:
            return is_running(session)


def own_database_url() -> str:
    return os.environ.get("CALSCOPE_DATABASE_URL", "").strip()


def open_laboratory(workspace: Workspace) -> AbstractContextManager[Laboratory]:
    return open_database(workspace.require())


@contextmanager
def open_database(workspace: Workspace) -> Iterator[Laboratory]:
    """Also for a workspace whose files are not written yet."""
    with connected(workspace) as engine:

        def back_up(revision: str) -> None:
            from calscope.services.workspace.automatic_backups import back_up_before_migration

            back_up_before_migration(workspace, engine, revision)

        migration.migrate(engine, back_up)
        yield Laboratory(workspace, engine)


@contextmanager
def connected(workspace: Workspace) -> Iterator[Engine]:
    """Whatever tables its database has."""
    with ExitStack() as stack:
        given, folder = own_database_url(), None
        if not given:
            folder = workspace.state("postgres")
            given = stack.enter_context(embedded_postgres(folder))
        engine = database.connect(database.parse_url(given))
        stack.callback(engine.dispose)
        try:
            with database_faults(engine.url):
                yield engine
        except DatabaseFault:
            # Out of room for its log, PostgreSQL stops without a word to its clients.
            if folder:
                require_room(folder)
            raise


@contextmanager
def database_faults(url: URL) -> Iterator[None]:
    try:
        yield
    except (OperationalError, psycopg.OperationalError) as error:
        raise database_fault(error, url) from error


def database_fault(error: Exception, url: URL) -> CalscopeError:
    original = getattr(error, "orig", error)
    detail = str(original).strip().partition("\n")[0]
    cause = f"the database '{url.database}' cannot be used ({detail})"
    if isinstance(original, psycopg.errors.DiskFull):
        return CalscopeError(cause, FREE_SPACE)
    if own_database_url():
        return DatabaseFault(
            cause, "Check that the server is up and that CALSCOPE_DATABASE_URL is right."
        )
    return DatabaseFault(cause, "See .calscope/postgres/postgres.log, and try again.")


def system_user() -> str:
    """Whom the audit log names when nobody signed the action."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
