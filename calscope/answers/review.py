"""The items of the API's long lists, and the answer of `calscope verify`."""

import datetime
from typing import TYPE_CHECKING, Self

from calscope.models.audit import AuditEvent
from calscope.models.calibrations import CalibrationRow
from calscope.notices import texts_of
from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.review.listings import InstrumentSummary

if TYPE_CHECKING:
    from calscope.services.review.histories import ListedStandard
    from calscope.services.review.verification import Verification


class Instrument(JsonModel):
    """An instrument that has been calibrated."""

    name: str
    """Its name."""
    methods: list[str]
    """The ids of the methods that it was calibrated by."""
    calibrations: int
    """The number of its current calibrations."""
    latest: datetime.date
    """The day of its latest calibration."""

    @classmethod
    def of(cls, instrument: InstrumentSummary) -> Self:
        return cls(
            name=instrument.name,
            methods=instrument.methods,
            calibrations=instrument.calibrations,
            latest=instrument.latest,
        )


class Calibration(JsonModel):
    """A stored calibration, without its results."""

    calibration: int
    """Its number."""
    method: str
    """The method's id."""
    instrument: str
    """What was calibrated."""
    date: datetime.date
    """Its day."""
    customer: str
    """For whom; it may be empty."""
    state: str
    """current, superseded or withdrawn."""
    readings: int
    """How many readings it has."""
    file: str
    """Its file in the workspace."""
    sha256: str
    """The SHA-256 of that file."""

    @classmethod
    def of(cls, row: CalibrationRow) -> Self:
        return cls(
            calibration=row.id,
            method=row.method_id,
            instrument=row.instrument,
            date=row.date,
            customer=row.customer,
            state=row.state,
            readings=row.readings,
            file=row.path,
            sha256=row.sha256,
        )


class Standard(JsonModel):
    """A reference standard that is in use."""

    id: str
    """Its id."""
    name: str
    """Its name."""
    serial: str
    """Its serial number."""
    valid_until: datetime.date | None
    """The last valid day of its certificate; null if it cannot be used."""

    @classmethod
    def of(cls, listed: "ListedStandard") -> Self:
        return cls(
            id=listed.standard.id,
            name=listed.standard.name,
            serial=listed.standard.serial,
            valid_until=listed.valid_until,
        )


class Event(JsonModel):
    """One line of the audit log."""

    at: datetime.datetime
    """When."""
    actor: str
    """Who."""
    action: str
    """What was done."""
    subject: str
    """To what."""
    reason: str
    """Why."""

    @classmethod
    def of(cls, event: AuditEvent) -> Self:
        return cls(
            at=event.at,
            actor=event.actor,
            action=event.action,
            subject=event.subject,
            reason=event.reason,
        )


class Problem(JsonModel):
    """A stored record that does not agree with what it was made from."""

    subject: str
    """The record."""
    problem: str
    """What is wrong with it."""


class Verified(JsonModel):
    """The answer of `calscope verify`."""

    ok: bool
    """Whether there are no problems."""
    checked: dict[str, int]
    """How many records of each kind were checked."""
    problems: list[Problem]
    """What does not agree."""
    notes: list[str]
    """What else the reader should know."""

    @classmethod
    def of(cls, verification: "Verification") -> Self:
        problems = []
        for subject, notice in verification.problems:
            problems.append(Problem(subject=subject, problem=notice.text))
        return cls(
            ok=not problems,
            checked=verification.checked,
            problems=problems,
            notes=texts_of(verification.notes),
        )
