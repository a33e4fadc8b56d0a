"""A standard's file together with the XML certificates that it names, as one stored version."""

import io
import zipfile
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from calscope.errors import CalscopeError, located, quote
from calscope.readers.text import read_bytes
from calscope.readers.toml_file import Schema, read_toml

_OWN = "standard.toml"
_LARGEST_MB = 50


class _Any(Schema):
    model_config = ConfigDict(extra="ignore")
    certificates: Any = None


def bundled(path: Path) -> bytes:
    """The file itself if it names none. The same files always give the same bytes."""
    content = read_bytes(path)
    if content.startswith(b"PK"):
        raise CalscopeError("this is an archive, not text", "Name a TOML file.")
    tables = read_toml(content, _Any).certificates
    named = (
        (t.get("dcc") for t in tables if isinstance(t, dict)) if isinstance(tables, list) else ()
    )
    names = sorted({name for name in named if name and isinstance(name, str)})
    if not names:
        return content
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_OWN), content)
        for name in names:
            with located(place=f"dcc = {quote(name)}"):
                archive.writestr(zipfile.ZipInfo(_member(name)), _named_file(path, name))
    return stream.getvalue()


def _member(name: str) -> str:
    return "dcc/" + name.replace("\\", "/").strip()


def _named_file(path: Path, name: str) -> bytes:
    inside = Path(_member(name).removeprefix("dcc/"))
    is_inside = not inside.is_absolute() and ".." not in inside.parts and name.isprintable()
    if not is_inside or inside.suffix.casefold() != ".xml":
        raise CalscopeError("this is no XML file in the standard's folder", "Put it there.")
    content = read_bytes(path.parent / inside)
    if len(content) > _LARGEST_MB * 2**20:
        raise CalscopeError(f"the file is larger than {_LARGEST_MB} MB", "Enter it by hand.")
    return content


def member_of(content: bytes, name: str = "") -> bytes:
    """By default the standard's own file."""
    if not content.startswith(b"PK"):
        if name:
            raise CalscopeError(f"the file {quote(name)} is not at hand", "Put it in standards/.")
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return archive.read(_member(name) if name else _OWN)
