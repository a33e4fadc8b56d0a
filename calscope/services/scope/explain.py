"""From an entry of a revision to all that stands behind it. Only records that never change."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.scope.revision import Entry
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.errors import CalscopeError
from calscope.models.calibrations import CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.definitions import MethodVersion
from calscope.models.mapping.capabilities import stored_capability
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.scope import EntryRow, RatingRow
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.reports.submission.dossier import Dossier, Source, calibrations_behind
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.lookup import Lookup
from calscope.services.workspace.laboratory import Laboratory

_LARGEST_TERMS = 3


@dataclass(frozen=True)
class Explanation:
    """The budget and the records behind the CMC at one value."""

    lookup: Lookup
    dossier: Dossier
    cell: Cell
    """The range and the band that hold the value."""
    budget: Budget
    """It has one point, at that value."""
    computed: float
    """The budget's U in the CMC's unit."""
    sources: list[Source]

    @property
    def sheet(self) -> BudgetSheet:
        return BudgetSheet(
            method=self.cell.method,
            points=self.budget.linear.points,
            budget=self.budget,
            comparisons=[],
            calibrations=[],
            results=[],
            warnings=[],
        )

    @property
    def largest_terms(self) -> list[Term]:
        by_share = sorted(self.budget.terms, key=lambda term: -abs(term.share[0]))
        return by_share[:_LARGEST_TERMS]

    @property
    def excess(self) -> float:
        """By how much the printed CMC exceeds the budget's U, as a fraction of that U."""
        if not self.computed:
            return 0.0
        return float(self.lookup.U or 0) / self.computed - 1

    @property
    def printed_row(self) -> str:
        """The row of the scope that holds the value, in words."""
        statement = self.lookup.entry.statement
        for (span, uncertainty), row in zip(statement.texts(), statement.subranges, strict=True):
            if row is self.lookup.row:
                return f"{span}: {uncertainty}"
        raise AssertionError("only a value inside the scope is explained")


def dossier_of(session: Session, revision: int, entry: Entry) -> Dossier | None:
    """Load all that an entry rests on; None for an imported entry that no run has rated."""
    capability_id = _capability_id(session, revision, entry)
    if capability_id is None:
        return None
    row = session.get_one(CapabilityRow, capability_id)
    method = method_as_used(session, row.version_id, row.standard_uses).method
    capability = stored_capability(method, row)
    standards = chain_of(session, row.standard_uses)
    calibrations: set[int] = set()
    for device in capability.devices:
        calibrations.update(calibrations_behind(device, standards))
    left_out_of = _sources(session, {point.calibration for point in capability.left_out})
    return Dossier(
        entry=entry,
        method=method,
        method_sha256=session.get_one(MethodVersion, row.version_id).sha256,
        cells=list(capability.cells),
        standards=standards,
        sources=_sources(session, calibrations),
        warnings=notices_in(row),
        left_out=[(point, left_out_of[point.calibration]) for point in capability.left_out],
    )


def _capability_id(session: Session, revision: int, entry: Entry) -> int | None:
    """An imported entry has no curves of its own, and takes those of its last rating, if any."""
    stated_from = session.scalar(
        select(EntryRow.capability_id).filter_by(revision=revision, method_id=entry.method)
    )
    if stated_from:
        return stated_from
    return session.scalar(
        select(RatingRow.capability_id)
        .filter_by(revision=revision, method_id=entry.method)
        .order_by(RatingRow.id.desc())
        .limit(1)
    )


def _sources(session: Session, calibrations: set[int]) -> dict[int, Source]:
    sources = {}
    for row in session.scalars(select(CalibrationRow).where(CalibrationRow.id.in_(calibrations))):
        sources[row.id] = Source(
            calibration=row.id,
            instrument=row.instrument,
            date=row.date,
            readings=row.readings,
            file=row.path,
            sha256=row.sha256,
        )
    return sources


def dossier_in(lab: Laboratory, revision: int, entry: Entry) -> Dossier | None:
    """Load a dossier as `dossier_of` does, in a transaction of its own."""
    with lab.transaction() as session:
        return dossier_of(session, revision, entry)


def explain(lab: Laboratory, lookup: Lookup) -> Explanation:
    """Evaluate the budget behind a CMC again, from the records that it was drafted from."""
    entry = lookup.entry
    if lookup.row is None:
        spans = "; ".join(dict.fromkeys(span for span, _ in entry.statement.texts()))
        value = with_unit(brief(lookup.value, 12), entry.statement.unit)
        raise CalscopeError(f"{value} is outside the scope of {entry.method}", f"It has: {spans}.")
    x = floats(lookup.value)
    dossier = dossier_in(lab, lookup.scope.revision, entry)
    if dossier is None or dossier.method.is_outside(x)[0]:
        cause = f"{entry.method} was imported, and no budget stands behind this value"
        raise CalscopeError(cause, "It needs a method in its units and ranges, and a run.")
    range_number = dossier.method.range_of(x)[0]
    cell = next(
        cell
        for cell, _curve in dossier.cells
        if cell.range_index == range_number and _has_band_of(cell, lookup.row)
    )
    budget = cell.budget_at(lookup.value)
    calibrations = calibrations_behind(cell.device, dossier.standards)
    return Explanation(
        lookup=lookup,
        dossier=dossier,
        cell=cell,
        budget=budget,
        computed=float(cell.as_stated(budget.U, x)[0]),
        sources=[dossier.sources[number] for number in calibrations],
    )


def _has_band_of(cell: Cell, row: Subrange) -> bool:
    if cell.band is None or row.band is None:
        return cell.band is None and row.band is None
    return cell.band.low == row.band.low and cell.band.high == row.band.high
