"""The results of a Digital Calibration Certificate, as the table of a reference standard.

An indicating instrument is read against reference values. A material measure is measured against
its nominal values. A sensor gives readings in a unit of another kind.
"""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.standards.in_use import CorrectionTable
from calscope.analysis.units import Unit, convert
from calscope.errors import CalscopeError
from calscope.notices import Notice, NoticeKind, Severity

OF_A_SENSOR = NoticeKind(
    "dcc-of-a-sensor",
    "It is of a sensor: its uncertainty is taken through the slope, with no correction.",
    Severity.NOTE,
)
POINTS_AVERAGED = NoticeKind(
    "dcc-points-averaged",
    "Repeated points were averaged, and their spread added to u.",
    Severity.NOTE,
)

ENTER_BY_HAND = "Enter its values by hand, as points."

# The roles of a quantity, as its refType names them.
_REFERENCE = "basic_referenceValue"
_NOMINAL = "basic_nominalValue"
_MEASURED = "basic_measuredValue"
_ERROR = "basic_measurementError"
_CORRECTION = "calscope_correction"
ROLES = (_REFERENCE, _NOMINAL, _MEASURED, _ERROR, _CORRECTION)

# Points closer than this share of the span are one, as when a cycle returns to its start.
_SAME_POINT = 0.002


@dataclass(frozen=True)
class Column:
    """One quantity of a table of results, with a value for each point."""

    values: Array
    unit: Unit
    u: Array | None
    """The standard uncertainties, if it states any."""


@dataclass(frozen=True)
class TabulatedResults:
    """A certificate's table, and how it was made from the results."""

    unit: Unit
    table: CorrectionTable
    response: tuple[float, ...] = ()
    """A sensor's readings, in SI units."""
    notes: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _MergedPoints:
    """Points in ascending order, with the repeated ones joined."""

    x: Array
    y: Array
    """The mean of the points that were joined, as is x."""
    u: Array
    """Their largest uncertainty."""
    y_span: Array
    """Their largest y less their smallest."""


def tabulate(columns: dict[str, Column], unit: Unit | None) -> TabulatedResults:
    """Make a table of the columns, which are given by role. It is in `unit`, or else their own."""
    given = columns.get(_REFERENCE) or columns.get(_NOMINAL)
    measured = columns.get(_MEASURED)
    deviation = columns.get(_ERROR) or columns.get(_CORRECTION)
    if given is None or (measured is None and deviation is None):
        cause = "it lacks the reference or nominal values, or the results"
        raise CalscopeError(cause, ENTER_BY_HAND)
    unit = unit or given.unit
    x = convert(given.values, given.unit, unit)
    uncertain = _first_with_uncertainty([deviation, measured, given, *columns.values()])
    if measured is not None and measured.unit.dimension != unit.dimension:
        return _of_sensor(x, unit, measured, uncertain)
    return _of_instrument_or_measure(x, unit, columns, uncertain)


def _first_with_uncertainty(columns: list[Column | None]) -> Column:
    """Choose the column whose uncertainty is taken. A table of results has at least one."""
    return next(column for column in columns if column is not None and column.u is not None)


def _as_difference(values: Array, source: Unit, x: Array, unit: Unit) -> Array:
    """Convert deviations or uncertainties to `unit`. A ratio, such as %, is a share of x."""
    if source.is_ratio and not unit.is_ratio:
        return floats(values * source.scale * x)
    return convert(values, source, unit, difference=True)


def _of_sensor(x: Array, unit: Unit, measured: Column, uncertain: Column) -> TabulatedResults:
    """Tabulate a sensor, which has no correction.

    An uncertainty of its readings is divided by their slope, to give that of the measurand.
    """
    assert uncertain.u is not None
    is_u_of_readings = uncertain is measured
    if is_u_of_readings:
        stated_u = uncertain.u * uncertain.unit.scale
    else:
        stated_u = _as_difference(uncertain.u, uncertain.unit, x, unit)
    points = _merge_repeated(x, measured.values * measured.unit.scale, np.abs(stated_u))
    readings = points.y
    steps = np.diff(readings)
    if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
        raise CalscopeError("the sensor's readings do not rise or fall steadily", ENTER_BY_HAND)
    u = points.u
    if is_u_of_readings:
        u = u / np.abs(np.gradient(readings, points.x))
    return TabulatedResults(
        unit=unit,
        table=_table(points.x, correction=0 * points.x, u=u),
        response=tuple(readings.tolist()),
        notes=(OF_A_SENSOR(),),
    )


