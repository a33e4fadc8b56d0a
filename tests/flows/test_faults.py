"""Real processes, killed or hindered at each stage of a run."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from calscope.models import database
from calscope.runtime.postgres import embedded_postgres
from nights import AS_OF, fill, held_at, meanwhile, state_of
from support import calscope, calscope_json, processes_in, start_calscope, wait_until

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals"),
    pytest.mark.usefixtures("prefect"),
]

# The last table that each stage writes to. Only the backup reads the accounts.
STAGES = pytest.mark.parametrize(
    ("table", "mode"),
    [
        ("active_method", "SHARE"),
        ("inbox_file", "SHARE"),
        ("point_result", "SHARE"),
        ("subrange", "SHARE"),
        ("scope_entry", "SHARE"),
        ("publication", "SHARE"),
        ("account", "ACCESS EXCLUSIVE"),
    ],
)


def start_run():
    return start_calscope("run", "--as-of", AS_OF, inherit=True)


def backups_in(root):
    return [path.name[:8] for path in (root / "backups").iterdir()]


@STAGES
def test_after_a_killed_run_the_next_ends_as_one_never_interrupted(lab, undisturbed, table, mode):
    fill(lab.root)
    with held_at(lab.engine, table, mode) as reached, start_run() as process:
        reached()
        process.kill()
    lab.run()
    assert state_of(lab.root, lab.engine) == undisturbed
    assert backups_in(lab.root) == ["nightly-"]
    first = "completed" if table == "account" else "failed"
    assert lab.sql("SELECT state FROM run ORDER BY id") == [(first,), ("completed",)]


@pytest.fixture(scope="module")
def unused_cluster(tmp_path_factory):
    root = fill(tmp_path_factory.mktemp("unused"))
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("CALSCOPE_DATABASE_URL", raising=False)
        calscope("status", "--workspace", root)
    return root


@pytest.fixture
def embedded(prefect, unused_cluster, tmp_path, monkeypatch):
    """A workspace with its embedded database."""
    root = shutil.copytree(unused_cluster, tmp_path / "own")
    (root / ".calscope/postgres/port").unlink()
    monkeypatch.setenv("CALSCOPE_WORKSPACE", str(root))
    return root


def engine_of(root, stack):
    url = stack.enter_context(embedded_postgres(root / ".calscope/postgres"))
    engine = database.connect(database.parse_url(url))
    stack.callback(engine.dispose)
    return engine


@STAGES
def test_a_run_outlives_its_killed_database(embedded, undisturbed, table, mode):
    with ExitStack() as stack:
        engine = engine_of(embedded, stack)
        server = int((embedded / ".calscope/postgres/data/postmaster.pid").read_text().split()[0])
        with held_at(engine, table, mode) as reached:
            with meanwhile(lambda: (reached(), psutil.Process(server).kill())):
                calscope("run", "--as-of", AS_OF)
            assert state_of(embedded, engine) == undisturbed
    assert backups_in(embedded) == ["nightly-"]
    assert calscope_json("verify")["ok"]
    wait_until(lambda: not processes_in(embedded), seconds=5)


def test_during_a_run_a_second_and_an_approval_are_refused_and_questions_are_answered(lab):
    fill(lab.root)
    lab.run()
    fill(lab.root, instruments=4)
    with ExitStack() as stack:
        with held_at(lab.engine, "point_result") as reached:
            process = stack.enter_context(start_run())
            reached()
            assert "another run is in progress" in calscope("run", status=1).stderr
            refusal = calscope("scope", "approve", "--by", "Q", status=1).stderr
            assert "a run or another approval is in progress" in refusal
            assert lab.cmc("gauge", 50) > 0
            calscope("backup", lab.root / "meanwhile.zip")
        assert process.wait(120) == 0
    assert lab.counts() == (8, 8, 240)
    assert lab.sql("SELECT (SELECT count(*) FROM run), count(*) FROM approval") == [(2, 0)]
    calscope("scope", "approve", "--by", "Q")


_FULL_DISK = """
set -u
cd "$1" && mount -t tmpfs -o size=150m disk small || exit 77
cp -r own small/lab && export CALSCOPE_WORKSPACE=$PWD/small/lab
python=$2
"$python" -m calscope status
cat /dev/zero > small/filler 2>/dev/null
truncate -s -100K small/filler
"$python" -m calscope run --as-of 2026-06-01 2> refusal; echo "full: $?"
rm small/filler
"$python" -m calscope run --as-of 2026-06-01; echo "free: $?"
cp -r small/lab after
"""


@pytest.mark.skipif(not shutil.which("unshare"), reason="needs util-linux")
def test_a_full_disk_is_named_and_the_next_run_completes(embedded, undisturbed, tmp_path):
    (tmp_path / "small").mkdir()
    private = ["unshare", "--mount"]
    if os.geteuid() != 0:
        private.append("--map-root-user")
    command = [*private, "sh", "-c", _FULL_DISK, "sh", tmp_path, sys.executable]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    if done.returncode == 77 or done.stderr.startswith("unshare:"):
        pytest.skip("this system allows no private mount")
    assert "full: 1" in done.stdout, done.stderr
    assert "free: 0" in done.stdout, done.stderr
    refusal = (tmp_path / "refusal").read_text()
    assert "Free some space" in refusal
    assert "Traceback" not in refusal
    with ExitStack() as stack:
        assert state_of(tmp_path / "after", engine_of(tmp_path / "after", stack)) == undisturbed


def warnings_of_a_run(root):
    summary = calscope_json("run", "--workspace", root, "--as-of", AS_OF)
    return summary["evaluated"], [warning["reason"] for warning in summary["warnings"]]


def test_a_moved_workspace_goes_on_and_a_copy_goes_its_own_way(embedded, tmp_path):
    assert warnings_of_a_run(embedded) == (6, [])
    moved = embedded.rename(tmp_path / "moved lab")
    assert warnings_of_a_run(moved) == (0, [f"The workspace has moved from {embedded}."])
    with ExitStack() as stack:
        engine_of(moved, stack)  # So that it is copied with a live server's pid file.
        copy = fill(shutil.copytree(moved, tmp_path / "copy"), instruments=4)
        evaluated, (warning,) = warnings_of_a_run(copy)
        assert (evaluated, warning.split(", with")[0]) == (2, f"This is a copy of {moved}")
        assert warnings_of_a_run(moved) == (0, [])
    assert [calscope_json("status", "--workspace", r)["files"] for r in (moved, copy)] == [6, 8]
