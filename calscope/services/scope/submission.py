"""The package for the accreditation body, and the scope as a spreadsheet or as data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import DRAFT, NOT_ACHIEVED, SUPERSEDED, Scope
from calscope.models import audit
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.scope import printed_scope
from calscope.models.scope import Revision, SubmissionRow
from calscope.notices import STORED_TEXT, Notice, NoticeKind, Severity
from calscope.reports.scope.exports import FORMATS, ExportFormat
from calscope.services.scope.lookup import difference, find_revision, rated_today
from calscope.services.scope.publish import Edition, restore_file, scope_document, stored_document
from calscope.services.workspace.laboratory import Laboratory, system_user
from calscope.services.workspace.schedule import today_in

SUBMITTED_DRAFT = NoticeKind(
    "submitted-draft",
    "Revision {revision} is marked as draft. When it is granted: "
    "calscope scope approve --revision {revision} --until DATE --granted TEXT --by …",
    Severity.NOTE,
)
SUBMITTED_SUPERSEDED = NoticeKind(
    "submitted-superseded", "Revision {revision} is marked as superseded."
)
SUBMITTED_NOT_ACHIEVED = NoticeKind(
    "submitted-not-achieved", "{method} is not achieved today. {detail}"
)
SUBMITTED_ON_WATCH = NoticeKind("submitted-on-watch", "{method} is on watch today. {detail}")

_MANIFEST = "manifest.sha256"


@dataclass(frozen=True)
class Submission:
    scope: Scope
    folder: Path
    files: list[Path]
    warnings: list[Notice]
    """What the sender should know."""


@dataclass(frozen=True)
class ExportedFile:
    format: ExportFormat
    name: str
    """The name that it gets unless the user gives another."""
    content: bytes


def submit(lab: Laboratory, number: int | None, edition: Edition, by: str = "") -> Submission:
    """Write the package of a revision, by default the newest, under published/submissions/.

    It goes on record as sent, so that it can be put in force whatever is drafted meanwhile.
    """
    by = by or system_user()
    today = today_in(lab.workspace)
    with lab.transaction() as session:
        revision = find_revision(session, number)
        sent = SubmissionRow(day=today, sender=by, folder="")
        revision.submissions.append(sent)
        folder_name = f"published/submissions/{edition.stem(revision)}"
        sent.folder = folder_name
        scope = printed_scope(revision)
        contents = _package(session, revision, scope, edition, folder_name)
        event = audit.Event("submission made", str(scope.revision), folder_name)
        audit.record(session, by, [event])
        warnings = _warnings(session, scope)
    folder = lab.workspace.root / folder_name
    for name, content in contents.items():
        restore_file(folder / name, content)
    return Submission(
        scope=scope,
        folder=folder,
        files=[folder / name for name in contents],
        warnings=warnings,
    )


def _package(
    session: Session, revision: Revision, scope: Scope, edition: Edition, folder_name: str
) -> dict[str, bytes]:
    """The content of each file, by its name. Each is made once, and then taken from the store."""
    contents: dict[str, bytes] = {}

    def add(name: str, make: Callable[[], bytes]) -> None:
        contents[name] = stored_document(
            session, revision, edition, name, f"{folder_name}/{name}", make
        )

    add("submission.pdf", partial(_submission_pdf, session, scope, edition))
    for export_format in FORMATS:
        if export_format.is_submitted:
            make = partial(_exported, session, revision, scope, edition, export_format)
            add(f"scope{export_format.suffix}", make)
    manifest = "".join(f"{sha256_of(content)}  {name}\n" for name, content in contents.items())
    add(_MANIFEST, manifest.encode)
    return contents


def _warnings(session: Session, scope: Scope) -> list[Notice]:
    if scope.state == DRAFT:
        return [SUBMITTED_DRAFT(revision=scope.revision)]
    if scope.state == SUPERSEDED:
        return [SUBMITTED_SUPERSEDED(revision=scope.revision)]
    warnings = []
    for entry in rated_today(session, scope):
        detail = STORED_TEXT(text=entry.detail)
        if entry.status == NOT_ACHIEVED:
            warnings.append(SUBMITTED_NOT_ACHIEVED(method=entry.method, detail=detail))
        elif entry.watch:
            warnings.append(SUBMITTED_ON_WATCH(method=entry.method, detail=detail))
    return warnings


def _submission_pdf(session: Session, scope: Scope, edition: Edition) -> bytes:
    """The PDF has the dossier of each entry that covers its budget, or is only on watch."""
    from calscope.analysis.cmc.comparing import understatement
    from calscope.reports.submission.submission_pdf import submission_pdf
    from calscope.services.scope.explain import dossier_of

    dossiers = []
    for entry in scope.in_language(edition.language).offered:
        dossier = dossier_of(session, scope.revision, entry)
        if dossier is None:
            continue
        if entry.watch or not understatement(entry.statement, dossier.curves):
            dossiers.append(dossier)
    before = difference(session, None, scope.revision).before
    return submission_pdf(scope, before, dossiers, edition.language, edition.layout)


def export_scope(
    lab: Laboratory, number: int | None, formats: Sequence[ExportFormat], edition: Edition
) -> list[ExportedFile]:
    """Give a revision, by default the newest, in each of these formats. No file is written."""
    files = []
    with lab.transaction() as session:
        revision = find_revision(session, number)
        scope = printed_scope(revision)
        for export_format in formats:
            file = ExportedFile(
                format=export_format,
                name=f"scope-{edition.stem(revision)}{export_format.suffix}",
                content=_exported(session, revision, scope, edition, export_format),
            )
            files.append(file)
    return files


def _exported(
    session: Session,
    revision: Revision,
    scope: Scope,
    edition: Edition,
    export_format: ExportFormat,
) -> bytes:
    if export_format.writer is None:
        _path, content = scope_document(session, revision, edition, [])
        return content
    return export_format.writer(scope, edition.language, edition.layout)
