"""A calibration's stored results, with its correction function's bands and tests."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.correction.assessment import Assessment, assess
from calscope.analysis.correction.bands import Levels
from calscope.analysis.correction.function import sample_of
from calscope.analysis.recorded import unpaired
from calscope.analysis.rounding import Direction, brief, plain, round_result, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.mapping.functions import as_function
from calscope.models.mapping.standard_uses import chain_of, on_withdrawn
from calscope.models.results import Evaluation, PointResult
from calscope.reports.budgets.budget_json import standard_json
from calscope.reports.calibrations.fit_json import fit_json
from calscope.reports.calibrations.fit_text import Labels
from calscope.reports.toolkit.text_table import TextTable, headed
from calscope.services.calibrations.find import (
    calibration_numbered,
    calibrations_of,
    results_in_step,
)
from calscope.services.calibrations.load import stored_calibrations
from calscope.services.definitions.methods import method_as_used
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Results:
    calibration: CalibrationRow
    warnings: list[str]
    unit: str = ""
    reading_unit: str = ""
    is_sensor: bool = False
    points: list[PointResult] = field(default_factory=list)
    directions: list[str] = field(default_factory=list)
    """For each point: up, down or empty."""
    function: Assessment | None = None
    standards: list[StandardInUse] = field(default_factory=list)

    @property
    def labels(self) -> Labels:
        y = "Reference" if self.is_sensor else "Correction"
        return Labels("Reading", self.reading_unit, y, self.unit)

    def table(self, rounding: Direction) -> TextTable:
        headers = [headed("Reference", self.unit), headed("Mean reading", self.reading_unit), "n"]
        headers += [headed("Result", self.unit), headed("U", self.unit), "k"]
        has_ways = any(self.directions)
        rows = [
            [
                *(brief(point.reference, 10), brief(point.reading, 10), str(point.readings)),
                *map(plain, round_result(point.value, point.expanded, rounding)),
                *(brief(point.k, 3), *[way] * has_ways),
            ]
            for point, way in zip(self.points, self.directions, strict=True)
        ]
        return TextTable(headers + ["Direction"] * has_ways, rows, left=0)

    @property
    def point_warnings(self) -> list[str]:
        places = defaultdict(list)
        for point in self.points:
            for text in point.warnings:
                places[text].append(with_unit(brief(point.reference, 10), self.unit))
        return [
            text if len(where) == len(self.points) else f"At {', '.join(where)}: {text}"
            for text, where in places.items()
        ]

    def as_json(self) -> dict[str, Any]:
        keys = ("reference", "true_value", "reading", "readings", "value", "u", "dof", "k")
        return self.calibration.as_json() | {
            "unit": self.unit,
            "reading_unit": self.reading_unit,
            "points": [
                {key: getattr(point, key) for key in (*keys, "coverage")}
                | {"U": point.expanded, "interval": [point.low, point.high], "direction": way}
                | {"operators": _operators_json(point), "warnings": point.warnings}
                for point, way in zip(self.points, self.directions, strict=True)
            ],
            "correction": self.function and fit_json(self.function, self.labels),
            "standards": [*map(standard_json, self.standards)],
            "warnings": self.warnings,
        }


def _operators_json(point: PointResult) -> dict[str, Any] | None:
    if point.operators_p is None:
        return None
    return {"F": point.operators_f, "p": point.operators_p, "significant": point.operators_differ}


def results(lab: Laboratory, instrument: str, day: date | None = None) -> list[Results]:
    """The instrument's calibrations of that day, or of its latest."""
    with lab.transaction() as session:
        return [_results(session, row) for row in calibrations_of(session, instrument, day)]


def results_of(lab: Laboratory, number: int) -> Results:
    with lab.transaction() as session:
        row = calibration_numbered(session, number)
        if row.state != CURRENT and session.get(Evaluation, number) is None:
            return Results(row, [])
        return _results(session, row)


def _results(session: Session, row: CalibrationRow) -> Results:
    try:
        evaluation, correction = results_in_step(session, row)
    except CalscopeError:
        return Results(row, ["The last run did not get to it. Run again."])
    warnings = [*row.warnings]
    if evaluation.failure or correction.failure:
        name = "budget" if evaluation.failure else "correction function"
        warnings.append(f"There is no {name}: {evaluation.failure or correction.failure}")
    query = select(PointResult).filter_by(calibration_id=row.id).order_by(PointResult.number)
    points = list(session.scalars(query))
    ((_, recorded),) = stored_calibrations(session, [row.id])
    assessment = None
    if not correction.failure:
        method = method_as_used(session, correction.version_id, ()).method
        calibration = unpaired(method, row.units, recorded)
        true = floats([point.true_value for point in points])
        function, x = as_function(correction, evaluation), floats([p.reading for p in points])
        shared = function.systematic.at(true).scale
        sample = sample_of(calibration, true)
        assessment = assess(sample, function.fit, function.ranking, x, Levels(), shared)
    standards = chain_of(session, evaluation.standard_uses)
    return Results(
        row,
        warnings + on_withdrawn(session, standards),
        evaluation.unit,
        evaluation.reading_unit,
        correction.is_sensor,
        points,
        [point.direction for point in recorded[: len(points)]],
        assessment,
        standards,
    )
