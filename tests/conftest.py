"""One real PostgreSQL and one real Prefect server for all tests; a new database for each."""

import itertools
import os
import signal
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings
from sqlalchemy import text

from calscope.models import database
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.prefect_server import prefect_server, prepare_environment
from calscope.runtime.workspace import Workspace
from calscope.services.runs.prefect_server import prefect_database
from calscope.services.workspace.laboratory import Laboratory
from site_client import served
from support import GAUGE, bare_environment, calscope, calscope_json, gauge_readings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_numbers = itertools.count()


def pytest_configure():
    # Started in a shell's background, the tests and their processes would be deaf to Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # A developer's own laboratory must never be the tests' target.
    for name in os.environ.keys() - bare_environment().keys():
        del os.environ[name]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with embedded_postgres(tmp_path_factory.mktemp("postgres")) as url:
        engine = database.connect(database.parse_url(url))
        yield engine
        engine.dispose()


@pytest.fixture
def new_database(server):
    """Makes an empty database, and returns its engine."""
    engines = []

    def make(options=""):
        name = f"test_{next(_numbers)}"
        with server.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.execute(text(f"CREATE DATABASE {name} {options}"))
        engines.append(database.connect(server.url.set(database=name)))
        return engines[-1]

    yield make
    for engine in engines:
        engine.dispose()


@pytest.fixture(scope="session")
def prefect(server, tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    prepare_environment(home)
    with ExitStack() as stack:
        url = prefect_database(Laboratory(Workspace(home), server), stack)
        started = stack.enter_context(prefect_server(home, url))
        started.wait_until_ready()
        os.environ.update(PREFECT_API_URL=started.url, PREFECT_API_AUTH_STRING=started.auth)
        yield started
        from calscope.flows.launch import send_queued_events

        send_queued_events()


class Lab:
    """A workspace, driven through the command line."""

    def __init__(self, root, engine):
        self.root = root
        self.engine = engine

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def run(self, status=0, as_of="2026-06-01"):
        return calscope_json("run", "--as-of", as_of, status=status)

    def counts(self):
        found = calscope_json("status")
        return found["files"], found["calibrations"], found["readings"]

    def cmc(self, method, value):
        return calscope_json("scope", "lookup", method, value)["U"]

    def sql(self, statement):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement))
            return [tuple(row) for row in result] if result.returns_rows else None


@pytest.fixture
def lab(prefect, new_database, tmp_path, monkeypatch):
    engine, root = new_database(), tmp_path / "lab"
    monkeypatch.setenv("CALSCOPE_DATABASE_URL", engine.url.render_as_string(hide_password=False))
    monkeypatch.setenv("CALSCOPE_WORKSPACE", str(root))
    calscope("init", root)
    return Lab(root, engine)


@pytest.fixture
def site(lab):
    """The site of a laboratory with one method, one calibration, a draft, and three accounts."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    with served(lab) as address:
        yield address
