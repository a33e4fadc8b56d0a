"""Connecting to PostgreSQL, and what all who do must agree on."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import (
    ARRAY,
    URL,
    ColumnElement,
    Connection,
    Engine,
    NullPool,
    QueuePool,
    any_,
    create_engine,
    func,
    literal,
    make_url,
    select,
    text,
)
from sqlalchemy.exc import ArgumentError, ProgrammingError
from sqlalchemy.orm import QueryableAttribute, Session

from calscope.errors import CalscopeError

# The newest migration. It is here so that an up-to-date database needs no import of Alembic.
SCHEMA_REVISION = "0008"
VERSION_TABLE = "calscope_version"

# Advisory locks, in a number space of our own.
LOCK_SPACE = 17025
MIGRATION_LOCK = 1
RUN_LOCK = 2
CERTIFICATE_LOCK = 3
PUBLICATION_LOCK = 4
_BATCH_LOCK_SPACE = LOCK_SPACE + 1


def parse_url(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise CalscopeError(
            "CALSCOPE_DATABASE_URL is not the URL of a PostgreSQL database",
            "Write it as postgresql://user:password@host:5432/database.",
        )
    return parsed.set(drivername="postgresql+psycopg")


def connect(url: URL, *, pooled: bool = True) -> Engine:
    options: dict[str, int | str] = {"client_encoding": "utf8"}
    if "connect_timeout" not in url.query:
        options["connect_timeout"] = 15
    pool = QueuePool if pooled else NullPool
    return create_engine(url, connect_args=options, poolclass=pool, pool_pre_ping=pooled)


def among(column: QueryableAttribute[Any], values: Iterable[Any]) -> ColumnElement[bool]:
    """IN, with one parameter for any number of values. PostgreSQL takes 65 535 at most."""
    return column == any_(literal(list(values), ARRAY(column.type)))


def take_turns(session: Session, key: int) -> None:
    """Wait for any other worker that was given the same batch, as when one was taken for dead."""
    session.execute(select(func.pg_advisory_xact_lock(_BATCH_LOCK_SPACE, key)))


def is_current(connection: Connection) -> bool:
    return revision_of(connection) == SCHEMA_REVISION


def revision_of(connection: Connection) -> str | None:
    if connection.scalar(select(func.to_regclass(VERSION_TABLE))) is None:
        return None
    revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    return revision


def create_companion(engine: Engine, suffix: str, extension: str) -> URL | None:
    """A second database beside this one, or None if the server does not allow it."""
    name = f"{engine.url.database}_{suffix}"
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        available = text("SELECT 1 FROM pg_available_extensions WHERE name = :name")
        if not connection.scalar(available, {"name": extension}):
            return None
        if not connection.scalar(
            text("SELECT 1 FROM pg_database WHERE datname = :name"), {"name": name}
        ):
            try:
                quoted = engine.dialect.identifier_preparer.quote_identifier(name)
                connection.exec_driver_sql(f"CREATE DATABASE {quoted}")
            except ProgrammingError:
                return None
    return engine.url.set(database=name)
