"""Past calibrations, as they would have come out with what their standards were next found to be.

A result uses the certificate of its own day, and a later one changes nothing. This is the question
that ISO/IEC 17025, 7.10, asks when a standard comes back out of tolerance. Nothing is stored.
"""

from dataclasses import replace

from sqlalchemy.orm import Session

from calscope.analysis.calibrations.evaluated import EvaluatedCalibration
from calscope.analysis.calibrations.labels import PIECE
from calscope.analysis.standards.history import Recalibration, Standard
from calscope.analysis.standards.in_house import (
    MeasurePoints,
    table_of_instrument,
    table_of_measure,
    table_of_points,
)
from calscope.analysis.standards.in_use import Certificate, CorrectionTable, StandardInUse
from calscope.analysis.units import convert, parse_unit
from calscope.errors import CalscopeError
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.results import Evaluation, newest_evaluation
from calscope.services.calibrations.evaluate import fresh_results
from calscope.services.definitions.methods import StoredMethod, method_as_used
from calscope.services.definitions.standards import Standards


class Hindsight:
    """Puts a standard's next certificate in the place of the one that was used.

    It does so for the standard whose id in lower case is `key`, or by default for every one that
    came back out of tolerance. An in-house standard that rests on such a one is evaluated again.
    """

    def __init__(self, session: Session, key: str = "") -> None:
        self.session = session
        self.key = key
        self.standards = Standards(session)
        self._seen: dict[StandardInUse, StandardInUse] = {}
        self._methods: dict[str, StoredMethod | None] = {}

    def _last_known(self, used: StandardInUse) -> Standard | None:
        try:
            return self.standards.last_known(used)
        except CalscopeError:
            return None  # The run refuses a standard that cannot be used.

    def certificate_after(self, used: StandardInUse) -> Certificate | None:
        """Give the standard's next certificate, if it has one."""
        standard = self._last_known(used)
        return standard.certificate_after(used) if standard else None

    def recalibration_of(self, used: StandardInUse) -> Recalibration | None:
        """Give what the next certificate found, if that shows the standard as it was found."""
        standard = self._last_known(used)
        return standard.recalibration_after(used) if standard else None

    def method_of(self, evaluation: Evaluation) -> StoredMethod | None:
        """Give a result's method with its standards in hindsight; None if those are the same."""
        if evaluation.fingerprint not in self._methods:
            method = method_as_used(self.session, evaluation.version_id, evaluation.standard_uses)
            later = {place: self._of_standard(used) for place, used in method.standards.items()}
            is_same = later == method.standards
            self._methods[evaluation.fingerprint] = (
                None if is_same else replace(method, standards=later)
            )
        return self._methods[evaluation.fingerprint]

    def _of_standard(self, used: StandardInUse) -> StandardInUse:
        if used not in self._seen:
            table = self._table_found_later(used) or self._table_through_chain(used)
            certificate = replace(used.certificate, table=table or used.certificate.table)
            self._seen[used] = replace(used, certificate=certificate)
        return self._seen[used]

    def _table_found_later(self, used: StandardInUse) -> CorrectionTable | None:
        if self.key and used.id.casefold() != self.key:
            return None
        recalibration = self.recalibration_of(used)
        if recalibration and (self.key or recalibration.is_out_of_tolerance):
            return recalibration.later.table
        return None

    def _table_through_chain(self, used: StandardInUse) -> CorrectionTable | None:
        """Evaluate an in-house standard's own calibration again, if a standard above has moved."""
        number = used.certificate.calibration
        standard = self._last_known(used) if number else None
        if number is None or standard is None or standard.in_house is None:
            return None
        evaluation = newest_evaluation(self.session, number)
        if evaluation is None or evaluation.standard_uses != list(used.certificate.above):
            return None
        method = self.method_of(evaluation)
        if method is None:
            return None
        (fresh,) = fresh_results(method, [stored_calibration(self.session, number)])
        unit = method.method.unit
        target = parse_unit(used.unit)
        if standard.in_house.is_measure and not isinstance(fresh.evaluated, CalscopeError):
            return table_of_measure(_measure_points(fresh.evaluated), unit, target)
        if isinstance(fresh.function, CalscopeError):
            if isinstance(fresh.evaluated, CalscopeError) or method.method.model.is_sensor:
                return None
            return table_of_points(_measure_points(fresh.evaluated), unit, target)
        table, _response = table_of_instrument(fresh.function, unit, target)
        return table


def _measure_points(evaluated: EvaluatedCalibration) -> MeasurePoints:
    budget = evaluated.budget
    calibration = evaluated.calibration
    model = budget.linear.method.model
    return MeasurePoints(
        pieces=[labels.get(PIECE, "") for labels in calibration.labels],
        reference=budget.reference[evaluated.where],
        true_value=evaluated.true_values,
        reading=convert(calibration.type_a.mean, model.reading_unit, model.unit),
        result=budget.value[evaluated.where],
        u=budget.u[evaluated.where],
        dof=budget.dof[evaluated.where],
    )
