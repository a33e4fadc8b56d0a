"""A real Prefect server on loopback, for as long as a run needs it.

Prefect's ephemeral mode starts no faster, drops most task history, and never fires a schedule.
"""

import base64
import os
import secrets
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from calscope.errors import CalscopeError
from calscope.runtime.child import Child
from calscope.runtime.processes import LOOPBACK, free_port, last_lines

_START_SECONDS = 300
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def prepare_environment(home: Path) -> None:
    """Keep Prefect inside the workspace and off the network. Call it before importing Prefect."""
    exempt_before = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    exempt_from_proxy = f"{exempt_before},{LOOPBACK}" if exempt_before else LOOPBACK
    os.environ["no_proxy"] = exempt_from_proxy
    os.environ["NO_PROXY"] = exempt_from_proxy
    os.environ.update(
        _NO_TELEMETRY, PREFECT_HOME=str(home), PREFECT_SERVER_EPHEMERAL_ENABLED="false"
    )


@dataclass(frozen=True)
class PrefectServer:
    """A Prefect server that has been launched, and how to reach it."""

    url: str
    auth: str = field(repr=False)
    child: Child | None = None
    """Its process. It is None if another process keeps the server."""

    @property
    def environment(self) -> dict[str, str]:
        """The variables that point Prefect's client at this server."""
        return {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": self.auth}

    def answers(self) -> bool:
        """Ask the server whether it is ready, past any proxy."""
        credentials = base64.b64encode(self.auth.encode()).decode()
        headers = {"Authorization": f"Basic {credentials}"}
        request = urllib.request.Request(f"{self.url}/ready", headers=headers)
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(request, timeout=5):
                return True
        except OSError:
            return False

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self.answers():
            has_died = self.child is not None and not self.child.is_alive
            if has_died or time.monotonic() > deadline:
                cause = "the Prefect server did not start"
                if self.child:
                    cause += f" ({last_lines(self.child.log)})"
                raise CalscopeError(cause, "Its log in .calscope/prefect has the details.")
            time.sleep(0.1)


@contextmanager
def prefect_server(home: Path, database_url: str) -> Iterator[PrefectServer]:
    """Launch the server and return at once, so that other work can go on while it starts."""
    port = free_port()
    auth = f"calscope:{secrets.token_hex(24)}"
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")
    }
    environment |= _NO_TELEMETRY | {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database_url,
        "PREFECT_SERVER_API_AUTH_STRING": auth,
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
    }
    command = ["prefect", "server", "start", "--host", LOOPBACK, "--port", str(port)]
    child = Child(command, log=home / "server.log", environment=environment)
    try:
        child.start()
        yield PrefectServer(url=f"http://{LOOPBACK}:{port}/api", auth=auth, child=child)
    finally:
        child.stop()
