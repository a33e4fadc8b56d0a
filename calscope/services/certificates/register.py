"""The register of the certificates that have been issued."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from calscope.errors import NotFound, quote
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import CertificateRow, with_successors
from calscope.models.database import among
from calscope.models.files import StoredFile
from calscope.models.results import Evaluation, PointResult
from calscope.notices import Notice
from calscope.services.remarks import untyped
from calscope.services.scope.publish import put
from calscope.services.workspace.laboratory import Laboratory

# In units of the reported U. Rounding alone stays well inside both.
_MOVED, _GROWN = 0.25, 1.2


@dataclass(frozen=True)
class Issued:
    row: CertificateRow
    replaced_by: str | None
    fault: str = ""
    """Why it should be amended."""

    @property
    def state(self) -> str:
        if self.fault:
            return f"to be amended: {self.fault}"
        return f"replaced by {self.replaced_by}" if self.replaced_by else "in force"

    def as_json(self, root: Path) -> dict[str, Any]:
        row, calibration = self.row, self.row.calibration
        keys = ("number", "issued", "authoriser", "verdict", "language", "amends", "reason")
        return {key: getattr(row, key) for key in keys} | {
            "calibration": calibration.id,
            "instrument": calibration.instrument,
            "date": calibration.date,
            "replaced_by": self.replaced_by,
            "needs_amending": bool(self.fault),
            "files": [root / name for name in row.files],
        }


def issued(session: Session, *conditions: Any, limit: int | None = None) -> list[Issued]:
    query = with_successors().where(*conditions).limit(limit)
    pairs = session.execute(query.options(undefer(CertificateRow.content))).all()
    ids = {row.calibration_id for row, successor in pairs if successor is None}
    point, results = PointResult, defaultdict(list)
    figures = select(point.calibration_id, Evaluation.unit, point.value, point.expanded)
    figures = (
        figures.join(Evaluation).where(among(point.calibration_id, ids)).order_by(point.number)
    )
    for number, *result in session.execute(figures):
        results[number].append(result)
    return [
        Issued(row, successor, "" if successor else _fault(row, results[row.calibration_id]))
        for row, successor in pairs
    ]


def _fault(row: CertificateRow, results: list[list[Any]]) -> str:
    """A corrected method or standard recomputes the results that a customer already has."""
    if row.calibration.state != CURRENT:
        return f"its calibration is {row.calibration.state}"
    for printed, (unit, value, expanded) in zip(row.content["points"], results, strict=False):
        has_moved = abs(value - printed["value"]) > _MOVED * printed["U"] > 0
        if unit == row.content["unit"] and (has_moved or expanded > _GROWN * printed["U"]):
            return "its results have changed since"
    return ""


def register(lab: Laboratory, instrument: str = "") -> list[Issued]:
    """It writes again any of their files that has gone missing."""
    with lab.transaction() as session:
        own = [CertificateRow.calibration.has(instrument=instrument)] * bool(instrument)
        found = issued(session, *own)
        for name, sha256 in (pair for one in found for pair in one.row.files.items()):
            if not (lab.workspace.root / name).exists():
                put(lab.workspace.root / name, session.get_one(StoredFile, sha256).content)
    return found


def certificate_file(lab: Laboratory, number: str, kind: str) -> tuple[str, bytes]:
    with lab.transaction() as session:
        row = session.get(CertificateRow, number)
        for name, sha256 in row.files.items() if row else ():
            if name.endswith(f".{kind}"):
                return name, session.get_one(StoredFile, sha256).content
    raise NotFound(f"there is no certificate {quote(number)} as {quote(kind)}")


def certificates_to_amend(lab: Laboratory, recomputed: Collection[int] = ()) -> list[Notice]:
    """Those of calibrations that are out of use, or whose results have just been computed again."""
    is_affected = (CalibrationRow.state != CURRENT) | among(CalibrationRow.id, recomputed)
    with lab.transaction() as session:
        found = issued(session, CertificateRow.calibration.has(is_affected))
    return [
        untyped(one.row.calibration.path, f"Certificate {one.row.number} is {one.state}.")
        for one in found
        if one.fault
    ]
