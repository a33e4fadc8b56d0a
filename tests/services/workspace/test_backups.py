"""Backups by hand, by night and before an upgrade, and what comes back from them."""

import json
import os
import zipfile
from datetime import datetime

import pytest
from sqlalchemy import text

from calscope.models import dump, migration
from calscope.models.database import SCHEMA_REVISION
from calscope.readers.workspace.lab_file import LabFile
from calscope.services.runs.alerts import briefing
from laboratories import prepared_once
from nights import AS_OF, fill, state_of
from support import calscope, calscope_json, gauge_readings

pytestmark = pytest.mark.slow


def files_in(root):
    paths = (path.relative_to(root) for path in root.rglob("*") if path.is_file())
    users_files = (path for path in paths if path.parts[0] not in (".calscope", "backups"))
    return {path: (root / path).read_bytes() for path in users_files}


def all_rows(engine):
    with engine.connect() as connection:
        query = "SELECT t::text FROM {} t ORDER BY 1"
        tables = dump.tables_of(connection)
        return {name: set(connection.scalars(text(query.format(name)))) for name in tables}


@pytest.fixture
@prepared_once
def approved(lab):
    """With awkward names and a refused file."""
    fill(lab.root)
    lab.write(
        "inbox/other/Щуп \\ 7/2026-01-10.csv", 'customer: "A\tB\\N"\n' + gauge_readings(0.003)
    )
    lab.write("inbox/other/broken/2026-01-10.csv", "reference,reading\n1,x\n")
    lab.run(status=3)
    calscope("scope", "approve", "--by", "Q")
    return lab


@pytest.fixture
def saved(approved, tmp_path):
    """The path of a backup of that laboratory."""
    assert calscope_json("backup", tmp_path / "a.zip")["calibrations"] == 7
    return tmp_path / "a.zip"


@pytest.fixture
def elsewhere(new_database, tmp_path, monkeypatch):
    """Turns the commands to a new folder and an empty database."""

    def turn():
        engine = new_database()
        monkeypatch.setenv("CALSCOPE_DATABASE_URL", engine.url.render_as_string(False))
        monkeypatch.setenv("CALSCOPE_WORKSPACE", str(tmp_path / "restored"))
        return engine

    return turn


def test_only_its_owner_can_read_a_backup(saved):
    assert os.name != "posix" or saved.stat().st_mode & 0o077 == 0


@pytest.mark.processes
def test_a_backup_comes_back_whole_through_the_embedded_database_and_an_external_one(
    lab, saved, elsewhere, tmp_path, monkeypatch
):
    monkeypatch.delenv("CALSCOPE_DATABASE_URL")
    calscope("init", tmp_path / "embedded")
    for command in (["restore", saved], ["verify"], ["backup", tmp_path / "b.zip"]):
        calscope(*command, "--workspace", tmp_path / "embedded")
    engine = elsewhere()
    calscope("restore", tmp_path / "b.zip")
    before = all_rows(lab.engine)
    after = all_rows(engine)
    assert before.pop("audit_event") < after.pop("audit_event")
    assert before == after
    assert files_in(tmp_path / "restored") == files_in(lab.root)
    assert calscope_json("verify")["ok"]


def test_a_restored_laboratory_goes_on_where_it_was(saved, elsewhere, tmp_path):
    elsewhere()
    calscope("restore", saved)
    fill(tmp_path / "restored", instruments=4)
    summary = calscope_json("run", "--as-of", AS_OF, status=3)
    assert (summary["evaluated"], len(summary["refused"]), summary["warnings"]) == (2, 1, [])


def test_restored_records_are_guarded_again(saved, elsewhere):
    engine = elsewhere()
    calscope("restore", saved)
    with pytest.raises(Exception, match="never changed"), engine.begin() as connection:
        connection.execute(text("DELETE FROM point"))


