"""Which files of a workspace folder are meant for calscope."""

import os
from pathlib import Path

from calscope.notices import Notice
from calscope.runtime.workspace import Workspace
from calscope.services.remarks import untyped

# Hidden files, and the locks and scratch copies that editors and spreadsheets leave.
_STRAY_PREFIXES = (".", "~", "#", "__MACOSX")
_STRAY_SUFFIXES = ("~", ".tmp", ".part", ".partial", ".crdownload", ".bak", ".swp", ".lock")
_STRAY_NAMES = ("thumbs.db", "desktop.ini", "readme", "readme.txt", "readme.md")


def _is_stray(name: str) -> bool:
    is_scratch = name.startswith(_STRAY_PREFIXES) and (name[0] != "#" or name.endswith("#"))
    is_scratch |= name.casefold().endswith(_STRAY_SUFFIXES)
    return is_scratch or name.casefold() in _STRAY_NAMES


def files_under(workspace: Workspace, folder: Path) -> tuple[dict[str, str], list[Notice]]:
    """The path of each file by its name in the workspace, in a fixed order.

    Also a refusal for each folder that cannot be listed.
    """
    found, refusals, seen = {}, [], set()

    def visit(path: str) -> None:
        try:
            state = os.stat(path)  # noqa: PTH116
            with os.scandir(path) as listing:
                entries = {entry.name: entry for entry in listing if not _is_stray(entry.name)}
        except OSError as error:
            why = f"the folder cannot be read ({error.strerror}). Check that it is there and open."
            refusals.append(untyped(workspace.name_of(path), why))
            return
        # Some network drives number no files.
        identity = (state.st_dev, state.st_ino) if state.st_ino else os.path.realpath(path)
        if identity in seen:
            return
        seen.add(identity)
        folders = []
        for _, entry in sorted(entries.items()):
            if _is_folder(entry):
                folders.append(entry.path)
            elif entry.is_file(follow_symlinks=False) or not Path(entry).is_fifo():
                found[workspace.name_of(entry.path)] = entry.path
        for inner in folders:
            visit(inner)

    visit(str(folder))
    return found, refusals


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        return False


def toml_files(workspace: Workspace, folder: Path) -> tuple[dict[str, Path], list[Notice]]:
    files, refusals = files_under(workspace, folder)
    return {n: Path(path) for n, path in files.items() if n.casefold().endswith(".toml")}, refusals
