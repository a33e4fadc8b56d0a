"""Stored calibrations with their readings, grouped by what evaluates them."""

from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.recorded import RecordedPoint
from calscope.models.calibrations import CalibrationRow, points_of
from calscope.models.database import among
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.definitions.standards import Standards

Stored = tuple[CalibrationRow, list[RecordedPoint]]


def stored_calibrations(session: Session, ids: Collection[int]) -> list[Stored]:
    query = select(CalibrationRow).where(among(CalibrationRow.id, ids)).order_by(CalibrationRow.id)
    points = points_of(session, ids)
    return [(row, [*map(RecordedPoint._make, points[row.id])]) for row in session.scalars(query)]


def by_method(
    standards: Standards, ids: Collection[int]
) -> list[tuple[StoredMethod, list[Stored]]]:
    """Each method comes once for each state that its standards had on the calibrations' days."""
    members = stored_calibrations(standards.session, ids)
    methods = active_methods(standards.session, {row.method_id for row, _ in members})
    groups: dict[str, tuple[StoredMethod, list[Stored]]] = {}
    for row, points in members:
        stored = standards.set_for(methods[row.method_id], row.date)
        groups.setdefault(stored.fingerprint, (stored, []))[1].append((row, points))
    return list(groups.values())
