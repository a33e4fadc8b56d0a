"""Loading many rows by COPY, inside a session's transaction."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import psycopg
from psycopg import sql
from sqlalchemy import Connection
from sqlalchemy.orm import Session

from calscope.models.base import Base


def driver_of(connection: Connection) -> psycopg.Connection[Any]:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver


def copy_statement(table: str, columns: Iterable[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def as_text(value: Any) -> Any:
    """A list or a dict as PostgreSQL reads it. psycopg takes five times as long over a list."""
    if isinstance(value, dict):
        return json.dumps(value) if value else "{}"
    if not isinstance(value, list):
        return value
    if value and isinstance(value[0], dict):
        return json.dumps(value)
    if value and isinstance(value[0], str):
        escaped = [text and text.replace("\\", "\\\\").replace('"', '\\"') for text in value]
        return '{"' + '","'.join(escaped) + '"}'
    return "{" + ",".join(map(str, value)) + "}"


def copy_columns(session: Session, table: type[Base], columns: Mapping[str, Sequence[Any]]) -> None:
    """Add rows that are given column by column, which is the fastest way to name each value.

    A list or a dict must have been through `as_text`.
    """
    session.flush()
    statement = copy_statement(table.__tablename__, columns, "FROM STDIN")
    with driver_of(session.connection()).cursor() as cursor, cursor.copy(statement) as copy:
        for row in zip(*columns.values(), strict=True):
            copy.write_row(row)


def copy_rows(session: Session, table: type[Base], rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows that each give their columns by name. A column that a row lacks is null."""
    names = dict.fromkeys(name for row in rows for name in row)
    if rows:
        columns = {name: [as_text(row.get(name)) for row in rows] for name in names}
        copy_columns(session, table, columns)
