"""The answers about a workspace as a whole: making it, its backups, and its accounts."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from calscope.answers.refusals import FileNotice
from calscope.reports.toolkit.json_text import JsonModel

if TYPE_CHECKING:
    from calscope.models.accounts import Account
    from calscope.services.workspace.backup import Backup
    from calscope.services.workspace.restore import Restored


class NewWorkspace(JsonModel):
    """The answer of `calscope init`."""

    workspace: Path
    """Its folder."""


class WrittenBackup(JsonModel):
    """The answer of `calscope backup`."""

    backup: Path
    """The ZIP file."""
    files: int
    """How many of the workspace's files it holds."""
    calibrations: int
    """How many calibrations' records it holds."""
    warnings: list[FileNotice]
    """Those about files that it could not take."""

    @classmethod
    def of(cls, backup: "Backup") -> Self:
        return cls(
            backup=backup.path,
            files=backup.files,
            calibrations=backup.calibrations,
            warnings=[FileNotice.of(warning) for warning in backup.warnings],
        )


class RestoredBackup(JsonModel):
    """The answer of `calscope restore`."""

    workspace: Path
    """The folder that it was restored into."""
    made: str
    """When the backup was made."""
    files: int
    """How many files were restored."""
    calibrations: int
    """How many calibrations' records were restored."""
    left_out: list[str]
    """The tables that are not calscope's, and so were not restored."""

    @classmethod
    def of(cls, restored: "Restored", workspace_root: Path) -> Self:
        return cls(
            workspace=workspace_root,
            made=restored.made_at,
            files=restored.files,
            calibrations=restored.calibrations,
            left_out=restored.left_out,
        )


class User(JsonModel):
    """An account of the site."""

    name: str
    """Its name, as approvals print it."""
    role: str
    """viewer, metrologist or approver."""

    @classmethod
    def of(cls, account: "Account") -> Self:
        return cls(name=account.name, role=account.role)


class Users(JsonModel):
    """The answer of `calscope user list`."""

    accounts: list[User]
    """All of them."""

    @classmethod
    def of(cls, accounts: Iterable["Account"]) -> Self:
        return cls(accounts=[User.of(account) for account in accounts])


class Token(JsonModel):
    """The answer of `calscope user token`."""

    token: str | None
    """The new API token, unless the old one was only revoked."""


class Health(JsonModel):
    """The answer of /health."""

    ok: bool
    """Always true: if the database cannot be reached, the answer is a refusal."""
