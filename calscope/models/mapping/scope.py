"""A revision of the scope, to and from its rows in `scope_revision` and `scope_entry`.

`scope lookup` comes through here, so this module imports no numerics.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import DRAFT, Approval, Entry, Letterhead, Scope
from calscope.models.mapping.statements import statement_of
from calscope.models.scope import ApprovalRow, EntryRow, Revision


def add_draft(
    session: Session,
    entries: list[EntryRow],
    letterhead: Letterhead,
    as_of: date,
    approved: Revision | None,
    *,
    run: int | None = None,
    source: str | None = None,
) -> Revision:
    """Store the next revision as a draft. It comes from a `run`, or from the file `source`."""
    for position, row in enumerate(entries, start=1):
        row.position = position
    last_number = session.scalar(select(func.max(Revision.number))) or 0
    draft = Revision(
        number=last_number + 1,
        state=DRAFT,
        as_of=as_of,
        run_id=run,
        source=source,
        based_on=approved.number if approved else None,
        name=letterhead.name,
        address=letterhead.address,
        accreditation_number=letterhead.accreditation_number,
        accreditation_body=letterhead.accreditation_body,
        translations=letterhead.translations,
        entries=entries,
    )
    session.add(draft)
    session.flush()
    return draft


def scope_of(revision: Revision, only: Sequence[EntryRow] | None = None) -> Scope:
    """The revision as a value. With `only`, the other entries are not loaded."""
    letterhead = Letterhead(
        name=revision.name,
        address=revision.address,
        accreditation_number=revision.accreditation_number,
        accreditation_body=revision.accreditation_body,
        translations=revision.translations,
    )
    rows = revision.entries if only is None else only
    return Scope(
        revision=revision.number,
        state=revision.state,
        as_of=revision.as_of,
        laboratory=letterhead,
        entries=tuple(entry_of(row) for row in rows),
        approval=approval_of(revision.approval) if revision.approval else None,
        based_on=revision.based_on,
        submitted=revision.submitted,
    )


def printed_scope(revision: Revision) -> Scope:
    """The revision as its documents show it."""
    return replace(scope_of(revision), state=revision.printed_state)


def approval_of(row: ApprovalRow) -> Approval:
    return Approval(
        by=row.approver,
        reason=row.reason,
        effective=row.effective,
        at=row.at,
        until=row.until,
        granted=row.granted,
    )


def entry_row(
    entry: Entry, *, statement_id: int, capability_id: int | None, basis_id: int | None = None
) -> EntryRow:
    return EntryRow(
        method_id=entry.method,
        statement_id=statement_id,
        capability_id=capability_id,
        basis_id=basis_id,
        quantity=entry.quantity,
        object=entry.object,
        document=entry.document,
        remarks=entry.remarks,
        translations=entry.translations,
        probability=entry.probability,
        k=entry.k,
        provisional=list(entry.provisional),
        status=entry.status,
        detail=entry.detail,
        watch=entry.watch,
    )


def entry_of(row: EntryRow) -> Entry:
    return Entry(
        method=row.method_id,
        statement=statement_of(row.statement),
        quantity=row.quantity,
        object=row.object,
        document=row.document,
        remarks=row.remarks,
        translations=row.translations,
        probability=row.probability,
        k=row.k,
        provisional=tuple(row.provisional),
        status=row.status,
        detail=row.detail,
        watch=row.watch,
    )
