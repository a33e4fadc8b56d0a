"""Holding each certificate in force against what has been learnt since it was issued.

A corrected method or standard recomputes results that a customer already has, and a standard's next
certificate may show that it had moved. An approval may be dated back over the calibration's day.
What is found is stored, and the register shows it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.likeness import have_same_readings
from calscope.analysis.calibrations.record import CalibrationRecord
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import (
    IS_IN_FORCE,
    CertificateReview,
    CertificateRow,
    SectionRow,
    newest_reviews,
)
from calscope.models.database import among
from calscope.models.fingerprints import sha256_of, standard_fingerprint
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.notices import notice_columns
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation
from calscope.models.scope import Revision, first_day_approved, revision_in_force
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.find import newest_versions
from calscope.services.calibrations.hindsight import Hindsight
from calscope.services.certificates import differences
from calscope.services.certificates.compose import compose
from calscope.services.certificates.issued import figures_of, sources_as_issued, sources_with
from calscope.services.certificates.register import (
    CALIBRATION_SUPERSEDED,
    all_of,
    certificates_to_amend,
)
from calscope.services.definitions.methods import StoredMethod
from calscope.services.workspace.laboratory import Laboratory

RESULTS_CHANGED = NoticeKind("amend-for-changed-results", "its results have changed since")
NOT_COMPUTABLE = NoticeKind("amend-for-no-results", "it can no longer be computed ({reason})")
OUT_OF_TOLERANCE = NoticeKind(
    "amend-for-out-of-tolerance",
    "a standard came back out of tolerance, and with the values that were then found {change}",
)


@dataclass(frozen=True)
class _Finding:
    reason: Notice | None
    """Why the certificate is to be amended, if it is."""
    figures: str = ""
    """A hash of what says so."""


def review_certificates(lab: Laboratory) -> list[Notice]:
    """Review each certificate in force whose results, standards or scope have changed.

    It returns a warning for each that is to be amended, also for those that were marked before.
    """
    with lab.transaction() as session:
        certificates = session.scalars(select(CertificateRow).where(IS_IN_FORCE)).all()
        sections = [section for certificate in certificates for section in certificate.sections]
        newest = newest_versions(session, [row.calibration_id for row in sections])
        evaluations = _current_evaluations(session, list(newest.values()))
        reviews = newest_reviews(session)
        hindsight = Hindsight(session)
        hash_of = cache(_hash_of_standards)
        revision_on = cache(partial(revision_in_force, session))
        first_approval = first_day_approved(session)
        for row in sections:
            evaluation = evaluations.get(newest[row.calibration_id])
            if evaluation is None:
                continue  # The register marks it by its calibration's state.
            method = hindsight.method_of(evaluation)
            revision = row.of.revision
            day = row.of.calibration.date
            if revision and first_approval and first_approval <= day:
                in_force = revision_on(day)
                revision = in_force.number if in_force else None
            review = CertificateReview(
                certificate=row.certificate,
                position=row.position,
                calibration_id=evaluation.calibration_id,
                result_number=evaluation.result_number,
                revision=revision,
                hindsight=hash_of(*method.standards.values()) if method else "",
            )
            if _is_new(review, reviews.get((row.certificate, row.position)), row):
                finding = _review(session, row, evaluation, revision, method)
                columns = notice_columns([finding.reason] if finding.reason else [])
                review.figures = finding.figures
                review.warnings = columns["warnings"]
                review.notices = columns["notices"]
                session.add(review)
        return [certificate.warning for certificate in certificates_to_amend(session)]


def _is_new(review: CertificateReview, last: CertificateReview | None, row: SectionRow) -> bool:
    """Tell whether a review has anything that the last one, or else the certificate, had not."""
    earlier = last or row
    return (
        review.calibration_id != earlier.calibration_id
        or review.result_number != earlier.result_number
        or review.revision != (last or row.of).revision
        or review.hindsight != (last.hindsight if last else "")
    )


def _current_evaluations(session: Session, calibrations: list[int]) -> dict[int, Evaluation]:
    query = select(Evaluation).join(CalibrationRow, NEWEST_OF_CALIBRATION)
    query = query.where(among(CalibrationRow.id, calibrations), CalibrationRow.state == CURRENT)
    return {evaluation.calibration_id: evaluation for evaluation in session.scalars(query)}


def _hash_of_standards(*standards: StandardInUse) -> str:
    fingerprints = [standard_fingerprint(standard) for standard in standards]
    return sha256_of(" ".join(fingerprints).encode())


def _review(
    session: Session,
    row: SectionRow,
    evaluation: Evaluation,
    revision: int | None,
    in_hindsight: StoredMethod | None,
) -> _Finding:
    if evaluation.calibration_id != row.calibration_id:
        certified = stored_calibration(session, row.calibration_id).record
        corrected = stored_calibration(session, evaluation.calibration_id).record
        if (
            certified.customer != corrected.customer
            or not have_same_readings(certified, corrected)
            or _is_relabelled(certified, corrected)
        ):
            return _Finding(CALIBRATION_SUPERSEDED(), corrected.digest)
    if evaluation.failure:
        return _Finding(NOT_COMPUTABLE(reason=evaluation.failure.rstrip(".")))

    issued = sources_as_issued(session, row)
    sources = sources_with(session, row, evaluation)
    if row.content["accredited"]:
        sources = replace(sources, revision=session.get(Revision, revision) if revision else None)
    if issued:
        sources = replace(sources, terms=replace(sources.terms, rounding=issued.terms.rounding))
    try:
        today = compose(session, sources).section
        later = today
        if in_hindsight and row.content["verdict"]:
            later = compose(session, replace(sources, method=in_hindsight)).section
    except CalscopeError as error:
        return _Finding(NOT_COMPUTABLE(reason=error.reason.rstrip(".")))

    figures = figures_of(today)
    later_figures = figures_of(later)
    reasons = []
    if change := differences.changed_verdict(row.content, figures):
        reasons.append(change)
    elif differences.has_moved(row.content, figures):
        reasons.append(RESULTS_CHANGED())
    if change := differences.changed_verdict(figures, later_figures):
        reasons.append(OUT_OF_TOLERANCE(change=change))
    if beyond := differences.beyond_the_scope(row.content, figures):
        reasons.append(beyond)
    if issued:
        reasons += differences.on_standards(
            chain_of(session, issued.method.standard_uses), today.standards
        )
    if not reasons:
        return _Finding(None)
    reason = all_of(reasons)
    return _Finding(reason, _hash_of(reason, figures, later_figures))


def _is_relabelled(certified: CalibrationRecord, corrected: CalibrationRecord) -> bool:
    """Tell whether the rows make other points now, or a printed label is no longer theirs."""
    if len(certified.points) != len(corrected.points):
        return True
    printed = {label for point in certified.points for label in point.labels.items()}
    return not printed <= {label for point in corrected.points for label in point.labels.items()}


def _hash_of(reason: Notice, *all_figures: Mapping[str, Any]) -> str:
    """Hash all that a settlement accepts: the reasons, and the results that give them."""
    results = [
        [point["value"], point["U"], point["verdict"]]
        for figures in all_figures
        for point in figures["points"]
    ]
    return sha256_of(json.dumps([reason.text, results]).encode())
