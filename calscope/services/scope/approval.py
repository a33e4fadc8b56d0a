"""Approving the draft, which freezes it as the scope in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import (
    APPROVED,
    DRAFT,
    SUPERSEDED,
    WITHDRAWN,
    Scope,
    broken_rules,
)
from calscope.errors import Busy, CalscopeError
from calscope.models import audit
from calscope.models.database import LOCK_SPACE, RUN_LOCK
from calscope.models.definitions import ActiveMethod
from calscope.models.fingerprints import wording_digest
from calscope.models.mapping.scope import scope_of
from calscope.models.runs import last_run
from calscope.models.scope import (
    ApprovalRow,
    Revision,
    approved_revision,
    latest_ratings,
    newest_revision,
)
from calscope.notices import Notice, NoticeKind, texts_of
from calscope.readers.text import tidy
from calscope.services.scope.publish import edition_of, publish_approved
from calscope.services.workspace.laboratory import Laboratory, system_user
from calscope.services.workspace.schedule import today_in

PROVISIONAL_ENTRY = NoticeKind("approval-provisional-entry", "{method} is provisional ({reasons})")
LEAVES_BY_FAULT = NoticeKind(
    "approval-leaves-by-fault", "{method} would leave the scope through a fault ({detail})"
)
NO_ENTRIES = NoticeKind("approval-no-entries", "it has no entries")

_LONGEST_NAME = 200
_LONGEST_REASON = 2000


@dataclass(frozen=True)
class Signature:
    """Who approves a revision, and why."""

    by: str
    reason: str
    is_logged_in: bool = False
    """Whether the name is that of a site account. If not, the record adds the system's account."""


def signature_of(by: str, reason: str, *, is_logged_in: bool = False) -> Signature:
    """Tidy a name and a reason, and refuse those that cannot be recorded."""
    by = tidy(by)
    reason = tidy(reason)
    if not by or len(by) > _LONGEST_NAME or len(reason) > _LONGEST_REASON:
        raise CalscopeError("the name is empty, or it or the reason is too long", "Correct it.")
    return Signature(by=by, reason=reason, is_logged_in=is_logged_in)


def exclude_runs(session: Session) -> None:
    """Keep runs and other approvals out until the transaction ends, or refuse if one is on."""
    if not session.scalar(select(func.pg_try_advisory_xact_lock(LOCK_SPACE, RUN_LOCK))):
        raise Busy("a run or another approval is in progress", "Wait for it to end.")


def in_effect_since(approved: Revision | None) -> date:
    """Give the day before which no later revision can take effect."""
    if approved and approved.approval:
        return approved.approval.effective
    return date.min


def approve(
    lab: Laboratory,
    by: str,
    reason: str,
    expect: int | None,
    effective: date | None,
    today: date,
    *,
    is_logged_in: bool = False,
) -> Scope:
    """Approve the draft, with effect from `effective` or else from today.

    `expect` is the revision that the approver has read, so that no later draft passes unread.
    """
    signature = signature_of(by, reason, is_logged_in=is_logged_in)
    with lab.transaction() as session:
        exclude_runs(session)
        draft = _draft(session, expect)
        before = approved_revision(session)
        _check(session, scope_of(draft), signature.reason)
        earliest = max(draft.as_of, in_effect_since(before))
        latest = max(today, earliest)
        day = effective or latest
        if not earliest <= day <= latest:
            raise CalscopeError(
                f"revision {draft.number} cannot take effect on {day}",
                f"Give a day from {earliest} to {latest}.",
            )
        return freeze(session, draft, before, signature, day)


def approve_as_account(lab: Laboratory, name: str, reason: str, revision: int) -> Scope:
    """Approve from the site, where a reason is always asked for, and publish the PDF."""
    if not tidy(reason):
        raise CalscopeError("the reason is empty", "Say why; the record keeps it.")
    today = today_in(lab.workspace)
    edition = edition_of(lab)
    scope = approve(
        lab, by=name, reason=reason, expect=revision, effective=None, today=today, is_logged_in=True
    )
    publish_approved(lab, revision, edition)
    return scope


def freeze(
    session: Session, draft: Revision, before: Revision | None, signature: Signature, day: date
) -> Scope:
    """Record the approval, and make the draft the approved revision in place of `before`."""
    draft.approval = ApprovalRow(
        approver=signature.by,
        reason=signature.reason,
        effective=day,
        digest=wording_digest(scope_of(draft)),
    )
    # The database lets each of these steps follow only the one before.
    session.flush()
    if before:
        before.state = SUPERSEDED
        session.flush()
    draft.state = APPROVED
    note = signature.reason
    if not signature.is_logged_in:
        note = f"{note} (entered by the account {system_user()})".strip()
    audit.record(session, signature.by, [audit.Event("revision approved", str(draft.number), note)])
    return scope_of(draft)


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
            "Read its differences ('calscope scope diff') before you approve it.",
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
    if not withdrawn or scope.based_on is None:
        return []
    ratings = latest_ratings(session, scope.based_on)
    active = set(session.scalars(select(ActiveMethod.method_id)))
    return [
        Leaving(
            method=entry.method,
            detail=ratings.get(entry.method, entry).detail,
            is_fault=entry.method in active,
        )
        for entry in withdrawn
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
