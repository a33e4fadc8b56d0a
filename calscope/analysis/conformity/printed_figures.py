"""A certificate's figures, with the digits that the terminal, the PDF and the XML all give them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from calscope.analysis.conformity import specification
from calscope.analysis.conformity.certificate import FunctionTable
from calscope.analysis.conformity.decision import Decision, Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.reported import (
    CalibrationResults,
    ReportedPoint,
    ReportedUncertainty,
)
from calscope.analysis.rounding import (
    beside,
    brief,
    exact,
    floor_percent,
    round_uncertainty,
    round_up,
    significant,
    to_place,
    written_out,
)

HIGHEST_PERCENTAGE = Decimal("99.99")
"""A probability of conformity is never printed as a certainty, but as more than this."""


@dataclass(frozen=True, kw_only=True)
class PrintedPoint:
    """A row of the table of results."""

    reference: Decimal
    reading: Decimal
    value: Decimal
    U: Decimal
    k: Decimal
    percentage: Decimal
    """The coverage probability, in percent."""

    @property
    def probability(self) -> Decimal:
        """The coverage probability as a fraction, with the same digits."""
        return self.percentage.scaleb(-2)


@dataclass(frozen=True, kw_only=True)
class PrintedLimits:
    """A pair of limits. One that is missing is None."""

    lower: Decimal | None
    upper: Decimal | None


@dataclass(frozen=True, kw_only=True)
class PrintedFunctionRow:
    """A row of the correction function's table. The last four are the bands' half-widths."""

    reading: str
    value: Decimal
    uncertainty: ReportedUncertainty
    confidence: Decimal
    simultaneous: Decimal
    prediction: Decimal
    tolerance: Decimal


def printed(point: ReportedPoint, results: CalibrationResults) -> PrintedPoint:
    """Round a point's figures to the place of its U."""
    expanded = point.uncertainty.U
    return PrintedPoint(
        reference=to_place(results.reference_value(point), expanded),
        reading=to_place(point.reading, _place_of_reading(expanded, results)),
        value=point.value,
        U=expanded,
        k=to_place(point.k, Decimal("0.01")),
        percentage=written_out(floor_percent(point.probability, 2).normalize()),
    )


def _place_of_reading(expanded: Decimal, results: CalibrationResults) -> Decimal:
    """Give the uncertainty to whose place a reading is rounded.

    A sensor's readings have a unit of their own. They go to the same share of the largest reading
    as U is of the largest reference.
    """
    if not results.method.model.is_sensor:
        return expanded
    largest_reading = max(abs(point.reading) for point in results.points)
    largest_reference = max(abs(point.reference) for point in results.points)
    return round_up(float(expanded) * largest_reading / (largest_reference or 1.0))


def corrections_show_in_references(results: CalibrationResults) -> bool:
    """Tell whether the model's corrections change any reference value, as it is printed."""
    for point in results.points:
        expanded = point.uncertainty.U
        corrected = to_place(results.reference_value(point), expanded)
        if corrected != to_place(point.reference, expanded):
            return True
    return False


def printed_function_rows(table: FunctionTable) -> list[PrintedFunctionRow]:
    """Round the correction function to the place of a corrected reading's U, at each point."""
    bands = table.bands
    rows = []
    for index, uncertainty in enumerate(table.uncertainties):
        if table.function.is_sensor:
            reading = brief(bands.x[index], 7)
        else:
            reading = beside(bands.x[index], float(uncertainty.U), 2)
        rows.append(
            PrintedFunctionRow(
                reading=reading,
                value=to_place(bands.value[index], uncertainty.U),
                uncertainty=uncertainty,
                confidence=round_uncertainty(bands.confidence[index]),
                simultaneous=round_uncertainty(bands.simultaneous[index]),
                prediction=round_uncertainty(bands.prediction[index]),
                tolerance=round_uncertainty(bands.tolerance[index]),
            )
        )
    return rows


def printed_value(finding: Finding, index: int | None, results: CalibrationResults) -> Decimal:
    """Round the value that a requirement was decided on, at the point with that index."""
    decision = finding.decisions[index]
    if index is None:
        return exact(decision.value)
    if finding.requirement.characteristic in specification.RELATIVE:
        return _printed_relative_value(decision)
    return to_place(decision.value, results.points[index].uncertainty.U)


def _printed_relative_value(decision: Decision) -> Decimal:
    """Round to two decimals, or to as many more as show the value's side of every limit.

    A value that would print as zero, and is not, gets up to four.
    """
    guard_band = decision.guard_band or 0.0
    edges = []
    for limit in decision.limits:
        edges += [limit - guard_band, limit, limit + guard_band]
    if decision.acceptance_limits:
        edges += decision.acceptance_limits

    for places in range(2, 10):
        rounded = to_place(decision.value, Decimal(1).scaleb(-places))
        keeps_its_sides = all(
            _side(float(rounded), edge) == _side(decision.value, edge) for edge in edges
        )
        has_vanished = rounded == 0 and decision.value != 0
        if keeps_its_sides and (not has_vanished or places >= 4):
            break
    return rounded


def _side(value: float, edge: float) -> int:
    if value > edge:
        return 1
    if value < edge:
        return -1
    return 0


def printed_limits(limits: Interval, value: Decimal) -> PrintedLimits:
    """Round limits inwards, and no coarser than the printed value, which so keeps its side."""
    lower, upper = limits
    place = Decimal(1).scaleb(int(value.as_tuple().exponent))
    return PrintedLimits(
        lower=_printed_limit(lower, place, ROUND_CEILING),
        upper=_printed_limit(upper, place, ROUND_FLOOR),
    )


def _printed_limit(limit: float, place: Decimal, mode: str) -> Decimal | None:
    """Round a limit to that place, unless it has so few digits that it can stand as it is."""
    if math.isinf(limit):
        return None
    in_full = significant(limit, 12).normalize()
    if len(in_full.as_tuple().digits) < 5:
        return in_full
    return to_place(limit, place, mode)


def printed_percentage(probability: float) -> Decimal:
    """Give a probability of conformity in percent, rounded down to two decimals."""
    return floor_percent(probability, 2)


def is_above_highest_percentage(probability: float) -> bool:
    return printed_percentage(probability) >= 100 or probability > 0.9999


def printed_ratio(test_uncertainty_ratio: float) -> Decimal:
    """Round a test uncertainty ratio down to two digits."""
    return significant(test_uncertainty_ratio, 2, ROUND_FLOOR)


def in_another_unit(figures: Iterable[Decimal], *, scale: float, zero: float) -> list[Decimal]:
    """Convert printed figures by figure × scale + zero. Unchanged ones keep their digits."""
    if scale == 1 and zero == 0:
        return list(figures)
    return [exact(float(figure) * scale + zero) for figure in figures]
