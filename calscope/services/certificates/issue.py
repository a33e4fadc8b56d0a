"""Previewing, issuing and amending a certificate."""

import json
import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.likeness import share_a_point
from calscope.analysis.conformity.certificate import LAB_KEY_PREFIX, Certificate, Issue
from calscope.analysis.conformity.visit import final_verdict
from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import IS_IN_FORCE, CertificateRow, SectionRow, has_section
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.calibrations import stored_calibrations
from calscope.models.mapping.certificates import terms_column
from calscope.notices import Notice, NoticeKind
from calscope.readers.text import tidy
from calscope.readers.workspace.lab_file import load_lab
from calscope.reports.certificates.certificate_json import CertificateFigures
from calscope.reports.certificates.certificate_pdf import certificate_pdf, unprintable_characters
from calscope.reports.certificates.certificate_xml import certificate_xml
from calscope.reports.toolkit.json_text import json_text
from calscope.services.calibrations.find import calibrations_of, newest_versions, versions_up_to
from calscope.services.certificates.orders import record_agreements
from calscope.services.certificates.prepare import Draft, draft_certificate
from calscope.services.scope.publish import restore_file
from calscope.services.workspace.laboratory import Laboratory, system_user

ALREADY_ISSUED = NoticeKind("draft-already-issued", "It has been issued as {number}.")
FONT_LACKS_CHARACTERS = NoticeKind(
    "draft-font-lacks-characters", "The font lacks {characters}, which would print as boxes."
)

_LONGEST_NAME = 200
_LONGEST_NUMBER = 60
_LONGEST_REASONS = 2000
_LONGEST_STEM = 100
_MOST_CHARACTERS_LISTED = 10


@dataclass(frozen=True, kw_only=True)
class CalibrationChoice:
    """The calibrations to make a certificate of; by default all of the instrument's newest day."""

    instrument: str
    day: date | None = None
    method: str = ""
    calibration: int | None = None


@dataclass(frozen=True, kw_only=True)
class CertificateFiles:
    """A certificate that has been written into the workspace."""

    certificate: Certificate
    files: list[Path]
    """The PDF, and then the XML."""
    warnings: list[Notice]


def make_certificate(
    lab: Laboratory, choice: CalibrationChoice, language: str, issue: Issue | None
) -> CertificateFiles:
    """Write a preview, or with `issue` the certificate itself.

    An empty number means the year's next one, and an empty language the laboratory's.
    """
    settings = load_lab(lab.workspace.lab_file)
    language = language or settings.language
    with lab.transaction() as session:
        agreements = record_agreements(session, lab.workspace)
        rows = _chosen_calibrations(session, choice)
        amends = tidy(issue.amends) if issue else ""
        draft = draft_certificate(session, lab.workspace, rows, settings, agreements, amends)
        in_force = _numbers_in_force(session, rows)
        warnings = [obstacle.warning for obstacle in draft.obstacles] + draft.warnings
        if issue:
            issue = _accepted_issue(session, draft, issue, in_force, settings.certificate_prefix)
        else:
            warnings += [ALREADY_ISSUED(number=number) for number in in_force]
        certificate = replace(draft.certificate, issue=issue)

        pdf = certificate_pdf(certificate, language)
        warnings += _check_font(certificate, language)
        xml = certificate_xml(certificate, language)
        if issue:
            stored = _store(session, draft, issue, language=language, pdf=pdf, xml=xml)
            pdf_name, xml_name = stored.files
        else:
            stem = _file_stem(f"{rows[0].instrument}-{rows[0].date}-{rows[0].id}")
            pdf_name = f"published/certificates/drafts/{stem}.pdf"
            xml_name = f"published/certificates/drafts/{stem}.xml"
    pdf_path = lab.workspace.root / pdf_name
    xml_path = lab.workspace.root / xml_name
    restore_file(pdf_path, pdf)
    restore_file(xml_path, xml)
    return CertificateFiles(certificate=certificate, files=[pdf_path, xml_path], warnings=warnings)


def _chosen_calibrations(session: Session, choice: CalibrationChoice) -> list[CalibrationRow]:
    """Give them method by method, as found before as left. Two of one point are a question."""
    rows = calibrations_of(session, choice.instrument, choice.day, choice.method)
    chosen = rows
    if choice.calibration is not None:
        chosen = [row for row in rows if row.id == choice.calibration]
    if not chosen or _repeat_a_point(session, chosen):
        listed = "; ".join(f"{row.id}, by {row.method_id} from {row.path}" for row in rows)
        raise CalscopeError(
            f"the calibrations of {quote(choice.instrument)} on {rows[0].date} are: {listed}",
            "Choose one with `calibration`, `method` or `date`.",
            arguments=["calibration", "method", "date"],
        )
    # A corrected calibration has a later number, and keeps its place.
    first_numbers = {row.id: versions_up_to(session, row)[-1] for row in chosen}
    chosen.sort(key=lambda row: first_numbers[row.id])
    methods = [row.method_id for row in chosen]
    return sorted(chosen, key=lambda row: (methods.index(row.method_id), row.found_or_left))