def _of_instrument_or_measure(
    x: Array, unit: Unit, columns: dict[str, Column], uncertain: Column
) -> TabulatedResults:
    """Tabulate the corrections to an instrument's indications, or to a measure's nominal values."""
    assert uncertain.u is not None
    u = np.abs(_as_difference(uncertain.u, uncertain.unit, x, unit))
    measured = columns.get(_MEASURED)
    measured_error = None
    if measured is not None:
        measured_error = convert(measured.values, measured.unit, unit) - x
    error = _stated_error(columns, x, unit)
    if error is None:
        assert measured_error is not None
        error = measured_error
    if measured_error is not None:
        _require_same_sign(error, measured_error, u)

    if _REFERENCE in columns:
        indication = x + (error if measured_error is None else measured_error)
        points = _merge_repeated(indication, -error, u)
    elif measured is not None and measured.u is not None:
        points = _merge_repeated(x, error, u)
    else:
        cause = "it has no reference values, so the sign of a correction is in doubt"
        raise CalscopeError(cause, ENTER_BY_HAND)

    # The span of repeated points is taken as the full width of a rectangular distribution.
    u_with_span = np.hypot(points.u, points.y_span / math.sqrt(12))
    table = _table(points.x, correction=points.y, u=u_with_span)
    if points.x.size < x.size:
        return TabulatedResults(unit=unit, table=table, notes=(POINTS_AVERAGED(),))
    return TabulatedResults(unit=unit, table=table)


def _stated_error(columns: dict[str, Column], x: Array, unit: Unit) -> Array | None:
    """Give the errors that are stated, as such or as corrections."""
    if _ERROR in columns:
        return _as_difference(columns[_ERROR].values, columns[_ERROR].unit, x, unit)
    if _CORRECTION in columns:
        return -_as_difference(columns[_CORRECTION].values, columns[_CORRECTION].unit, x, unit)
    return None


def _require_same_sign(error: Array, measured_error: Array, u: Array) -> None:
    """Refuse errors that would fit the measured values better, by over 2u, with the other sign."""
    mismatch = np.abs(measured_error - error)
    mismatch_if_reversed = np.abs(measured_error + error)
    if np.any(mismatch_if_reversed + 2 * u < mismatch):
        cause = "its error has the opposite sign of the measured value less the reference"
        raise CalscopeError(cause, ENTER_BY_HAND)


def _merge_repeated(x: Array, y: Array, u: Array) -> _MergedPoints:
    """Sort the points, and join those that are the same."""
    groups: list[list[int]] = []
    for index in np.argsort(x).tolist():
        gap = x[index] - x[groups[-1][0]] if groups else math.inf
        is_small_for_span = gap <= _SAME_POINT * np.ptp(x)
        # Over decades, the small points are close together and yet apart.
        is_small_for_point = gap <= _SAME_POINT * abs(x[index]) or gap <= 4 * u[index]
        if is_small_for_span and is_small_for_point:
            groups[-1].append(index)
        else:
            groups.append([index])
    return _MergedPoints(
        x=floats([fmean(x[group]) for group in groups]),
        y=floats([fmean(y[group]) for group in groups]),
        u=floats([u[group].max() for group in groups]),
        y_span=floats([np.ptp(y[group]) for group in groups]),
    )


def _table(x: Array, correction: Array, u: Array) -> CorrectionTable:
    if np.any(u <= 0):
        raise CalscopeError("its uncertainty is zero at a point", ENTER_BY_HAND)
    points = _to_13_digits(x)
    return CorrectionTable(
        x=points,
        correction=_to_13_digits(correction),
        u=_to_13_digits(u),
        dof=(math.inf,) * len(points),
        kinks=points,
    )


def _to_13_digits(values: Array) -> tuple[float, ...]:
    """Drop the last digits, in which a conversion of units leaves its rounding error."""
    return tuple(float(f"{value:.13g}") for value in values)
