"""A copy of a workspace whose database is on a server."""

import shutil

import pytest

from nights import AS_OF, fill
from support import calscope, calscope_json


@pytest.fixture
def copy(lab, tmp_path):
    """A copy of a workspace that has been run, less one of its methods."""
    fill(lab.root)
    lab.run()
    folder = shutil.copytree(lab.root, tmp_path / "copy")
    (folder / "methods/other.toml").unlink()
    return folder


def test_a_copy_may_not_run_on_the_database_of_its_original(lab, copy):
    message = calscope("run", "--workspace", copy, status=1).stderr
    assert f"belongs to the workspace {lab.root}" in message
    assert lab.sql("SELECT count(*) FROM active_method") == [(2,)]


def test_once_the_original_is_gone_the_workspace_has_moved(lab, copy):
    shutil.rmtree(lab.root)
    fill(copy)
    summary = calscope_json("run", "--workspace", copy, "--as-of", AS_OF)
    warnings = [warning["reason"] for warning in summary["warnings"]]
    assert (summary["evaluated"], warnings) == (0, [f"The workspace has moved from {lab.root}."])
