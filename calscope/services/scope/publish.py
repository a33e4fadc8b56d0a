"""Documents in published/. Each is made once and stored, so it never changes afterwards."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, write_fault
from calscope.models.database import LOCK_SPACE, PUBLICATION_LOCK
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.scope import printed_scope
from calscope.models.scope import Publication, Revision, approved_revision, newest_revision
from calscope.notices import Notice, NoticeKind
from calscope.runtime.whole_files import remove_partial_files, write_whole
from calscope.services.workspace.laboratory import Laboratory

FONT_LACKS = NoticeKind("scope-font-lacks", "The font lacks {characters}; they print as boxes.")


@dataclass(frozen=True)
class Edition:
    """The language and the layout in which a revision is printed."""

    language: str
    layout: str

    def stem(self, revision: Revision) -> str:
        """Name a revision's files, as 0007-approved-uk. The usual choices are left out."""
        words = [f"{revision.number:04d}", revision.printed_state]
        if self.language != "en":
            words.append(self.language)
        if self.layout != "five-column":
            words.append(self.layout)
        return "-".join(words)


def edition_of(lab: Laboratory, language: str | None = None, layout: str | None = None) -> Edition:
    """Give the edition that is asked for, and what is not asked for as in lab.toml."""
    from calscope.readers.workspace.lab_file import load_lab

    settings = load_lab(lab.workspace.lab_file)
    return Edition(
        language=str(language or settings.language),
        layout=str(layout or settings.layout),
    )


def stored_document(
    session: Session,
    revision: Revision,
    edition: Edition,
    document: str,
    path: str,
    make: Callable[[], bytes],
) -> bytes:
    """Give a document as it was first made. If there is none yet, make it and store it."""
    key = {
        "revision": revision.number,
        "state": revision.printed_state,
        "document": document,
        "language": edition.language,
        "layout": edition.layout,
    }
    if session.get(Publication, key) is None:
        # Another process may be making it. Wait for that, and then look again.
        session.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, PUBLICATION_LOCK)))
    if publication := session.get(Publication, key):
        return publication.file.content
    content = make()
    store_files(session, [content])
    session.add(Publication(sha256=sha256_of(content), path=path, **key))
    return content


def restore_file(path: Path, content: bytes) -> None:
    """Write a document's file if it is missing or altered, so that it is again as it was."""
    try:
        if not path.is_file() or path.read_bytes() != content:
            write_whole(path, content)
    except OSError as error:
        raise write_fault(error, path, "The document is stored.") from error


def publish_scope(lab: Laboratory, edition: Edition) -> tuple[Path | None, list[Notice]]:
    """Publish the approved and the newest revision. Give the path of scope.pdf, and warnings."""
    workspace = lab.workspace
    warnings: list[Notice] = []
    files: dict[Path, bytes] = {}
    with lab.transaction() as session:
        revisions = {
            "scope-approved.pdf": approved_revision(session),
            "scope.pdf": newest_revision(session),
        }
        for name, revision in revisions.items():
            if revision:
                path, content = scope_document(session, revision, edition, warnings)
                files[workspace.root / path] = content
                files[workspace.published / name] = content
    remove_partial_files(workspace.published)
    for target, content in files.items():
        restore_file(target, content)
    if not files:
        return None, warnings
    return workspace.published / "scope.pdf", warnings


def publish_approved(lab: Laboratory, revision: int, edition: Edition) -> Path | None:
    """Publish a revision that was just approved. A failure says that the approval stands."""
    try:
        path, _warnings = publish_scope(lab, edition)
    except CalscopeError as error:
        error.remedy = f"Revision {revision} is approved; the next run writes its PDF."
        raise
    return path


def scope_document(
    session: Session, revision: Revision, edition: Edition, warnings: list[Notice]
) -> tuple[str, bytes]:
    """Give the path in the workspace and the content of a revision's PDF.

    If it is made now, what is to be said about it is added to `warnings`.
    """

    def make() -> bytes:
        from calscope.reports.scope.scope_pdf import scope_pdf

        content, unprintable = scope_pdf(printed_scope(revision), edition.language, edition.layout)
        if unprintable:
            warning = FONT_LACKS(characters=" ".join(unprintable[:10]))
            warnings.append(warning.about("published/scope.pdf"))
        return content

    path = f"published/revisions/scope-{edition.stem(revision)}.pdf"
    return path, stored_document(session, revision, edition, "scope.pdf", path, make)
