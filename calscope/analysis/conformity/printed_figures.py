"""A certificate's figures, with the digits that the terminal, the PDF and the XML all give them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, ROUND_UP, Decimal

from calscope.analysis.calibrations.labels import RANGE
from calscope.analysis.conformity import specification
from calscope.analysis.conformity.certificate import FunctionTable
from calscope.analysis.conformity.decision import Decision, Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.reported import (
    CalibrationResults,
    ReportedPoint,
    ReportedUncertainty,
)
from calscope.analysis.derived.results import ResultValues
from calscope.analysis.method import Method
from calscope.analysis.rounding import (
    beside,
    exact,
    floor_percent,
    round_up,
    significant,
    to_place,
    written_out,
)
from calscope.analysis.units import convert, find_unit, power_of_ten

HIGHEST_PERCENTAGE = Decimal("99.99")
"""A probability of conformity is never printed as a certainty, but as more than this."""

_DIGITS_OF_A_RESULT = 3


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
    """A row of the correction function's table."""

    reading: str
    value: Decimal
    uncertainty: ReportedUncertainty


@dataclass(frozen=True, kw_only=True)
class RowUnit:
    """A unit that figures are printed in, in place of the method's own."""

    symbol: str
    power: int = 0

    def of(self, figure: Decimal) -> Decimal:
        """Move the point of a figure in the method's unit. Its digits stay."""
        return figure.scaleb(self.power)


def unit_of_values(point: ReportedPoint, method: Method) -> RowUnit:
    """Give the unit of the instrument's display, which its range shows: mV in "600 mV"."""
    match = re.fullmatch(r".*\d\s*(?P<unit>\D+)", point.labels.get(RANGE, ""))
    unit = find_unit(match["unit"]) if match else None
    if unit and unit.dimension and unit.zero == method.unit.zero:
        power = power_of_ten(method.unit, unit)
        if power is not None:
            return RowUnit(symbol=unit.symbol, power=power)
    return RowUnit(symbol=method.unit.symbol)


def unit_of_result(point: ReportedPoint, method: Method) -> RowUnit:
    """Give the unit of a point's result, of its U and of its limits."""
    if method.result_unit is None:
        return unit_of_values(point, method)
    power = power_of_ten(method.unit, method.result_unit)
    return RowUnit(symbol=method.result_unit.symbol, power=power or 0)


def printed(index: int, results: CalibrationResults) -> PrintedPoint:
    """Round a point's figures to the place of its U. Its reading follows the display."""
    point = results.points[index]
    expanded = point.uncertainty.U
    return PrintedPoint(
        reference=to_place(results.reference_value(point), expanded),
        reading=to_place(point.reading, _place_of_reading(index, results)),
        value=point.value,
        U=expanded,
        k=to_place(point.k, Decimal("0.01")),
        percentage=written_out(floor_percent(point.probability, 2).normalize()),
    )


def _place_of_reading(index: int, results: CalibrationResults) -> Decimal:
    """Give the display's last place, or that of U if it is finer and some mean needs it."""
    of_uncertainty = _as_fine_as(results.points[index].uncertainty.U, results)
    if not results.resolutions[index]:
        return of_uncertainty
    places = [_last_place(step) for step in results.resolutions]
    are_as_displayed = all(
        exact(point.reading) == to_place(point.reading, place)
        for point, place in zip(results.points, places, strict=True)
    )
    if are_as_displayed or not of_uncertainty:
        return places[index]
    return min(places[index], of_uncertainty, key=lambda place: int(place.as_tuple().exponent))


def _last_place(step: float) -> Decimal:
    return Decimal(1).scaleb(int(exact(step).normalize().as_tuple().exponent))


def _as_fine_as(expanded: Decimal, results: CalibrationResults) -> Decimal:
    """Give the uncertainty to whose place a reading is rounded.

    A sensor's readings have a unit of their own. They go to the same share of the largest reading
    as U is of the largest reference.
    """
    if not results.method.model.is_sensor:
        return expanded
    model = results.method.model
    if model.reading_unit.dimension == model.unit.dimension and model.unit.dimension:
        return round_up(convert(float(expanded), model.unit, model.reading_unit, difference=True))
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
    rows = []
    for index, uncertainty in enumerate(table.uncertainties):
        if table.function.is_sensor:
            slope = abs(float(table.function.fit.slope(table.readings[[index]])[0]))
            reading = beside(table.readings[index], float(uncertainty.U) / (slope or 1.0), 2)
        else:
            reading = beside(table.readings[index], float(uncertainty.U), 2)
        value = to_place(table.values[index], uncertainty.U)
        rows.append(PrintedFunctionRow(reading=reading, value=value, uncertainty=uncertainty))
    return rows


def printed_result(
    declared: ResultValues, index: int, results: CalibrationResults
) -> Decimal | None:
    """Round a declared result: to its own digits, or like the point's result, or to three digits.

    One that is made of u or U is rounded up. One that is judged keeps its side of the limits in
    `printed_value`.
    """
    value = declared.at(index)
    if value is None:
        return None
    result = declared.result
    mode = ROUND_UP if {"u", "U"} & set(result.derivation.expression.names) else ROUND_HALF_UP
    method_unit = results.method.unit
    is_like_result = result.unit.dimension and result.unit.dimension == method_unit.dimension
    points = results.points if declared.is_one_value else [results.points[index]]
    expanded = min(float(point.uncertainty.U) for point in points)
    if result.digits or not is_like_result or not expanded:
        return significant(value, result.digits or _DIGITS_OF_A_RESULT, mode)
    place = significant(convert(expanded, method_unit, result.unit, difference=True), 2)
    if abs(value) > place / 1000:
        # A result that is far smaller than U, such as a balance's s, still gets two digits.
        place = min(
            place, significant(abs(value), 2), key=lambda each: int(each.as_tuple().exponent)
        )
    return to_place(value, place, mode)


def printed_value(finding: Finding, index: int | None, results: CalibrationResults) -> Decimal:
    """Round the value that a requirement was decided on, at the point with that index."""
    decision = finding.decisions[index]
    if finding.declared:
        rounded = printed_result(finding.declared, index or 0, results)
        assert rounded is not None, "it was judged"
        return _keeping_its_sides(decision, -int(rounded.as_tuple().exponent), rounded)
    if index is None:
        return exact(decision.value)
    if finding.requirement.characteristic in specification.RELATIVE:
        return _printed_relative_value(decision)
    return to_place(decision.value, results.points[index].uncertainty.U)


def _keeping_its_sides(decision: Decision, places: int, rounded: Decimal) -> Decimal:
    """Give a rounded value more decimals, until it lies on the true side of both limits."""
    for more_places in range(places + 1, places + 10):
        if all(
            _side(float(rounded), edge) == _side(decision.value, edge) for edge in decision.limits
        ):
            break
        rounded = to_place(decision.value, Decimal(1).scaleb(-more_places))
    return rounded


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
