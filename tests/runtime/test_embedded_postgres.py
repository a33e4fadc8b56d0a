import os
import shutil
import stat
import subprocess
import sys

import psutil
import psycopg
import pytest

from calscope.errors import CalscopeError
from calscope.runtime import unprivileged
from calscope.runtime.postgres import embedded_postgres
from support import processes_in, wait_until

pytestmark = [
    pytest.mark.processes,
    pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions and signals"),
]


def ask(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchone()[0] if cursor.description else None


@pytest.fixture
def folder(tmp_path):
    """A cluster with one stored row, in an awkward path under a private folder."""
    path = tmp_path / "моя $лаборатория 'x'" / "postgres"
    path.parent.mkdir(mode=0o700)
    with embedded_postgres(path) as url:
        ask(url, "CREATE TABLE kept AS SELECT 42 AS answer")
    return path


def test_the_last_user_to_leave_stops_it(folder):
    with embedded_postgres(folder) as url:
        with embedded_postgres(folder) as same:
            assert same == url
        assert ask(url, "SELECT answer FROM kept") == 42
    wait_until(lambda: not processes_in(folder))
    assert stat.S_IMODE(folder.parent.stat().st_mode) == 0o700


def test_it_is_closed_to_other_users(folder):
    with embedded_postgres(folder) as url:
        assert ask(url, "SHOW listen_addresses") == "127.0.0.1"
        assert ask(url, "SHOW unix_socket_directories") == ""
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(url, password="wrong")
    assert stat.S_IMODE((folder / "password").stat().st_mode) == 0o600


def test_a_killed_user_does_not_keep_it_running(folder):
    script = """import os, pathlib, sys
from calscope.runtime.postgres import embedded_postgres
with embedded_postgres(pathlib.Path(sys.argv[1])): os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", script, folder], check=False).returncode == -9
    with embedded_postgres(folder) as url:
        assert ask(url, "SELECT answer FROM kept") == 42
    wait_until(lambda: not processes_in(folder))


def test_it_recovers_from_being_killed(folder):
    with embedded_postgres(folder):
        psutil.Process(int((folder / "data/postmaster.pid").read_text().split()[0])).kill()
    with embedded_postgres(folder) as url:
        assert ask(url, "SELECT answer FROM kept") == 42


def test_a_copy_made_while_it_runs_gets_a_server_of_its_own(folder, tmp_path):
    with embedded_postgres(folder) as url:
        copy = shutil.copytree(folder, tmp_path / "copy")
        with embedded_postgres(copy) as other:
            ask(other, "UPDATE kept SET answer = 0")
        assert ask(url, "SELECT answer FROM kept") == 42


def test_data_of_another_major_version_are_refused(folder):
    (folder / "data/PG_VERSION").write_text("17\n")
    with pytest.raises(CalscopeError, match="PostgreSQL 17"), embedded_postgres(folder):
        pass


def test_root_can_run_it_where_user_namespaces_are_forbidden(folder, monkeypatch):
    if os.geteuid() != 0:
        pytest.skip("needs root")
    works = unprivileged._works
    monkeypatch.setattr(
        unprivileged, "_works", lambda prefix: prefix[0] != "unshare" and works(prefix)
    )
    for path in (folder, folder.parent / "new"):
        with embedded_postgres(path) as url:
            assert ask(url, "SELECT 1") == 1
        assert (path / "data").stat().st_uid != 0
    assert stat.S_IMODE(folder.parent.stat().st_mode) == 0o700
