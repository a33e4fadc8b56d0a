"""The answers about runs: what one did, how far it is, and what needs attention after it."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from calscope.analysis.scope.revision import Change
from calscope.answers.refusals import FileNotice
from calscope.models.runs import Run as RunRow
from calscope.reports.toolkit.json_text import JsonModel

if TYPE_CHECKING:
    from calscope.flows.service import Progress as RunProgress
    from calscope.services.runs.alerts import Briefing
    from calscope.services.runs.summary import RunSummary


class Ingested(JsonModel):
    """What a run took in from the inbox."""

    files: int
    """The number of files that it stored."""
    calibrations: int
    """The number of calibrations in them."""
    readings: int
    """The number of readings in those."""
    superseded: int
    """How many earlier calibrations they replace."""
    copies: int
    """How many copies of stored readings were left aside."""


class ChangedCmc(JsonModel):
    """An entry that a run changed."""

    method: str
    """The method's id."""
    before: str | None
    """Its CMC before, in words; null if it is new."""
    after: str | None
    """Its CMC now; null if it was removed."""

    @classmethod
    def of(cls, change: Change) -> Self:
        return cls(
            method=change.method,
            before=str(change.before.statement) if change.before else None,
            after=str(change.after.statement) if change.after else None,
        )


class FinishedRun(JsonModel):
    """The answer of `calscope run`."""

    as_of: datetime.date
    """The day that it took as today."""
    methods: int
    """The number of methods in use."""
    standards: int
    """The number of standards in use."""
    ingested: Ingested
    """What came in."""
    evaluated: int
    """How many calibrations' budgets it evaluated."""
    fitted: int
    """How many correction functions it fitted."""
    moved: int
    """For how many earlier calibrations the results have moved."""
    revision: int | None
    """The newest revision of the scope; null if there is none yet."""
    state: str | None
    """That revision's state."""
    new_revision: bool
    """Whether this run drafted it."""
    statuses: dict[str, str]
    """The status of each entry, by its method."""
    watch: list[str]
    """The methods whose CMC holds, although today's estimate of the budget lies above it."""
    changes: list[ChangedCmc]
    """The entries that changed."""
    refused: list[FileNotice]
    """The files that it refused."""
    warnings: list[FileNotice]
    """Its warnings."""
    pdf: Path | None
    """The published scope."""

    @classmethod
    def of(cls, summary: "RunSummary") -> Self:
        draft = summary.draft
        ingested = Ingested(
            files=summary.ingest.files,
            calibrations=summary.ingest.calibrations,
            readings=summary.ingest.readings,
            superseded=summary.ingest.superseded,
            copies=summary.ingest.copies,
        )
        return cls(
            as_of=summary.as_of,
            methods=summary.methods.active,
            standards=summary.standards.active,
            ingested=ingested,
            evaluated=summary.evaluated,
            fitted=summary.fitted,
            moved=summary.moved,
            revision=draft.revision,
            state=None if draft.revision is None else draft.state,
            new_revision=draft.is_new,
            statuses={entry.method: entry.status for entry in draft.entries},
            watch=[entry.method for entry in draft.entries if entry.watch],
            changes=[ChangedCmc.of(change) for change in draft.changes],
            refused=[FileNotice.of(notice) for notice in summary.refused],
            warnings=[FileNotice.of(notice) for notice in summary.warnings],
            pdf=summary.pdf,
        )


class FinishedDemo(FinishedRun):
    """The answer of `calscope demo`."""

    certificate: Path | None
    """The example certificate that it issued."""

    @classmethod
    def of_demo(cls, summary: "RunSummary", certificate: Path | None) -> Self:
        return cls(**dict(FinishedRun.of(summary)), certificate=certificate)


class Run(JsonModel):
    """The record of a run."""

    run: int
    """Its number."""
    as_of: datetime.date
    """The day that it took as today."""
    state: str
    """running, completed or failed."""
    started_at: datetime.datetime
    """When it started."""
    finished_at: datetime.datetime | None
    """When it ended, if it has."""
    by: str
    """Who started it."""
    outcome: str
    """What it did, in words."""
    failure: str | None
    """Why it failed, if it did."""

    @classmethod
    def of(cls, row: RunRow) -> Self:
        return cls(
            run=row.id,
            as_of=row.as_of,
            state=row.state,
            started_at=row.started_at,
            finished_at=row.finished_at,
            by=row.started_by,
            outcome=row.outcome,
            failure=row.failure,
        )


class Progress(JsonModel):
    """How far the current run is."""

    running: bool
    """Whether there is one."""
    stage: str
    """What it is doing."""
    done: int
    """How many of the stage's items it has done."""
    total: int
    """How many there are; 0 if the stage is not counted."""

    @classmethod
    def of(cls, progress: "RunProgress") -> Self:
        return cls(
            running=progress.running,
            stage=progress.stage,
            done=progress.done,
            total=progress.total,
        )


# Its name is the one that OpenAPI has always given it.
class Concern(JsonModel):
    """One thing that needs attention."""

    kind: str
    """not-achieved, refused, standard, failed, overdue, accreditation, certificate, twins or
    instrument.
    """
    subject: str
    """What it is about, such as a method, a file, a standard, a run or a certificate."""
    text: str
    """What is wrong, in words."""


class Status(JsonModel):
    """What needs attention."""

    draft: int | None
    """The revision that waits for approval."""
    concerns: list[Concern]
    """It is empty if all is well."""

    @classmethod
    def of(cls, briefing: "Briefing") -> Self:
        return cls(
            draft=briefing.draft,
            concerns=[
                Concern(kind=alert.kind, subject=alert.subject, text=alert.text)
                for alert in briefing.alerts
            ],
        )
