"""How an entry, an instrument or a standard has changed over time."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select

from calscope.analysis.scope.revision import Entry
from calscope.analysis.standards.history import Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, NotFound, quote
from calscope.models.calibrations import CURRENT, CalibrationRow, PointRow
from calscope.models.certificates import CertificateRow
from calscope.models.definitions import ActiveStandard, active_files
from calscope.models.mapping.scope import entry_of
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation, PointResult
from calscope.models.scope import EntryRow, Revision
from calscope.reports.calibrations.drift_plot import Trace
from calscope.services.certificates.register import IssuedCertificateRecord, load_issued
from calscope.services.definitions.standards import Standards, parse_stored_standard
from calscope.services.runs.alerts import expiries
from calscope.services.workspace.laboratory import Laboratory

_MOST_REVISIONS = 50
_MOST_TRACES = 6
_MOST_CERTIFICATES = 100


@dataclass(frozen=True)
class InstrumentDrift:
    unit: str
    traces: list[Trace]
    """The results of each calibration, the oldest first."""


@dataclass(frozen=True)
class ListedStandard:
    standard: Standard
    valid_until: date | None
    """As the last completed run found it; None if that could not use the standard."""


@dataclass(frozen=True)
class StandardHistory:
    standard: Standard
    today: StandardInUse | None
    """What it gives today; None if it cannot be used."""
    failure: CalscopeError | None
    """Why it cannot."""


def entry_history(lab: Laboratory, method: str) -> list[tuple[Revision, Entry]]:
    """Load a method's entry in each of the last revisions that has one, the newest first."""
    query = (
        select(Revision, EntryRow)
        .join(Revision.entries)
        .where(EntryRow.method_id == method)
        .order_by(Revision.number.desc())
        .limit(_MOST_REVISIONS)
    )
    with lab.transaction() as session:
        return [(revision, entry_of(entry)) for revision, entry in session.execute(query)]


def certificates_of(lab: Laboratory, instrument: str) -> list[IssuedCertificateRecord]:
    """Load an instrument's last certificates, the newest first."""
    is_of_instrument = CertificateRow.calibration.has(instrument=instrument)
    with lab.transaction() as session:
        return load_issued(session, is_of_instrument, limit=_MOST_CERTIFICATES)


def newest_calibration(lab: Laboratory, instrument: str) -> CalibrationRow | None:
    """Find the newest of an instrument's calibrations that are in use."""
    query = (
        select(CalibrationRow)
        .filter_by(instrument=instrument, state=CURRENT)
        .order_by(CalibrationRow.date.desc(), CalibrationRow.id.desc())
        .limit(1)
    )
    with lab.transaction() as session:
        return session.scalar(query)


def drift_of(lab: Laboratory, calibration: CalibrationRow) -> InstrumentDrift:
    """Load the results of the last calibrations of the same instrument by the same method."""
    last_calibrations = (
        select(CalibrationRow.id)
        .filter_by(instrument=calibration.instrument, method_id=calibration.method_id)
        .filter_by(state=CURRENT)
        .order_by(CalibrationRow.date.desc(), CalibrationRow.id.desc())
        .limit(_MOST_TRACES)
    )
    is_same_point = (PointRow.calibration_id == CalibrationRow.id) & (
        PointRow.number == PointResult.number
    )
    query = (
        select(
            CalibrationRow.id,
            CalibrationRow.date,
            CalibrationRow.found_or_left,
            Evaluation.unit,
            PointResult.reference,
            PointResult.value,
            PointResult.expanded,
        )
        .select_from(CalibrationRow)
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .join(Evaluation.points)
        .join(PointRow, is_same_point)
        .where(CalibrationRow.id.in_(last_calibrations))
        .order_by(
            CalibrationRow.date,
            CalibrationRow.id,
            PointRow.labels,
            PointRow.direction,
            PointResult.reference,
        )
    )
    with lab.transaction() as session:
        results = session.execute(query).all()
    days = {result.id: f"{result.date} {result.found_or_left}".strip() for result in results}
    traces = []
    for number, day in days.items():
        points = [(row.reference, row.value, row.expanded) for row in results if row.id == number]
        traces.append(Trace(day, points))
    return InstrumentDrift(unit=results[-1].unit if results else "", traces=traces)


def standard_traces(standard: Standard) -> list[Trace]:
    """Give the corrections of a standard's last certificates, each with 2u, the oldest first."""
    by_date = sorted(standard.certificates, key=lambda certificate: certificate.date)
    traces = []
    for certificate in by_date[-_MOST_TRACES:]:
        table = certificate.table
        if table.holds_everywhere:
            continue
        points = []
        for x, correction, u in zip(table.x, table.correction, table.u, strict=True):
            points.append((x, correction, 2 * u))
        traces.append(Trace(str(certificate.date), points))
    return traces


def all_standards(lab: Laboratory) -> list[ListedStandard]:
    """Load each standard that is in use, with the day until which it is valid."""
    with lab.transaction() as session:
        valid_until = expiries(session)
        files = active_files(session, ActiveStandard)
    standards = []
    for file in files:
        standard = parse_stored_standard(file.content, file.name)
        standards.append(ListedStandard(standard=standard, valid_until=valid_until.get(file.name)))
    return standards


def standard_history(lab: Laboratory, name: str, today: date) -> StandardHistory:
    """Load a standard with all its certificates, and what it gives today."""
    key = name.casefold()
    with lab.transaction() as session:
        standards = Standards(session)
        if key not in standards.files:
            raise NotFound(f"there is no standard {quote(name)} in use")
        standard = standards.files[key]
        try:
            standard = standards.history(key)
            return StandardHistory(standard=standard, today=standard.on(today), failure=None)
        except CalscopeError as error:
            return StandardHistory(standard=standard, today=None, failure=error)
