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
        figures = CertificateFigures.of(written.certificate)
        return cls(
            number=figures.number,
            state=figures.state,
            amends=figures.amends,
            calibration=figures.calibration,
            instrument=figures.instrument,
            method=figures.method,
            date=figures.date,
            accredited=figures.accredited,
            revision=figures.revision,
            missing=figures.missing,
            unit=figures.unit,
            result=figures.result,
            points=figures.points,
            verdict=figures.verdict,
            probability_of_conformity=figures.probability_of_conformity,
            requirements=figures.requirements,
            attainable_tolerance=figures.attainable_tolerance,
            files=written.files,
            warnings=texts_of(written.warnings),
        )
