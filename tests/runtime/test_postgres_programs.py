import os
from pathlib import Path

import psutil
import psycopg
import pytest

from calscope.errors import CalscopeError
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.postgres_programs import VARIABLE, programs_folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses shell scripts as programs")


def running_from(folder):
    pid = int((folder / "data/postmaster.pid").read_text().split()[0])
    return Path(psutil.Process(pid).cmdline()[0]).resolve().parent


@pytest.mark.processes
def test_the_named_and_the_bundled_build_open_each_others_data(tmp_path, monkeypatch):
    named = os.environ.get(VARIABLE) or pytest.skip(f"needs a second build, in {VARIABLE}")
    for index, builds in enumerate([(named, ""), ("", named)]):
        folder = tmp_path / str(index)
        seen = []
        for count, build in enumerate(builds, 1):
            monkeypatch.setenv(VARIABLE, build)
            with embedded_postgres(folder) as url, psycopg.connect(url) as connection:
                connection.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
                connection.execute("CREATE TABLE IF NOT EXISTS kept (name text)")
                connection.execute("INSERT INTO kept VALUES ('ШЦ')")
                rows = connection.execute("SELECT lower(name) FROM kept").fetchall()
                assert rows == [("шц",)] * count
                seen.append(running_from(folder))
        assert [path == Path(named).resolve() for path in seen] == [bool(b) for b in builds]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("#!/bin/sh\necho 'postgres (PostgreSQL) 15.18 (Debian 15.18-0)'", "is PostgreSQL 15"),
        ("#!/bin/sh\necho 'libicu is missing' >&2; exit 127", r"does not run \(libicu is missing"),
        ("built for another machine", "does not run"),
    ],
)
def test_a_build_that_cannot_serve_is_refused_before_it_writes(
    tmp_path, monkeypatch, script, cause
):
    for name in ("initdb", "pg_ctl", "postgres"):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(CalscopeError, match=cause), embedded_postgres(tmp_path / "cluster"):
        pass
    assert not list((tmp_path / "cluster").glob("data*"))


def test_a_folder_without_the_programs_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(CalscopeError, match="lacks initdb, pg_ctl, postgres"):
        programs_folder()


def test_a_relative_path_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, "postgres/bin")
    with pytest.raises(CalscopeError, match="not a full path"):
        programs_folder()
