"""A night whose database or published/ folder is out of order."""

import os
import subprocess
import sys

import pytest

from calscope.runtime.processes import free_port
from nights import AS_OF, fill, state_of
from support import calscope, pdf_pages


def test_an_unreachable_database_is_named_without_its_password(lab, monkeypatch):
    fill(lab.root)
    url = f"postgresql://lab:secret@127.0.0.1:{free_port()}/records"
    monkeypatch.setenv("CALSCOPE_DATABASE_URL", url)
    for command in (["run"], ["status"], ["backup", lab.root / "a.zip"]):
        message = calscope(*command, status=1).stderr
        assert "the database 'records' cannot be used" in message
        assert "CALSCOPE_DATABASE_URL" in message
        assert "secret" not in message
    assert not (lab.root / "a.zip").exists()


def test_an_unwritable_published_folder_loses_no_document(lab, undisturbed):
    fill(lab.root)
    # Permissions would not stop root.
    (lab.root / "published").rmdir()
    (lab.root / "published").write_text("")
    message = calscope("run", "--as-of", AS_OF, status=1).stderr
    assert "cannot be written" in message
    assert "The document is stored." in message
    (lab.root / "published").unlink()
    lab.run()
    assert state_of(lab.root, lab.engine) == undisturbed


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_half_a_file_from_a_killed_writer_is_never_published_and_is_cleared_away(lab):
    fill(lab.root)
    lab.run()
    pdf = lab.root / "published/scope.pdf"
    script = (
        "import os, pathlib, sys; from calscope.runtime.whole_files import writing_whole\n"
        "with writing_whole(pathlib.Path(sys.argv[1])) as stream:\n"
        "    stream.write(b'%PDF'); stream.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, pdf], check=False).returncode == -9
    assert "Dial gauges" in pdf_pages(pdf.read_bytes())[0]
    assert len(list(pdf.parent.glob(".*.partial"))) == 1
    lab.run()
    assert list(pdf.parent.glob(".*")) == []
