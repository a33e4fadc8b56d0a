"""What is stored, and the answers to adding a file or withdrawing a calibration."""

import datetime
from typing import TYPE_CHECKING, Self

from calscope.answers.refusals import FileNotice
from calscope.models.calibrations import CalibrationRow
from calscope.models.runs import Run
from calscope.notices import texts_of
from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.calibrations.status import Status

if TYPE_CHECKING:
    from calscope.readers.readings.inbox_file import ParsedFile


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
