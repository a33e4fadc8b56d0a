"""The answer of `calscope certificate`."""

from pathlib import Path
from typing import Self

from calscope.notices import texts_of
from calscope.reports.certificates.certificate_json import CertificateFigures
from calscope.services.certificates.issue import CertificateFiles


class WrittenCertificate(CertificateFigures):
    """A certificate that has been previewed or issued."""

    files: list[Path]
    """The files that were written."""
    warnings: list[str]
    """What its authoriser should know."""

    @classmethod
    def of_files(cls, written: CertificateFiles) -> Self:
        return cls(
            **dict(CertificateFigures.of(written.certificate)),
            files=written.files,
            warnings=texts_of(written.warnings),
        )
