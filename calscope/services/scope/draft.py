"""Each night's rating of the approved scope, and a new draft where its wording would differ."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session, contains_eager

from calscope.analysis.cmc.forms import excess_warnings
from calscope.analysis.method import Method
from calscope.analysis.scope.adoption import NO_METHOD, method_for
from calscope.analysis.scope.published import Subject
from calscope.analysis.scope.revision import (
    CARRIED,
    DRAFT,
    NOT_ACHIEVED,
    SUPERSEDED,
    WITHDRAWN,
    Change,
    Entry,
    Letterhead,
    Scope,
    changes,
)
from calscope.models import audit
from calscope.models.capabilities import CapabilityRow, StatementRow
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.scope import add_draft, entry_of, entry_row, scope_of
from calscope.models.mapping.statements import statement_of
from calscope.models.scope import (
    EntryRow,
    RatingRow,
    Revision,
    approved_revision,
    latest_ratings,
    newest_revision,
)
from calscope.notices import STORED_TEXT, Notice, NoticeKind
from calscope.services.definitions.method_issues import MethodIssues
from calscope.services.definitions.methods import StoredMethod
from calscope.services.scope.cmc import METHOD_LEFT_OUT, CapabilityPlan
from calscope.services.scope.left_out import left_out_warnings
from calscope.services.scope.rated_entries import DraftEntry, MethodTonight
from calscope.services.workspace.laboratory import Laboratory, system_user

PROVISIONAL_WITHOUT_TYPE_A = NoticeKind(
    "provisional-without-type-a", "Provisional, with no Type A term: {reason}."
)


@dataclass
class DraftReport:
    """What a night has made of the scope."""

    revision: int | None = None
    """The revision that has tonight's wording; None while there is nothing to offer."""
    state: str = DRAFT
    is_new: bool = False
    entries: list[Entry] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    """Against the revision that was the newest before tonight."""
    warnings: list[Notice] = field(default_factory=list)
    left_out: list[Notice] = field(default_factory=list)
    """The warnings of calibrations that are too far off to count."""

    @property
    def not_achieved(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.status == NOT_ACHIEVED]


def store_draft(
    lab: Laboratory,
    run: int,
    as_of: date,
    letterhead: Letterhead,
    tighten: float,
    plans: Sequence[CapabilityPlan],
    refusals: Sequence[Notice] = (),
) -> DraftReport:
    """Rate the approved scope, and store a new draft unless a revision has tonight's wording.

    `refusals` are those of the methods that gave no CMC.
    """
    report = DraftReport()
    with lab.transaction() as session:
        approved = approved_revision(session)
        newest = newest_revision(session)
        draft = newest if newest and newest.state == DRAFT else None
        drafted = _draft_entries(
            session,
            plans,
            methods=MethodIssues(session).all_on(as_of),
            in_force=approved,
            draft=draft,
            tighten=tighten,
            refusals=refusals,
            report=report,
        )
        report.entries = [item.entry for item in drafted]
        offered = [entry for entry in report.entries if entry.status != WITHDRAWN]
        if approved:
            _record_ratings(session, run, approved.number, drafted)

        scopes = _scopes_of(approved, newest)
        report.changes = changes(scopes[newest].offered if newest else (), offered)
        kept = _first_with_wording(scopes, letterhead, offered)

        events = []
        if draft and kept is not draft:
            draft.state = SUPERSEDED
            session.flush()
            if kept:
                reason = "the approved scope holds"
                events.append(audit.Event("draft dropped", str(draft.number), reason))
        if kept:
            report.revision = kept.number
            report.state = kept.state
        elif offered or newest:
            rows = [
                entry_row(
                    entry=item.entry,
                    statement_id=item.statement_id,
                    capability_id=item.capability_id,
                    basis_id=item.basis_id,
                )
                for item in drafted
            ]
            report.revision = add_draft(session, rows, letterhead, as_of, approved, run=run).number
            report.is_new = True
            changed_methods = ", ".join(change.method for change in report.changes)
            reason = f"changed: {changed_methods or 'lab.toml'}"
            events.append(audit.Event("revision drafted", str(report.revision), reason))
        audit.record(session, system_user(), events)
    return report


def _scopes_of(approved: Revision | None, newest: Revision | None) -> dict[Revision, Scope]:
    """Load each of the two that exists, the approved one first. They may be one and the same."""
    scopes = {}
    for revision in (approved, newest):
        if revision is not None and revision not in scopes:
            scopes[revision] = scope_of(revision)
    return scopes


def _first_with_wording(
    scopes: Mapping[Revision, Scope], letterhead: Letterhead, offered: Sequence[Entry]
) -> Revision | None:
    for revision, scope in scopes.items():
        if scope.laboratory == letterhead and not changes(scope.offered, offered):
            return revision
    return None


