"""Loading a calibration's stored results, with its correction function's bands and tests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.in_method_units import unpaired
from calscope.analysis.calibrations.labels import Labels, in_order
from calscope.analysis.correction.assessment import Assessment, assess
from calscope.analysis.correction.bands import Levels
from calscope.analysis.correction.declared import with_scatter_of
from calscope.analysis.correction.function import CorrectionFunction, sample_of
from calscope.analysis.derived.definition import DeclaredResult
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import PointResult, newest_evaluation
from calscope.notices import STORED_TEXT, Notice, NoticeKind
from calscope.services.calibrations.find import (
    calibration_numbered,
    calibrations_of,
)
from calscope.services.definitions.in_house_standards import on_withdrawn
from calscope.services.definitions.methods import method_as_used
from calscope.services.workspace.laboratory import Laboratory

NOT_EVALUATED = NoticeKind("results-not-evaluated", "The last run did not get to it. Run again.")
NO_BUDGET = NoticeKind("results-without-budget", "There is no budget: {failure}")
NO_FUNCTION = NoticeKind("results-without-function", "There is no correction function: {failure}")
AT_SOME_POINTS = NoticeKind("results-at-some-points", "At {points}: {warning}")


@dataclass(frozen=True)
class Results:
    """A calibration's results. All but the first two fields are empty if it has none."""

    calibration: CalibrationRow
    warnings: list[Notice]
    """Those about the whole calibration."""
    unit: str = ""
    reading_unit: str = ""
    is_sensor: bool = False
    points: list[PointResult] = field(default_factory=list)
    directions: list[str] = field(default_factory=list)
    """For each point: up, down, cw, ccw or empty."""
    labels: list[Labels] = field(default_factory=list)
    method: Method | None = None
    """The version that gave the results."""
    function: Assessment | None = None
    standards: list[StandardInUse] = field(default_factory=list)

    @property
    def declared(self) -> Sequence[DeclaredResult]:
        return self.method.results if self.method else ()

    @property
    def point_warnings(self) -> list[Notice]:
        """Each of the points' warnings once. It names its points unless it holds at all."""
        references_of = defaultdict(list)
        for point in self.points:
            for warning in notices_in(point):
                references_of[warning].append(with_unit(brief(point.reference, 10), self.unit))
        warnings = []
        for warning, references in references_of.items():
            if len(references) == len(self.points):
                warnings.append(warning)
            else:
                warnings.append(AT_SOME_POINTS(points=", ".join(references), warning=warning))
        return warnings


def results_of_instrument(
    lab: Laboratory, instrument: str, day: date | None = None
) -> list[Results]:
    """Load the results of an instrument's calibrations of that day, or of its latest."""
    with lab.transaction() as session:
        return [_load_results(session, row) for row in calibrations_of(session, instrument, day)]


def results_of(lab: Laboratory, number: int) -> Results:
    """Load one calibration's results. One that went out of use unevaluated has none."""
    with lab.transaction() as session:
        return _load_results(session, calibration_numbered(session, number))


def _load_results(session: Session, row: CalibrationRow) -> Results:
    evaluation = newest_evaluation(session, row.id)
    if evaluation is None:
        return Results(calibration=row, warnings=[NOT_EVALUATED()] if row.state == CURRENT else [])
    correction = evaluation.correction
    method = method_as_used(session, correction.version_id, ()).method
    warnings = notices_in(row)
    if evaluation.failure:
        warnings.append(NO_BUDGET(failure=STORED_TEXT(text=evaluation.failure)))
    elif correction.failure and method.correction.is_wanted:
        warnings.append(NO_FUNCTION(failure=STORED_TEXT(text=correction.failure)))

    points = evaluation.points
    record = stored_calibration(session, row.id).record
    recorded = [record.points[point.number - 1] for point in points]
    assessment = None
    if not correction.failure:
        calibration = unpaired(method, record.units, record.points)
        assessment = _assess_at_points(as_function(correction, evaluation), calibration, points)

    standards = chain_of(session, evaluation.standard_uses)
    warnings += on_withdrawn(session, standards)
    return Results(
        calibration=row,
        warnings=warnings,
        unit=evaluation.unit,
        reading_unit=evaluation.reading_unit,
        is_sensor=correction.is_sensor,
        points=points,
        directions=[point.direction for point in recorded],
        labels=[in_order(point.labels) for point in recorded],
        method=method,
        function=assessment,
        standards=standards,
    )


def _assess_at_points(
    function: CorrectionFunction, calibration: Calibration, points: list[PointResult]
) -> Assessment:
    """Only the fit is stored, so its bands and tests are computed when they are asked for."""
    true_values = floats([point.true_value for point in points])
    mean_readings = floats([point.reading for point in points])
    shared_uncertainty = function.systematic.at(true_values).scale
    sample = with_scatter_of(sample_of(calibration, true_values), function.fit)
    return assess(
        sample, function.fit, function.ranking, mean_readings, Levels(), shared_uncertainty
    )
