"""Previewing, issuing and amending a certificate."""

import json
import operator
import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.conformity.certificate import Certificate, Issue
from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import CertificateRow, with_successors
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.readers.text import tidy
from calscope.readers.workspace.lab_file import load_lab
from calscope.reports.certificates.certificate_json import certificate_json
from calscope.reports.certificates.certificate_pdf import certificate_pdf
from calscope.reports.certificates.certificate_xml import certificate_xml
from calscope.reports.toolkit.json_text import json_text
from calscope.services.calibrations.find import calibrations_of
from calscope.services.certificates.orders import record_agreements
from calscope.services.certificates.prepare import Draft, draft_certificate
from calscope.services.scope.publish import put
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass(frozen=True)
class Choice:
    """Which calibration; by default the instrument's newest."""

    instrument: str
    day: date | None = None
    method: str = ""
    calibration: int | None = None


@dataclass(frozen=True)
class Made:
    certificate: Certificate
    files: list[Path]
    warnings: list[str]


def make_certificate(lab: Laboratory, choice: Choice, language: str, issue: Issue | None) -> Made:
    """A preview, or with `issue` the certificate itself. An empty number means the next one."""
    settings = load_lab(lab.workspace.lab_file)
    language = language or settings.language
    with lab.transaction() as session:
        agreements = record_agreements(session, lab.workspace)
        row = _chosen(session, choice)
        draft = draft_certificate(session, row, settings, agreements)
        standing = _standing(session, row)
        warnings = [f"{doubt[0].upper()}{doubt[1:]}." for doubt in draft.doubts] + draft.warnings
        if issue:
            issue = _checked(session, draft, issue, standing, settings.certificate_prefix)
        else:
            warnings += [f"It has been issued as {number}." for number in standing]
        certificate = replace(draft.certificate, issue=issue)
        pdf, unprintable = certificate_pdf(certificate, language)
        if unprintable:
            cause = f"the font lacks {' '.join(unprintable[:10])}, which would print as boxes"
            if issue:
                raise CalscopeError(cause, "Write those texts in Latin, Greek or Cyrillic letters.")
            warnings.append(f"T{cause[1:]}.")
        contents = pdf, certificate_xml(certificate, language)
        stem = f"published/certificates/drafts/{_stem(f'{row.instrument}-{row.date}-{row.id}')}"
        names = [f"{stem}.pdf", f"{stem}.xml"]
        if issue:
            names = [*_store(session, draft, certificate, issue, language, contents).files]
    paths = [lab.workspace.root / name for name in names]
    for path, content in zip(paths, contents, strict=True):
        put(path, content)
    return Made(certificate, paths, warnings)


def _chosen(session: Session, choice: Choice) -> CalibrationRow:
    rows = calibrations_of(session, choice.instrument, choice.day, choice.method)
    own = [row for row in rows if choice.calibration in (None, row.id)]
    if len(own) != 1:
        listed = "; ".join(f"{row.id}, by {row.method_id} from {row.path}" for row in rows)
        cause = f"the calibrations of {quote(choice.instrument)} on {rows[0].date} are: {listed}"
        raise CalscopeError(cause, "Choose one with --calibration, --method or --date.")
    return own[0]


def _standing(session: Session, row: CalibrationRow) -> list[str]:
    """The certificates in force for it, or for a version of its readings that it corrected."""
    lineage = [row]
    while lineage[-1].supersedes:
        lineage.append(session.get_one(CalibrationRow, lineage[-1].supersedes))
    query = with_successors().where(CertificateRow.calibration_id.in_([c.id for c in lineage]))
    return [one.number for one, successor in session.execute(query) if successor is None]


def _stem(number: str) -> str:
    return re.sub(r"[^\w-]", "_", number.casefold())[:100]


