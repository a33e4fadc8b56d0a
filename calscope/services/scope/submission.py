"""The package for the accreditation body, and the scope as a spreadsheet or as data."""

from functools import partial
from pathlib import Path

from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import APPROVED, NOT_ACHIEVED, Scope
from calscope.models import audit
from calscope.models.fingerprints import sha256_of
from calscope.reports.scope.exports import export
from calscope.services.scope.lookup import difference, find_revision, rated_today
from calscope.services.scope.publish import Edition, published, put, scope_document
from calscope.services.workspace.laboratory import Laboratory, system_user


def submit(
    lab: Laboratory, number: int | None, edition: Edition, by: str = ""
) -> tuple[Scope, list[Path], list[str]]:
    """The revision, its files, and what the sender should know."""
    with lab.transaction() as session:
        revision = find_revision(session, number)
        scope, folder = revision.as_value(), f"published/submissions/{edition.stem(revision)}"
        makers = {"submission.pdf": partial(_pdf, session, scope, edition)}
        for kind in ("xlsx", "json"):
            makers[f"scope.{kind}"] = partial(export, scope, kind, edition.language, edition.layout)
        files = {
            name: published(session, revision, edition, name, f"{folder}/{name}", make)
            for name, make in makers.items()
        }
        manifest = "".join(f"{sha256_of(content)}  {name}\n" for name, content in files.items())
        name = "manifest.sha256"
        files[name] = published(
            session, revision, edition, name, f"{folder}/{name}", manifest.encode
        )
        audit.record(
            session,
            by or system_user(),
            [audit.Event("submission made", str(scope.revision), folder)],
        )
        warnings = [f"Revision {scope.revision} is marked as {scope.state}."] * (
            scope.state != APPROVED
        )
        if scope.state == APPROVED:
            for entry in rated_today(session, scope):
                if entry.status == NOT_ACHIEVED:
                    warnings.append(f"{entry.method} is not achieved today. {entry.detail}")
                elif entry.watch:
                    warnings.append(f"{entry.method} is on watch today. {entry.detail}")
    paths = [lab.workspace.root / folder / name for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        put(path, content)
    return scope, paths, warnings


def _pdf(session: Session, scope: Scope, edition: Edition) -> bytes:
    from calscope.analysis.cmc.comparing import understatement
    from calscope.reports.submission.submission_pdf import submission_pdf
    from calscope.services.scope.explain import dossier_of

    entries = scope.in_language(edition.language).offered
    dossiers = [
        one
        for entry in entries
        if (one := dossier_of(session, scope.revision, entry))
        and (entry.watch or not understatement(entry.statement, one.curves))
    ]
    before = difference(session, None, scope.revision).before
    return submission_pdf(scope, before, dossiers, edition.language, edition.layout)


def export_scope(
    lab: Laboratory, number: int | None, kinds: list[str], edition: Edition
) -> tuple[str, dict[str, bytes]]:
    """A name for the files, and each kind's content."""
    with lab.transaction() as session:
        revision = find_revision(session, number)
        scope = revision.as_value()
        contents = {
            kind: scope_document(session, revision, edition, [])[1]
            if kind == "pdf"
            else export(scope, kind, edition.language, edition.layout)
            for kind in kinds
        }
        return f"scope-{edition.stem(revision)}", contents
