"""The embedded PostgreSQL: started by the first command that needs it, stopped by the last.

Each user holds a file lock as its lease. The system frees a lock when its process dies, so a
command that was killed never counts as a user, and the next one to leave stops the server.
"""

import os
import secrets
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from calscope.errors import FREE_SPACE, CalscopeError
from calscope.runtime.postgres_programs import MAJOR_VERSION, programs_folder, require_major_version
from calscope.runtime.processes import LOOPBACK, free_port, last_lines, uninterrupted
from calscope.runtime.unprivileged import command_prefix
from calscope.runtime.whole_files import write_whole

DATABASE = "calscope"

_USER = "calscope"
_START_ATTEMPTS = 8
# In bytes: two segments of its write-ahead log.
_LEAST_ROOM = 32 * 2**20
_SETTINGS = f"""
listen_addresses = '{LOOPBACK}'
unix_socket_directories = ''
log_checkpoints = off
jit = off
"""
# The lines of the server's pid file.
_PID_LINE = 0
_DATA_FOLDER_LINE = 1
_START_TIME_LINE = 2
_PORT_LINE = 3
_STATUS_LINE = -1


@contextmanager
def embedded_postgres(folder: Path) -> Iterator[str]:
    """Give the URL of the database in `folder`, which is made and started if need be."""
    cluster = _Cluster(folder)
    leases = folder / "leases"
    leases.mkdir(parents=True, exist_ok=True)
    # Only one process at a time may start or stop the server.
    turn = FileLock(folder / "turn.lock")
    lease = FileLock(leases / f"{secrets.token_hex(8)}.lock")
    try:
        with turn, uninterrupted():
            lease.acquire()
            port = cluster.port()
            if not port:
                port = cluster.start()
            url = cluster.url(port)
        yield url
    finally:
        with uninterrupted(), turn:
            lease.release()
            if _sweep_leases(leases) == 0:
                cluster.stop()


def revive(folder: Path) -> bool:
    """Start the server again if it has died, and say whether it had. The caller holds a lease."""
    cluster = _Cluster(folder)
    if cluster.port():
        return False
    with FileLock(folder / "turn.lock"), uninterrupted():
        # Another process may have started it while this one waited for its turn.
        if cluster.port():
            return False
        cluster.start()
        return True


def require_room(folder: Path) -> None:
    """Refuse if the disk of the database in `folder` is too full for it to run."""
    if shutil.disk_usage(folder).free < _LEAST_ROOM:
        raise CalscopeError("the database's disk is full", FREE_SPACE, file=str(folder))


def _sweep_leases(leases: Path) -> int:
    """Remove the leases that nobody holds, and count the others."""
    held = 0
    for path in leases.iterdir():
        try:
            with FileLock(path, timeout=0):
                pass
            path.unlink(missing_ok=True)
        except Timeout:
            held += 1
    return held


@dataclass(frozen=True)
class _ProgramFailure:
    """One of PostgreSQL's programs has failed."""

    output: str
    """The last lines that it printed."""


