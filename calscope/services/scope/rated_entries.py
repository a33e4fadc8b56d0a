"""One method's entry tonight: its status against the approved one, and the statement to draft."""

from dataclasses import dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.cmc.comparing import understatement
from calscope.analysis.cmc.rating import Comparison, Rating, rate, still_serves
from calscope.analysis.method import Method
from calscope.analysis.provisional import ONE_CALIBRATION
from calscope.analysis.scope.revision import HOLDS, NEW, NOT_ACHIEVED, Entry
from calscope.analysis.statements.restating import restated
from calscope.analysis.statements.statement import Statement
from calscope.models.capabilities import CapabilityRow, StatementRow
from calscope.models.scope import EntryRow
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.left_out import paths_of
from calscope.services.scope.stored_curves import capability_as_used, stored_capability

_BY_UPGRADE = (
    "The upgrade alone does this, so the entry holds until its readings, its method or a standard "
    "change. Approve the fresh statement before then."
)


@dataclass(frozen=True)
class Drafted:
    entry: Entry
    statement_id: int
    capability_id: int | None
    basis_id: int | None = None
    replaces: EntryRow | None = None
    """The approved entry that it was rated against."""
    explains: bool = False
    """Whether that was imported, and these curves can be shown behind it."""


@dataclass(frozen=True)
class Tonight:
    """A method with tonight's curves, and the fresh statement that covers them."""

    session: Session
    method: Method
    fresh: StatementRow
    tighten: float

    def drafted(self, approved: EntryRow | None, in_draft: EntryRow | None) -> Drafted:
        """An entry that holds keeps its approved numbers, unless the laboratory asked for others.

        `in_draft` is its entry in the draft that waits for approval, if there is one.
        """
        if approved is None:
            statement = self._offered(in_draft)
            return Drafted(self._entry(statement), statement.id, self.fresh.capability_id)

        rating = self._rating(approved)
        is_kept = rating.status == HOLDS
        if rating.status == NOT_ACHIEVED and self._held_before_the_upgrade(approved):
            rating = Rating(HOLDS, f"{rating.detail} {_BY_UPGRADE}", watch=True)
        elif is_kept and (change := self._asked_for_change(approved.statement)):
            rating, is_kept = replace(rating, detail=f"{change} {rating.detail}".strip()), False

        statement = approved.statement if is_kept else self._offered(in_draft)
        entry = replace(
            self._entry(statement), status=rating.status, detail=rating.detail, watch=rating.watch
        )
        if is_kept and ONE_CALIBRATION not in approved.provisional:
            # The approved numbers do not rest on that calibration.
            reasons = tuple(code for code in entry.provisional if code != ONE_CALIBRATION)
            entry = replace(entry, provisional=reasons)
        return Drafted(
            entry=entry,
            statement_id=statement.id,
            capability_id=self.fresh.capability_id,
            basis_id=approved.supported_by if is_kept and rating.keeps_basis else None,
            replaces=approved,
            explains=not approved.capability_id and self._is_alike(approved.statement),
        )

    def _entry(self, statement: StatementRow) -> Entry:
        method = self.method
        return Entry(
            method=method.id,
            quantity=method.quantity,
            object=method.object,
            document=method.document,
            statement=statement.as_value(),
            probability=method.coverage.probability,
            k=method.coverage.k,
            provisional=tuple(self.fresh.capability.provisional),
            remarks=method.remarks,
            translations=method.translations,
        )

    def _comparable(self, approved: StatementRow) -> Statement | None:
        """The approved statement in tonight's units. Only an imported one is converted."""
        before, now = approved.as_value(), self.fresh.as_value()
        if _units(before) == _units(now):
            return before
        return restated(before, now) if approved.capability_id is None else None

    def _rating(self, approved: EntryRow) -> Rating:
        if approved.statement_id == self.fresh.id:
            return Rating(HOLDS)
        statement = self._comparable(approved.statement)
        if statement is None:
            return Rating(NEW, "Its units have changed.")
        basis, calibrations = None, set(self.fresh.capability.calibration_ids)
        if approved.supported_by is not None:
            row = self.session.get_one(CapabilityRow, approved.supported_by)
            basis = capability_as_used(self.session, row)
            calibrations.update(row.calibration_ids)
        comparison = Comparison(
            approved=statement,
            fresh=self.fresh.as_value(),
            today=capability_as_used(self.session, self.fresh.capability),
            basis=basis,
            files=paths_of(self.session, calibrations),
        )
        return rate(comparison, self.tighten)

    def _held_before_the_upgrade(self, approved: EntryRow) -> bool:
        """Whether an earlier release's curves, from the very same records, bear it out."""
        tonight, statement = self.fresh.capability, self._comparable(approved.statement)
        query = select(CapabilityRow).filter_by(
            version_id=tonight.version_id,
            calibration_ids=tonight.calibration_ids,
            standard_uses=tonight.standard_uses,
        )
        return statement is not None and any(
            not understatement(statement, stored_capability(self.method, row).curves)
            for row in self.session.scalars(query.where(CapabilityRow.id < tonight.id))
        )

    def _is_alike(self, statement: StatementRow) -> bool:
        """Whether it has tonight's units, and if it was imported, tonight's bands."""
        before, now = statement.as_value(), self.fresh.as_value()
        has_bands = statement.capability_id is not None or set(before.bands) == set(now.bands)
        return _units(before) == _units(now) and has_bands

    def _asked_for_change(self, statement: StatementRow) -> str:
        """Why the method now asks for another statement than this; empty if it does not."""
        if statement.capability_id is None:
            reaches_as_far = statement.as_value().reach == self.fresh.as_value().reach
            if self._is_alike(statement) and reaches_as_far:
                return ""
            return "Its method has other ranges or units."
        before = method_as_used(self.session, statement.capability.version_id, ()).method
        if _decisions(before) == _decisions(self.method):
            return ""
        return "Its ranges or its form have been changed."

    def _offered(self, in_draft: EntryRow | None) -> StatementRow:
        """The draft's statement while it serves, so that its reader is not sent back each night."""
        if in_draft is None or in_draft.statement_id == self.fresh.id:
            return self.fresh
        drafted = in_draft.statement
        if not self._is_alike(drafted) or self._asked_for_change(drafted):
            return self.fresh
        curves = stored_capability(self.method, self.fresh.capability).curves
        if still_serves(drafted.as_value(), self.fresh.as_value(), curves, self.tighten):
            return drafted
        return self.fresh


def _decisions(method: Method) -> tuple[object, ...]:
    """What a laboratory chooses about a statement, as against what its budget gives."""
    bands = method.bands and (method.bands.label, method.bands.spans)
    return replace(method.cmc, best_device=""), method.ranges, bands


def _units(statement: Statement) -> tuple[object, ...]:
    parameter = statement.parameter
    return statement.unit, statement.uncertainty_unit, parameter and parameter.unit
