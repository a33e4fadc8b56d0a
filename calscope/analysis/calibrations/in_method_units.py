"""A calibration's record, turned into arrays in its method's present units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.pairing import paired
from calscope.analysis.calibrations.record import CalibrationRecord, Digits, RecordedPoint
from calscope.analysis.derived.sheet import Sheet
from calscope.analysis.derived.terms import derived_terms
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.units import PLAIN, Unit, convert, parse_unit
from calscope.errors import CalscopeError


def name_in_model(role: str) -> str:
    """The name whose unit a column of this role has."""
    return REFERENCE if role == "nominal" else role


def as_calibration(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> Calibration:
    """The points of a record, ready for a budget: each reading is paired with its own columns."""
    calibration, columns = _with_columns(method, units, points)
    return paired(method, calibration, columns)


def unpaired(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> Calibration:
    """The points of a record, enough for a fit but not for a Type A term.

    It refuses units that are no longer of the method's kind.
    """
    calibration, _columns = _with_columns(method, units, points)
    return calibration


def _with_columns(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> tuple[Calibration, dict[str, Array]]:
    """Give the points that have results, and the supplied values beside each of their readings."""
    calibration = _as_recorded(method, units, points)
    numbers = {REFERENCE: calibration.reference, READING: calibration.reading}
    for name in points[0].supplied:
        if name in method.model.declared or name == RESOLUTION:
            values = [float(digits) for point in points for digits in point.supplied[name]]
            is_needed = name in calibration.supplied or method.model.derived or method.results
            if is_needed or name == RESOLUTION:
                numbers[name] = _converted(method, units, name, values)
    sheet = Sheet(
        points=points,
        numbers=numbers,
        set_points=calibration.set_points[calibration.point],
        reading_unit=parse_unit(units.get(READING, "")),
    )
    columns = {name: numbers[name] for name in calibration.supplied if name != RESOLUTION}
    if not method.model.derived and not method.points.chooses_rows:
        return replace(calibration, sheet=sheet), columns

    derived = derived_terms(method, sheet)
    calibration = _as_recorded(method, units, [points[index] for index in derived.points])
    columns = {name: values[derived.is_chosen] for name, values in columns.items()}
    calibration = replace(
        calibration,
        reading=derived.readings,
        supplied={**calibration.supplied, **derived.at_points},
        sheet=sheet,
        chosen=derived.points,
    )
    return calibration, {**columns, **derived.at_readings}


def _as_recorded(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> Calibration:
    references = [float(digits) for point in points for digits in point.references]
    readings = floats([float(digits) for point in points for digits in point.readings])
    if not method.columns.in_reading:
        # Otherwise they only stand in for those that are derived, and may be of another kind.
        readings = _converted(method, units, READING, readings)
    nominals = [np.nan if point.nominal is None else float(point.nominal) for point in points]
    has_labels = any(point.labels for point in points)
    return Calibration(
        reference=_converted(method, units, REFERENCE, references),
        reading=readings,
        counts=np.array([len(point.readings) for point in points]),
        nominal=_converted(method, units, "nominal", nominals),
        supplied=_supplied_at_points(method, units, points),
        is_sensor=method.model.is_sensor,
        operators=tuple([name.casefold() for point in points for name in point.operators]),
        directions=tuple([point.direction for point in points]),
        rows=tuple([row for point in points for row in point.source_rows]),
        labels=tuple([point.labels for point in points]) if has_labels else (),
        stacks={
            column: tuple([point.columns.get(column, [""])[0] for point in points])
            for column in method.stack_columns
            if any(column in point.columns for point in points)
        },
    )


def resolutions_in(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> Array:
    """The coarsest resolution that the file states at each point."""
    coarsest = [max(float(digits) for digits in point.supplied[RESOLUTION]) for point in points]
    return _converted(method, units, RESOLUTION, coarsest)


def reading_step_in(method: Method, record: CalibrationRecord) -> float:
    """The last decimal place of the readings, in the model's unit for a resolution."""
    unit = parse_unit(record.units[READING])
    if method.derives_reading and unit.dimension != method.model.reading_unit.dimension:
        return 0.0
    return float(to_model_unit(method, RESOLUTION, floats(record.reading_step), unit)[0])


def _supplied_at_points(
    method: Method, units: Mapping[str, str], points: Sequence[RecordedPoint]
) -> dict[str, Array]:
    """One value for each point, of each column that the method has a use for."""
    supplied = {}
    for name in points[0].supplied:
        if name not in method.model.used and name != method.parameter:
            continue
        if name == RESOLUTION:
            supplied[name] = resolutions_in(method, units, points)
        else:
            means = [_mean(point.supplied[name]) for point in points]
            supplied[name] = _converted(method, units, name, means)
    return supplied


def _mean(column: Sequence[Digits]) -> float:
    """Taken about the first value, so that a column that never varies gives exactly that value."""
    first = float(column[0])
    return first + sum(float(digits) - first for digits in column) / len(column)


def _converted(
    method: Method, units: Mapping[str, str], role: str, values: Sequence[float] | Array
) -> Array:
    unit = parse_unit(units.get(role, ""))
    return to_model_unit(method, name_in_model(role), floats(values), unit)


def to_model_unit(method: Method, name: str, values: Array, unit: Unit) -> Array:
    """A column's values in the unit that the method has for its name.

    A column without a unit is taken to be in that unit already.
    """
    model = method.model
    target = model.written_unit(name)
    if model.has_units and model.kinds[name].dimension is None:
        raise CalscopeError(
            f"the method gives {name} as a bare zero, so its unit is unknown",
            'Write it with its unit in the method, such as "0 mm".',
        )
    if unit in (PLAIN, target):
        return floats(values)
    if target == PLAIN and not model.has_units:
        if model.unit != PLAIN and unit.dimension == model.unit.dimension and unit != model.unit:
            raise CalscopeError(
                f"{name} is in {unit.symbol}, and the method has no unit for it",
                "Write the method's constants and inputs with their units.",
            )
        return floats(values)
    is_level = name != RESOLUTION and (not model.has_units or bool(model.kinds[name].scale))
    return convert(floats(values), unit, target, difference=not is_level)


def require_clear_scale(method: Method, name: str, values: Array, unit: Unit) -> None:
    """Refuse a column on another temperature scale that looks like differences.

    Beside a constant of 0 °C, a column of 0.3 K does not mean −272.85 °C.
    """
    field = method.model.definition(name)
    if field is None or field.literal is None or not unit.is_temperature or name == RESOLUTION:
        return
    usual = field.literal.magnitude
    target = field.literal.unit
    as_taken = to_model_unit(method, name, values, unit)
    if not target.is_temperature:
        return
    as_differences = convert(values, unit, target, difference=True)
    if np.median(np.abs(as_differences - usual)) < np.median(np.abs(as_taken - usual)):
        raise CalscopeError(
            f"{name} in {unit.symbol} could be a temperature or a difference",
            f"Give the column in {target.symbol}, as the method does.",
        )
