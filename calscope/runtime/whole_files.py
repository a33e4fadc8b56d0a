"""Replacing a file in one step, so that no reader and no crash ever sees half of it."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# The name of a file that is being written. It begins with the id of the writing process.
_PARTIAL = re.compile(r"\.(\d{1,9})-[0-9a-f]{8}\.partial")


@contextmanager
def writing_whole(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Give a stream to a hidden file, which takes the place of `path` at the end of the block."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{secrets.token_hex(4)}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        # The user is told of the file that they know, and not of the hidden one.
        if error.filename in (None, str(partial), partial):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Write or replace a file in one step."""
    with writing_whole(path, mode) as stream:
        stream.write(content)


def remove_partial_files(folder: Path) -> None:
    """Remove the half-written files that killed processes have left in or below a folder."""
    import psutil

    for parent, _, names in os.walk(folder):
        for name in names:
            match = _PARTIAL.fullmatch(name)
            if match and not psutil.pid_exists(int(match[1])):
                with suppress(OSError):
                    Path(parent, name).unlink()