def _repeat_a_point(session: Session, rows: list[CalibrationRow]) -> bool:
    if len(rows) == 1:
        return False
    records = [each.record for each in stored_calibrations(session, [row.id for row in rows])]
    return any(
        first.key.method == second.key.method and share_a_point(first, second)
        for first, second in combinations(records, 2)
    )


def _numbers_in_force(session: Session, rows: list[CalibrationRow]) -> list[str]:
    """List the certificates in force for these calibrations, or for their earlier versions."""
    versions = [version for row in rows for version in versions_up_to(session, row)]
    is_of_them = has_section(SectionRow.calibration_id.in_(versions))
    query = select(CertificateRow.number).where(is_of_them, IS_IN_FORCE)
    return list(session.scalars(query.order_by(CertificateRow.at.desc())))


def _file_stem(name: str) -> str:
    """Make a name safe for any file system. Two numbers with one stem count as the same."""
    return re.sub(r"[^\w-]", "_", name.casefold())[:_LONGEST_STEM]


def _check_font(certificate: Certificate, language: str) -> list[Notice]:
    """Warn of characters that a preview cannot print, and refuse to issue with any."""
    unprintable = unprintable_characters(certificate, language)
    if not unprintable:
        return []
    characters = " ".join(unprintable[:_MOST_CHARACTERS_LISTED])
    if certificate.issue:
        raise CalscopeError(
            f"the font lacks {characters}, which would print as boxes",
            "Write those texts in Latin, Greek or Cyrillic letters.",
        )
    return [FONT_LACKS_CHARACTERS(characters=characters)]


def _accepted_issue(
    session: Session, draft: Draft, asked: Issue, in_force: list[str], prefix: str
) -> Issue:
    """Refuse an issue that may not be made, or else give it tidied and with its number."""
    issue = _tidied(asked)
    if draft.certificate.order.date > issue.day:
        raise CalscopeError("the calibration is dated after today", "Correct its date.")
    _check_what_it_replaces(session, draft, issue, in_force)

    gaps = _gaps(draft)
    if not gaps:
        # There is nothing to excuse, so no excuse goes on record.
        issue = replace(issue, incomplete="")
    elif not issue.incomplete:
        remedy = "Mend the cause and run again"
        if draft.certificate.missing:
            remedy = "Give the details in an order under orders/ or in lab.toml"
        raise CalscopeError(
            f"the certificate is not complete: {'; '.join(gaps)}",
            f"{remedy}, or say with `incomplete` TEXT why it is issued as it is.",
            arguments=["incomplete"],
        )

    taken_stems = set(session.scalars(select(CertificateRow.stem)))
    if not issue.number:
        return replace(issue, number=_next_number(taken_stems, prefix, issue.day))
    if _file_stem(issue.number) in taken_stems:
        raise CalscopeError(f"the number {quote(issue.number)} is taken", "Choose another.")
    return issue


def _tidied(asked: Issue) -> Issue:
    issue = Issue(
        number=tidy(asked.number),
        day=asked.day,
        by=tidy(asked.by),
        reason=tidy(asked.reason),
        amends=tidy(asked.amends),
        incomplete=tidy(asked.incomplete),
    )
    is_too_long = (
        len(issue.by) > _LONGEST_NAME
        or len(issue.reason) + len(issue.incomplete) > _LONGEST_REASONS
        or len(issue.number) > _LONGEST_NUMBER
    )
    if not issue.by or is_too_long:
        cause = "the name is empty, or it, the number or the reason is too long"
        raise CalscopeError(cause, "Correct it.")
    return issue


def _gaps(draft: Draft) -> list[str]:
    """Give a clause for each missing detail and each obstacle."""
    clauses = []
    for key in draft.certificate.missing:
        if key.startswith(LAB_KEY_PREFIX):
            clauses.append(f"lab.toml's {key.removeprefix(LAB_KEY_PREFIX)} is missing")
        else:
            clauses.append(f"{key} is missing")
    return clauses + [obstacle.clause.text for obstacle in draft.obstacles]


