"""Each method's best existing device, its curve U(x), and the statement that covers it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from sqlalchemy import cast, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by
from sqlalchemy.orm import Session
from sqlalchemy.types import Date

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibrations.in_method_units import (
    as_calibration,
    reading_step_in,
)
from calscope.analysis.cmc.capability import Capability, find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.capabilities import CapabilityRow, StatementRow
from calscope.models.database import among, take_turns
from calscope.models.definitions import ActiveMethod
from calscope.models.fingerprints import capability_fingerprint
from calscope.models.mapping.calibrations import stored_calibrations
from calscope.models.mapping.capabilities import add_capability, stored_capability
from calscope.models.mapping.statements import statement_row
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation
from calscope.notices import Notice, NoticeKind, Severity, refusal
from calscope.services.definitions.method_issues import MethodIssues
from calscope.services.definitions.methods import StoredMethod, method_as_used
from calscope.services.definitions.standards import Standards
from calscope.services.workspace.laboratory import Laboratory

METHOD_LEFT_OUT = NoticeKind(
    "method-left-out", "{reason} The method is left out of the scope.", Severity.REFUSAL
)
LATER_CALIBRATION = NoticeKind("later-calibration", "Not counted: a calibration dated after {day}.")
LATER_CALIBRATIONS = NoticeKind(
    "later-calibrations", "Not counted, with {others} more: a calibration dated after {day}."
)
CALIBRATION_OF_RETIRED_METHOD = NoticeKind(
    "calibration-of-retired-method",
    "Not counted: a calibration of '{method}', which no file in methods/ has as id.",
)
CALIBRATIONS_OF_RETIRED_METHOD = NoticeKind(
    "calibrations-of-retired-method",
    "Not counted, with {others} more: a calibration of '{method}', which no file in methods/ has "
    "as id.",
)


@dataclass(frozen=True)
class CapabilityPlan:
    """What a method's CMC must be computed from today, and whether it is stored already."""

    method: str
    path: str
    as_of: date
    fingerprint: str
    """Of the method, its standards and its calibrations. The same one gives the same curves."""
    calibrations: tuple[int, ...]
    has_statement: bool


def plan_capabilities(lab: Laboratory, as_of: date, history_months: int) -> list[CapabilityPlan]:
    """Make a plan for each active method, from its calibrations of the last so many months."""
    with lab.transaction() as session:
        recent = _recent_calibrations(session, as_of, history_months)
        methods = MethodIssues(session).all_on(as_of)
        standards = Standards(session)
        fingerprints = {}
        for name, stored in methods.items():
            with_standards = standards.with_standards_on(stored, as_of)
            calibrations = recent.get(name, ())
            fingerprints[name] = capability_fingerprint(with_standards.fingerprint, calibrations)
        query = (
            select(CapabilityRow.fingerprint)
            .join(StatementRow)
            .where(among(CapabilityRow.fingerprint, fingerprints.values()))
        )
        stated = set(session.scalars(query))
    return [
        CapabilityPlan(
            method=name,
            path=methods[name].path,
            as_of=as_of,
            fingerprint=fingerprint,
            calibrations=recent.get(name, ()),
            has_statement=fingerprint in stated,
        )
        for name, fingerprint in fingerprints.items()
    ]


def _recent_calibrations(
    session: Session, as_of: date, history_months: int
) -> dict[str, tuple[int, ...]]:
    """Give, by method, the ascending ids of the current calibrations that have results."""
    since = cast(as_of, Date) - func.make_interval(0, history_months)
    query = (
        select(
            CalibrationRow.method_id,
            func.array_agg(aggregate_order_by(CalibrationRow.id, CalibrationRow.id)),
        )
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_(None))
        .where(CalibrationRow.date.between(since, as_of))
        .group_by(CalibrationRow.method_id)
    )
    return {method: tuple(ids) for method, ids in session.execute(query)}


def idle_calibrations(lab: Laboratory, as_of: date) -> list[Notice]:
    """Warn of calibrations that a user would expect to count, and that do not.

    Each warning is about the first of the files, and counts the other calibrations.
    """
    with lab.transaction() as session:
        return _on_later_calibrations(session, as_of) + _on_retired_methods(lab, session)


