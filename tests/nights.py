"""A small laboratory, ways to stop its run at a chosen write, and the state that it ends in."""

import threading
from contextlib import contextmanager

from sqlalchemy import text

from support import BLOCKS, GAUGE, TRACED_GAUGE, certificate, gauge_readings, wait_until

AS_OF = "2026-06-01"
_DRIFT = 'drift = "0.1 µm"\n'

# Numbers that only link rows, and times, may differ after an interruption.
_RECORDS = {
    "stored_file": ["content"],
    "inbox_file": [],
    "active_method": ["version_id"],
    "calibration": ["run_id"],
    "point": [],
    "standard_use": ["version_id"],
    "evaluation": ["version_id", "fingerprint"],
    "point_result": [],
    "correction": ["version_id", "fingerprint"],
    "capability": ["id", "version_id", "fingerprint", "run_id"],
    "curve": ["capability_id"],
    "statement": ["id", "capability_id"],
    "subrange": ["statement_id"],
    "scope_revision": ["created_at", "run_id"],
    "scope_entry": ["statement_id", "capability_id", "basis_id"],
    "publication": [],
    "audit_event": ["id", "at", "reason", "subject"],
}


def fill(root, instruments=3):
    files = {
        "lab.toml": 'name = "L"\n',
        "methods/gauge.toml": TRACED_GAUGE,
        "methods/other.toml": GAUGE.replace('"gauge"', '"other"').replace("Dial", "Lever"),
        "standards/blocks.toml": BLOCKS
        + _DRIFT
        + certificate("2025-12-01", [(0, 0, 1), (100, 1, 3)]),
    }
    for number in range(instruments):
        for method in ("gauge", "other"):
            readings = gauge_readings(0.002 + 0.0003 * number)
            files[f"inbox/{method}/{method}-{number}/2026-01-10.csv"] = readings
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content, encoding="utf-8")
    return root


def state_of(root, engine):
    with engine.connect() as connection:
        records = {
            table: connection.scalars(
                text(
                    f"SELECT (to_jsonb(t) - CAST(:out AS text[]))::text FROM {table} t ORDER BY 1"
                ),
                {"out": left_out},
            ).all()
            for table, left_out in _RECORDS.items()
        }
    assert all(records.values())
    files = (path for path in (root / "published").rglob("*") if path.is_file())
    return records | {str(path.relative_to(root)): path.read_bytes() for path in files}


@contextmanager
def held_at(engine, table, mode="SHARE"):
    """Whoever writes to the table waits, in mid-transaction. Gives a way to wait for that."""
    query = text(
        "SELECT client_port FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event = 'relation'"
    )

    def ports():
        with engine.connect() as watcher:
            return watcher.scalars(query).all()

    def reached():
        wait_until(ports, 120)
        return ports()[0]

    connection = engine.connect()
    connection.execute(text(f"LOCK TABLE {table} IN {mode} MODE"))
    try:
        yield reached
    finally:
        connection.invalidate()


@contextmanager
def meanwhile(action):
    """In a thread, whose failure is the test's."""
    failures = []

    def guarded():
        try:
            action()
        except BaseException as error:
            failures.append(error)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    yield
    thread.join(120)
    assert not thread.is_alive()
    if failures:
        raise failures[0]
