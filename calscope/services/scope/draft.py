"""Each night's rating of the approved scope, and a new draft where its wording would differ."""

from collections.abc import Sequence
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
    changes,
)
from calscope.models import audit
from calscope.models.capabilities import CapabilityRow, StatementRow
from calscope.models.scope import (
    EntryRow,
    RatingRow,
    Revision,
    add_draft,
    approved_revision,
    latest_ratings,
    newest_revision,
)
from calscope.notices import Notice
from calscope.services.definitions.methods import active_methods
from calscope.services.remarks import untyped
from calscope.services.scope.cmc import LEFT_OUT, Plan
from calscope.services.scope.left_out import left_out_warnings
from calscope.services.scope.rated_entries import Drafted, Tonight
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass
class DraftReport:
    revision: int | None = None
    state: str = DRAFT
    is_new: bool = False
    entries: list[Entry] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    left_out: list[Notice] = field(default_factory=list)
    """Of the calibrations that are too far off to count."""

    @property
    def not_achieved(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.status == NOT_ACHIEVED]


def _taken_over(old: dict[str, EntryRow], methods: Sequence[Method]) -> dict[str, str]:
    """For each method that the scope lacks, the one carried entry that it fits."""
    lacking = [method for method in methods if method.id not in old]
    found: dict[str, list[str]] = {}
    for name, row in old.items() if lacking else ():
        if row.status == CARRIED and all(method.id != name for method in methods):
            subject = Subject(name, row.quantity, row.object, row.document, row.remarks)
            if method := method_for(subject, row.statement.as_value(), lacking):
                found.setdefault(method.id, []).append(name)
    return {method: names[0] for method, names in found.items() if len(names) == 1}


def _offered_in(revision: Revision | None) -> dict[str, EntryRow]:
    rows = revision.entries if revision else []
    return {row.method_id: row for row in rows if row.status != WITHDRAWN}


def _entries(
    session: Session,
    plans: Sequence[Plan],
    in_force: Revision | None,
    draft: Revision | None,
    tighten: float,
    refusals: Sequence[Notice],
    report: DraftReport,
) -> list[Drafted]:
    """Today's entries in the scope's order, and those that have left it."""
    methods = active_methods(session)
    query = select(StatementRow).join(StatementRow.capability)
    query = query.where(CapabilityRow.fingerprint.in_([plan.fingerprint for plan in plans]))
    rows = session.scalars(query.options(contains_eager(StatementRow.capability)))
    by_key = {row.capability.fingerprint: row for row in rows}
    approved, in_draft = _offered_in(in_force), _offered_in(draft)
    earlier = _taken_over(approved, [stored.method for stored in methods.values()])
    drafted = []
    for plan in (plan for plan in plans if plan.fingerprint in by_key):
        method, row = methods[plan.method].method, by_key[plan.fingerprint]
        before = approved.pop(earlier.get(plan.method, plan.method), None)
        tonight = Tonight(session, method, row, tighten)
        drafted.append(tonight.drafted(before, in_draft.get(plan.method)))
        report.left_out += left_out_warnings(session, method, row.capability)
        report.warnings += _warnings(plan, method, row)
    reasons = {refusal.file: refusal.text for refusal in refusals}
    for name, gone in approved.items():
        entry = replace(gone.as_value(), status=WITHDRAWN, watch=False)
        if gone.capability_id is None:
            entry = replace(entry, status=CARRIED, detail=NO_METHOD)
        elif name in methods:
            reason = reasons.get(methods[name].path, "").removesuffix(LEFT_OUT).strip()
            detail = f"Its method gives no CMC: {reason}" if reason else "Its method gives no CMC."
            entry = replace(entry, detail=detail)
        else:
            entry = replace(entry, detail="Its method file is gone.")
        drafted.append(Drafted(entry, gone.statement_id, gone.capability_id, gone.basis_id))
    return sorted(
        drafted,
        key=lambda d: (d.entry.quantity.casefold(), d.entry.object.casefold(), d.entry.method),
    )


def _warnings(plan: Plan, method: Method, row: StatementRow) -> list[Notice]:
    texts = [*row.capability.warnings]
    if not plan.has_statement and method.cmc.form in ("subranges", "function", "graph"):
        texts += excess_warnings(
            method.cmc, row.as_value(), has_type_a=not row.capability.shortfall
        )
    if row.capability.shortfall:
        texts.append(f"Provisional, with no Type A term: {row.capability.shortfall}.")
    return [untyped(plan.path, text) for text in texts]


def _record_ratings(session: Session, run: int, revision: int, drafted: Sequence[Drafted]) -> None:
    known = latest_ratings(session, revision)
    for one in drafted:
        entry, curves = one.entry, one.capability_id if one.explains else None
        rating = {
            "status": entry.status,
            "detail": entry.detail,
            "watch": entry.watch,
            "capability_id": curves,
        }
        for name in {entry.method, one.replaces.method_id if one.replaces else entry.method}:
            row = known.get(name)
            if row is None or any(getattr(row, key) != value for key, value in rating.items()):
                session.add(RatingRow(revision=revision, method_id=name, run_id=run, **rating))


def store_draft(
    lab: Laboratory,
    run: int,
    as_of: date,
    letterhead: Letterhead,
    tighten: float,
    plans: Sequence[Plan],
    refusals: Sequence[Notice] = (),
) -> DraftReport:
    """`refusals` are those of the methods that gave no CMC."""
    report = DraftReport()
    with lab.transaction() as session:
        approved, newest = approved_revision(session), newest_revision(session)
        draft = newest if newest and newest.state == DRAFT else None
        drafted = _entries(session, plans, approved, draft, tighten, refusals, report)
        report.entries = [one.entry for one in drafted]
        offered = [entry for entry in report.entries if entry.status != WITHDRAWN]
        if approved:
            _record_ratings(session, run, approved.number, drafted)

        scopes = {revision: revision.as_value() for revision in {approved, newest} if revision}

        def is_worded_as(revision: Revision) -> bool:
            scope = scopes[revision]
            return scope.laboratory == letterhead and not changes(scope.offered, offered)

        report.changes = changes(scopes[newest].offered if newest else (), offered)
        kept = next((one for one in (approved, newest) if one and is_worded_as(one)), None)
        events = []
        if draft and kept is not draft:
            draft.state = SUPERSEDED
            session.flush()
            if kept:
                events.append(
                    audit.Event("draft dropped", str(draft.number), "the approved scope holds")
                )
        if kept:
            report.revision, report.state = kept.number, kept.state
        elif offered or newest:
            rows = [
                EntryRow.of(one.entry, one.statement_id, one.capability_id, one.basis_id)
                for one in drafted
            ]
            report.revision = add_draft(session, rows, letterhead, as_of, approved, run=run).number
            report.is_new = True
            reason = f"changed: {', '.join(one.method for one in report.changes) or 'lab.toml'}"
            events.append(audit.Event("revision drafted", str(report.revision), reason))
        audit.record(session, system_user(), events)
    return report