def _draft_entries(
    session: Session,
    plans: Sequence[CapabilityPlan],
    *,
    methods: Mapping[str, StoredMethod],
    in_force: Revision | None,
    draft: Revision | None,
    tighten: float,
    refusals: Sequence[Notice],
    report: DraftReport,
) -> list[DraftEntry]:
    """Give today's entries and those that have left the scope, in the scope's order.

    The methods' warnings are added to the report.
    """
    fresh_statements = _statements_by_fingerprint(session, plans)
    unmatched = _offered_in(in_force)
    in_draft = _offered_in(draft)
    taken_over = _taken_over(unmatched, [stored.method for stored in methods.values()])

    drafted = []
    for plan in plans:
        fresh = fresh_statements.get(plan.fingerprint)
        if fresh is None:
            continue
        method = methods[plan.method].method
        approved_name = taken_over.get(plan.method, plan.method)
        approved = unmatched.pop(approved_name, None)
        tonight = MethodTonight(session=session, method=method, fresh=fresh, tighten=tighten)
        drafted.append(tonight.draft_entry(approved, in_draft.get(plan.method)))
        report.left_out += left_out_warnings(session, method, fresh.capability)
        report.warnings += _warnings(plan, method, fresh)

    refusal_by_file = {refusal.file: refusal for refusal in refusals}
    for name, row in unmatched.items():
        drafted.append(_entry_without_cmc(row, methods.get(name), refusal_by_file))
    return sorted(drafted, key=_place_in_scope)


def _place_in_scope(item: DraftEntry) -> tuple[str, ...]:
    entry = item.entry
    return entry.quantity.casefold(), entry.object.casefold(), entry.method


def _statements_by_fingerprint(
    session: Session, plans: Sequence[CapabilityPlan]
) -> dict[str, StatementRow]:
    query = (
        select(StatementRow)
        .join(StatementRow.capability)
        .where(CapabilityRow.fingerprint.in_([plan.fingerprint for plan in plans]))
        .options(contains_eager(StatementRow.capability))
    )
    return {row.capability.fingerprint: row for row in session.scalars(query)}


def _offered_in(revision: Revision | None) -> dict[str, EntryRow]:
    """Give a revision's entries that are not withdrawn, by their methods."""
    if revision is None:
        return {}
    return {row.method_id: row for row in revision.entries if row.status != WITHDRAWN}


def _taken_over(approved: Mapping[str, EntryRow], methods: Sequence[Method]) -> dict[str, str]:
    """Give, for each method that the scope lacks, the name of the one carried entry it fits."""
    lacking = [method for method in methods if method.id not in approved]
    if not lacking:
        return {}
    method_ids = {method.id for method in methods}
    entries_by_method: dict[str, list[str]] = defaultdict(list)
    for name, row in approved.items():
        if row.status != CARRIED or name in method_ids:
            continue
        subject = Subject(
            method=name,
            quantity=row.quantity,
            object=row.object,
            document=row.document,
            remarks=row.remarks,
        )
        method = method_for(subject, statement_of(row.statement), lacking)
        if method:
            entries_by_method[method.id].append(name)
    return {
        method_id: names[0] for method_id, names in entries_by_method.items() if len(names) == 1
    }


def _entry_without_cmc(
    approved: EntryRow, method: StoredMethod | None, refusal_by_file: Mapping[str, Notice]
) -> DraftEntry:
    """Carry an imported entry that no method stands behind, and withdraw any other."""
    if approved.capability_id is None:
        status = CARRIED
        detail = NO_METHOD
    elif method is None:
        status = WITHDRAWN
        detail = "Its method file is gone."
    else:
        status = WITHDRAWN
        detail = _why_no_cmc(refusal_by_file.get(method.path))
    return DraftEntry(
        entry=replace(entry_of(approved), status=status, detail=detail, watch=False),
        statement_id=approved.statement_id,
        capability_id=approved.capability_id,
        basis_id=approved.basis_id,
    )


def _why_no_cmc(refusal: Notice | None) -> str:
    if refusal is None:
        return "Its method gives no CMC."
    reason = refusal.parameters["reason"] if refusal.kind == METHOD_LEFT_OUT else refusal
    return f"Its method gives no CMC: {reason}"


def _warnings(plan: CapabilityPlan, method: Method, fresh: StatementRow) -> list[Notice]:
    capability = fresh.capability
    warnings = notices_in(capability)
    is_stated_tonight = not plan.has_statement
    if is_stated_tonight and method.cmc.form in ("subranges", "function", "graph"):
        has_type_a = not capability.why_no_type_a
        warnings += excess_warnings(method.cmc, statement_of(fresh), has_type_a=has_type_a)
    if capability.why_no_type_a:
        warnings.append(
            PROVISIONAL_WITHOUT_TYPE_A(reason=STORED_TEXT(text=capability.why_no_type_a))
        )
    return [warning.about(plan.path) for warning in warnings]


def _record_ratings(
    session: Session, run: int, revision: int, drafted: Sequence[DraftEntry]
) -> None:
    """Add a rating for each entry whose latest one says something else."""
    latest = latest_ratings(session, revision)
    for item in drafted:
        entry = item.entry
        capability_id = item.capability_id if item.explains_imported else None
        # An imported entry that a method has taken over is rated under both names.
        method_ids = {entry.method}
        if item.replaces:
            method_ids.add(item.replaces.method_id)
        for method_id in method_ids:
            if _is_recorded(latest.get(method_id), entry, capability_id):
                continue
            session.add(
                RatingRow(
                    revision=revision,
                    method_id=method_id,
                    run_id=run,
                    status=entry.status,
                    detail=entry.detail,
                    watch=entry.watch,
                    capability_id=capability_id,
                )
            )


def _is_recorded(latest: RatingRow | None, entry: Entry, capability_id: int | None) -> bool:
    return (
        latest is not None
        and latest.status == entry.status
        and latest.detail == entry.detail
        and latest.watch == entry.watch
        and latest.capability_id == capability_id
    )
