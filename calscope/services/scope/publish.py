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
from calscope.models.scope import Publication, Revision, approved_revision, newest_revision
from calscope.notices import Notice
from calscope.runtime.whole_files import remove_partial_files, write_whole
from calscope.services.remarks import untyped
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Edition:
    language: str
    layout: str

    def stem(self, revision: Revision) -> str:
        unusual = (key for key in (self.language, self.layout) if key not in ("en", "five-column"))
        return "-".join([f"{revision.number:04d}", revision.state, *unusual])


def edition_of(lab: Laboratory, language: str | None = None, layout: str | None = None) -> Edition:
    """By default as in lab.toml."""
    from calscope.readers.workspace.lab_file import load_lab

    settings = load_lab(lab.workspace.lab_file)
    return Edition(str(language or settings.language), str(layout or settings.layout))


def published(
    session: Session,
    revision: Revision,
    edition: Edition,
    document: str,
    path: str,
    make: Callable[[], bytes],
) -> bytes:
    key = {
        "revision": revision.number,
        "state": revision.state,
        "document": document,
        **vars(edition),
    }
    if session.get(Publication, key) is None:
        session.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, PUBLICATION_LOCK)))
    if publication := session.get(Publication, key):
        return publication.file.content
    content = make()
    store_files(session, [content])
    session.add(Publication(sha256=sha256_of(content), path=path, **key))
    return content


def put(path: Path, content: bytes) -> None:
    """A missing or altered file is restored as it was."""
    try:
        if not path.is_file() or path.read_bytes() != content:
            write_whole(path, content)
    except OSError as error:
        raise write_fault(error, path, "The document is stored.") from error


def publish_scope(lab: Laboratory, edition: Edition) -> tuple[Path | None, list[Notice]]:
    """The path of scope.pdf, and warnings."""
    root, warnings, files = lab.workspace.root, list[Notice](), dict[Path, bytes]()
    with lab.transaction() as session:
        revisions = {
            "scope-approved.pdf": approved_revision(session),
            "scope.pdf": newest_revision(session),
        }
        for name, revision in revisions.items():
            if revision:
                path, content = scope_document(session, revision, edition, warnings)
                files |= {root / path: content, lab.workspace.published / name: content}
    remove_partial_files(lab.workspace.published)
    for target, content in files.items():
        put(target, content)
    return lab.workspace.published / "scope.pdf" if files else None, warnings


def publish_approved(lab: Laboratory, revision: int, edition: Edition) -> Path | None:
    try:
        return publish_scope(lab, edition)[0]
    except CalscopeError as error:
        error.remedy = f"Revision {revision} is approved; the next run writes its PDF."
        raise


def scope_document(
    session: Session, revision: Revision, edition: Edition, warnings: list[Notice]
) -> tuple[str, bytes]:
    """Its path in the workspace, and its content."""

    def make() -> bytes:
        from calscope.reports.scope.scope_pdf import scope_pdf

        content, unprintable = scope_pdf(revision.as_value(), edition.language, edition.layout)
        if unprintable:
            text = f"The font lacks {' '.join(unprintable[:10])}; they print as boxes."
            warnings.append(untyped("published/scope.pdf", text))
        return content

    path = f"published/revisions/scope-{edition.stem(revision)}.pdf"
    return path, published(session, revision, edition, "scope.pdf", path, make)
