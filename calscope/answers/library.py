"""The answers of `calscope library`."""

from pathlib import Path
from typing import Self

from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.workspace.library import AddedProcedure, Procedure


class ListedProcedure(JsonModel):
    """One of the ready procedures."""

    name: str
    """What `library add` takes."""
    description: str
    """What it is for."""
    methods: list[str]
    """The ids of its methods."""

    @classmethod
    def of(cls, procedure: Procedure) -> Self:
        return cls(
            name=procedure.name, description=procedure.description, methods=procedure.methods
        )


class Library(JsonModel):
    """The ready procedures."""

    procedures: list[ListedProcedure]
    """In the order of their names."""


class CopiedProcedure(ListedProcedure):
    """A procedure that has been copied into the workspace."""

    files: list[Path]
    """The files that were written."""
    kept: list[Path]
    """Those that were there already, and are left as they are."""

    @classmethod
    def of_added(cls, added: AddedProcedure, workspace_root: Path) -> Self:
        return cls(
            **dict(ListedProcedure.of(added.procedure)),
            files=[workspace_root / name for name in added.written],
            kept=[workspace_root / name for name in added.kept],
        )
