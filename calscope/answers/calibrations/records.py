"""What is stored, and the answers to adding a file or withdrawing a calibration."""

import datetime
from typing import TYPE_CHECKING, Self

from calscope.answers.refusals import FileNotice
from calscope.models.calibrations import CalibrationRow
from calscope.models.runs import Run
from calscope.notices import Notice, texts_of
from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.review.status import Status

if TYPE_CHECKING:
    from calscope.readers.readings.inbox_file import ParsedFile
    from calscope.services.calibrations.reevaluate import Reevaluation


class LastRun(JsonModel):
    """The newest run."""

    as_of: datetime.date
    """The day that it took as today."""
    state: str
    """running, completed or failed."""
    started_at: datetime.datetime
    """When it started."""
    failure: str | None
    """Why it failed, if it did."""

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls(
            as_of=run.as_of,
            state=run.state,
            started_at=run.started_at,
            failure=run.failure,
        )


class StoredCounts(JsonModel):
    """The answer of `calscope status`. Only current calibrations are counted."""

    files: int
    """The number of readings files."""
    calibrations: int
    """The number of calibrations."""
    readings: int
    """The number of readings."""
    refused: list[FileNotice]
    """The files that the last completed run refused."""
    revision: int | None
    """The newest revision of the scope."""
    approved: int | None
    """The approved revision."""
    not_achieved: list[str]
    """The methods whose approved CMC is not achieved."""
    last_run: LastRun | None
    """Null before the first run."""
    until: datetime.date | None
    """The last day of the accreditation, if it has one."""
    submitted: list[int]
    """The revisions that have been submitted, and wait for their grant."""
    unsettled: list[FileNotice]
    """What stays pointed out until it is settled: marked certificates, twins and the like."""

    @classmethod
    def of(cls, status: Status) -> Self:
        return cls(
            files=status.files,
            calibrations=status.calibrations,
            readings=status.readings,
            refused=[FileNotice.of(notice) for notice in status.refused],
            revision=status.revision.number if status.revision else None,
            approved=status.approved,
            not_achieved=list(status.not_achieved),
            last_run=LastRun.of(status.last_run) if status.last_run else None,
            until=status.until,
            submitted=[revision.number for revision in status.submitted],
            unsettled=[FileNotice.of(notice) for notice in status.unsettled],
        )


class WithdrawnCalibration(JsonModel):
    """A calibration that has just been taken out of use."""

    calibration: int
    """Its number."""
    state: str
    """Its state, which is withdrawn."""

    @classmethod
    def of(cls, row: CalibrationRow) -> Self:
        return cls(calibration=row.id, state=row.state)


class Reevaluated(JsonModel):
    """The answer of `calscope reevaluate`."""

    method: str
    """The method's id."""
    calibrations: list[int]
    """Its calibrations of the days that were asked for."""
    evaluated: list[int]
    """Those of them that had another version or other standards."""
    moved: int
    """For how many of those the results have moved."""
    warnings: list[str]
    """The certificates that are to be amended."""

    @classmethod
    def of(cls, reevaluation: "Reevaluation", warnings: list[Notice]) -> Self:
        return cls(
            method=reevaluation.method,
            calibrations=reevaluation.calibrations,
            evaluated=reevaluation.evaluated,
            moved=reevaluation.moved,
            warnings=texts_of(warnings),
        )


class Settled(JsonModel):
    """The answer of `calscope settle`."""

    settled: list[str]
    """The certificate, or the two calibrations or instruments."""


class Renamed(JsonModel):
    """The answer of `calscope rename`."""

    instrument: str
    """Its new name."""
    calibrations: list[int]
    """The new versions of its calibrations."""


class Uploaded(JsonModel):
    """A readings file that has been put into the inbox."""

    file: str
    """Its name in the workspace."""
    calibrations: int
    """How many calibrations it holds."""
    warnings: list[str]
    """Those about how it was read."""

    @classmethod
    def of(cls, file: str, parsed: "ParsedFile") -> Self:
        return cls(
            file=file,
            calibrations=len(parsed.calibrations),
            warnings=texts_of(parsed.warnings),
        )
