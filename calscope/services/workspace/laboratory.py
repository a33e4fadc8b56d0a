"""Opening a workspace's database: the laboratory's own, or else the embedded one."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

import psycopg
from sqlalchemy import URL, Engine
from sqlalchemy.exc import OperationalError, StatementError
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
        self.guard: Callable[[], object] = lambda: None
        """It is called before each transaction. A run checks here that it still has its lock."""

    def transaction(self) -> AbstractContextManager[Session]:
        """Begin a transaction. It is committed at the end of the block, unless that raises."""
        self.guard()
        return self._sessions.begin()

    def has_run_going(self) -> bool:
        with database_faults(self.engine.url), self.transaction() as session:
            return is_running(session)


def own_database_url() -> str:
    """Give the URL of the laboratory's own server. It is empty if the embedded one serves."""
    return os.environ.get("CALSCOPE_DATABASE_URL", "").strip()


def open_laboratory(workspace: Workspace) -> AbstractContextManager[Laboratory]:
    """Open a workspace's database, or refuse a folder that is no workspace."""
    return open_database(workspace.require())


@contextmanager
def open_database(workspace: Workspace) -> Iterator[Laboratory]:
    """Open a database and upgrade its tables, even if the workspace has no files yet."""
    with connected(workspace) as engine:

        def back_up(revision: str) -> None:
            from calscope.services.workspace.automatic_backups import back_up_before_migration

            back_up_before_migration(workspace, engine, revision)

        migration.migrate(engine, back_up)
        yield Laboratory(workspace, engine)


@contextmanager
def connected(workspace: Workspace) -> Iterator[Engine]:
    """Connect to a workspace's database, and leave its tables as they are."""
    with ExitStack() as stack:
        url = own_database_url()
        embedded_folder = None
        if not url:
            embedded_folder = workspace.state("postgres")
            url = stack.enter_context(embedded_postgres(embedded_folder))
        engine = database.connect(database.parse_url(url))
        stack.callback(engine.dispose)
        try:
            with database_faults(engine.url):
                yield engine
        except DatabaseFault:
            # Out of room for its log, PostgreSQL stops without a word to its clients.
            if embedded_folder:
                require_room(embedded_folder)
            raise


@contextmanager
def database_faults(url: URL) -> Iterator[None]:
    """Turn a failure of the database within the block into a refusal."""
    try:
        yield
    except (OperationalError, psycopg.OperationalError) as error:
        raise database_fault(error, url) from error


def database_fault(error: Exception, url: URL) -> CalscopeError:
    """Word a failure of the database for the user, with a remedy."""
    # SQLAlchemy wraps the driver's error in one of its own.
    driver_error = error.orig if isinstance(error, StatementError) else error
    detail = str(driver_error).strip().partition("\n")[0]
    cause = f"the database '{url.database}' cannot be used ({detail})"
    if isinstance(driver_error, psycopg.errors.DiskFull):
        return CalscopeError(cause, FREE_SPACE)
    if own_database_url():
        return DatabaseFault(
            cause, "Check that the server is up and that CALSCOPE_DATABASE_URL is right."
        )
    return DatabaseFault(cause, "See .calscope/postgres/postgres.log, and try again.")


def system_user() -> str:
    """Give the name that the audit log has for an action that nobody signed."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
