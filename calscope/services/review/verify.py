"""Checks the records against their hashes, their files and a fresh computation."""

from collections.abc import Callable

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.models.certificates import CertificateRow
from calscope.models.files import StoredFile
from calscope.models.fingerprints import sha256_of, standard_fingerprint
from calscope.models.mapping.standard_uses import use_of
from calscope.models.scope import Publication
from calscope.models.standard_uses import StandardUse
from calscope.notices import NoticeKind
from calscope.services.review.verification import Verification
from calscope.services.review.verify_calibrations import verify_calibrations
from calscope.services.review.verify_certificates import verify_certificates
from calscope.services.review.verify_scope import verify_scope
from calscope.services.workspace.laboratory import Laboratory

FILE_CHANGED = NoticeKind("stored-file-changed", "Its content does not fit its hash.")
STANDARD_CHANGED = NoticeKind("stored-standard-changed", "Its stored values have been changed.")
DOCUMENT_CHANGED = NoticeKind("document-changed", "It is not the document that was published.")


def verify(lab: Laboratory, tell: Callable[[str, int, int], None]) -> Verification:
    """Check all records, in one snapshot, so that a run at the same time causes no false alarm.

    `tell` is given the stage, how much of it is done, and how much there is.
    """
    verification = Verification()
    with lab.transaction() as session:
        session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        tell("Checking the files", 0, 0)
        _verify_stored_files(session, verification)
        _verify_standards(session, verification)
        _verify_documents(lab, session, verification)
        verify_calibrations(session, verification, tell)
        verify_certificates(session, verification, tell)
        tell("Recomputing the scope", 0, 0)
        verify_scope(session, verification)
    return verification


def _verify_stored_files(session: Session, verification: Verification) -> None:
    fits = StoredFile.sha256 == func.encode(func.sha256(StoredFile.content), "hex")
    for sha256, is_intact in session.execute(select(StoredFile.sha256, fits)):
        problem = None if is_intact else FILE_CHANGED()
        verification.count("files", f"stored file {sha256[:16]}", problem)


def _verify_standards(session: Session, verification: Verification) -> None:
    for row in session.scalars(select(StandardUse)).all():
        is_intact = standard_fingerprint(use_of(row)) == row.fingerprint
        problem = None if is_intact else STANDARD_CHANGED()
        verification.count("standards", f"standard {row.standard_id}, {row.number}", problem)


def _verify_documents(lab: Laboratory, session: Session, verification: Verification) -> None:
    """Check the copies in published/. A missing one is no fault, as the database has it."""
    documents = {row.path: row.sha256 for row in session.scalars(select(Publication))}
    for certificate in session.scalars(select(CertificateRow)):
        documents.update(certificate.files)
    for name, sha256 in documents.items():
        path = lab.workspace.root / name
        if path.is_file():
            is_same = sha256_of(path.read_bytes()) == sha256
            verification.count("documents", name, None if is_same else DOCUMENT_CHANGED())
