"""Approving the draft or a granted revision, which freezes it as the scope in force."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import (
    APPROVED,
    CARRIED,
    DRAFT,
    SUPERSEDED,
    WITHDRAWN,
    Scope,
    broken_rules,
)
from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.models.definitions import ActiveMethod
from calscope.models.fingerprints import wording_digest
from calscope.models.mapping.scope import add_draft, entry_of, entry_row, scope_of
from calscope.models.runs import exclude_runs, last_run
from calscope.models.scope import (
    ApprovalRow,
    RatingRow,
    Revision,
    approved_revision,
    awaiting_grant,
    latest_ratings,
    newest_revision,
)
from calscope.notices import Notice, NoticeKind, texts_of
from calscope.readers.text import tidy
from calscope.services.scope.lookup import find_revision
from calscope.services.scope.publish import edition_of, publish_approved
from calscope.services.workspace.laboratory import Laboratory, system_user
from calscope.services.workspace.schedule import today_in
from calscope.services.workspace.signature import Signature, reasoned

PROVISIONAL_ENTRY = NoticeKind("approval-provisional-entry", "{method} is provisional ({reasons})")
LEAVES_BY_FAULT = NoticeKind(
    "approval-leaves-by-fault", "{method} would leave the scope through a fault ({detail})"
)
NO_ENTRIES = NoticeKind("approval-no-entries", "it has no entries")

_LONGEST_REFERENCE = 200


@dataclass(frozen=True, kw_only=True)
class Grant:
    """When a revision is in force, and on whose word."""

    effective: date | None = None
    """Its first day; by default today."""
    until: date | None = None
    """The last day of the accreditation; by default, that of the revision before."""
    granted: str = ""
    """The accreditation body's reference for its decision."""


def in_effect_since(approved: Revision | None) -> date:
    """Give the day before which no later revision can take effect."""
    if approved and approved.approval:
        return approved.approval.effective
    return date.min


def approve(
    lab: Laboratory,
    signature: Signature,
    grant: Grant,
    today: date,
    *,
    expect: int | None = None,
    number: int | None = None,
) -> Scope:
    """Approve the draft, or put the revision of that `number` in force.

    That may be one that was submitted, or the one in force, whose accreditation is then renewed.
    `expect` is the draft that the approver has read, so that no later draft passes unread.
    """
    grant = _tidied(grant)
    with lab.transaction() as session:
        exclude_runs(session)
        before = approved_revision(session)
        revision = _revision_to_approve(session, expect, number, grant)
        is_out_of_order = before is not None and revision.number < before.number
        if before and is_out_of_order and not signature.reason:
            raise CalscopeError(
                f"the later revision {before.number} is in force",
                "To replace it all the same, say why with `reason`.",
                arguments=["reason"],
            )
        if revision is not before:
            _check(session, scope_of(revision), signature.reason or grant.granted)
        earliest = max(revision.as_of, in_effect_since(before))
        latest = max(today, earliest)
        day = grant.effective or latest
        if not earliest <= day <= latest:
            raise CalscopeError(
                f"revision {revision.number} cannot take effect on {day}",
                f"Give a day from {earliest} to {latest}.",
            )

        # A later draft was rated against the scope as it stood. The next run makes another.
        draft = newest_revision(session)
        if draft and draft.state == DRAFT and draft is not revision:
            draft.state = SUPERSEDED
            session.flush()
        if is_out_of_order or revision is before:
            revision = _copy_as_draft(session, revision, before, day)
        return freeze(session, revision, before, signature, replace(grant, effective=day))


def approve_as_account(
    lab: Laboratory, name: str, reason: str, revision: int, grant: Grant
) -> Scope:
    """Approve from the site, where a reason is always asked for, and publish the PDF."""
    signature = reasoned(name, reason, is_logged_in=True)
    edition = edition_of(lab)
    scope = approve(lab, signature, grant, today_in(lab.workspace), number=revision)
    publish_approved(lab, scope.revision, edition)
    return scope


def _tidied(grant: Grant) -> Grant:
    granted = tidy(grant.granted)
    if len(granted) > _LONGEST_REFERENCE:
        raise CalscopeError("the accreditation body's reference is too long", "Shorten it.")
    return replace(grant, granted=granted)


def freeze(
    session: Session,
    revision: Revision,
    before: Revision | None,
    signature: Signature,
    grant: Grant,
) -> Scope:
    """Record the approval, and make the revision the approved one in place of `before`."""
    assert grant.effective is not None
    until = grant.until
    if until is None and before and before.approval:
        until = before.approval.until
    if until and until < grant.effective:
        raise CalscopeError(
            f"the accreditation ends on {until}, before the revision takes effect",
            "Give its last day with `until`.",
            arguments=["until"],
        )
    revision.approval = ApprovalRow(
        approver=signature.by,
        reason=signature.reason,
        effective=grant.effective,
        until=until,
        granted=grant.granted,
        digest=wording_digest(scope_of(revision)),
    )
    # The database lets each of these steps follow only the one before.
    session.flush()
    if before:
        before.state = SUPERSEDED
        session.flush()
    revision.state = APPROVED
    event = audit.Event("revision approved", str(revision.number), signature.note)
    audit.record(session, signature.by, [event])
    return scope_of(revision)