def _on_later_calibrations(session: Session, as_of: date) -> list[Notice]:
    query = select(func.min(CalibrationRow.path), func.count()).where(
        CalibrationRow.state == CURRENT, CalibrationRow.date > as_of
    )
    path, count = session.execute(query).one()
    if count == 0:
        return []
    if count == 1:
        return [LATER_CALIBRATION(day=as_of).about(path)]
    return [LATER_CALIBRATIONS(others=count - 1, day=as_of).about(path)]


def _on_retired_methods(lab: Laboratory, session: Session) -> list[Notice]:
    query = (
        select(func.min(CalibrationRow.path), func.count(), CalibrationRow.method_id)
        .where(CalibrationRow.state == CURRENT)
        .where(CalibrationRow.method_id.not_in(select(ActiveMethod.method_id)))
        .group_by(CalibrationRow.method_id)
        .order_by(CalibrationRow.method_id)
    )
    warnings = []
    for path, count, method in session.execute(query):
        if not (lab.workspace.root / path).exists():
            continue
        if count == 1:
            warning = CALIBRATION_OF_RETIRED_METHOD(method=method)
        else:
            warning = CALIBRATIONS_OF_RETIRED_METHOD(others=count - 1, method=method)
        warnings.append(warning.about(path))
    return warnings


def find_capabilities(run: int, session: Session, plans: Sequence[CapabilityPlan]) -> list[Notice]:
    """Store the curves and the statements of a batch of methods, and return the refusals."""
    methods = MethodIssues(session, [plan.method for plan in plans]).all_on(plans[0].as_of)
    take_turns(session, -methods[plans[0].method].version_id)
    fingerprints = [plan.fingerprint for plan in plans]
    query = select(CapabilityRow).where(among(CapabilityRow.fingerprint, fingerprints))
    stored_rows = {row.fingerprint: row for row in session.scalars(query)}

    standards = Standards(session)
    newly_used = []
    refusals = []
    for plan in plans:
        stored = standards.with_standards_on(methods[plan.method], plan.as_of)
        try:
            method = stored.require()
            row = stored_rows.get(plan.fingerprint)
            if row is None:
                evidence = evidence_of(session, method, plan.calibrations)
                capability = find_capability(method, evidence)
                row = _store(session, run, stored, plan, capability)
                newly_used.append(stored)
            elif _has_statement(session, row):
                continue
            else:
                capability = stored_capability(method, row)
            session.add(statement_row(fresh_statement(capability), row.id))
        except CalscopeError as error:
            refusals.append(METHOD_LEFT_OUT(reason=refusal(error, plan.path)).about(plan.path))
    standards.store_uses(newly_used)
    return refusals


def _has_statement(session: Session, row: CapabilityRow) -> bool:
    return session.scalar(select(StatementRow.id).filter_by(capability_id=row.id)) is not None


def _store(
    session: Session, run: int, stored: StoredMethod, plan: CapabilityPlan, capability: Capability
) -> CapabilityRow:
    return add_capability(
        session,
        capability,
        run=run,
        version_id=stored.version_id,
        fingerprint=plan.fingerprint,
        calibrations=plan.calibrations,
        standard_uses=stored.standard_uses,
    )


def capability_as_used(session: Session, row: CapabilityRow) -> Capability:
    """Load stored curves, with the method and the standards that they were computed from."""
    method = method_as_used(session, row.version_id, row.standard_uses).method
    return stored_capability(method, row)


def evidence_of(session: Session, method: Method, ids: Collection[int]) -> list[Evidence]:
    """Load these calibrations, in the method's units.

    One of an earlier issue is left out if it lacks a column or a unit that this version needs.
    """
    evidence = []
    for stored in stored_calibrations(session, ids):
        record = stored.record
        if method.model.waits_for_resolution and RESOLUTION not in record.points[0].supplied:
            continue
        with suppress(CalscopeError):
            evidence.append(
                Evidence(
                    id=stored.id,
                    instrument=record.key.instrument,
                    calibration=as_calibration(method, record.units, record.points),
                    step=reading_step_in(method, record),
                    day=record.key.day,
                )
            )
    return evidence
