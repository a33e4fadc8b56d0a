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
from calscope.models.mapping.capabilities import stored_capability
from calscope.models.mapping.statements import statement_of
from calscope.models.scope import EntryRow
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.cmc import capability_as_used
from calscope.services.scope.left_out import paths_of

_BY_UPGRADE = (
    "The upgrade alone does this, so the entry holds until its readings, its method or a standard "
    "change. Approve the fresh statement before then."
)


@dataclass(frozen=True)
class DraftEntry:
    """An entry for tonight's draft, with the stored records that it rests on."""

    entry: Entry
    statement_id: int
    capability_id: int | None
    """Tonight's curves, or the last ones if it has left the scope; None if it was imported."""
    basis_id: int | None = None
    """The curves of its approval, if the statement still rests on those."""
    replaces: EntryRow | None = None
    """The approved entry that it was rated against."""
    explains_imported: bool = False
    """Whether that entry was imported, and tonight's curves can be shown behind it."""


@dataclass(frozen=True)
class MethodTonight:
    """A method with tonight's curves, and the fresh statement that covers them."""

    session: Session
    method: Method
    fresh: StatementRow
    tighten: float

    def draft_entry(self, approved: EntryRow | None, in_draft: EntryRow | None) -> DraftEntry:
        """Rate the approved entry, and choose the statement for the draft.

        An entry that holds keeps its approved numbers, unless the laboratory asked for others.
        `in_draft` is its entry in the draft that waits for approval, if there is one.
        """
        if approved is None:
            statement = self._statement_to_offer(in_draft)
            return DraftEntry(
                entry=self._entry(statement),
                statement_id=statement.id,
                capability_id=self.fresh.capability_id,
            )

        rating = self._rating(approved)
        is_kept = rating.status == HOLDS
        if rating.status == NOT_ACHIEVED and self._held_before_the_upgrade(approved):
            rating = Rating(status=HOLDS, detail=f"{rating.detail} {_BY_UPGRADE}", watch=True)
        elif is_kept:
            change = self._change_asked_for(approved.statement)
            if change:
                rating = replace(rating, detail=f"{change} {rating.detail}".strip())
                is_kept = False

        statement = approved.statement if is_kept else self._statement_to_offer(in_draft)
        entry = replace(
            self._entry(statement),
            status=rating.status,
            detail=rating.detail,
            watch=rating.watch,
        )
        if is_kept and ONE_CALIBRATION not in approved.provisional:
            # The approved numbers do not rest on that calibration.
            reasons = tuple(reason for reason in entry.provisional if reason != ONE_CALIBRATION)
            entry = replace(entry, provisional=reasons)
        is_imported = approved.capability_id is None
        return DraftEntry(
            entry=entry,
            statement_id=statement.id,
            capability_id=self.fresh.capability_id,
            basis_id=approved.supported_by if is_kept and rating.keeps_basis else None,
            replaces=approved,
            explains_imported=is_imported and self._is_like_fresh(approved.statement),
        )

    def _entry(self, statement: StatementRow) -> Entry:
        method = self.method
        return Entry(
            method=method.id,
            quantity=method.quantity,
            object=method.object,
            document=method.document,
            statement=statement_of(statement),
            probability=method.coverage.probability,
            k=method.coverage.k,
            provisional=tuple(self.fresh.capability.provisional),
            remarks=method.remarks,
            translations=method.translations,
        )

    def _in_tonights_units(self, approved: StatementRow) -> Statement | None:
        """Give the approved statement in tonight's units, or None if it cannot be had in them.

        Only an imported one is converted.
        """
        before = statement_of(approved)
        now = statement_of(self.fresh)
        if _have_same_units(before, now):
            return before
        is_imported = approved.capability_id is None
        return restated(before, now) if is_imported else None

    def _rating(self, approved: EntryRow) -> Rating:
        if approved.statement_id == self.fresh.id:
            return Rating(status=HOLDS)
        statement = self._in_tonights_units(approved.statement)
        if statement is None:
            return Rating(status=NEW, detail="Its units have changed.")

        basis = None
        calibrations = set(self.fresh.capability.calibration_ids)
        if approved.supported_by is not None:
            row = self.session.get_one(CapabilityRow, approved.supported_by)
            basis = capability_as_used(self.session, row)
            calibrations.update(row.calibration_ids)
        comparison = Comparison(
            approved=statement,
            fresh=statement_of(self.fresh),
            today=capability_as_used(self.session, self.fresh.capability),
            basis=basis,
            files=paths_of(self.session, calibrations),
        )
        return rate(comparison, self.tighten)

    def _held_before_the_upgrade(self, approved: EntryRow) -> bool:
        """Tell whether an earlier release's curves, from the very same records, bear it out."""
        statement = self._in_tonights_units(approved.statement)
        if statement is None:
            return False
        tonight = self.fresh.capability
        query = (
            select(CapabilityRow)
            .filter_by(
                version_id=tonight.version_id,
                calibration_ids=tonight.calibration_ids,
                standard_uses=tonight.standard_uses,
            )
            .where(CapabilityRow.id < tonight.id)
        )
        for earlier in self.session.scalars(query):
            curves = stored_capability(self.method, earlier).curves
            if understatement(statement, curves) is None:
                return True
        return False

    def _is_like_fresh(self, statement: StatementRow) -> bool:
        """Tell whether it has tonight's units, and if it was imported, tonight's bands."""
        before = statement_of(statement)
        now = statement_of(self.fresh)
        is_imported = statement.capability_id is None
        if is_imported and set(before.bands) != set(now.bands):
            return False
        return _have_same_units(before, now)

    def _change_asked_for(self, statement: StatementRow) -> str:
        """Say why the method now asks for another statement than this; empty if it does not."""
        is_imported = statement.capability_id is None
        if is_imported:
            reaches_as_far = statement_of(statement).reach == statement_of(self.fresh).reach
            if self._is_like_fresh(statement) and reaches_as_far:
                return ""
            return "Its method has other ranges or units."
        before = method_as_used(self.session, statement.capability.version_id, ()).method
        if _ask_for_same_statement(before, self.method):
            return ""
        return "Its ranges or its form have been changed."

    def _statement_to_offer(self, in_draft: EntryRow | None) -> StatementRow:
        """Keep the draft's statement while it serves, and else take the fresh one.

        So whoever reads the draft is not sent back to it each night.
        """
        if in_draft is None or in_draft.statement_id == self.fresh.id:
            return self.fresh
        drafted = in_draft.statement
        if not self._is_like_fresh(drafted) or self._change_asked_for(drafted):
            return self.fresh
        curves = stored_capability(self.method, self.fresh.capability).curves
        if still_serves(statement_of(drafted), statement_of(self.fresh), curves, self.tighten):
            return drafted
        return self.fresh


def _ask_for_same_statement(before: Method, now: Method) -> bool:
    """Compare what a laboratory chooses about a statement, as against what its budget gives."""
    if replace(before.cmc, best_device="") != replace(now.cmc, best_device=""):
        return False
    if before.ranges != now.ranges:
        return False
    if before.bands is None or now.bands is None:
        return before.bands is None and now.bands is None
    return (
        before.bands.label == now.bands.label
        and before.bands.spans == now.bands.spans
        and before.bands.of_ranges == now.bands.of_ranges
    )


def _have_same_units(before: Statement, now: Statement) -> bool:
    parameter_unit_before = before.parameter.unit if before.parameter else None
    parameter_unit_now = now.parameter.unit if now.parameter else None
    return (
        before.unit == now.unit
        and before.uncertainty_unit == now.uncertainty_unit
        and parameter_unit_before == parameter_unit_now
    )
