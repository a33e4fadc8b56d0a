"""A laboratory's published scope becomes an approved revision."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy.dialects.postgresql import insert

from calscope.analysis.method import FileHints
from calscope.analysis.scope.adoption import Adopted, entries_of
from calscope.analysis.scope.revision import SUPERSEDED, Scope
from calscope.errors import CalscopeError, located
from calscope.models import audit
from calscope.models.capabilities import StatementRow
from calscope.models.definitions import MethodRow
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.models.scope import EntryRow, RatingRow, add_draft, approved_revision, newest_revision
from calscope.readers.scope.scope_file import PublishedScope, read_scope
from calscope.readers.text import read_bytes
from calscope.readers.workspace.lab_file import load_lab
from calscope.runtime.workspace import Workspace
from calscope.services.definitions.methods import methods_on_disk
from calscope.services.scope import approval
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass(frozen=True)
class ImportPlan:
    name: str
    content: bytes
    published: PublishedScope
    entries: list[Adopted]


def plan_import(workspace: Workspace, path: Path, hints: FileHints) -> ImportPlan:
    with located(file=str(path)):
        content = read_bytes(path)
        published = read_scope(content, hints)
        if not any(row.statement for row in published.rows):
            remedy = "See why with 'calscope scope check'."
            raise CalscopeError("none of its rows can be read as numbers", remedy)
    # No run need have stored them yet. A broken one is refused, as it would lose its rows.
    methods = methods_on_disk(workspace.require(), strict=True)
    return ImportPlan(path.name, content, published, entries_of(published.rows, methods))


def leaving(lab: Laboratory, plan: ImportPlan) -> list[str]:
    """The approved entries that the file does not hold."""
    with lab.transaction() as session:
        before, kept = approved_revision(session), {one.entry.method for one in plan.entries}
        return (
            [e.method for e in before.as_value().offered if e.method not in kept] if before else []
        )


def import_scope(
    lab: Laboratory, plan: ImportPlan, by: str, reason: str, effective: date | None, today: date
) -> Scope:
    letterhead, entries = load_lab(lab.workspace.lab_file).letterhead, plan.entries
    by, reason = approval.signature(by or system_user(), reason)
    with lab.transaction() as session:
        approval.exclude_runs(session)
        before, newest, day = (
            approved_revision(session),
            newest_revision(session),
            effective or today,
        )
        if before and not reason:
            raise CalscopeError(
                f"revision {before.number} is approved already",
                "To replace all of it with this file, give the reason with --reason. "
                "--dry-run shows which entries would leave.",
            )
        earliest = before.approval.effective if before and before.approval else date.min
        if not earliest <= day <= max(today, earliest):
            remedy = "Give a day that has come, and is not before the last approval."
            raise CalscopeError(f"the scope cannot take effect on {day}", remedy)
        if newest and newest is not before:
            newest.state = SUPERSEDED
        store_files(session, [plan.content])
        names = [{"id": one.entry.method} for one in entries]
        session.execute(insert(MethodRow).on_conflict_do_nothing(), names)
        statements = [StatementRow.of(None, one.entry.statement) for one in entries]
        session.add_all(statements)
        session.flush()
        rows = [
            EntryRow.of(one.entry, s.id, None) for one, s in zip(entries, statements, strict=True)
        ]
        draft = add_draft(session, rows, letterhead, day, before, source=sha256_of(plan.content))
        session.add_all(
            RatingRow(
                revision=draft.number, method_id=r.method_id, status=r.status, detail=r.detail
            )
            for r in rows
        )
        audit.record(session, by, [audit.Event("scope imported", str(draft.number), plan.name)])
        session.expire_all()
        return approval.freeze(
            session, draft, before, by, reason or f"Imported from {plan.name}", day
        )