def _check_what_it_replaces(
    session: Session, draft: Draft, issue: Issue, in_force: list[str]
) -> None:
    """Keep a calibration to one certificate in force, which only an amendment can replace."""
    amended = None
    if issue.amends:
        amended = session.get(CertificateRow, issue.amends)
        if amended is None:
            remedy = suggest(issue.amends, in_force) or "'calscope certificates' lists them."
            raise CalscopeError(f"there is no certificate {quote(issue.amends)}", remedy)
        successor = session.scalar(
            select(CertificateRow.number).where(CertificateRow.amends == issue.amends)
        )
        if successor is not None:
            cause = f"certificate {issue.amends} has been replaced by {successor}"
            raise CalscopeError(cause, "Amend that one.")
    if in_force and issue.amends not in in_force:
        raise CalscopeError(
            f"this calibration has been issued as certificate {in_force[0]}",
            f"To replace it, add `amend` {in_force[0]} `reason` TEXT.",
            arguments=["amend", "reason"],
        )
    if len(in_force) > 1:
        raise CalscopeError(
            f"these calibrations are on the certificates {' and '.join(in_force)}",
            "Amend each by itself, with `method` or `calibration`.",
            arguments=["method", "calibration"],
        )
    if amended is not None:
        _check_amendment(session, amended, draft.certificate, issue.reason)


def _check_amendment(
    session: Session, amended: CertificateRow, certificate: Certificate, reason: str
) -> None:
    """Refuse an amendment that gives no reason, or that seems to be of another calibration."""
    if not reason:
        raise CalscopeError(
            "an amendment needs a reason",
            "Say with `reason` what has changed and why. It is printed.",
            arguments=["reason"],
        )
    earlier = amended.calibration
    # An amendment may correct one of these three, and no more.
    is_unchanged = [
        earlier.instrument == certificate.order.instrument,
        earlier.method_id in [section.method.id for section in certificate.sections],
        earlier.date == certificate.order.date,
    ]
    if is_unchanged.count(False) > 1:
        cause = f"certificate {amended.number} is of {earlier.instrument}, on {earlier.date}"
        raise CalscopeError(cause, "Check the number: an amendment is of the same calibration.")
    printed = [section.calibration_id for section in amended.sections]
    if len(printed) > 1:
        printed = list(newest_versions(session, printed).values())
    for number in sorted(set(printed) - {section.calibration for section in certificate.sections}):
        if session.get_one(CalibrationRow, number).state == CURRENT:
            raise CalscopeError(
                f"certificate {amended.number} is of calibration {number}, which is still in use",
                "Check the number. If that calibration was a mistake, withdraw it first.",
            )


def _next_number(taken_stems: set[str], prefix: str, day: date) -> str:
    """Give the number after the year's highest, so that a year's numbers run on without a gap."""
    start = f"{prefix}{day.year}-"
    stem_start = _file_stem(start)
    highest = 0
    for stem in taken_stems:
        serial = stem.removeprefix(stem_start)
        if stem.startswith(stem_start) and serial.isdecimal():
            highest = max(highest, int(serial))
    return f"{start}{highest + 1:04d}"


def _store(
    session: Session, draft: Draft, issue: Issue, *, language: str, pdf: bytes, xml: bytes
) -> CertificateRow:
    """Put the certificate and its two files on record, and its issue into the audit log."""
    certificate = replace(draft.certificate, issue=issue)
    store_files(session, [pdf, xml])
    row = CertificateRow(
        number=issue.number,
        calibration_id=certificate.sections[0].calibration,
        amends=issue.amends or None,
        revision=certificate.revision,
        language=language,
        issued=issue.day,
        authoriser=issue.by,
        reason=issue.reason,
        verdict=final_verdict(certificate.sections),
        content=json.loads(json_text(CertificateFigures.of(certificate))),
        stem=_file_stem(issue.number),
        pdf=sha256_of(pdf),
        xml=sha256_of(xml),
    )
    for section, agreed in zip(certificate.sections, draft.agreements, strict=True):
        row.sections.append(
            SectionRow(
                position=len(row.sections) + 1,
                calibration_id=section.calibration,
                result_number=section.result_number,
                order_id=agreed.order.id if agreed.order else None,
                specification_id=agreed.specification.id if agreed.specification else None,
                terms=terms_column(section.terms),
            )
        )
    session.add(row)
    event = audit.Event("certificate issued", issue.number, _audit_note(issue))
    audit.record(session, issue.by, [event])
    return row


def _audit_note(issue: Issue) -> str:
    clauses = []
    if issue.amends:
        clauses.append(f"replaces {issue.amends}")
    if issue.reason:
        clauses.append(issue.reason)
    if issue.incomplete:
        clauses.append(f"incomplete: {issue.incomplete}")
    clauses.append(f"entered by the account {system_user()}")
    return "; ".join(clauses)
