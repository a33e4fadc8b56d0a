"""A calibration's results, and a later reading that is corrected by them."""

import datetime
from collections.abc import Iterable
from typing import Self

from calscope.analysis.calibrations.labels import Labels
from calscope.analysis.rounding import Direction, state_result
from calscope.answers.calculators.fit import FittedFunction
from calscope.models.results import PointResult
from calscope.notices import texts_of
from calscope.reports.calibrations.results_json import ResultHeading
from calscope.reports.calibrations.results_text import function_labels
from calscope.reports.standards.standard_json import UsedStandard
from calscope.reports.toolkit.json_text import JsonModel, Number
from calscope.services.calibrations.correct import CorrectedReading
from calscope.services.calibrations.results import Results


class _CalibrationHeading(JsonModel):
    calibration: int
    """The calibration's number."""
    method: str
    """The method's id."""
    instrument: str
    """What was calibrated."""
    date: datetime.date
    """The day of the calibration."""
    file: str
    """Its file in the workspace."""
    sha256: str
    """The SHA-256 of that file."""
    unit: str
    """The unit of the references and the results."""
    reading_unit: str
    """The unit of the readings. It differs only for a sensor."""


class OperatorsTest(JsonModel):
    """The analysis of variance between the operators who read a point."""

    F: Number
    """The ratio of the two mean squares."""
    p: Number
    """The probability of so large a ratio if the operators do not differ."""
    significant: bool
    """Whether the operators differ, judged over the whole calibration."""


class ResultAtPoint(JsonModel):
    """The result at one point of a calibration. Nothing is rounded."""

    reference: Number
    """The reference value."""
    true_value: Number
    """The reference with the model's corrections."""
    reading: Number
    """The mean reading."""
    readings: int
    """How many readings there are."""
    value: Number
    """The result."""
    u: Number
    """Its combined standard uncertainty."""
    dof: Number
    """The effective degrees of freedom; null if they are infinite."""
    k: Number
    """The coverage factor."""
    coverage: str
    """The coverage method that was used."""
    U: Number
    """The expanded uncertainty."""
    interval: tuple[Number, Number]
    """The coverage interval."""
    direction: str
    """up, down, cw, ccw or empty."""
    operators: OperatorsTest | None
    """Null unless several operators read the point."""
    warnings: list[str]
    """Those about this point."""
    labels: dict[str, str]
    """Its state, channel, range, piece and test, as far as it has them."""
    results: dict[str, Number]
    """Those that the method declares, by name and each in its own unit."""

    @classmethod
    def of(cls, point: PointResult, direction: str, labels: Labels) -> Self:
        operators = None
        if point.operators_p is not None:
            operators = OperatorsTest(
                F=point.operators_f,
                p=point.operators_p,
                significant=point.operators_differ,
            )
        return cls(
            reference=point.reference,
            true_value=point.true_value,
            reading=point.reading,
            readings=point.readings,
            value=point.value,
            u=point.u,
            dof=point.dof,
            k=point.k,
            coverage=point.coverage,
            U=point.expanded,
            interval=(point.low, point.high),
            direction=direction,
            operators=operators,
            warnings=point.warnings,
            labels=dict(labels),
            results=point.results or {},
        )


class CalibrationResults(_CalibrationHeading):
    """A calibration's results and its correction function."""

    points: list[ResultAtPoint]
    """The result at each point."""
    state: str
    """The instrument's: as-found, as-left or empty."""
    declared_results: list[ResultHeading]
    """The label and the unit of each of the points' results."""
    correction: FittedFunction | None
    """The correction function; null if none could be fitted."""
    standards: list[UsedStandard]
    """The standards that were used, each followed by those above it."""
    warnings: list[str]
    """Those about the whole calibration."""

    @classmethod
    def of(cls, results: Results) -> Self:
        row = results.calibration
        correction = None
        if results.function:
            correction = FittedFunction.of(results.function, function_labels(results))
        return cls(
            calibration=row.id,
            method=row.method_id,
            instrument=row.instrument,
            date=row.date,
            file=row.path,
            sha256=row.sha256,
            unit=results.unit,
            reading_unit=results.reading_unit,
            points=[
                ResultAtPoint.of(point, results.directions[index], results.labels[index])
                for index, point in enumerate(results.points)
            ],
            state=row.found_or_left,
            declared_results=ResultHeading.all_of(results.method),
            correction=correction,
            standards=[UsedStandard.of(standard) for standard in results.standards],
            warnings=texts_of(results.warnings),
        )


class InstrumentResults(JsonModel):
    """The answer of `calscope results`."""

    calibrations: list[CalibrationResults]
    """The instrument's calibrations of one day."""

    @classmethod
    def of(cls, calibrations: Iterable[Results]) -> Self:
        return cls(calibrations=[CalibrationResults.of(results) for results in calibrations])


class CorrectionComponent(JsonModel):
    """One independent component of a corrected reading's uncertainty."""

    name: str
    """Its source."""
    u: Number
    """Its standard uncertainty."""
    dof: Number
    """Its degrees of freedom; null if they are infinite."""


class CorrectedValue(_CalibrationHeading):
    """A reading, corrected by the instrument's stored function."""

    reading: Number
    """The reading that was given, in reading_unit."""
    value: Number
    """The corrected value."""
    correction: Number
    """What was added to the reading; null for a sensor."""
    u: Number
    """The combined standard uncertainty of the value."""
    dof: Number
    """The effective degrees of freedom; null if they are infinite."""
    k: Number
    """The coverage factor."""
    U: Number
    """The expanded uncertainty, not rounded."""
    statement: str
    """The value as it is reported."""
    extrapolated: bool
    """Whether the reading lies outside the calibrated ones."""
    contributions: list[CorrectionComponent]
    """What u is made of."""
    standards: list[UsedStandard]
    """The standards that the calibration used, each followed by those above it."""
    warnings: list[str]
    """Those about the reading and the calibration."""

    @classmethod
    def of(cls, reading: CorrectedReading, rounding: Direction) -> Self:
        row = reading.calibration
        corrected = reading.corrected
        expansion = corrected.expansion
        return cls(
            calibration=row.id,
            method=row.method_id,
            instrument=row.instrument,
            date=row.date,
            file=row.path,
            sha256=row.sha256,
            unit=reading.unit,
            reading_unit=reading.reading_unit,
            reading=corrected.reading[0],
            value=corrected.value[0],
            correction=reading.correction,
            u=expansion.u[0],
            dof=expansion.dof[0],
            k=expansion.k[0],
            U=expansion.expanded[0],
            statement=state_result(
                corrected.value[0], expansion.expanded[0], reading.unit, rounding
            ),
            extrapolated=reading.is_extrapolated,
            contributions=[
                CorrectionComponent(name=name, u=component.scale[0], dof=component.dof[0])
                for name, component in corrected.components.items()
            ],
            standards=[UsedStandard.of(standard) for standard in reading.standards],
            warnings=texts_of(reading.warnings),
        )
