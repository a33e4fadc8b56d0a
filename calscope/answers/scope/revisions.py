"""The answers about the scope's revisions: their entries, differences, approval and documents."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field

from calscope.analysis.scope.revision import Change as EntryChange
from calscope.analysis.scope.revision import Entry as ScopeEntry
from calscope.analysis.scope.revision import Scope as ScopeRevision
from calscope.answers.paging import Paged
from calscope.models.mapping.scope import approval_of
from calscope.models.scope import Revision as RevisionRow
from calscope.notices import Notice, texts_of
from calscope.reports.scope.scope_json import Approval, Entry
from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.review.listings import Page
from calscope.services.scope.lookup import Difference as ScopeDifference

if TYPE_CHECKING:
    from calscope.services.scope.approval import Leaving
    from calscope.services.scope.submission import Submission


class Scope(Paged[Entry]):
    """One page of a revision's entries."""

    revision: int
    """The revision's number."""
    state: str
    """draft, approved or superseded."""

    @classmethod
    def of_revision(cls, scope: ScopeRevision, page: Page[ScopeEntry]) -> Self:
        return cls(
            items=[Entry.of_entry(entry) for entry in page.items],
            total=page.total,
            offset=page.offset,
            limit=page.limit,
            revision=scope.revision,
            state=scope.state,
        )


class Revision(JsonModel):
    """A revision of the scope, without its entries."""

    revision: int
    """Its number."""
    state: str
    """draft, approved or superseded."""
    as_of: datetime.date
    """The day on which it was drafted."""
    based_on: int | None
    """The revision that was the approved one then."""
    approval: Approval | None
    """Null unless it has been approved."""
    submitted: datetime.date | None
    """The day on which it was last submitted."""

    @classmethod
    def of(cls, row: RevisionRow) -> Self:
        approval = Approval.of(approval_of(row.approval)) if row.approval else None
        return cls(
            revision=row.number,
            state=row.state,
            as_of=row.as_of,
            based_on=row.based_on,
            approval=approval,
            submitted=row.submitted,
        )


class HistoryLine(JsonModel):
    """A revision and its approval. The keys of that are null unless it has been approved."""

    revision: int
    """Its number."""
    state: str
    """draft, approved or superseded."""
    as_of: datetime.date
    """The day on which it was drafted."""
    by: str | None
    """Who approved it."""
    effective: datetime.date | None
    """Its first day in force."""
    reason: str | None
    """Why it was approved."""
    until: datetime.date | None
    """The last day of the accreditation, if it has one."""
    granted: str | None
    """The accreditation body's reference for its decision."""
    submitted: datetime.date | None
    """The day on which it was last submitted."""

    @classmethod
    def of(cls, row: RevisionRow) -> Self:
        approval = row.approval
        return cls(
            revision=row.number,
            state=row.state,
            as_of=row.as_of,
            by=approval.approver if approval else None,
            effective=approval.effective if approval else None,
            reason=approval.reason if approval else None,
            until=approval.until if approval else None,
            granted=approval.granted if approval else None,
            submitted=row.submitted,
        )


class History(JsonModel):
    """The answer of `calscope scope history`."""

    revisions: list[HistoryLine]
    """All of them, the oldest first."""

    @classmethod
    def of(cls, rows: Iterable[RevisionRow]) -> Self:
        return cls(revisions=[HistoryLine.of(row) for row in rows])


class Change(JsonModel):
    """How one entry differs between two revisions."""

    method: str
    """The method's id."""
    change: str
    """The kind of change, such as added or removed."""
    keys: list[str]
    """What differs, in an entry that both revisions have."""
    before: str | None
    """Its CMC in the earlier revision, in words."""
    after: str | None
    """Its CMC in the later one."""

    @classmethod
    def of(cls, change: EntryChange) -> Self:
        return cls(
            method=change.method,
            change=change.kind,
            keys=change.keys,
            before=str(change.before.statement) if change.before else None,
            after=str(change.after.statement) if change.after else None,
        )


class Difference(JsonModel):
    """What changed between two revisions."""

    first: int | None = Field(serialization_alias="from")
    """The earlier revision; null if none had been approved."""
    to: int
    """The later revision."""
    laboratory: list[str]
    """The keys of lab.toml that differ."""
    changes: list[Change]
    """The entries that differ."""

    @classmethod
    def of(cls, difference: ScopeDifference) -> Self:
        return cls(
            first=difference.before.revision if difference.before else None,
            to=difference.after.revision,
            laboratory=[change.key for change in difference.laboratory],
            changes=[Change.of(change) for change in difference.changes],
        )


class Approved(JsonModel):
    """A revision that has just been approved."""

    revision: int
    """Its number."""
    state: str
    """Its state, which is approved."""

    @classmethod
    def of(cls, scope: ScopeRevision) -> Self:
        return cls(revision=scope.revision, state=scope.state)


class WithdrawnEntry(JsonModel):
    """An approved entry that a revision drops."""

    method: str
    """The method's id."""
    detail: str
    """Why it leaves the scope."""


class ApprovedAndPublished(Approved):
    """The answer of `calscope scope approve`."""

    approval: Approval
    """The record of the approval."""
    withdrawn: list[WithdrawnEntry]
    """The entries that leave the scope with it."""
    pdf: Path | None
    """The published scope."""
    warnings: list[str]
    """The certificates that are to be amended, if it takes effect on an earlier day."""

    @classmethod
    def of_approval(
        cls,
        scope: ScopeRevision,
        leaving: Iterable["Leaving"],
        pdf: Path | None,
        warnings: list[Notice],
    ) -> Self:
        assert scope.approval is not None
        return cls(
            revision=scope.revision,
            state=scope.state,
            approval=Approval.of(scope.approval),
            withdrawn=[
                WithdrawnEntry(method=entry.method, detail=entry.detail) for entry in leaving
            ],
            pdf=pdf,
            warnings=texts_of(warnings),
        )


class Exported(JsonModel):
    """The answer of `calscope scope export`."""

    files: list[Path]
    """The files that were written."""


class Submitted(JsonModel):
    """The package for the accreditation body."""

    revision: int
    """The revision that it holds."""
    state: str
    """That revision's state: draft, approved or superseded."""
    files: list[Path]
    """Its files."""
    warnings: list[str]
    """What the sender should know."""

    @classmethod
    def of(cls, submission: "Submission") -> Self:
        return cls(
            revision=submission.scope.revision,
            state=submission.scope.state,
            files=submission.files,
            warnings=texts_of(submission.warnings),
        )
