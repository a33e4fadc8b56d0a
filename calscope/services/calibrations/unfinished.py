"""Which files of the inbox are still being written."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil

_RECENT_SECONDS = 600
_QUIET_SECONDS = 0.2


class _State(NamedTuple):
    modified: float
    size: int


def still_written(paths: Sequence[str]) -> set[str]:
    """The files that have just changed and change again, or that a program here has open to write.

    A slow writer on another machine escapes this. What it has written so far is then stored, and
    is superseded when the file is complete.
    """
    recent = {}
    for path in paths:
        state = _state(path)
        if state and time.time() - state.modified < _RECENT_SECONDS:
            recent[path] = state
    if not recent:
        return set()
    started = time.monotonic()
    opened = _open_to_write()
    if any(time.time() - state.modified < 1 for state in recent.values()):
        time.sleep(max(_QUIET_SECONDS - (time.monotonic() - started), 0))
    return {
        path
        for path, state in recent.items()
        if _state(path) != state or (opened and os.path.realpath(path) in opened)
    }


def _state(path: str) -> _State | None:
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116
        return _State(modified=status.st_mtime, size=status.st_size)
    return None


def _open_to_write() -> set[str]:
    """The paths that any process here has open to write.

    Only Linux tells the mode. On Windows, a writer's own lock keeps readers out.
    """
    paths: set[str] = set()
    if not psutil.LINUX:
        return paths
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if "postgres" not in process.name():
                paths.update(file.path for file in process.open_files() if file.mode != "r")
    return paths
