"""All that rests on a standard, down the in-house chain, and which verdicts would change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.conformity.visit import final_verdict
from calscope.analysis.standards.history import Recalibration
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, NotFound, quote, suggest
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.certificates import (
    IS_IN_FORCE,
    Agreement,
    CertificateRow,
    SectionRow,
    has_section,
)
from calscope.models.database import among
from calscope.models.definitions import MethodVersion
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.scope import scope_of
from calscope.models.mapping.standard_uses import stored_uses
from calscope.models.results import Evaluation, newest_evaluation
from calscope.models.scope import EntryRow, revision_in_force
from calscope.models.standard_uses import StandardUse
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.evaluate import fresh_budgets
from calscope.services.calibrations.find import newest_versions
from calscope.services.calibrations.hindsight import Hindsight
from calscope.services.certificates.compose import compose
from calscope.services.certificates.differences import changed_verdict
from calscope.services.certificates.issued import figures_of, sources_with
from calscope.services.certificates.orders import Agreements, order_of, record_agreements
from calscope.services.certificates.register import (
    IssuedCertificateRecord,
    all_of,
    in_section,
    load_issued,
)
from calscope.services.definitions.changed_files import changed_standard_file
from calscope.services.scope.lookup import offered_today
from calscope.services.workspace.laboratory import Laboratory

NOT_RUN_YET = NoticeKind(
    "impact-not-run-yet", "{path} has changed since a run last accepted it. Run again first."
)
NOT_AS_FOUND = NoticeKind(
    "impact-not-as-found",
    "Its certificate {later} does not show how it was found, so it says nothing about the results "
    "under {used}. If you have the values as found, enter them as a certificate of the day before.",
)
NOT_JUDGED = NoticeKind("impact-not-judged", "Certificate {number} cannot be judged: {reason}")


@dataclass(frozen=True, kw_only=True)
class AffectedCalibration:
    row: CalibrationRow
    customer: str
    through: list[str]
    """The in-house standards between it and the standard, the nearest to it first."""
    shift: float | None
    """The largest change of a result under the next certificate, in units of that result's U."""


@dataclass(frozen=True, kw_only=True)
class AffectedCertificate:
    record: IssuedCertificateRecord
    customer: str
    new_verdict: str | None
    change: Notice | None
    """Which verdict would change, if any."""


@dataclass(frozen=True, kw_only=True)
class AffectedEntry:
    method: str
    revision: int
    through: list[str]
    status: str
    """As the last run rated it."""


@dataclass(frozen=True, kw_only=True)
class Impact:
    standard: str
    since: date | None
    recalibrations: list[Recalibration]
    """For each of its certificates that was used, what the next one found."""
    calibrations: list[AffectedCalibration]
    certificates: list[AffectedCertificate]
    entries: list[AffectedEntry]
    warnings: list[Notice]

    @property
    def customers(self) -> list[str]:
        names = {calibration.customer for calibration in self.calibrations}
        names.update(certificate.customer for certificate in self.certificates)
        return sorted(names - {""})


def impact_of(lab: Laboratory, standard: str, since: date | None) -> Impact:
    """Trace a standard to the calibrations from `since` on, their certificates, and the scope."""
    with lab.transaction() as session:
        tracer = _Tracer(session, standard)
        agreements = record_agreements(session, lab.workspace)
        evaluations = tracer.evaluations_resting_on_it(since)
        calibrations = [tracer.calibration(evaluation, agreements) for evaluation in evaluations]
        certificates = tracer.certificates(evaluations, since)
        recalibrations = tracer.recalibrations(evaluations)
        if path := changed_standard_file(lab.workspace, session, standard):
            tracer.warnings.insert(0, NOT_RUN_YET(path=path))
        return Impact(
            standard=tracer.name,
            since=since,
            recalibrations=recalibrations,
            calibrations=calibrations,
            certificates=certificates,
            entries=tracer.entries(),
            warnings=tracer.warnings,
        )


