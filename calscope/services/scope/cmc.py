"""Each method's best existing device, its curve U(x), and the statement that covers it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import cast, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by
from sqlalchemy.orm import Session
from sqlalchemy.types import Date

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.cmc.capability import Capability, find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.method import Method
from calscope.analysis.recorded import as_calibration, to_model_unit
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError
from calscope.models.bulk import copy_records
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.capabilities import CapabilityRow, CurveRow, StatementRow
from calscope.models.database import among, take_turns
from calscope.models.definitions import ActiveMethod
from calscope.models.fingerprints import capability_fingerprint
from calscope.models.results import Evaluation
from calscope.notices import Notice
from calscope.services.calibrations.load import stored_calibrations
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.definitions.standards import Standards
from calscope.services.remarks import untyped
from calscope.services.scope.stored_curves import curve_columns, left_out_json, stored_capability
from calscope.services.workspace.laboratory import Laboratory

LEFT_OUT = "The method is left out of the scope."


@dataclass(frozen=True)
class Plan:
    """What a method's CMC must be computed from today, and whether it is stored already."""

    method: str
    path: str
    as_of: date
    fingerprint: str
    calibrations: tuple[int, ...]
    has_statement: bool


def plan_capabilities(lab: Laboratory, as_of: date, history_months: int) -> list[Plan]:
    since = cast(as_of, Date) - func.make_interval(0, history_months)
    recent = (
        select(
            CalibrationRow.method_id,
            func.array_agg(aggregate_order_by(CalibrationRow.id, CalibrationRow.id)),
        )
        .join(Evaluation)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_(None))
        .where(CalibrationRow.date.between(since, as_of))
        .group_by(CalibrationRow.method_id)
    )
    with lab.transaction() as session:
        evidence = {name: tuple(ids) for name, ids in session.execute(recent)}
        methods, standards = active_methods(session), Standards(session)
        keys = {
            name: capability_fingerprint(
                standards.set_for(stored, as_of).fingerprint, evidence.get(name, ())
            )
            for name, stored in methods.items()
        }
        known = select(CapabilityRow.fingerprint).join(StatementRow)
        stated = {*session.scalars(known.where(among(CapabilityRow.fingerprint, keys.values())))}
    return [
        Plan(name, methods[name].path, as_of, key, evidence.get(name, ()), key in stated)
        for name, key in keys.items()
    ]


def idle_calibrations(lab: Laboratory, as_of: date) -> list[Notice]:
    """Warnings of calibrations that a user would expect to count, and that do not."""
    row = CalibrationRow
    summary = select(func.min(row.path), func.count()).where(row.state == CURRENT)
    retired = summary.add_columns(row.method_id).group_by(row.method_id).order_by(row.method_id)
    retired = retired.where(row.method_id.not_in(select(ActiveMethod.method_id)))
    with lab.transaction() as session:
        later = session.execute(summary.where(row.date > as_of)).one()
        found = [(*later, f"dated after {as_of}")] if later[1] else []
        for path, count, method in session.execute(retired):
            if (lab.workspace.root / path).exists():
                found.append((path, count, f"of '{method}', which no file in methods/ has as id"))
    return [
        untyped(
            path, f"Not counted{f', with {count - 1} more' * (count > 1)}: a calibration {why}."
        )
        for path, count, why in found
    ]


def _left_out(plan: Plan, error: CalscopeError) -> Notice:
    return untyped(plan.path, f"{error.reason} {LEFT_OUT}")


def find_capabilities(run: int, session: Session, plans: Sequence[Plan]) -> list[Notice]:
    """Store the curves and the statements of a batch of methods, and return the refusals."""
    methods = active_methods(session, [plan.method for plan in plans])
    take_turns(session, -methods[plans[0].method].version_id)
    query = select(CapabilityRow).where(
        among(CapabilityRow.fingerprint, (p.fingerprint for p in plans))
    )
    known = {row.fingerprint: row for row in session.scalars(query)}
    standards, used, refusals = Standards(session), [], []
    for plan in plans:
        stored = standards.set_for(methods[plan.method], plan.as_of)
        try:
            method = stored.require()
            if row := known.get(plan.fingerprint):
                if session.scalar(select(StatementRow.id).filter_by(capability_id=row.id)):
                    continue
                capability = stored_capability(method, row)
            else:
                evidence = evidence_of(session, method, plan.calibrations)
                capability = find_capability(method, evidence)
                row = _store(session, run, stored, plan, capability)
                used.append(stored)
            session.add(StatementRow.of(row.id, fresh_statement(capability)))
        except CalscopeError as error:
            refusals.append(_left_out(plan, error))
    standards.keep(used)
    return refusals


def _store(
    session: Session, run: int, stored: StoredMethod, plan: Plan, found: Capability
) -> CapabilityRow:
    row = CapabilityRow(
        version_id=stored.version_id,
        fingerprint=plan.fingerprint,
        calibration_ids=list(plan.calibrations),
        standard_uses=list(stored.standard_uses),
        provisional=list(found.provisional),
        shortfall=found.shortfall,
        warnings=list(found.warnings),
        run_id=run,
        left_out=[left_out_json(point) for point in found.left_out],
    )
    session.add(row)
    session.flush()
    cells = enumerate(zip(found.devices, found.curves, strict=True), start=1)
    copy_records(session, CurveRow, [curve_columns(row.id, n, *pair) for n, pair in cells])
    return row


def evidence_of(session: Session, method: Method, ids: Collection[int]) -> list[Evidence]:
    return [
        Evidence(
            row.id,
            row.instrument,
            as_calibration(method, row.units, points),
            _step(method, row),
            row.date,
        )
        for row, points in stored_calibrations(session, ids)
    ]


def _step(method: Method, row: CalibrationRow) -> float:
    unit = parse_unit(row.units["reading"])
    return float(to_model_unit(method, RESOLUTION, floats(row.reading_step), unit)[0])