def _checked(
    session: Session, draft: Draft, issue: Issue, standing: list[str], prefix: str
) -> Issue:
    by, reason, number, amends = map(tidy, (issue.by, issue.reason, issue.number, issue.amends))
    incomplete = tidy(issue.incomplete)
    if not by or len(by) > 200 or len(reason + incomplete) > 2000 or len(number) > 60:
        cause = "the name is empty, or it, the number or the reason is too long"
        raise CalscopeError(cause, "Correct it.")
    if draft.certificate.order.date > issue.day:
        raise CalscopeError("the calibration is dated after today", "Correct its date.")
    successors = dict(session.execute(select(CertificateRow.amends, CertificateRow.number)).all())
    stems = set(session.scalars(select(CertificateRow.stem)))
    if amends and not session.get(CertificateRow, amends):
        remedy = suggest(amends, standing) or "'calscope certificates' lists them."
        raise CalscopeError(f"there is no certificate {quote(amends)}", remedy)
    if amends in successors:
        cause = f"certificate {amends} has been replaced by {successors[amends]}"
        raise CalscopeError(cause, "Amend that one.")
    if standing and amends not in standing:
        cause = f"this calibration has been issued as certificate {standing[0]}"
        raise CalscopeError(cause, f"To replace it, add --amend {standing[0]} --reason TEXT.")
    if amends:
        _check_amendment(session.get_one(CertificateRow, amends), draft, reason)
    faults = [
        f"{key} is missing".replace("lab.", "lab.toml's ") for key in draft.certificate.missing
    ]
    faults += draft.doubts
    if faults and not incomplete:
        remedy = "Mend the cause and run again"
        if draft.certificate.missing:
            remedy = "Give the details in an order under orders/ or in lab.toml"
        raise CalscopeError(
            f"the certificate is not complete: {'; '.join(faults)}",
            f"{remedy}, or say with --incomplete TEXT why it is issued as it is.",
        )
    if number and _stem(number) in stems:
        raise CalscopeError(f"the number {quote(number)} is taken", "Choose another.")
    number = number or _next(stems, prefix, issue.day)
    return Issue(number, issue.day, by, reason, amends, incomplete * bool(faults))


def _check_amendment(old: CertificateRow, draft: Draft, reason: str) -> None:
    if not reason:
        remedy = "Say with --reason what has changed and why. It is printed."
        raise CalscopeError("an amendment needs a reason", remedy)
    before, order = old.calibration, draft.certificate.order
    now = order.instrument, draft.certificate.measured.method.id, order.date
    if sum(map(operator.eq, (before.instrument, before.method_id, before.date), now)) < 2:
        cause = f"certificate {old.number} is of {before.instrument}, on {before.date}"
        raise CalscopeError(cause, "Check the number: an amendment is of the same calibration.")
    if before.state == CURRENT and before.id != draft.certificate.calibration:
        raise CalscopeError(
            f"certificate {old.number} is of calibration {before.id}, which is still in use",
            "Check the number. If that calibration was a mistake, withdraw it first.",
        )


def _next(stems: set[str], prefix: str, day: date) -> str:
    """The numbers of a year run on without a gap."""
    start = f"{prefix}{day.year}-"
    own = (stem.removeprefix(_stem(start)) for stem in stems if stem.startswith(_stem(start)))
    return f"{start}{max((int(rest) for rest in own if rest.isdecimal()), default=0) + 1:04d}"


def _store(
    session: Session,
    draft: Draft,
    certificate: Certificate,
    issue: Issue,
    language: str,
    contents: tuple[bytes, bytes],
) -> CertificateRow:
    store_files(session, contents)
    row = CertificateRow(
        number=issue.number,
        calibration_id=certificate.calibration,
        amends=issue.amends or None,
        revision=certificate.revision,
        order_id=draft.order and draft.order.id,
        specification_id=draft.specification and draft.specification.id,
        language=language,
        issued=issue.day,
        authoriser=issue.by,
        reason=issue.reason,
        verdict=certificate.conformity and certificate.conformity.verdict,
        content=json.loads(json_text(certificate_json(certificate))),
        stem=_stem(issue.number),
        pdf=sha256_of(contents[0]),
        xml=sha256_of(contents[1]),
    )
    session.add(row)
    notes = [f"replaces {issue.amends}"] * bool(issue.amends) + [issue.reason] * bool(issue.reason)
    notes += [f"incomplete: {issue.incomplete}"] * bool(issue.incomplete)
    note = "; ".join([*notes, f"entered by the account {system_user()}"])
    audit.record(session, issue.by, [audit.Event("certificate issued", issue.number, note)])
    return row
