"""Which files of a workspace folder are meant for calscope."""

import os
from pathlib import Path

from calscope.notices import Notice, NoticeKind, Severity
from calscope.runtime.workspace import Workspace

FOLDER_UNREADABLE = NoticeKind(
    "folder-unreadable",
    "the folder cannot be read ({reason}). Check that it is there and open.",
    Severity.REFUSAL,
)

# Hidden files, and the locks and scratch copies that editors and spreadsheets leave.
_STRAY_PREFIXES = (".", "~", "__MACOSX")
_STRAY_SUFFIXES = ("~", ".tmp", ".part", ".partial", ".crdownload", ".bak", ".swp", ".lock")
_STRAY_NAMES = ("thumbs.db", "desktop.ini", "readme", "readme.txt", "readme.md")


def _is_stray(name: str) -> bool:
    is_autosave = name.startswith("#") and name.endswith("#")
    return (
        is_autosave
        or name.startswith(_STRAY_PREFIXES)
        or name.casefold().endswith(_STRAY_SUFFIXES)
        or name.casefold() in _STRAY_NAMES
    )


def files_under(workspace: Workspace, folder: Path) -> tuple[dict[str, str], list[Notice]]:
    """List the path of each file in or below a folder, by its name in the workspace.

    The order is fixed. With them comes a refusal for each folder that cannot be listed.
    """
    files = {}
    refusals = []
    # A link may lead to a folder again, or in a circle.
    visited = set()

    def visit(path: str) -> None:
        try:
            state = os.stat(path)  # noqa: PTH116
            with os.scandir(path) as listing:
                entries = {entry.name: entry for entry in listing if not _is_stray(entry.name)}
        except OSError as error:
            notice = FOLDER_UNREADABLE(reason=str(error.strerror))
            refusals.append(notice.about(workspace.name_of(path)))
            return
        # Some network drives number no files.
        identity = (state.st_dev, state.st_ino) if state.st_ino else os.path.realpath(path)
        if identity in visited:
            return
        visited.add(identity)
        subfolders = []
        for name in sorted(entries):
            entry = entries[name]
            if _is_folder(entry):
                subfolders.append(entry.path)
            # Reading a named pipe would never end. The first test is the quick one.
            elif entry.is_file(follow_symlinks=False) or not Path(entry).is_fifo():
                files[workspace.name_of(entry.path)] = entry.path
        for subfolder in subfolders:
            visit(subfolder)

    visit(str(folder))
    return files, refusals


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        return False


def toml_files(workspace: Workspace, folder: Path) -> tuple[dict[str, Path], list[Notice]]:
    """List the TOML files in or below a folder, as `files_under` does."""
    files, refusals = files_under(workspace, folder)
    paths = {name: Path(path) for name, path in files.items() if name.casefold().endswith(".toml")}
    return paths, refusals