class _Cluster:
    """One folder of PostgreSQL's data, and the server that runs on it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.programs = programs_folder()
        self.data = folder / "data"
        self.password = folder / "password"
        self.log = folder / "postgres.log"
        self.pid_file = self.data / "postmaster.pid"
        self.port_file = folder / "port"

    def url(self, port: int) -> str:
        password = self.password.read_text()
        return f"postgresql://{_USER}:{password}@{LOOPBACK}:{port}/{DATABASE}?sslmode=disable"

    def _run(
        self, data: Path, program: str, *arguments: str, sql: str = ""
    ) -> _ProgramFailure | None:
        """Run one of PostgreSQL's programs as the owner of `data`, and say if it failed."""
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PG")}
        # Paths are relative because pg_ctl passes them through a shell. The output goes to a
        # file because the server would inherit a pipe and hold it open.
        output = self.folder / "command.log"
        with output.open("wb") as stream:
            process = subprocess.run(
                [*command_prefix(data), str(self.programs / program), *arguments],
                cwd=self.folder,
                env=environment | {"LC_ALL": "C"},
                input=sql.encode(),
                stdout=stream,
                stderr=stream,
                start_new_session=True,
                check=False,
            )
        if process.returncode == 0:
            return None
        return _ProgramFailure(last_lines(output) or f"{program} failed")

    def _live_pid_file(self) -> list[str] | None:
        """Read the lines of this data folder's pid file, if its server is alive."""
        with suppress(OSError, ValueError, IndexError, psutil.Error):
            lines = self.pid_file.read_text(errors="surrogateescape").splitlines()
            process = psutil.Process(int(lines[_PID_LINE]))
            data = Path(lines[_DATA_FOLDER_LINE])
            # A workspace that was copied while in use has the original's pid file.
            is_copy = data.exists() and not data.samefile(self.data)
            is_alive = "postgres" in process.name() and process.status() != psutil.STATUS_ZOMBIE
            # The system may since have given the same number to another process.
            is_same_process = abs(process.create_time() - int(lines[_START_TIME_LINE])) < 3600
            if is_alive and is_same_process and not is_copy:
                return lines
        return None

    def port(self) -> int | None:
        """Give the server's port, if it is alive and takes connections."""
        lines = self._live_pid_file()
        if lines and lines[_STATUS_LINE].strip() == "ready":
            return int(lines[_PORT_LINE])
        return None

    def _create(self) -> None:
        """Make the data folder, with an empty database.

        It is made aside and then renamed, so that an interrupted start leaves no half cluster.
        """
        fresh = self.folder / "data.new"
        shutil.rmtree(fresh, ignore_errors=True)
        fresh.mkdir(mode=0o700)
        write_whole(self.password, secrets.token_hex(24).encode(), 0o600)
        locale = ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"]
        access = ["-U", _USER, "--auth=scram-sha-256", f"--pwfile={self.password.name}"]
        failure = self._run(fresh, "initdb", "-D", fresh.name, "-E", "UTF8", *locale, *access)
        if failure is None:
            single_user = ["--single", "-D", fresh.name, "-c", "exit_on_error=on", "postgres"]
            sql = f"CREATE DATABASE {DATABASE}\n"
            failure = self._run(fresh, "postgres", *single_user, sql=sql)
        if failure:
            raise CalscopeError(
                f"the database could not be created ({failure.output})",
                "Use a local disk with free space, or set CALSCOPE_DATABASE_URL.",
                file=str(self.folder),
            )
        with (fresh / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        fresh.rename(self.data)

    def _require_data_of_this_version(self) -> None:
        version = (self.data / "PG_VERSION").read_text().strip()
        if version != MAJOR_VERSION:
            raise CalscopeError(
                f"the data are PostgreSQL {version}'s, and this calscope has {MAJOR_VERSION}",
                "Run 'calscope backup' with the release that wrote them, and 'calscope restore' "
                "with this one.",
                file=str(self.data),
            )

    def _usual_port(self) -> int:
        """Choose the same port as before, so that a spreadsheet's saved connection still works."""
        last_port = self.port_file.read_text() if self.port_file.exists() else ""
        return int(last_port) if last_port.isdigit() else free_port()

    def start(self) -> int:
        """Start the server, on new data if there are none, and give its port."""
        require_major_version(self.programs)
        if not self.data.exists():
            self._create()
        self._require_data_of_this_version()
        self.stop()
        self.data.chmod(0o700)  # Copying a workspace may have opened it, which PostgreSQL refuses.
        for attempt in range(_START_ATTEMPTS):
            # After a kill, the old server's processes need a moment to go.
            time.sleep(0.25 * attempt)
            if not self._live_pid_file():
                self.pid_file.unlink(missing_ok=True)
            port = self._usual_port() if attempt == 0 else free_port()
            options = ["-D", self.data.name, "-l", self.log.name, "-o", f"-p {port}"]
            failure = self._run(self.data, "pg_ctl", *options, "-w", "-t", "600", "start")
            if failure is None:
                write_whole(self.port_file, str(port).encode())
                return port
            require_room(self.folder)
        raise CalscopeError(
            f"the database did not start ({last_lines(self.log)})",
            "The log has the details.",
            file=str(self.log),
        )

    def stop(self) -> None:
        if self._live_pid_file():
            self._run(self.data, "pg_ctl", "-D", self.data.name, "-m", "fast", "-w", "stop")
