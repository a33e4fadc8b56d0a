"""Readings that come through the site: held aside, shown, and only then put into the inbox."""

import json
import os
import re
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath

from calscope.errors import CalscopeError, located, quote
from calscope.models import audit
from calscope.readers.readings.inbox_file import MethodIndex, ParsedFile, read_inbox_file
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.readers.text import tidy
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace
from calscope.services.definitions.methods import methods_on_disk
from calscope.services.workspace.laboratory import Laboratory

_HELD_SECONDS = 24 * 3600
_RESERVED = re.compile(r"(?i)(?:con|prn|aux|nul|com\d|lpt\d|readme|__macosx.*)(?:\..*)?")
_LONGEST_NAME_BYTES = 150


@dataclass(frozen=True)
class Upload:
    path: PurePosixPath
    """Within the inbox."""
    content: bytes


def _plain_name(text: str) -> str:
    """A name that is one step of a path on any system, and that a run does not pass over."""
    name = re.sub(r'[<>:"/\\|?*]', "_", tidy(text)).lstrip(".~# ").rstrip(". ")
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    return f"_{name.lstrip('_')}" if _RESERVED.fullmatch(name) else name


def new_upload(name: str, content: bytes, method: str = "", instrument: str = "") -> Upload:
    stem, dot, ending = re.split(r"[/\\]", name)[-1].rpartition(".")
    if (dot + ending).casefold() not in TABLE_SUFFIXES:
        remedy = f"Readings are {' '.join(TABLE_SUFFIXES)}."
        raise CalscopeError(f"{quote(name)} is no readings file", remedy)
    if instrument.strip() and (not method or _plain_name(instrument) != tidy(instrument)):
        raise CalscopeError(
            f"the instrument {quote(instrument)} cannot be given here",
            "Choose its method too, or name it in the file by a line 'instrument: …'.",
        )
    # An empty part adds no folder.
    folder = PurePosixPath(_plain_name(method), _plain_name(instrument))
    return Upload(folder / f"{_plain_name(stem) or 'readings'}.{ending}", content)


def parse_upload(workspace: Workspace, upload: Upload) -> ParsedFile:
    """Read it as the next run will."""
    methods = MethodIndex.of(methods_on_disk(workspace))
    with located(file=upload.path.name):
        return read_inbox_file(upload.content, upload.path, methods)


def hold(workspace: Workspace, upload: Upload, by: str) -> str:
    """Keep it aside for a day, and return the key with which its sender can take it back."""
    folder = workspace.state("uploads")
    key = secrets.token_hex(16)
    for old in folder.iterdir():
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _HELD_SECONDS:
                old.unlink()
    head = json.dumps([by, str(upload.path)]).encode()
    write_whole(folder / key, head + b"\n" + upload.content, 0o600)
    return key


def release(workspace: Workspace, key: str, by: str) -> Upload:
    """Give a held upload back: once, and only to the account that sent it."""
    with suppress(FileNotFoundError):
        if re.fullmatch("[0-9a-f]{32}", key):
            held = workspace.state("uploads") / key
            head, _, content = held.read_bytes().partition(b"\n")
            owner, path = json.loads(head)
            if owner == by:
                held.unlink()
                return Upload(PurePosixPath(path), content)
    raise CalscopeError("this upload is no longer waiting", "Send the file again.")


def put_in_inbox(lab: Laboratory, upload: Upload, by: str) -> str:
    """Write it, and return its name in the workspace. No file that is there is ever replaced."""
    wanted = lab.workspace.inbox / upload.path
    if not wanted.parent.resolve().is_relative_to(lab.workspace.inbox.resolve()):
        raise CalscopeError("its folder leads out of the inbox", "Put the file there by hand.")
    hidden = wanted.with_name(f".{secrets.token_hex(8)}.tmp")
    write_whole(hidden, upload.content)
    try:
        path = wanted
        copies = count(2)
        while not _claim(path, hidden, upload.content):
            path = wanted.with_stem(f"{wanted.stem} ({next(copies)})")
    finally:
        hidden.unlink(missing_ok=True)
    name = lab.workspace.name_of(path)
    with lab.transaction() as session:
        audit.record(session, by, [audit.Event("file uploaded", name)])
    return name


def _claim(path: Path, source: Path, content: bytes) -> bool:
    """Move `source` to `path` if that is free. True if `path` now holds the content."""
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
    except FileExistsError:
        return path.is_file() and path.read_bytes() == content
    source.replace(path)
    return True
