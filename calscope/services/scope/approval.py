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
from calscope.models.runs import last_run
from calscope.models.scope import (
    ApprovalRow,
    Revision,
    approved_revision,
    latest_ratings,
    newest_revision,
)
from calscope.readers.text import tidy
from calscope.services.scope.publish import edition_of, publish_approved
from calscope.services.workspace.laboratory import Laboratory, system_user
from calscope.services.workspace.schedule import today_in


def signature(by: str, reason: str) -> tuple[str, str]:
    by, reason = tidy(by), tidy(reason)
    if not by or len(by) > 200 or len(reason) > 2000:
        raise CalscopeError("the name is empty, or it or the reason is too long", "Correct it.")
    return by, reason


def exclude_runs(session: Session) -> None:
    if not session.scalar(select(func.pg_try_advisory_xact_lock(LOCK_SPACE, RUN_LOCK))):
        raise Busy("a run or another approval is in progress", "Wait for it to end.")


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
    by, reason = signature(by, reason)
    with lab.transaction() as session:
        exclude_runs(session)
        draft, before = _draft(session, expect), approved_revision(session)
        _check(session, draft.as_value(), reason)
        earliest = max(
            draft.as_of, before.approval.effective if before and before.approval else date.min
        )
        day = effective or max(today, earliest)
        if not earliest <= day <= max(today, earliest):
            remedy = f"Give a day from {earliest} to {max(today, earliest)}."
            raise CalscopeError(f"revision {draft.number} cannot take effect on {day}", remedy)
        return freeze(session, draft, before, by, reason, day, is_logged_in=is_logged_in)


def approve_as_account(lab: Laboratory, name: str, reason: str, revision: int) -> Scope:
    """From the site, where a reason is always asked for. It publishes the PDF too."""
    if not tidy(reason):
        raise CalscopeError("the reason is empty", "Say why; the record keeps it.")
    today, edition = today_in(lab.workspace), edition_of(lab)
    scope = approve(lab, name, reason, revision, None, today, is_logged_in=True)
    publish_approved(lab, revision, edition)
    return scope


def freeze(
    session: Session,
    draft: Revision,
    before: Revision | None,
    by: str,
    reason: str,
    day: date,
    *,
    is_logged_in: bool = False,
) -> Scope:
    digest = wording_digest(draft.as_value())
    draft.approval = ApprovalRow(approver=by, reason=reason, effective=day, digest=digest)
    # The database lets each of these steps follow only the one before.
    session.flush()
    if before:
        before.state = SUPERSEDED
        session.flush()
    draft.state = APPROVED
    note = reason if is_logged_in else f"{reason} (entered by the account {system_user()})".strip()
    audit.record(session, by, [audit.Event("revision approved", str(draft.number), note)])
    return draft.as_value()


def _draft(session: Session, expect: int | None) -> Revision:
    newest, run = newest_revision(session), last_run(session)
    if newest is None or newest.state != DRAFT:
        state = (
            f"revision {newest.number} is approved already" if newest else "there is no scope yet"
        )
        raise CalscopeError(
            f"there is no draft to approve: {state}", "A run drafts what has changed."
        )
    if expect not in (None, newest.number):
        raise CalscopeError(
            f"the draft is revision {newest.number}, not {expect}",
            "Read its differences ('calscope scope diff') before you approve it.",
        )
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


def leaving(session: Session, scope: Scope) -> list[Leaving]:
    gone = [entry for entry in scope.entries if entry.status == WITHDRAWN]
    if not gone or scope.based_on is None:
        return []
    ratings = latest_ratings(session, scope.based_on)
    active = set(session.scalars(select(ActiveMethod.method_id)))
    return [
        Leaving(entry.method, ratings.get(entry.method, entry).detail, entry.method in active)
        for entry in gone
    ]


def leaving_with(lab: Laboratory, scope: Scope) -> list[Leaving]:
    with lab.transaction() as session:
        return leaving(session, scope)


def doubts(scope: Scope, leavers: Sequence[Leaving]) -> list[str]:
    """Approving the scope despite these takes a recorded reason."""
    texts = [
        f"{entry.method} is provisional ({', '.join(entry.provisional)})"
        for entry in scope.offered
        if entry.provisional
    ]
    texts += [
        f"{entry.method} would leave the scope through a fault ({entry.detail.removesuffix('.')})"
        for entry in leavers
        if entry.is_fault
    ]
    if not scope.offered:
        texts.append("it has no entries")
    return texts


def _check(session: Session, scope: Scope, reason: str) -> None:
    if broken := [*broken_rules(scope)]:
        raise CalscopeError(
            f"revision {scope.revision} breaks the rules of a scope: {'; '.join(broken)}",
            "Correct the method files, and run again.",
        )
    if (found := doubts(scope, leaving(session, scope))) and not reason:
        raise CalscopeError(
            f"approving revision {scope.revision} takes a recorded reason: {'; '.join(found)}",
            "Give it with --reason, or mend the cause and run again.",
        )
