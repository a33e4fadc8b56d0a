"""A standard's file together with the files that it names, as one stored version."""

import io
import zipfile
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from calscope.errors import CalscopeError, located, quote
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.readers.text import read_bytes
from calscope.readers.toml_file import Schema, read_toml

_STANDARD_MEMBER = "standard.toml"
_DATA_SHEET_MEMBER = "data-sheet"
_DCC_FOLDER = "dcc/"
_ZIP_SIGNATURE = b"PK"
_LARGEST_MB = 50


class _UncheckedFile(Schema):
    """A standard's file, read only for the names in it. Its mistakes are refused later."""

    model_config = ConfigDict(extra="ignore")
    certificates: Any = None
    data_sheet: Any = None


def read_bundle(path: Path) -> bytes:
    """Read a standard's file and the files that it names into one ZIP archive.

    If it names none, the bundle is the file itself. The same files always give the same bytes.
    """
    content = read_bytes(path)
    if content.startswith(_ZIP_SIGNATURE):
        raise CalscopeError("this is an archive, not text", "Name a TOML file.")
    names = _dcc_names(content)
    data_sheet = _data_sheet_name(content)
    if not names and not data_sheet:
        return content
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_STANDARD_MEMBER), content)
        for name in names:
            with located(place=f"dcc = {quote(name)}"):
                member = zipfile.ZipInfo(_DCC_FOLDER + _with_slashes(name))
                archive.writestr(member, _read_beside(path.parent, name, (".xml",), "XML file"))
        if data_sheet:
            with located(place="data_sheet.file"):
                table = _read_beside(path.parent, data_sheet, TABLE_SUFFIXES, "table")
                archive.writestr(zipfile.ZipInfo(_DATA_SHEET_MEMBER), table)
    return stream.getvalue()


def standard_file_in(bundle: bytes) -> bytes:
    """Take the standard's own file out of a bundle."""
    if not bundle.startswith(_ZIP_SIGNATURE):
        return bundle
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        return archive.read(_STANDARD_MEMBER)


def dcc_file_in(bundle: bytes, name: str) -> bytes:
    """Take an XML certificate out of a bundle, by the name that the standard's file gives it."""
    return _member(bundle, _DCC_FOLDER + _with_slashes(name), name)


def data_sheet_in(bundle: bytes, name: str) -> bytes:
    return _member(bundle, _DATA_SHEET_MEMBER, name)


def _member(bundle: bytes, member: str, name: str) -> bytes:
    if not bundle.startswith(_ZIP_SIGNATURE):
        raise CalscopeError(f"the file {quote(name)} is not at hand", "Put it in standards/.")
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        return archive.read(member)


def _data_sheet_name(content: bytes) -> str:
    table = read_toml(content, _UncheckedFile).data_sheet
    name = table.get("file") if isinstance(table, dict) else None
    return name if isinstance(name, str) else ""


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


def _read_beside(folder: Path, name: str, suffixes: tuple[str, ...], noun: str) -> bytes:
    relative = Path(_with_slashes(name))
    is_inside = not relative.is_absolute() and ".." not in relative.parts and name.isprintable()
    if not is_inside or relative.suffix.casefold() not in suffixes:
        raise CalscopeError(f"this is no {noun} in the standard's folder", "Put it there.")
    content = read_bytes(folder / relative)
    if len(content) > _LARGEST_MB * 2**20:
        raise CalscopeError(f"the file is larger than {_LARGEST_MB} MB", "Enter it by hand.")
    return content
