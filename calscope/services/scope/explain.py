"""From an entry of a revision to all that stands behind it. Only records that never change."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.rounding import Direction, brief, with_unit
from calscope.analysis.scope.revision import Entry
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.errors import CalscopeError
from calscope.models.calibrations import CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.definitions import MethodVersion
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.scope import EntryRow, RatingRow
from calscope.reports.budgets.budget_json import point_json, standard_json
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.reports.submission.dossier import Dossier, Source, calibrations_behind
from calscope.reports.submission.repeatability_text import repeatability_json
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.lookup import Lookup
from calscope.services.scope.stored_curves import stored_capability
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Explanation:
    lookup: Lookup
    dossier: Dossier
    cell: Cell
    budget: Budget
    computed: float
    """The budget's U in the CMC's unit."""
    sources: list[Source]

    @property
    def sheet(self) -> BudgetSheet:
        return BudgetSheet(self.cell.method, self.budget.linear.points, self.budget, [], None, [])

    @property
    def largest(self) -> list[Term]:
        return sorted(self.budget.terms, key=lambda term: -abs(term.share[0]))[:3]

    @property
    def excess(self) -> float:
        return float(self.lookup.U or 0) / self.computed - 1 if self.computed else 0.0

    @property
    def printed(self) -> str:
        statement = self.lookup.entry.statement
        rows = zip(statement.texts(), statement.subranges, strict=True)
        return next(": ".join(texts) for texts, part in rows if part is self.lookup.row)

    def as_json(self) -> dict[str, Any]:
        return self.lookup.as_json() | {
            "row": self.printed,
            "computed_U": self.computed,
            "excess": self.excess,
            "budget": point_json(self.sheet, 0, Direction.UP),
            "largest": [term.name for term in self.largest],
            "best_device": self.cell.device.instruments,
            "shortfall": self.cell.device.shortfall or None,
            "repeatability": repeatability_json(self.cell, self.lookup.value),
            "left_out": [
                {
                    "calibration": source.calibration,
                    "file": source.file,
                    "rows": point.rows,
                    "reason": point.reason,
                    "detail": point.warning(self.dossier.method),
                }
                for point, source in self.dossier.left_out
            ],
            "standards": [*map(standard_json, self.dossier.standards)],
            "method_sha256": self.dossier.method_sha256,
            "sources": [vars(source) for source in self.sources],
        }


def dossier_of(session: Session, revision: int, entry: Entry) -> Dossier | None:
    """An imported entry has the curves of its last rating, if any."""
    query = select(EntryRow.capability_id).filter_by(revision=revision, method_id=entry.method)
    rated = select(RatingRow.capability_id).filter_by(revision=revision, method_id=entry.method)
    number = session.scalar(query) or session.scalar(rated.order_by(RatingRow.id.desc()).limit(1))
    if number is None:
        return None
    row = session.get_one(CapabilityRow, number)
    method = method_as_used(session, row.version_id, row.standard_uses).method
    capability = stored_capability(method, row)
    standards = chain_of(session, row.standard_uses)
    ids = {n for device in capability.devices for n in calibrations_behind(device, standards)}
    left_out = _sources(session, {point.calibration for point in capability.left_out})
    return Dossier(
        entry=entry,
        method=method,
        method_sha256=session.get_one(MethodVersion, row.version_id).sha256,
        cells=list(capability.cells),
        standards=standards,
        sources=_sources(session, ids),
        warnings=row.warnings,
        left_out=[(point, left_out[point.calibration]) for point in capability.left_out],
    )


def _sources(session: Session, calibrations: set[int]) -> dict[int, Source]:
    rows = session.scalars(select(CalibrationRow).where(CalibrationRow.id.in_(calibrations)))
    return {c.id: Source(c.id, c.instrument, c.date, c.readings, c.path, c.sha256) for c in rows}


def dossier_in(lab: Laboratory, revision: int, entry: Entry) -> Dossier | None:
    with lab.transaction() as session:
        return dossier_of(session, revision, entry)


def explain(lab: Laboratory, found: Lookup) -> Explanation:
    statement, x, row = found.entry.statement, floats(found.value), found.row
    if row is None:
        spans = "; ".join(dict.fromkeys(span for span, _ in statement.texts()))
        at = with_unit(brief(found.value, 12), statement.unit)
        raise CalscopeError(
            f"{at} is outside the scope of {found.entry.method}", f"It has: {spans}."
        )
    dossier = dossier_in(lab, found.scope.revision, found.entry)
    if dossier is None or dossier.method.is_outside(x)[0]:
        cause = f"{found.entry.method} was imported, and no budget stands behind this value"
        raise CalscopeError(cause, "It needs a method in its units and ranges, and a run.")
    method = dossier.method
    cell = next(
        cell
        for cell, _ in dossier.cells
        if cell.number == method.range_of(x)[0]
        and (cell.band and (cell.band.low, cell.band.high))
        == (row.band and (row.band.low, row.band.high))
    )
    budget = cell.budget_at(found.value)
    ids = calibrations_behind(cell.device, dossier.standards)
    computed = float(cell.as_stated(budget.U, x)[0])
    return Explanation(found, dossier, cell, budget, computed, [dossier.sources[n] for n in ids])