class _Tracer:
    """Follows one standard through the records, in one transaction."""

    def __init__(self, session: Session, standard: str) -> None:
        self.session = session
        self.key = standard.casefold()
        self.hindsight = Hindsight(session, self.key)
        self.warnings: list[Notice] = []

        uses = session.execute(
            select(StandardUse.fingerprint, StandardUse.standard_id, StandardUse.ancestors)
        ).all()
        names = {use.standard_id.casefold(): use.standard_id for use in uses}
        names.update({key: file.id for key, file in self.hindsight.standards.files.items()})
        if self.key not in names:
            cause = f"there is no standard {quote(standard)}"
            raise NotFound(cause, suggest(standard, names.values()))
        self.name = names[self.key]
        self.fingerprints = [
            use.fingerprint
            for use in uses
            if self.key == use.standard_id.casefold() or self.key in use.ancestors
        ]
        """Of its own states, and of those of the in-house standards that rest on it."""

    def _chain_up_to_it(self, fingerprints: Sequence[str]) -> list[StandardInUse]:
        """Give the chain from one of these standards up to it, or nothing if none leads there."""
        for use in stored_uses(self.session, fingerprints):
            if use.id.casefold() == self.key:
                return [use]
            if self.key in use.certificate.ancestors:
                return [use, *self._chain_up_to_it(use.certificate.above)]
        return []

    def _through(self, fingerprints: Sequence[str]) -> list[str]:
        return [use.id for use in self._chain_up_to_it(fingerprints)[:-1]]

    def evaluations_resting_on_it(self, since: date | None) -> list[Evaluation]:
        """Give the last budget of each calibration in use, if that rests on the standard."""
        ever = select(Evaluation.calibration_id)
        ever = ever.where(Evaluation.standard_uses.overlap(self.fingerprints))
        query = (
            select(CalibrationRow.id)
            .where(CalibrationRow.state == CURRENT, CalibrationRow.date >= (since or date.min))
            .where(CalibrationRow.id.in_(ever))
            .order_by(CalibrationRow.date, CalibrationRow.id)
        )
        evaluations = []
        for number in self.session.scalars(query).all():
            evaluation = newest_evaluation(self.session, number, Evaluation.failure.is_(None))
            if evaluation and set(evaluation.standard_uses).intersection(self.fingerprints):
                evaluations.append(evaluation)
        return evaluations

    def recalibrations(self, evaluations: Sequence[Evaluation]) -> list[Recalibration]:
        used_certificates = {}
        for uses in dict.fromkeys(tuple(evaluation.standard_uses) for evaluation in evaluations):
            used = self._chain_up_to_it(uses)[-1]
            used_certificates[used.certificate.date] = used
        recalibrations = []
        for day in sorted(used_certificates):
            used = used_certificates[day]
            later = self.hindsight.certificate_after(used)
            if recalibration := self.hindsight.recalibration_of(used):
                recalibrations.append(recalibration)
            elif later:
                self.warnings.append(NOT_AS_FOUND(later=later.number, used=used.certificate.number))
        return recalibrations

    def calibration(self, evaluation: Evaluation, agreements: Agreements) -> AffectedCalibration:
        row = self.session.get_one(CalibrationRow, evaluation.calibration_id)
        try:
            customer = order_of(row, agreements.order_for(row)).customer
        except CalscopeError:
            customer = row.customer  # The run names an order that is broken.
        return AffectedCalibration(
            row=row,
            customer=customer,
            through=self._through(evaluation.standard_uses),
            shift=self._largest_shift(evaluation),
        )

    def _largest_shift(self, evaluation: Evaluation) -> float | None:
        method = self.hindsight.method_of(evaluation)
        if method is None:
            return None
        calibration = stored_calibration(self.session, evaluation.calibration_id)
        (evaluated,) = fresh_budgets(method, [calibration])
        if isinstance(evaluated, CalscopeError):
            return None
        values = evaluated.budget.value[evaluated.where].tolist()
        shifts = [
            abs(value - point.value) / point.expanded
            for point, value in zip(evaluation.points, values, strict=True)
            if point.expanded
        ]
        return max(shifts, default=None)

    def certificates(
        self, evaluations: Sequence[Evaluation], since: date | None
    ) -> list[AffectedCertificate]:
        """Give those in force that rested on it when they were issued, or whose results do now."""
        in_force = select(SectionRow.calibration_id).join(SectionRow.of).where(IS_IN_FORCE)
        newest = newest_versions(self.session, self.session.scalars(in_force).all())
        today = {evaluation.calibration_id for evaluation in evaluations}
        rests_today = among(
            SectionRow.calibration_id, [number for number in newest if newest[number] in today]
        )
        rested = select(Evaluation.calibration_id).where(
            Evaluation.calibration_id == SectionRow.calibration_id,
            Evaluation.result_number == func.coalesce(SectionRow.result_number, 1),
            Evaluation.standard_uses.overlap(self.fingerprints),
        )
        is_since = CertificateRow.calibration.has(CalibrationRow.date >= (since or date.min))
        rests_on_it = has_section(rests_today | rested.exists())
        records = load_issued(self.session, IS_IN_FORCE, is_since, rests_on_it)
        return [self._certificate(record, newest) for record in reversed(records)]

    def _certificate(
        self, record: IssuedCertificateRecord, newest: Mapping[int, int]
    ) -> AffectedCertificate:
        """`newest` gives the newest version of each calibration."""
        row = record.row
        order_id = row.sections[0].order_id
        order_row = self.session.get(Agreement, order_id) if order_id else None
        affected = AffectedCertificate(
            record=record,
            customer=order_of(row.calibration, order_row).customer,
            new_verdict=None,
            change=None,
        )
        if row.verdict is None:
            return affected
        sections = []
        changes = []
        for printed in row.sections:
            version = newest[printed.calibration_id]
            evaluation = newest_evaluation(self.session, version, Evaluation.failure.is_(None))
            if evaluation is None:
                return affected
            sources = sources_with(self.session, printed, evaluation)
            method = self.hindsight.method_of(evaluation) or sources.method
            try:
                section = compose(self.session, replace(sources, method=method)).section
            except CalscopeError as error:
                self.warnings.append(NOT_JUDGED(number=row.number, reason=error.reason))
                return affected
            sections.append(section)
            if change := changed_verdict(printed.content, figures_of(section)):
                changes.append(in_section(change, printed))
        return replace(
            affected,
            new_verdict=final_verdict(sections),
            change=all_of(changes) if changes else None,
        )

    def entries(self) -> list[AffectedEntry]:
        """Give the entries of the scope in force that were drafted on it, or are rated on it."""
        revision = revision_in_force(self.session)
        if revision is None:
            return []
        rated = offered_today(self.session, scope_of(revision))
        statuses = {entry.method: entry.status for entry in rated}
        entries = []
        for entry in revision.entries:
            uses = self._uses_behind(entry)
            if entry.method_id in statuses and self._chain_up_to_it(uses):
                entries.append(
                    AffectedEntry(
                        method=entry.method_id,
                        revision=revision.number,
                        through=self._through(uses),
                        status=statuses[entry.method_id],
                    )
                )
        return entries

    def _uses_behind(self, entry: EntryRow) -> list[str]:
        """List the standards of an entry's own curves, and of its method's newest."""
        newest = (
            select(func.max(CapabilityRow.id))
            .join(MethodVersion, MethodVersion.id == CapabilityRow.version_id)
            .where(MethodVersion.method_id == entry.method_id)
        )
        is_behind_it = CapabilityRow.id.in_(newest) | (CapabilityRow.id == entry.supported_by)
        query = select(func.unnest(CapabilityRow.standard_uses)).where(is_behind_it)
        return list(self.session.scalars(query))
