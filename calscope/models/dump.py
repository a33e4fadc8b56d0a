"""Whole tables as COPY text, which any version of PostgreSQL reads and writes.

They are found in the catalogue and not in the models, so this serves every revision of the schema.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import IO

from psycopg import sql
from sqlalchemy import Connection, text

from calscope.models.bulk import copy_statement, driver_of
from calscope.models.database import VERSION_TABLE

_CHUNK = 2**20
_TABLES = """
SELECT c.relname,
       (SELECT array_agg(attname::text ORDER BY attnum) FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
       ARRAY(SELECT p.relname::text FROM pg_constraint k JOIN pg_class p ON p.oid = k.confrelid
             WHERE k.conrelid = c.oid AND p.oid <> c.oid)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind = 'r' AND n.nspname = current_schema() AND pg_has_role(c.relowner, 'USAGE')
ORDER BY 1
"""
_COUNTERS = """
SELECT table_name::text, column_name::text FROM information_schema.columns
WHERE table_schema = current_schema() AND is_identity = 'YES'
"""


def tables_of(connection: Connection) -> dict[str, list[str]]:
    """The columns of each table. A table comes after those that it refers to."""
    rows = [row for row in connection.execute(text(_TABLES)) if row[0] != VERSION_TABLE]
    columns = {table: names for table, names, _ in rows}
    order = TopologicalSorter({name: sorted(parents) for name, _, parents in rows}).static_order()
    return {name: columns[name] for name in order if name in columns}


def _plain_formats(connection: Connection) -> None:
    """Set the formats of dates and numbers, whatever the server's own defaults are."""
    for setting in ("DateStyle = ISO", "extra_float_digits = 3", "statement_timeout = 0"):
        connection.execute(text(f"SET LOCAL {setting}"))


def dump_table(connection: Connection, table: str, columns: Sequence[str], into: IO[bytes]) -> int:
    """Write the table out, and return the number of its rows."""
    _plain_formats(connection)
    with driver_of(connection).cursor() as cursor:
        with cursor.copy(copy_statement(table, columns, "TO STDOUT")) as copy:
            chunk = bytearray()
            for row in copy:
                chunk += row
                if len(chunk) > _CHUNK:
                    into.write(chunk)
                    chunk.clear()
            into.write(chunk)
        return cursor.rowcount


def load_table(
    connection: Connection, table: str, columns: Sequence[str], source: IO[bytes]
) -> int:
    """Read the table in, and return the number of its rows."""
    _plain_formats(connection)
    with driver_of(connection).cursor() as cursor:
        with cursor.copy(copy_statement(table, columns, "FROM STDIN")) as copy:
            while chunk := source.read(_CHUNK):
                copy.write(chunk)
        return cursor.rowcount


def has_rows(connection: Connection, tables: Iterable[str]) -> bool:
    queries = (sql.SQL("SELECT FROM {} LIMIT 1").format(sql.Identifier(name)) for name in tables)
    return any(driver_of(connection).execute(query).rowcount for query in queries)


@contextmanager
def taking_old_records(connection: Connection, tables: Sequence[str]) -> Iterator[None]:
    """Switch the triggers off, as they let records arise only step by step. Constraints hold."""
    driver = driver_of(connection)

    def switch(state: str) -> None:
        for name in tables:
            statement = sql.SQL("ALTER TABLE {} {} TRIGGER USER")
            driver.execute(statement.format(sql.Identifier(name), sql.SQL(state)))

    switch("DISABLE")
    yield
    switch("ENABLE")
    for table, column in connection.execute(text(_COUNTERS)).all():
        if table in tables:
            onward = sql.SQL("SELECT setval(pg_get_serial_sequence({}, {}), max({})) FROM {}")
            driver.execute(
                onward.format(table, column, sql.Identifier(column), sql.Identifier(table))
            )
