"""Applying a method's present version, and the standards that it names, to earlier calibrations."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.definitions import REEVALUATION, MethodChange
from calscope.models.results import CalibrationState, calibration_states
from calscope.models.runs import exclude_runs
from calscope.services.calibrations.evaluate import compute_results
from calscope.services.definitions.changed_files import changed_method_file
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.signature import Signature


@dataclass(frozen=True, kw_only=True)
class Reevaluation:
    method: str
    calibrations: list[int]
    """All that lie in the days which were asked for."""
    evaluated: list[int]
    """Those of them that had another version or other standards."""
    moved: int
    """For how many of those the results differ."""


def reevaluate(
    lab: Laboratory, method: str, since: date | None, signature: Signature, today: date
) -> Reevaluation:
    """Evaluate the calibrations from `since` on again; by default all.

    A standard that a readings file names stays. Nothing is changed if a calibration would lose its
    budget.
    """
    with lab.transaction() as session:
        exclude_runs(session)
        stored = _method_to_apply(lab, session, method, today)
        session.add(
            MethodChange(
                method_id=stored.name,
                version_id=stored.version_id,
                kind=REEVALUATION,
                valid_from=since,
            )
        )
        session.flush()
        is_asked_for = (
            (CalibrationRow.state == CURRENT)
            & (CalibrationRow.method_id == stored.name)
            & (CalibrationRow.date >= (since or date.min))
        )
        before = calibration_states(session, is_asked_for)
        ids = [state.id for state in before]
        moved = 0
        if ids:
            report = compute_results(session, ids, keeps_standards=False)
            moved = sum(change.has_moved for change in report.changes)
        after = calibration_states(session, is_asked_for)
        evaluated = []
        for old, new in zip(before, after, strict=True):
            _require_budget(old, new)
            if new.fingerprint != old.fingerprint:
                evaluated.append(new.id)
        days = f"from {since}" if since else "of all days"
        note = f"calibrations {days}, of which {moved} moved: {signature.note}"
        audit.record(session, signature.by, [audit.Event("method reevaluated", stored.name, note)])
    return Reevaluation(method=stored.name, calibrations=ids, evaluated=evaluated, moved=moved)


def _method_to_apply(lab: Laboratory, session: Session, name: str, today: date) -> StoredMethod:
    methods = active_methods(session)
    stored = {key.casefold(): method for key, method in methods.items()}.get(name.casefold())
    if stored is None:
        raise CalscopeError(f"there is no method {quote(name)} in use", suggest(name, methods))
    if path := changed_method_file(lab.workspace, session, stored.name):
        raise CalscopeError(f"{path} has changed since the last run", "Run again first.")
    valid_from = stored.method.valid_from
    if valid_from and valid_from > today:
        raise CalscopeError(
            f"the method's present version is valid only from {valid_from}",
            "Correct its valid_from, or wait for that day.",
        )
    return stored


def _require_budget(old: CalibrationState, new: CalibrationState) -> None:
    if new.failure and not old.failure:
        raise CalscopeError(
            f"calibration {new.id}, of {new.day}, would have no budget: {new.failure.rstrip('.')}",
            "Nothing has been changed. Leave its day out with `since`.",
            arguments=["since"],
        )
