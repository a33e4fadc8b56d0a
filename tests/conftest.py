"""One real PostgreSQL for all tests, and a database for each.

A night runs in the test's own process, without Prefect. A test that asks for the `prefect` fixture
gets the real flow and a real server, and with them the marker `processes`.
"""

import functools
import os
import signal
from contextlib import ExitStack

import pytest
import typer
from hypothesis import HealthCheck, settings
from sqlalchemy import text

from calscope.models import database, migration
from calscope.runtime.pool import collect_garbage_rarely
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.prefect_server import prefect_server, prepare_environment
from calscope.runtime.workspace import Workspace
from calscope.services.runs.night import run_night
from calscope.services.runs.prefect_server import prefect_database
from calscope.services.workspace.laboratory import Laboratory, open_laboratory
from laboratories import Databases, Lab, prepared_once, url_of
from nights import AS_OF, fill, state_of
from site_client import add_accounts, served
from support import GAUGE, bare_environment, calscope, gauge_readings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

RUN_ONCE = "calscope.flows.launch.run_once"


def run_without_prefect(workspace, as_of, by=""):
    """Stand in for `run_once`. Like it, refuse at once if the database is not there."""
    collect_garbage_rarely()
    with open_laboratory(workspace):
        return run_night(workspace, as_of, by)


def pytest_configure():
    # Started in a shell's background, the tests and their processes would be deaf to Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # A developer's own laboratory must never be the tests' target.
    for name in os.environ.keys() - bare_environment().keys():
        del os.environ[name]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "prefect" in item.fixturenames:
            item.add_marker(pytest.mark.processes)


@pytest.fixture(scope="session", autouse=True)
def _commands_built_once():
    """Typer's runner would build the tree of commands anew for each call, in about 20 ms."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("typer.testing._get_command", functools.cache(typer.main.get_command))
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with embedded_postgres(tmp_path_factory.mktemp("postgres")) as url:
        engine = database.connect(database.parse_url(url))
        # Nothing here need outlast a power cut, and copying a database would wait for the disk.
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.execute(text("ALTER SYSTEM SET fsync = off"))
            connection.execute(text("SELECT pg_reload_conf()"))
        yield engine
        engine.dispose()


@pytest.fixture(scope="session")
def databases(server):
    return Databases(server)


@pytest.fixture(scope="session")
def migrated_template(databases):
    """A database with all its tables and no record."""
    engine = databases.create()
    migration.migrate(engine)
    return engine


@pytest.fixture
def new_database(databases):
    """Makes an empty database, and returns its engine."""
    engines = []

    def make(options=""):
        engines.append(databases.create(options))
        return engines[-1]

    yield make
    for engine in engines:
        databases.drop(engine)


@pytest.fixture(scope="session")
def prefect(server, tmp_path_factory):
    """A real Prefect server. With it, `calscope run` goes through the real flow."""
    home = tmp_path_factory.mktemp("prefect")
    prepare_environment(home)
    with ExitStack() as stack:
        url = prefect_database(Laboratory(Workspace(home), server), stack)
        started = stack.enter_context(prefect_server(home, url))
        started.wait_until_ready()
        os.environ.update(started.environment)
        yield started
        from calscope.flows.launch import send_queued_events

        send_queued_events()


@pytest.fixture
def lab(request, databases, migrated_template, tmp_path, tmp_path_factory, monkeypatch):
    """A new workspace and its database, at which all commands are aimed."""
    lab = Lab(
        root=tmp_path / "lab",
        engine=databases.clone(migrated_template),
        databases=databases,
        monkeypatch=monkeypatch,
        tmp_path_factory=tmp_path_factory,
    )
    calscope("init", lab.root)
    if "prefect" not in request.fixturenames:
        monkeypatch.setattr(RUN_ONCE, run_without_prefect)
    yield lab
    databases.drop(lab.engine)


@pytest.fixture(scope="session")
def undisturbed(databases, migrated_template, tmp_path_factory):
    """The state in which one whole run, in one process, leaves the laboratory of nights.py."""
    engine = databases.clone(migrated_template)
    root = fill(tmp_path_factory.mktemp("undisturbed"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RUN_ONCE, run_without_prefect)
        patch.setenv("CALSCOPE_DATABASE_URL", url_of(engine))
        calscope("run", "--workspace", root, "--as-of", AS_OF)
    state = state_of(root, engine)
    databases.drop(engine)
    return state


@pytest.fixture
@prepared_once
def staffed_lab(lab):
    """A laboratory with one method, one calibration, a draft, and three accounts."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    add_accounts(lab.opened())
    return lab


@pytest.fixture
def site(staffed_lab):
    """The address of that laboratory's site."""
    with served(staffed_lab) as address:
        yield address