def test_a_restore_replaces_no_record(lab, saved):
    before = all_rows(lab.engine)
    assert "has records already" in calscope("restore", saved, status=1).stderr
    assert all_rows(lab.engine) == before


def test_a_path_that_will_not_do_is_refused_and_changes_nothing(lab, saved):
    before = all_rows(lab.engine)
    assert "this name is taken" in calscope("backup", saved, status=1).stderr
    for folder in (saved.parent, f"{saved.parent}/new/"):
        assert "a folder's name" in calscope("backup", folder, status=1).stderr
    assert "the ZIP files in it" in calscope("restore", saved.parent, status=1).stderr
    assert "every later one" in calscope("backup", lab.root / "inbox/a.zip", status=1).stderr
    assert all_rows(lab.engine) == before


def test_a_restore_replaces_no_file(lab, saved, elsewhere):
    engine = elsewhere()
    lab.write("methods/other.toml", "# Newer work")
    message = calscope("restore", saved, "--workspace", lab.root, status=1).stderr
    assert "other.toml: the backup would replace this file" in message
    assert all_rows(engine) == {}


def rewritten(path, change):
    """`change` gives a member's new content, or None to leave it out."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_name("new.zip"), "w") as new:
        for name in old.namelist():
            if (content := change(name, old.read(name))) is not None:
                new.writestr(name, content)
    return path.with_name("new.zip")


def replacing(member, old, new):
    return lambda name, content: content.replace(old, new, 1) if name.endswith(member) else content


def test_a_damaged_backup_restores_nothing(saved, elsewhere, tmp_path):
    engine = elsewhere()
    whole = saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        at = archive.getinfo("tables/point_result.txt").header_offset + 200
    for content in (b"", whole[:-50], whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :]):
        (tmp_path / "cut.zip").write_bytes(content)
        assert "or it is damaged" in calscope("restore", tmp_path / "cut.zip", status=1).stderr
    assert (all_rows(engine), files_in(tmp_path / "restored")) == ({}, {})


def test_a_backup_whose_content_is_wrong_restores_nothing(saved, elsewhere, tmp_path):
    engine = elsewhere()
    for change, words in [
        (lambda name, content: None if name == "manifest.json" else content, "no valid manifest"),
        (lambda name, content: None if "curve" in name else content, "lacks tables/curve.txt"),
        (lambda name, content: b"" if "publication" in name else content, "should have 2 rows"),
        (replacing("stored_file.txt", b"\\x", b"\\x00"), "hash_fits"),
        (replacing(".json", b'"inbox/', b'"inbox/../../'), "lies outside a workspace"),
        (replacing(".json", b'"format": 1', b'"format": 2'), "a newer calscope"),
        (replacing(".json", f'"{SCHEMA_REVISION}"'.encode(), b'"9999"'), "a newer calscope"),
    ]:
        assert words in calscope("restore", rewritten(saved, change), status=1).stderr
    assert (all_rows(engine), files_in(tmp_path / "restored")) == ({}, {})


def test_verify_catches_a_reading_or_a_document_that_was_changed_in_a_backup(saved, elsewhere):
    elsewhere()
    reading = replacing("tables/point.txt", b"50.0018", b"50.0019")
    document = replacing("scope-0001-approved.pdf", b"%PDF", b"%PDf")
    calscope("restore", rewritten(saved, lambda name, text: document(name, reading(name, text))))
    problems = {finding["problem"] for finding in calscope_json("verify", status=3)["problems"]}
    assert "Its stored readings are not those of its stored file." in problems
    assert "It is not the document that was published." in problems


def test_verify_catches_a_changed_stored_file(lab, approved):
    lab.sql("ALTER TABLE stored_file DISABLE TRIGGER USER, DROP CONSTRAINT stored_file_hash_fits")
    lab.sql(
        "UPDATE stored_file SET content = content || '0,9'::bytea "
        "WHERE sha256 = (SELECT sha256 FROM calibration WHERE id = 1)"
    )
    problems = {finding["problem"] for finding in calscope_json("verify", status=3)["problems"]}
    assert "Its content does not fit its hash." in problems


def test_the_nights_keep_the_last_backups_of_days_on_which_something_changed(
    lab, tmp_path, monkeypatch
):
    def night(day):
        monkeypatch.setattr("calscope.services.runs.night.now_at", lambda _: datetime(2026, 6, day))
        lab.run()
        return sorted(path.name.removeprefix("nightly-2026-06-") for path in folder.iterdir())

    folder = tmp_path / "other disk"
    fill(lab.root, instruments=1)
    lab.write("lab.toml", f'name = "L"\n[backup]\nfolder = {json.dumps(str(folder))}\nkeep = 2')
    folder.mkdir()
    (folder / "mine.zip").touch()
    assert night(1) == night(2) == ["01.zip", "mine.zip"]
    lab.write("orders/notes.txt", "A file that no run stores")
    assert night(3) == ["01.zip", "03.zip", "mine.zip"]
    fill(lab.root, instruments=2)
    lab.write("lab.toml", f'name = "L"\n[backup]\nfolder = {json.dumps(str(folder))}\nkeep = 2')
    assert night(4) == ["03.zip", "04.zip", "mine.zip"]


def test_the_nights_backup_restores_what_the_night_left(lab, elsewhere, tmp_path):
    fill(lab.root)
    lab.run()
    (backup,) = (lab.root / "backups").glob("nightly-*.zip")
    before = state_of(lab.root, lab.engine)
    engine = elsewhere()
    calscope("restore", backup)
    after = state_of(tmp_path / "restored", engine)
    assert before | {"audit_event": 0} == after | {"audit_event": 0}
    calscope("scope", "approve", "--by", "Q")


def test_the_folder_of_an_unmounted_disk_is_not_made(lab, tmp_path):
    folder = tmp_path / "mount point" / "calscope"
    folder.parent.mkdir()
    lab.write("lab.toml", f'name = "L"\n[backup]\nfolder = {json.dumps(str(folder))}')
    assert "the backups' folder is not there" in json.dumps(lab.run())
    assert not folder.exists()


def test_an_unknown_home_folder_is_named(lab):
    lab.write("lab.toml", 'name = "L"\n[backup]\nfolder = "~no-such-account/backups"')
    cause = "no home folder is known for ~no-such-account"
    assert cause in json.dumps(lab.run())
    assert cause in calscope("verify", "--workspace", "~no-such-account", status=1).stderr


def test_a_backup_that_fails_raises_an_alert_and_the_run_stands(lab):
    fill(lab.root)
    lab.write("backups", "")
    (warning,) = lab.run()["warnings"]
    assert warning["reason"].startswith(f"No backup was made: {lab.root / 'backups'}")
    alerts = briefing(lab.opened(), LabFile(name="L")).alerts
    assert ("failed", "The backup") in [(alert.kind, alert.subject) for alert in alerts]


@pytest.fixture
def older_database(lab):
    lab.empty_the_database()
    with migration.upgrading(lab.engine) as connection:
        migration.upgrade(connection, "0002")
    lab.sql("INSERT INTO run (as_of, state) VALUES ('2026-01-01', 'running')")


def test_an_older_database_that_cannot_be_backed_up_is_left_alone(lab, older_database):
    lab.write("backups", "")
    assert "Nothing was changed" in calscope("status", status=1).stderr
    assert lab.sql("SELECT * FROM calscope_version") == [("0002",)]


def test_an_older_database_is_backed_up_before_it_is_migrated(lab, older_database, elsewhere):
    calscope("status")
    (backup,) = (lab.root / "backups").glob("before-upgrade-*-schema-0002.zip")
    engine = elsewhere()
    calscope("restore", backup)
    assert all_rows(engine)["run"] == all_rows(lab.engine)["run"] != set()
