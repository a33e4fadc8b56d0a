"""A standard's file together with the XML certificates that it names, as one stored version."""

import io
import zipfile
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from calscope.errors import CalscopeError, located, quote
from calscope.readers.text import read_bytes
from calscope.readers.toml_file import Schema, read_toml

_STANDARD_MEMBER = "standard.toml"
_DCC_FOLDER = "dcc/"
_ZIP_SIGNATURE = b"PK"
_LARGEST_MB = 50


class _UncheckedFile(Schema):
    """A standard's file, read only for the names in it. Its mistakes are refused later."""

    model_config = ConfigDict(extra="ignore")
    certificates: Any = None


def read_bundle(path: Path) -> bytes:
    """Read a standard's file and the XML files that it names into one ZIP archive.

    If it names none, the bundle is the file itself. The same files always give the same bytes.
    """
    content = read_bytes(path)
    if content.startswith(_ZIP_SIGNATURE):
        raise CalscopeError("this is an archive, not text", "Name a TOML file.")
    names = _dcc_names(content)
    if not names:
        return content
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_STANDARD_MEMBER), content)
        for name in names:
            with located(place=f"dcc = {quote(name)}"):
                member = zipfile.ZipInfo(_DCC_FOLDER + _with_slashes(name))
                archive.writestr(member, _read_dcc_file(path.parent, name))
    return stream.getvalue()


def standard_file_in(bundle: bytes) -> bytes:
    """Take the standard's own file out of a bundle."""
    if not bundle.startswith(_ZIP_SIGNATURE):
        return bundle
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        return archive.read(_STANDARD_MEMBER)


def dcc_file_in(bundle: bytes, name: str) -> bytes:
    """Take an XML certificate out of a bundle, by the name that the standard's file gives it."""
    if not bundle.startswith(_ZIP_SIGNATURE):
        raise CalscopeError(f"the file {quote(name)} is not at hand", "Put it in standards/.")
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        return archive.read(_DCC_FOLDER + _with_slashes(name))


def _dcc_names(content: bytes) -> list[str]:
    """List the XML files that a standard's file names, each once and in a fixed order."""
    tables = read_toml(content, _UncheckedFile).certificates
    if not isinstance(tables, list):
        return []
    names = set()
    for table in tables:
        name = table.get("dcc") if isinstance(table, dict) else None
        if name and isinstance(name, str):
            names.add(name)
    return sorted(names)


def _with_slashes(name: str) -> str:
    return name.replace("\\", "/").strip()


def _read_dcc_file(folder: Path, name: str) -> bytes:
    relative = Path(_with_slashes(name))
    is_inside = not relative.is_absolute() and ".." not in relative.parts and name.isprintable()
    if not is_inside or relative.suffix.casefold() != ".xml":
        raise CalscopeError("this is no XML file in the standard's folder", "Put it there.")
    content = read_bytes(folder / relative)
    if len(content) > _LARGEST_MB * 2**20:
        raise CalscopeError(f"the file is larger than {_LARGEST_MB} MB", "Enter it by hand.")
    return content
