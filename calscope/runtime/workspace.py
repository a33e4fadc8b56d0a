"""The folder that holds a laboratory's files."""

import os
from dataclasses import dataclass
from pathlib import Path

from calscope.errors import CalscopeError
from calscope.runtime.home import expand_home


@dataclass(frozen=True)
class Workspace:
    """The paths of a laboratory's files and folders."""

    root: Path

    @classmethod
    def at(cls, folder: Path) -> "Workspace":
        """Take a folder as a user names it, perhaps relative or with `~`."""
        return cls(expand_home(folder).resolve())

    def require(self) -> "Workspace":
        """Give the workspace itself, or refuse if its folder is none."""
        if not self.lab_file.is_file():
            raise CalscopeError(
                "this folder is not a workspace, as it has no lab.toml",
                "Name one with `workspace`, or make one with 'calscope init DIR'.",
                file=str(self.root),
                arguments=["workspace"],
            )
        return self

    @property
    def lab_file(self) -> Path:
        return self.root / "lab.toml"

    @property
    def methods(self) -> Path:
        return self.root / "methods"

    @property
    def standards(self) -> Path:
        return self.root / "standards"

    @property
    def specifications(self) -> Path:
        return self.root / "specifications"

    @property
    def orders(self) -> Path:
        return self.root / "orders"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def folders(self) -> tuple[Path, ...]:
        """All the folders that a new workspace gets, and that a backup holds."""
        return (
            self.methods,
            self.standards,
            self.specifications,
            self.orders,
            self.inbox,
            self.published,
        )

    def state(self, name: str) -> Path:
        """Give a private folder under .calscope, made if need be."""
        folder = self.root / ".calscope"
        if not folder.exists():
            folder.mkdir(mode=0o700, exist_ok=True)
            (folder / ".gitignore").write_text("*\n")
        (folder / name).mkdir(mode=0o700, exist_ok=True)
        return folder / name

    def name_of(self, path: Path | str) -> str:
        """Give a file's name in the records: relative, with slashes, and always valid text."""
        inside = str(path).removeprefix(str(self.root)).replace(os.sep, "/").removeprefix("/")
        if inside.isascii():
            return inside
        return os.fsencode(inside).decode(errors="backslashreplace")
