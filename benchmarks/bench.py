"""The servers, databases and processes that the benchmarks of a whole laboratory share."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from large_lab import generate
from sqlalchemy import Engine

from calscope.models import database
from calscope.runtime.postgres import embedded_postgres
from calscope.runtime.prefect_server import prefect_server, prepare_environment
from calscope.runtime.workspace import Workspace
from calscope.services.runs.prefect_server import prefect_database
from calscope.services.workspace.laboratory import Laboratory


def command(*arguments: object) -> float:
    """Return the seconds that Python takes with these arguments, from its start to its end."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start


def timed(job: str, root: Path) -> dict:
    """Run a job of contenders.py. `memory` is the peak of its and its workers' resident sets."""
    script = Path(__file__).with_name("contenders.py")
    peak = 0
    with psutil.Popen([sys.executable, script, job, root], stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process, *process.children()
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
        assert process.returncode == 0
        return json.load(process.stdout) | {"memory": peak / 2**20}


@dataclass
class Bench:
    folder: Path
    server: Engine
    stack: ExitStack
    numbers: Iterator[int] = field(default_factory=itertools.count)

    def new_database(self) -> Engine:
        """Make an empty database, which the next commands use."""
        name = f"bench_{next(self.numbers)}"
        with self.server.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
            # So that no contender pays for writing down what the one before it stored.
            connection.exec_driver_sql("CHECKPOINT")
        engine = database.connect(self.server.url.set(database=name), pooled=False)
        os.environ["CALSCOPE_DATABASE_URL"] = engine.url.render_as_string(hide_password=False)
        return engine

    def laboratory(self, methods: int) -> Path:
        root = self.folder / f"lab-{methods}"
        if not root.exists():
            generate(root, methods)
        return root

    def first_night(self, root: Path) -> tuple[dict, Engine]:
        for output in ("published", "backups"):
            shutil.rmtree(root / output, ignore_errors=True)
        engine = self.new_database()
        command("-m", "calscope", "status", "--workspace", root)
        return timed("night", root), engine


@contextmanager
def servers_up() -> Iterator[Bench]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(embedded_postgres(folder / "postgres"))
        server = database.connect(database.parse_url(url), pooled=False)
        home = folder / "prefect"
        home.mkdir()
        prepare_environment(home)
        history = prefect_database(Laboratory(Workspace(home), server), stack)
        prefect = stack.enter_context(prefect_server(home, history))
        prefect.wait_until_ready()
        os.environ.update(prefect.environment)
        yield Bench(folder, server, stack)