def _revision_to_approve(
    session: Session, expect: int | None, number: int | None, grant: Grant
) -> Revision:
    if number is None:
        draft = _draft(session, expect)
        others = [sent.number for sent in awaiting_grant(session) if sent is not draft]
        if others and grant.granted and expect is None:
            raise CalscopeError(
                f"revision {others[-1]} was submitted, and the draft is revision {draft.number}",
                "Say with `revision` which of them has been granted.",
                arguments=["revision"],
            )
        return draft
    revision = find_revision(session, number)
    if revision.can_be_granted or (revision.state == APPROVED and grant.until):
        return revision
    return _draft(session, number)


def _copy_as_draft(
    session: Session, revision: Revision, before: Revision | None, day: date
) -> Revision:
    """Give a revision's wording the next number, as revisions come into force in their order."""
    is_renewal = revision is before
    rows = [
        entry_row(
            entry_of(row),
            statement_id=row.statement_id,
            capability_id=row.capability_id,
            basis_id=row.basis_id,
        )
        for row in revision.entries
        if not (is_renewal and row.status == WITHDRAWN)
    ]
    based_on = session.get(Revision, revision.based_on) if revision.based_on else None
    letterhead = scope_of(revision, only=()).laboratory
    copy = add_draft(
        session,
        rows,
        letterhead,
        day,
        before if is_renewal else based_on,
        run=revision.run_id,
        source=revision.source,
    )
    for rating in latest_ratings(session, revision.number).values():
        session.add(
            RatingRow(
                revision=copy.number,
                method_id=rating.method_id,
                status=rating.status,
                detail=rating.detail,
                watch=rating.watch,
                capability_id=rating.capability_id,
            )
        )
    session.flush()
    session.expire_all()
    event = audit.Event("revision copied", str(copy.number), f"from revision {revision.number}")
    audit.record(session, system_user(), [event])
    return copy


def _draft(session: Session, expect: int | None) -> Revision:
    newest = newest_revision(session)
    if newest is None or newest.state != DRAFT:
        state = (
            f"revision {newest.number} is approved already" if newest else "there is no scope yet"
        )
        raise CalscopeError(
            f"there is no draft to approve: {state}", "A run drafts what has changed."
        )
    if expect is not None and expect != newest.number:
        raise CalscopeError(
            f"the draft is revision {newest.number}, not {expect}",
            "Read its differences ('calscope scope diff') before you approve it. An earlier one "
            "can be put in force only if it was submitted.",
        )
    run = last_run(session)
    if run is None or run.state != "completed":
        raise CalscopeError("the last run did not finish, so the draft may be stale", "Run again.")
    return newest


@dataclass(frozen=True)
class Leaving:
    """An approved entry that a revision drops."""

    method: str
    detail: str
    is_fault: bool
    """Its method is still there, and gives no CMC."""


def _leaving(session: Session, scope: Scope) -> list[Leaving]:
    withdrawn = [entry for entry in scope.entries if entry.status == WITHDRAWN]
    ratings = latest_ratings(session, scope.based_on) if withdrawn and scope.based_on else {}
    active = set(session.scalars(select(ActiveMethod.method_id)))
    leaving = [
        Leaving(
            method=entry.method,
            detail=ratings.get(entry.method, entry).detail,
            is_fault=entry.method in active,
        )
        for entry in withdrawn
    ]
    return leaving + _added_meanwhile(session, scope)


def _added_meanwhile(session: Session, scope: Scope) -> list[Leaving]:
    """List the entries that other approvals have added while this revision awaited its grant."""
    approvals = select(func.max(ApprovalRow.revision))
    if scope.approval:
        approvals = approvals.where(ApprovalRow.revision < scope.revision)
    replaced = session.scalar(approvals)
    if replaced is None or replaced == scope.based_on:
        return []
    known = {entry.method for entry in scope.entries}
    detail = f"It came in with revision {replaced}, after this one was drafted."
    return [
        Leaving(method=row.method_id, detail=detail, is_fault=False)
        for row in session.get_one(Revision, replaced).entries
        if row.method_id not in known and row.status not in (WITHDRAWN, CARRIED)
    ]


def leaving_with(lab: Laboratory, scope: Scope) -> list[Leaving]:
    """List the approved entries that would leave the scope with this revision."""
    with lab.transaction() as session:
        return _leaving(session, scope)


def warnings_before_approval(scope: Scope, leaving: Sequence[Leaving]) -> list[Notice]:
    """Give the warnings that make the approval of this scope take a recorded reason."""
    warnings = []
    for entry in scope.offered:
        if entry.provisional:
            reasons = ", ".join(entry.provisional)
            warnings.append(PROVISIONAL_ENTRY(method=entry.method, reasons=reasons))
    for leaver in leaving:
        if leaver.is_fault:
            detail = leaver.detail.removesuffix(".")
            warnings.append(LEAVES_BY_FAULT(method=leaver.method, detail=detail))
    if not scope.offered:
        warnings.append(NO_ENTRIES())
    return warnings


def _check(session: Session, scope: Scope, reason: str) -> None:
    if refusals := texts_of(broken_rules(scope)):
        raise CalscopeError(
            f"revision {scope.revision} breaks the rules of a scope: {'; '.join(refusals)}",
            "Correct the method files, and run again.",
        )
    warnings = texts_of(warnings_before_approval(scope, _leaving(session, scope)))
    if warnings and not reason:
        raise CalscopeError(
            f"approving revision {scope.revision} takes a recorded reason: {'; '.join(warnings)}",
            "Give it with `reason`, or mend the cause and run again.",
            arguments=["reason"],
        )
