"""An issued certificate, computed again from the records that it names.

Release 0.1.0 recorded neither the method's version nor the standards of a certificate. They are
recovered as the stored ones that give its figures.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from typing import Any

from lxml import etree
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.conformity.certificate import Section, Terms
from calscope.analysis.rounding import Direction
from calscope.errors import CalscopeError, NotFound, quote
from calscope.models.certificates import Agreement, CertificateRow, SectionRow
from calscope.models.definitions import MethodVersion
from calscope.models.files import StoredFile
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.certificates import terms_of
from calscope.models.results import Evaluation
from calscope.models.runs import Run
from calscope.models.scope import Revision
from calscope.models.standard_uses import StandardUse
from calscope.notices import NoticeKind, Severity
from calscope.reports.certificates.certificate_json import SectionFigures
from calscope.reports.toolkit.json_text import json_text
from calscope.services.certificates.compose import Sources, compose
from calscope.services.certificates.orders import order_of
from calscope.services.definitions.methods import StoredMethod, method_as_used
from calscope.services.definitions.standards import Standards

RECOVERED = NoticeKind(
    "certificate-recovered",
    "A certificate of release 0.1.0 did not record its method's version or its result. The newest "
    "version that was stored before it, and that gives its figures, stands for them.",
    Severity.NOTE,
)
NOT_RECOVERED = NoticeKind(
    "certificate-not-recovered",
    "Certificate {number} is of release 0.1.0, which did not record its method's version or its "
    "result, and no stored version gives its figures.",
    Severity.NOTE,
)

_MOST_CANDIDATES = 100
_KEYS_AS_PRINTED = ("value", "U", "raised", "in_scope", "verdict")
_KEYS_UNROUNDED = ("true_value", "reading", "k")


def certificate_numbered(session: Session, number: str) -> CertificateRow:
    row = session.get(CertificateRow, number)
    if row is None:
        remedy = "'calscope certificates' lists them."
        raise NotFound(f"there is no certificate {quote(number)}", remedy)
    return row


def sources_with(session: Session, row: SectionRow, evaluation: Evaluation) -> Sources:
    """Give a section's own order, specification, scope and terms, with these results."""
    method = method_as_used(session, evaluation.version_id, evaluation.standard_uses)
    sources = _sources(session, row, method, evaluation.calibration_id)
    return replace(sources, result_number=evaluation.result_number)


def _sources(session: Session, row: SectionRow, method: StoredMethod, calibration: int) -> Sources:
    terms = terms_of(row.terms) if row.terms else Terms(rounding=Direction.UP, accuracy_classes={})
    standards = method.standards.values()
    if any(standard.id.casefold() not in terms.accuracy_classes for standard in standards):
        classes = Standards(session).accuracy_classes(standards)
        terms = replace(terms, accuracy_classes={**classes, **terms.accuracy_classes})
    order_row = session.get(Agreement, row.order_id) if row.order_id else None
    specification = session.get(Agreement, row.specification_id) if row.specification_id else None
    return Sources(
        calibration=stored_calibration(session, calibration),
        result_number=None,
        method=method,
        order=order_of(row.calibration, order_row),
        specification=specification,
        revision=_revision_of(session, row),
        terms=terms,
    )


def _revision_of(session: Session, row: SectionRow) -> Revision | None:
    number = row.content["revision"]
    return session.get(Revision, number) if number else None


def printed_results(session: Session, row: SectionRow) -> Evaluation:
    """Load the results that a section names. One of release 0.1.0 names none."""
    key = {"calibration_id": row.calibration_id, "result_number": row.result_number}
    return session.get_one(Evaluation, key)


def sources_as_issued(session: Session, row: SectionRow) -> Sources | None:
    """Give all that a section was made from, or None if that cannot be recovered."""
    if row.result_number is not None:
        return sources_with(session, row, printed_results(session, row))
    for method in islice(_methods_it_may_have_had(session, row), _MOST_CANDIDATES):
        sources = _sources(session, row, method, row.calibration_id)
        for rounding in Direction:
            candidate = replace(sources, terms=replace(sources.terms, rounding=rounding))
            try:
                section = compose(session, candidate).section
            except CalscopeError:
                break
            if prints_the_same(row.content, section):
                return candidate
    return None


def _methods_it_may_have_had(session: Session, row: SectionRow) -> Iterator[StoredMethod]:
    """Give the versions that were stored before it was issued, the newest first.

    Each comes with every stored state of its standards that agrees with the certificate's XML.
    """
    versions = (
        select(MethodVersion.id)
        .join(Run)
        .where(MethodVersion.method_id == row.calibration.method_id, Run.started_at <= row.of.at)
        .order_by(MethodVersion.id.desc())
    )
    xml = etree.fromstring(session.get_one(StoredFile, row.of.xml).content)
    printed = " ".join(str(text) for text in xml.itertext())
    for version_id in session.scalars(versions).all():
        places = method_as_used(session, version_id, ()).method.model.standards
        states = [_states_it_may_have_had(session, row, key, printed) for key in places]
        for uses in product(*states):
            yield method_as_used(session, version_id, uses)


def _states_it_may_have_had(session: Session, row: SectionRow, key: str, printed: str) -> list[str]:
    day = row.calibration.date
    query = (
        select(StandardUse)
        .where(func.lower(StandardUse.standard_id) == func.lower(key), StandardUse.date <= day)
        .order_by(StandardUse.date.desc(), StandardUse.version_id.desc())
    )
    return [
        use.fingerprint
        for use in session.scalars(query)
        if use.is_expired == (day > use.valid_until)
        and use.serial in printed
        and (use.calibration_id is not None or f"{use.number}, {use.issuer}" in printed)
    ]


def figures_of(section: Section) -> dict[str, Any]:
    """Give a section's figures as they are stored with it."""
    figures: dict[str, Any] = json.loads(json_text(SectionFigures.of(section)))
    return figures


def prints_the_same(content: Mapping[str, Any], section: Section) -> bool:
    """Tell whether a section has the results and the verdicts that `content` has stored."""
    figures = figures_of(section)
    if figures["verdict"] != content["verdict"] or len(figures["points"]) != len(content["points"]):
        return False
    for fresh, stored in zip(figures["points"], content["points"], strict=True):
        if any(fresh[key] != stored[key] for key in _KEYS_AS_PRINTED):
            return False
        for name, value in stored.get("results", {}).items():
            if not _are_close(fresh["results"].get(name), value):
                return False
        for key in _KEYS_UNROUNDED:
            # Another machine may round the last digits otherwise.
            if not math.isclose(fresh[key], stored[key], rel_tol=1e-7, abs_tol=1e-7 * stored["U"]):
                return False
    return True


def _are_close(fresh: float | None, stored: float | None) -> bool:
    if fresh is None or stored is None:
        return fresh is stored
    return math.isclose(fresh, stored, rel_tol=1e-7, abs_tol=1e-15)
