"""The laboratory's own calibration of a standard, as the table of a certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats, largest_by, means_by
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.rounding import exact
from calscope.analysis.standards.in_use import CorrectionTable
from calscope.analysis.standards.pieces import Piece
from calscope.analysis.units import Unit, convert
from calscope.errors import CalscopeError

# Straight lines over so many steps miss a parabola by 1/16 000 of its bow.
_STEPS = 128


@dataclass(frozen=True)
class MeasurePoints:
    """The results of a material measure's calibration, with one element for each point."""

    reference: Array
    """The measure's nominal value."""
    true_value: Array
    reading: Array
    """What the measure was found to be."""
    result: Array
    """What the method's model gives: the measure's value, or its deviation."""
    u: Array
    dof: Array
    pieces: Sequence[str] = ()
    """Each point's piece, or an empty text."""


def table_of_instrument(
    function: CorrectionFunction, unit: Unit, target: Unit
) -> tuple[CorrectionTable, tuple[float, ...]]:
    """Tabulate an instrument's correction function in the unit `target`, with its response.

    The uncertainty is the fit's, with all that the calibration's readings share.

    A sensor's reading is turned into the reference value by the function itself, so nothing is
    left to correct. Its readings come with the table, as they alone show its drift. For any other
    instrument the response is empty.
    """
    even_readings = np.linspace(function.fit.low, function.fit.high, _STEPS + 1)
    kink_readings = _readings_at_kinks(function, even_readings)
    readings = np.union1d(even_readings, kink_readings)
    corrected = function.correct(readings, math.inf)

    x_in_own_unit = corrected.value if function.is_sensor else readings
    x, ascending = np.unique(convert(x_in_own_unit, unit, target), return_index=True)
    if function.is_sensor:
        correction = np.zeros(x.shape)
        response = tuple(readings[ascending].tolist())
    else:
        correction = function.fit.value(readings)[ascending]
        response = ()

    scale = convert(1.0, unit, target, difference=True)
    table = CorrectionTable(
        x=_as_tuple(x),
        correction=_as_tuple(scale * correction),
        u=_as_tuple(scale * corrected.expansion.u[ascending]),
        dof=_as_tuple(corrected.expansion.dof[ascending]),
        kinks=_as_tuple(x[np.isin(readings[ascending], kink_readings)]),
    )
    return table, response


def _readings_at_kinks(function: CorrectionFunction, even_readings: Array) -> Array:
    """Find the readings at which the uncertainty that all readings share may bend."""
    values = function.correct(even_readings, math.inf).value
    order = np.argsort(values)
    kinks = np.interp(function.systematic.x, values[order], even_readings[order])
    # A tiny step at either end would give a wild slope to go on with beyond it.
    margin = (even_readings[1] - even_readings[0]) / 100
    is_inside = (kinks > function.fit.low + margin) & (kinks < function.fit.high - margin)
    return floats(kinks[is_inside])


def table_of_measure(points: MeasurePoints, unit: Unit, target: Unit) -> CorrectionTable:
    """Tabulate a material measure's deviations from its nominal values, in the unit `target`.

    Its correction is what, for an instrument, would be the error. Points of one nominal value
    are joined, with their mean deviation, their largest u and their fewest degrees of freedom.
    If the points are labelled as pieces, it is a set.
    """
    deviation = _deviations(points)
    if points.pieces and all(points.pieces):
        return _table_of_pieces(points, deviation, unit, target)
    x, labels = np.unique(convert(points.reference, unit, target), return_inverse=True)
    fewest_dof = -largest_by(labels, -points.dof)
    scale = convert(1.0, unit, target, difference=True)
    return CorrectionTable(
        x=_as_tuple(x),
        correction=_as_tuple(scale * means_by(labels, deviation)),
        u=_as_tuple(scale * largest_by(labels, points.u)),
        dof=_as_tuple(fewest_dof),
        kinks=_as_tuple(x),
    )


def _deviations(points: MeasurePoints) -> Array:
    # A result that is nearer to the nominal value than to zero is the value, not the deviation.
    result_is_value = np.abs(points.result - points.reference) < np.abs(points.result)
    # An error and a correction both give this. A comparator's difference does not.
    error = points.reading - points.true_value
    is_indication = np.abs(error) <= 2 * np.abs(points.result) + points.u
    deviation = np.where(is_indication, error, points.result)
    return floats(np.where(result_is_value, points.result - points.reference, deviation))


def _table_of_pieces(
    points: MeasurePoints, deviation: Array, unit: Unit, target: Unit
) -> CorrectionTable:
    if len(set(points.pieces)) < len(points.pieces):
        raise CalscopeError("a piece has several results in one calibration", "Keep one for each.")
    scale = convert(1.0, unit, target, difference=True)
    nominals = convert(points.reference, unit, target)
    return CorrectionTable.of_pieces(
        Piece(
            id=piece,
            nominal=float(exact(nominals[index])),
            correction=float(scale * deviation[index]),
            u=float(scale * points.u[index]),
            dof=float(points.dof[index]),
        )
        for index, piece in enumerate(points.pieces)
    )


def table_of_points(points: MeasurePoints, unit: Unit, target: Unit) -> CorrectionTable | None:
    """Tabulate an instrument that has no function by its points, as a supplier's certificate would.

    It is None if a value has several results, as on two channels.
    """
    if np.unique(points.reference).size < points.reference.size:
        return None
    order = np.argsort(points.reading)
    x = _as_tuple(convert(points.reading[order], unit, target))
    scale = convert(1.0, unit, target, difference=True)
    return CorrectionTable(
        x=x,
        correction=_as_tuple(scale * (points.true_value - points.reading)[order]),
        u=_as_tuple(scale * points.u[order]),
        dof=_as_tuple(points.dof[order]),
        kinks=x,
    )


def _as_tuple(column: Array) -> tuple[float, ...]:
    return tuple(column.tolist())
