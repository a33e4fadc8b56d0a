from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from calscope.errors import CalscopeError
from calscope.models import Base, database, migration
from support import GAUGE, calscope, gauge_readings

# Alembic's own comparison is blind to checks and exclusions, so PostgreSQL describes both.
CATALOGUE = f"""
SELECT * FROM (
    SELECT table_name::text AS name,
           concat_ws(' ', rank() OVER (PARTITION BY table_name ORDER BY ordinal_position),
                     column_name, udt_name, is_nullable, column_default, is_identity)
    FROM information_schema.columns WHERE table_schema = 'public'
    UNION SELECT conrelid::regclass::text, conname || ' ' || pg_get_constraintdef(oid)
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    UNION SELECT tablename, indexdef FROM pg_indexes WHERE schemaname = 'public'
) AS everything WHERE name <> '{database.VERSION_TABLE}'
"""


def catalogue(engine):
    with engine.connect() as connection:
        return set(connection.execute(text(CATALOGUE)))


def test_the_migrations_build_exactly_what_the_models_describe(new_database):
    migrated, modelled = new_database(), new_database()
    migration.migrate(migrated)
    Base.metadata.create_all(modelled)
    assert {name for name, _ in catalogue(migrated)} == set(Base.metadata.tables)
    assert catalogue(migrated) == catalogue(modelled)


def test_the_program_knows_its_newest_migration():
    heads = ScriptDirectory(str(migration.migrations_folder())).get_heads()
    assert heads == [database.SCHEMA_REVISION]


def test_commands_that_start_together_migrate_once(new_database):
    engine = new_database()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(migration.migrate, [engine] * 4))
    with engine.connect() as connection:
        versions = connection.scalars(text(f"SELECT * FROM {database.VERSION_TABLE}")).all()
    assert versions == [database.SCHEMA_REVISION]


def test_a_newer_database_is_refused_and_left_alone(lab):
    lab.sql(f"UPDATE {database.VERSION_TABLE} SET version_num = '9999'")
    assert "newer than this calscope" in calscope("run", status=1).stderr
    assert lab.sql("SELECT count(*) FROM run") == [(0,)]


def test_a_database_with_other_tables_of_the_same_names_is_left_alone(new_database):
    engine = new_database()
    with engine.begin() as connection:
        connection.execute(text("CREATE TABLE calibration (note text)"))
    before = catalogue(engine)
    with pytest.raises(CalscopeError, match="already exists"):
        migration.migrate(engine)
    assert catalogue(engine) == before


def test_a_database_that_cannot_hold_every_letter_is_refused(new_database):
    with pytest.raises(CalscopeError, match="not in UTF-8"):
        migration.migrate(new_database("TEMPLATE template0 ENCODING 'LATIN1' LOCALE_PROVIDER libc"))


def test_the_database_itself_guards_the_records(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-01.csv", gauge_readings(0.002))
    lab.run()
    calscope("withdraw", 1, "--reason", "a test")
    for statement, words in [
        ("UPDATE point SET reading = reference", "never changed"),
        ("DELETE FROM calibration", "never changed"),
        ("UPDATE calibration SET instrument = 'B'", "only the state"),
        ("UPDATE calibration SET state = 'current'", "only the state"),
        ("UPDATE stored_file SET content = content", "never changed"),
        ("UPDATE subrange SET u_low = 0", "never changed"),
        ("TRUNCATE audit_event", "never changed"),
        ("DELETE FROM scope_entry", "never changed"),
        ("INSERT INTO stored_file VALUES ('abc', 'abc')", "hash_fits"),
        ("INSERT INTO subrange VALUES (1, 9, 50, 150, 1, 1, false)", "no_overlap"),
        ("INSERT INTO subrange VALUES (1, 9, 150, 160, -1, 1, false)", "not_negative"),
        (
            "INSERT INTO point VALUES (1, 9, NULL, '', '{1}', '{1,2}', '{1}', '{a}', '{}')",
            "lengths",
        ),
        ("UPDATE point_result SET expanded = 'NaN'", "is_real"),
    ]:
        with pytest.raises(IntegrityError, match=words):
            lab.sql(statement)
