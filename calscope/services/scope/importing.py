"""A laboratory's published scope becomes an approved revision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from calscope.analysis.method import FileHints
from calscope.analysis.scope.adoption import Adopted, entries_of
from calscope.analysis.scope.revision import SUPERSEDED, Entry, Scope
from calscope.errors import CalscopeError, located
from calscope.models import audit
from calscope.models.definitions import MethodRow
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.scope import add_draft, entry_row, scope_of
from calscope.models.mapping.statements import statement_row
from calscope.models.runs import exclude_runs
from calscope.models.scope import EntryRow, RatingRow, approved_revision, newest_revision
from calscope.readers.scope.scope_file import PublishedScope, read_scope
from calscope.readers.text import read_bytes
from calscope.readers.workspace.lab_file import load_lab
from calscope.runtime.workspace import Workspace
from calscope.services.definitions.methods import methods_on_disk
from calscope.services.scope import approval
from calscope.services.workspace.laboratory import Laboratory, system_user
from calscope.services.workspace.signature import signature_of


@dataclass(frozen=True)
class ImportPlan:
    """A published scope as it was read, and the entries that it would become."""

    name: str
    """The file's, without its folder."""
    content: bytes
    published: PublishedScope
    entries: list[Adopted]


def plan_import(workspace: Workspace, path: Path, hints: FileHints) -> ImportPlan:
    """Read a published scope, and link its rows to the workspace's methods. Nothing is stored."""
    with located(file=str(path)):
        content = read_bytes(path)
        published = read_scope(content, hints)
        if not any(row.statement for row in published.rows):
            remedy = "See why with 'calscope scope check'."
            raise CalscopeError("none of its rows can be read as numbers", remedy)
    # No run need have stored the methods yet. A broken one is refused, as it would lose its rows.
    methods = methods_on_disk(workspace.require(), strict=True)
    return ImportPlan(
        name=path.name,
        content=content,
        published=published,
        entries=entries_of(published.rows, methods),
    )


def leaving(lab: Laboratory, plan: ImportPlan) -> list[str]:
    """List the methods of the approved entries that the file does not hold."""
    kept = {adopted.entry.method for adopted in plan.entries}
    with lab.transaction() as session:
        before = approved_revision(session)
        if before is None:
            return []
        return [entry.method for entry in scope_of(before).offered if entry.method not in kept]


def import_scope(
    lab: Laboratory, plan: ImportPlan, by: str, reason: str, effective: date | None, today: date
) -> Scope:
    """Store the plan's entries as a new revision, and approve it. Any draft is superseded."""
    letterhead = load_lab(lab.workspace.lab_file).letterhead
    signature = signature_of(by or system_user(), reason)
    day = effective or today
    with lab.transaction() as session:
        exclude_runs(session)
        before = approved_revision(session)
        newest = newest_revision(session)
        if before and not signature.reason:
            raise CalscopeError(
                f"revision {before.number} is approved already",
                "To replace all of it with this file, give the reason with `reason`. "
                "`dry_run` shows which entries would leave.",
                arguments=["reason", "dry_run"],
            )
        earliest = approval.in_effect_since(before)
        if not earliest <= day <= max(today, earliest):
            remedy = "Give a day that has come, and is not before the last approval."
            raise CalscopeError(f"the scope cannot take effect on {day}", remedy)

        if newest and newest is not before:
            newest.state = SUPERSEDED
        store_files(session, [plan.content])
        rows = _entry_rows(session, [adopted.entry for adopted in plan.entries])
        draft = add_draft(session, rows, letterhead, day, before, source=sha256_of(plan.content))
        for row in rows:
            rating = RatingRow(
                revision=draft.number, method_id=row.method_id, status=row.status, detail=row.detail
            )
            session.add(rating)
        event = audit.Event("scope imported", str(draft.number), plan.name)
        audit.record(session, signature.by, [event])
        session.expire_all()
        if not signature.reason:
            signature = replace(signature, reason=f"Imported from {plan.name}")
        return approval.freeze(session, draft, before, signature, approval.Grant(effective=day))


def _entry_rows(session: Session, entries: Sequence[Entry]) -> list[EntryRow]:
    """Store the entries' ids and statements, and make their rows. None has a capability yet."""
    ids = [{"id": entry.method} for entry in entries]
    session.execute(insert(MethodRow).on_conflict_do_nothing(), ids)
    statements = [statement_row(entry.statement, capability_id=None) for entry in entries]
    session.add_all(statements)
    session.flush()
    return [
        entry_row(entry, statement_id=statement.id, capability_id=None)
        for entry, statement in zip(entries, statements, strict=True)
    ]
