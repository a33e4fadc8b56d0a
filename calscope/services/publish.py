"""Puts the newest revision's PDF into published/."""

from pathlib import Path

from calscope.errors import CalscopeError
from calscope.models.files import sha256_of, store_files
from calscope.models.scope import Publication, newest_revision
from calscope.runtime.workspace import write_whole
from calscope.services.laboratory import Laboratory
from calscope.services.runs import Remark


def publish_scope(lab: Laboratory) -> tuple[Path | None, list[Remark]]:
    """The path of scope.pdf, and warnings. A missing or altered PDF is restored as it was."""
    newest = lab.workspace.published / "scope.pdf"
    warnings = []
    with lab.transaction() as session:
        revision = newest_revision(session)
        if revision is None:
            return None, []
        key = {"revision": revision.number, "state": revision.state}
        if publication := session.get(Publication, key):
            content = publication.file.content
        else:
            from calscope.reports.scope_pdf import scope_pdf

            content, unprintable = scope_pdf(revision.as_value())
            store_files(session, [content])
            session.add(Publication(sha256=sha256_of(content), **key))
            if unprintable:
                text = f"The font lacks {' '.join(unprintable[:10])}; they print as boxes."
                warnings.append(Remark(lab.workspace.name_of(newest), text))
    archived = newest.parent / "revisions" / f"scope-{revision.number:04d}-{revision.state}.pdf"
    for path in (archived, newest):
        try:
            if not path.is_file() or path.read_bytes() != content:
                write_whole(path, content)
        except OSError as error:
            raise CalscopeError(
                f"the PDF cannot be written ({error.strerror})",
                "Close it in any viewer, check the folder, and run again. The revision is stored.",
                file=str(path),
            ) from error
    return newest, warnings
