"""How an entry, an instrument or a standard has changed over time."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import select

from calscope.analysis.arrays import floats
from calscope.analysis.rounding import brief, percent
from calscope.analysis.scope.revision import Entry
from calscope.analysis.standards.history import Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, NotFound, quote
from calscope.models.calibrations import CURRENT, CalibrationRow, PointRow
from calscope.models.certificates import CertificateRow
from calscope.models.definitions import ActiveStandard, active_files
from calscope.models.results import Evaluation, PointResult
from calscope.models.scope import EntryRow, Revision
from calscope.reports.calibrations.drift_plot import Trace
from calscope.reports.toolkit.text_table import TextTable, headed
from calscope.services.certificates.register import Issued, issued
from calscope.services.definitions.standards import Standards, parse_stored_standard
from calscope.services.runs.alerts import expiries
from calscope.services.workspace.laboratory import Laboratory

_MOST_REVISIONS = 50
_MOST_TRACES = 6
_MOST_POINTS = 30
_MOST_CERTIFICATES = 100


@dataclass(frozen=True)
class StandardHistory:
    standard: Standard
    today: StandardInUse | None
    problem: str

    @property
    def table(self) -> TextTable:
        """What it gives today."""
        assert self.today is not None
        own, unit, drift = self.today.certificate.table, self.today.unit, self.today.drift
        headers = [headed(name, unit) for name in ("Value", "Correction", "u", "Drift, ±")]
        if own.holds_everywhere:
            u = _with_share(own.u[0], own.relative_u, "+")
            moved = _with_share(max(drift.half_width), drift.relative, "or")
            return TextTable(headers, [["any", brief(own.correction[0], 8), u, moved]], left=0)
        x = floats(own.x)
        at = self.today.at(np.linspace(x[0], x[-1], 11) if x.size > _MOST_POINTS else x)
        rows = zip(at.x, at.correction, at.u, at.drift, strict=True)
        texts = [[brief(a, 10), brief(b, 6), brief(u, 3), brief(d, 3)] for a, b, u, d in rows]
        return TextTable(headers, texts, left=0)


def _with_share(fixed: float, share: float, joint: str) -> str:
    parts = [brief(fixed, 3)] * bool(fixed or not share)
    return f" {joint} ".join(parts + [f"{percent(share, 3)} of the value"] * bool(share))


def entry_history(lab: Laboratory, method: str) -> list[tuple[Revision, Entry]]:
    """The newest first."""
    query = select(Revision, EntryRow).join(Revision.entries).where(EntryRow.method_id == method)
    with lab.transaction() as session:
        rows = session.execute(query.order_by(Revision.number.desc()).limit(_MOST_REVISIONS))
        return [(revision, entry.as_value()) for revision, entry in rows]


def certificates_of(lab: Laboratory, instrument: str) -> list[Issued]:
    own = CertificateRow.calibration.has(instrument=instrument)
    with lab.transaction() as session:
        return issued(session, own, limit=_MOST_CERTIFICATES)


def newest_calibration(lab: Laboratory, instrument: str) -> CalibrationRow | None:
    row = CalibrationRow
    query = select(row).filter_by(instrument=instrument, state=CURRENT)
    with lab.transaction() as session:
        return session.scalar(query.order_by(row.date.desc(), row.id.desc()).limit(1))


def drift_of(lab: Laboratory, newest: CalibrationRow) -> tuple[str, list[Trace]]:
    """The unit, and the results of the instrument's last calibrations by that method."""
    row, point = CalibrationRow, PointResult
    last = select(row.id).filter_by(instrument=newest.instrument, method_id=newest.method_id)
    last = (
        last.filter_by(state=CURRENT).order_by(row.date.desc(), row.id.desc()).limit(_MOST_TRACES)
    )
    query = (
        select(row.id, row.date, Evaluation.unit, point.reference, point.value, point.expanded)
        .join(Evaluation, Evaluation.calibration_id == row.id)
        .join(point, point.calibration_id == row.id)
        .join(PointRow, (PointRow.calibration_id == row.id) & (PointRow.number == point.number))
        .where(row.id.in_(last))
        .order_by(row.date, row.id, PointRow.direction, point.reference)
    )
    found: dict[tuple[int, date], list[tuple[float, float, float]]] = defaultdict(list)
    unit = ""
    with lab.transaction() as session:
        for number, day, own, x, value, expanded in session.execute(query):
            found[number, day].append((x, value, expanded))
            unit = own
    return unit, [Trace(str(day), points) for (_, day), points in found.items()]


def standard_traces(standard: Standard) -> list[Trace]:
    last = sorted(standard.certificates, key=lambda one: one.date)[-_MOST_TRACES:]
    return [
        Trace(str(one.date), [*zip(t.x, t.correction, (2 * u for u in t.u), strict=True)])
        for one in last
        if not (t := one.table).holds_everywhere
    ]


def all_standards(lab: Laboratory) -> list[tuple[Standard, date | None]]:
    """Each with the day until which it is valid."""
    with lab.transaction() as session:
        until, files = expiries(session), active_files(session, ActiveStandard)
    return [(parse_stored_standard(row.content, row.name), until.get(row.name)) for row in files]


def standard_history(lab: Laboratory, name: str, today: date) -> StandardHistory:
    with lab.transaction() as session:
        standards, key = Standards(session), name.casefold()
        if key not in standards.files:
            raise NotFound(f"there is no standard {quote(name)} in use")
        standard = standards.files[key]
        try:
            standard = standards.history(key)
            return StandardHistory(standard, standard.on(today), "")
        except CalscopeError as error:
            return StandardHistory(standard, None, error.reason)
