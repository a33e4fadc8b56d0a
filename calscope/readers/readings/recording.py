"""A file's readings, one for each row, gathered into the record of a calibration."""

import hashlib
from collections.abc import Mapping, Sequence

from calscope.analysis.calibrations.in_method_units import name_in_model
from calscope.analysis.calibrations.record import CalibrationKey, CalibrationRecord, RecordedPoint
from calscope.analysis.method import Method
from calscope.analysis.units import PLAIN, Unit
from calscope.readers.readings.block_readings import Reading, group_by_point
from calscope.readers.readings.named_standards import standard_ids_of


def record_of(
    key: CalibrationKey,
    method: Method,
    readings: Sequence[Reading],
    units: Mapping[str, Unit],
    mentioned_standards: Sequence[str] = (),
) -> CalibrationRecord:
    """The record of the readings of one instrument, by one method, on one day.

    `mentioned_standards` count if the readings have no `standard_id`.
    """
    standard_ids = standard_ids_of(readings) or tuple(mentioned_standards)
    return CalibrationRecord(
        key=key,
        customer=next((reading.customer for reading in readings if reading.customer), ""),
        units={role: _symbol(method, role, unit) for role, unit in units.items()},
        points=recorded_points(method, readings),
        reading_step=_reading_step(readings),
        digest=digest_with_standards(_digest(readings, units, method.parameter), standard_ids),
        standard_ids=standard_ids,
    )


def recorded_points(method: Method, readings: Sequence[Reading]) -> list[RecordedPoint]:
    points = []
    for repeats in group_by_point(readings, method.parameter):
        first = repeats[0]
        points.append(
            RecordedPoint(
                nominal=None if first.nominal is None else str(first.nominal),
                direction=first.direction,
                references=[str(repeat.reference) for repeat in repeats],
                readings=[str(repeat.reading) for repeat in repeats],
                source_rows=[repeat.row for repeat in repeats],
                operators=[repeat.operator for repeat in repeats],
                supplied={
                    name: [str(repeat.supplied[name]) for repeat in repeats]
                    for name in first.supplied
                },
            )
        )
    return points


def _symbol(method: Method, role: str, unit: Unit) -> str:
    """The file's unit, or the method's if the file gives none."""
    default = method.model.written_unit(name_in_model(role))
    return default.symbol if unit == PLAIN else unit.symbol


def _reading_step(readings: Sequence[Reading]) -> float:
    """The last decimal place that any reading has."""
    first = readings[0].reading
    # Most files have the same decimals throughout, and as_tuple is slow.
    unlike = [repeat.reading for repeat in readings if not repeat.reading.same_quantum(first)]
    exponent = min(int(number.as_tuple().exponent) for number in [first, *unlike])
    return 10.0**exponent


def _digest(readings: Sequence[Reading], units: Mapping[str, Unit], parameter: str) -> str:
    """A hash that is blind to the order of the rows and to trailing zeros.

    Spreadsheets change both. It is stored, so the text that it is taken of never changes. Adding
    0.0 turns a negative zero into zero.
    """
    lines = [
        f"{float(repeat.reference) + 0.0}|{float(repeat.reading) + 0.0}|"
        f"{'' if repeat.nominal is None else float(repeat.nominal) + 0.0}|"
        f"{repeat.operator}|{repeat.direction}|{repeat.customer}"
        for repeat in readings
    ]
    for name in sorted(readings[0].supplied):
        values = (float(repeat.supplied[name]) + 0.0 for repeat in readings)
        lines = [f"{line}|{name}={value}" for line, value in zip(lines, values, strict=True)]
    lines.sort()
    lines += sorted(f"{role} {unit.symbol}" for role, unit in units.items() if unit != PLAIN)
    if parameter in readings[0].supplied:
        # A matrix's parameter changes which readings are repeats.
        lines.append(f"by {parameter}")
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def digest_with_standards(digest: str, standard_ids: Sequence[str]) -> str:
    """Make the digest of readings into that of a file which also names these standards."""
    if not standard_ids:
        return digest
    lines = [digest, *sorted(name.casefold() for name in standard_ids)]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
