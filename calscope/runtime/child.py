"""Child processes that end when their parent does, even by kill -9.

The parent holds the child's standard input open, and the system closes it for a dead parent.
"""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from calscope.runtime.processes import uninterrupted

_GRACE_SECONDS = 10


class Child:
    """A process that runs a Python module, which is the first of its `arguments`.

    Starting it again stops what is left of it first.
    """

    def __init__(
        self, arguments: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self.arguments = arguments
        self.log = log
        self.environment = environment
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        self.stop()
        with suppress(OSError):
            self.log.replace(self.log.with_suffix(".previous.log"))
        with self.log.open("wb") as stream, uninterrupted():
            self.process = subprocess.Popen(
                [sys.executable, "-m", __name__, *self.arguments],
                cwd=self.log.parent,
                env={**(self.environment or os.environ), "PYTHONUTF8": "1"},
                stdin=subprocess.PIPE,
                stdout=stream,
                stderr=stream,
                start_new_session=True,
            )

    def stop(self) -> None:
        """Close its standard input, which tells it to end. Kill it if it does not."""
        process = self.process
        if process is None:
            return
        self.process = None
        with uninterrupted():
            try:
                process.communicate(timeout=_GRACE_SECONDS + 5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _end_with_parent() -> None:
    """In the child, wait until the standard input is closed, and then end: first gently."""
    while os.read(0, 1024):
        pass
    # Sent to the process, as a thread's own signal would not wake a main thread that waits.
    if os.name == "posix":
        os.kill(os.getpid(), signal.SIGTERM)
    else:
        signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    for process in psutil.Process().children():
        with suppress(psutil.Error):
            process.kill()
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
