"""Which files of the inbox are still being written."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress

import psutil

_RECENT_SECONDS = 600
_QUIET_SECONDS = 0.2


def still_written(paths: Sequence[str]) -> set[str]:
    """Those that have just changed and change again, or that a program here has open to write.

    A slow writer on another machine escapes this. What it has written so far is then stored, and
    is superseded when the file is complete.
    """
    recent = {path: state for path in paths if (state := _state(path))}
    recent = {p: state for p, state in recent.items() if time.time() - state[0] < _RECENT_SECONDS}
    if not recent:
        return set()
    started, opened = time.monotonic(), _open_to_write()
    if any(time.time() - state[0] < 1 for state in recent.values()):
        time.sleep(max(_QUIET_SECONDS - (time.monotonic() - started), 0))
    return {
        path
        for path, state in recent.items()
        if _state(path) != state or (opened and os.path.realpath(path) in opened)
    }


def _state(path: str) -> tuple[float, int] | None:
    with suppress(OSError):
        found = os.stat(path)  # noqa: PTH116
        return found.st_mtime, found.st_size
    return None


def _open_to_write() -> set[str]:
    """Only Linux tells the mode. On Windows, a writer's own lock keeps readers out."""
    found: set[str] = set()
    for process in psutil.process_iter() if psutil.LINUX else ():
        with suppress(psutil.Error):
            if "postgres" not in process.name():
                found |= {file.path for file in process.open_files() if file.mode != "r"}
    return found
