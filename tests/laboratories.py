"""A laboratory for one test: its workspace, its database, and a way to set it up only once."""

import functools
import itertools
import os
import shutil
import time
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import text

from calscope.example import create_example
from calscope.models import database
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.location import check_place
from support import calscope_json


def url_of(engine):
    return engine.url.render_as_string(hide_password=False)


class Databases:
    """Makes and drops the databases of the tests' one PostgreSQL server."""

    def __init__(self, server):
        self.server = server
        self._numbers = itertools.count()

    def _execute(self, statement):
        with self.server.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.execute(text(statement))

    def create(self, options=""):
        """Make an empty database, and return its engine."""
        name = f"test_{next(self._numbers)}"
        self._execute(f"CREATE DATABASE {name} {options}")
        return database.connect(self.server.url.set(database=name))

    def clone(self, original):
        """Copy a database, which takes much less time than to migrate and fill a new one."""
        original.dispose()
        return self.create(f"TEMPLATE {original.url.database} STRATEGY FILE_COPY")

    def drop(self, engine):
        engine.dispose()
        self._execute(f"DROP DATABASE {engine.url.database} WITH (FORCE)")


@dataclass(frozen=True)
class Snapshot:
    folder: Path
    engine: object
    last_run: dict | None


class Lab:
    """A workspace, driven through the command line."""

    def __init__(self, root, engine, databases, monkeypatch, tmp_path_factory):
        self.root = root
        self.last_run = None
        """What the last `run` answered."""
        self._databases = databases
        self._monkeypatch = monkeypatch
        self._tmp_path_factory = tmp_path_factory
        monkeypatch.setenv("CALSCOPE_WORKSPACE", str(root))
        self._use(engine)

    def _use(self, engine):
        self.engine = engine
        self._monkeypatch.setenv("CALSCOPE_DATABASE_URL", url_of(engine))

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        # A run would wait to see whether a file of the last second is still growing.
        a_moment_ago = time.time() - 2
        os.utime(path, (a_moment_ago, a_moment_ago))
        return path

    def run(self, status=0, as_of="2026-06-01"):
        self.last_run = calscope_json("run", "--as-of", as_of, status=status)
        return self.last_run

    def counts(self):
        status = calscope_json("status")
        return status["files"], status["calibrations"], status["readings"]

    def cmc(self, method, value):
        return calscope_json("scope", "lookup", method, value)["U"]

    def sql(self, statement):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement))
            return [tuple(row) for row in result] if result.returns_rows else None

    def opened(self):
        """Give the laboratory as the services take it."""
        return Laboratory(Workspace(self.root), self.engine)

    def become_the_example(self, today):
        """Put the files of the demo's laboratory in the place of this one's."""
        shutil.rmtree(self.root)
        create_example(Workspace(self.root), today)

    def empty_the_database(self):
        """Leave it without even its tables, as a database is before the first command."""
        self._databases.drop(self.engine)
        self._use(self._databases.create())

    def snapshot(self):
        folder = shutil.copytree(self.root, self._tmp_path_factory.mktemp("snapshot") / "lab")
        engine = self._databases.clone(self.engine)
        return Snapshot(folder=folder, engine=engine, last_run=deepcopy(self.last_run))

    def become(self, snapshot):
        shutil.rmtree(self.root)
        shutil.copytree(snapshot.folder, self.root)
        self._databases.drop(self.engine)
        self._use(self._databases.clone(snapshot.engine))
        self.last_run = deepcopy(snapshot.last_run)
        # Put the new place on record, or the next run would warn that this is a copy.
        check_place(self.opened())


def prepared_once(set_up):
    """Run a fixture's body for the first test that asks for it, and give later ones a copy.

        @pytest.fixture
        @prepared_once
        def approved(lab):
            lab.run()
            ...
            return lab

    The fixture takes one laboratory, `lab` or another such fixture, and returns it. It may change
    only the workspace's files and the database, since nothing else is copied.
    """
    snapshot = None

    @functools.wraps(set_up)
    def prepare_or_copy(**fixtures):
        nonlocal snapshot
        (lab,) = fixtures.values()
        if snapshot is None:
            set_up(lab)
            snapshot = lab.snapshot()
        else:
            lab.become(snapshot)
        return lab

    return prepare_or_copy
