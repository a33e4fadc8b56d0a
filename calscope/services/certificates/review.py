"""Holding each certificate in force against what has been learnt since it was issued.

A corrected method or standard recomputes results that a customer already has, and a standard's next
certificate may show that it had moved. What is found is stored, and the register shows it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.likeness import have_same_readings
from calscope.analysis.conformity.certificate import Certificate
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import (
    IS_IN_FORCE,
    CertificateReview,
    CertificateRow,
    newest_reviews,
)
from calscope.models.database import among
from calscope.models.fingerprints import sha256_of, standard_fingerprint
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.notices import notice_columns
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.find import newest_versions
from calscope.services.calibrations.hindsight import Hindsight
from calscope.services.certificates.compose import Sources, compose
from calscope.services.certificates.issued import figures_of, sources_as_issued, sources_with
from calscope.services.certificates.register import CALIBRATION_SUPERSEDED, certificates_to_amend
from calscope.services.definitions.methods import StoredMethod
from calscope.services.workspace.laboratory import Laboratory

RESULTS_CHANGED = NoticeKind("amend-for-changed-results", "its results have changed since")
NOT_COMPUTABLE = NoticeKind("amend-for-no-results", "it can no longer be computed ({reason})")
OTHER_STANDARD = NoticeKind(
    "amend-for-other-standard",
    "it names the standard {printed}, and its results now rest on {used}",
)
VERDICT_CHANGED = NoticeKind("amend-for-changed-verdict", "{change}")
OUT_OF_TOLERANCE = NoticeKind(
    "amend-for-out-of-tolerance",
    "a standard came back out of tolerance, and with the values that were then found {change}",
)
OTHER_VERDICT = NoticeKind("other-verdict", "its verdict would be {now}, and not {printed}")
OTHER_VERDICT_AT_POINT = NoticeKind(
    "other-verdict-at-point", "its verdict at point {point} would be {now}, and not {printed}"
)

# Both are in units of the reported U. Rounding alone stays well inside them.
_LARGEST_SHIFT = 0.25
_LARGEST_NEW_U = 1.2


@dataclass(frozen=True)
class _Finding:
    reason: Notice | None
    """Why the certificate is to be amended, if it is."""
    figures: str = ""
    """A hash of the figures that say so."""


def review_certificates(lab: Laboratory) -> list[Notice]:
    """Review each certificate in force whose results or standards are new since its last review.

    It returns a warning for each that is to be amended, also for those that were marked before.
    """
    with lab.transaction() as session:
        query = select(
            CertificateRow.number, CertificateRow.calibration_id, CertificateRow.result_number
        )
        certificates = session.execute(query.where(IS_IN_FORCE)).all()
        newest = newest_versions(session, [row.calibration_id for row in certificates])
        evaluations = _current_evaluations(session, list(newest.values()))
        reviews = newest_reviews(session)
        hindsight = Hindsight(session)
        hash_of = cache(_hash_of_standards)
        for number, calibration, result_number in certificates:
            evaluation = evaluations.get(newest[calibration])
            if evaluation is None:
                continue  # The register marks it by its calibration's state.
            method = hindsight.method_of(evaluation)
            standards = hash_of(*method.standards.values()) if method else ""
            reviewed = (calibration, result_number, "")
            if review := reviews.get(number):
                reviewed = (review.calibration_id, review.result_number, review.hindsight)
            if reviewed == (evaluation.calibration_id, evaluation.result_number, standards):
                continue
            finding = _review(session, session.get_one(CertificateRow, number), evaluation, method)
            session.add(
                CertificateReview(
                    certificate=number,
                    calibration_id=evaluation.calibration_id,
                    result_number=evaluation.result_number,
                    hindsight=standards,
                    figures=finding.figures,
                    **notice_columns([finding.reason] if finding.reason else []),
                )
            )
        return [certificate.warning for certificate in certificates_to_amend(session)]


def _current_evaluations(session: Session, calibrations: list[int]) -> dict[int, Evaluation]:
    query = select(Evaluation).join(CalibrationRow, NEWEST_OF_CALIBRATION)
    query = query.where(among(CalibrationRow.id, calibrations), CalibrationRow.state == CURRENT)
    return {evaluation.calibration_id: evaluation for evaluation in session.scalars(query)}


def _hash_of_standards(*standards: StandardInUse) -> str:
    fingerprints = [standard_fingerprint(standard) for standard in standards]
    return sha256_of(" ".join(fingerprints).encode())


def _review(
    session: Session, row: CertificateRow, evaluation: Evaluation, in_hindsight: StoredMethod | None
) -> _Finding:
    if evaluation.calibration_id != row.calibration_id:
        certified = stored_calibration(session, row.calibration_id).record
        corrected = stored_calibration(session, evaluation.calibration_id).record
        if certified.customer != corrected.customer or not have_same_readings(certified, corrected):
            return _Finding(CALIBRATION_SUPERSEDED(), corrected.digest)
    if evaluation.failure:
        return _Finding(NOT_COMPUTABLE(reason=evaluation.failure.rstrip(".")))

    issued = sources_as_issued(session, row)
    sources = sources_with(session, row, evaluation)
    if issued:
        sources = replace(sources, terms=replace(sources.terms, rounding=issued.terms.rounding))
    try:
        finding = _compare(row, issued, compose(session, sources).certificate)
        if finding.reason is None and in_hindsight and row.verdict:
            later = compose(session, replace(sources, method=in_hindsight)).certificate
            figures = figures_of(later)
            if change := changed_verdict(row.content, figures):
                return _Finding(OUT_OF_TOLERANCE(change=change), _hash_of(figures))
    except CalscopeError as error:
        return _Finding(NOT_COMPUTABLE(reason=error.reason.rstrip(".")))
    return finding


def _compare(row: CertificateRow, issued: Sources | None, today: Certificate) -> _Finding:
    """Give the gravest way in which a certificate differs from what would be issued today."""
    figures = figures_of(today)
    reason = None
    if change := changed_verdict(row.content, figures):
        reason = VERDICT_CHANGED(change=change)
    elif issued and _names(issued.method.standards) != _names(today.results.method.standards):
        printed = _names(issued.method.standards)
        if printed:
            used = _names(today.results.method.standards) or "none"
            reason = OTHER_STANDARD(printed=printed, used=used)
    if reason is None and _has_moved(row.content, figures):
        reason = RESULTS_CHANGED()
    return _Finding(reason, _hash_of(figures))


def _names(standards: Mapping[str, StandardInUse]) -> str:
    """Name the standards by their serials, or those without one by their ids."""
    names = [standard.serial or standard.id for standard in standards.values()]
    return ", ".join(sorted(names))


def changed_verdict(printed: Mapping[str, Any], figures: Mapping[str, Any]) -> Notice | None:
    """Say which verdict differs: that on the instrument, or else the first at a point."""
    if printed["verdict"] != figures["verdict"]:
        return OTHER_VERDICT(printed=printed["verdict"], now=figures["verdict"] or "none")
    points = zip(printed["points"], figures["points"], strict=False)
    for number, (then, now) in enumerate(points, start=1):
        if then["verdict"] != now["verdict"]:
            return OTHER_VERDICT_AT_POINT(
                point=number, printed=then["verdict"] or "none", now=now["verdict"] or "none"
            )
    return None


def _has_moved(printed: Mapping[str, Any], figures: Mapping[str, Any]) -> bool:
    if printed["unit"] != figures["unit"]:
        return False
    for then, now in zip(printed["points"], figures["points"], strict=False):
        has_shifted = abs(now["value"] - then["value"]) > _LARGEST_SHIFT * then["U"] > 0
        if has_shifted or now["U"] > _LARGEST_NEW_U * then["U"]:
            return True
    return False


def _hash_of(figures: Mapping[str, Any]) -> str:
    printed = [[point["value"], point["U"], point["verdict"]] for point in figures["points"]]
    return sha256_of(json.dumps(printed).encode())
