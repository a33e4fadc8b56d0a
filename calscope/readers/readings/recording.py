"""A file's readings, one for each row, gathered into the record of a calibration."""

import hashlib
from collections.abc import Mapping, Sequence

from calscope.analysis.calibrations.in_method_units import name_in_model
from calscope.analysis.calibrations.labels import SHEET_ROW
from calscope.analysis.calibrations.record import CalibrationKey, CalibrationRecord, RecordedPoint
from calscope.analysis.method import Method
from calscope.analysis.units import PLAIN, Unit
from calscope.readers.readings.named_standards import standard_ids_of
from calscope.readers.readings.reading import Reading, group_by_point, last_place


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
        reading_step=last_place(readings),
        digest=digest_with_standards(_digest(readings, units, method), standard_ids),
        standard_ids=standard_ids,
    )


def recorded_points(method: Method, readings: Sequence[Reading]) -> list[RecordedPoint]:
    if (method.model.derived or method.results) and len({each.sheet for each in readings}) > 1:
        ranks = _row_ranks(readings)
        readings = [
            reading._replace(columns={**reading.columns, SHEET_ROW: str(rank)})
            for reading, rank in zip(readings, ranks, strict=True)
        ]
    points = []
    for repeats in group_by_point(readings, method):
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
                labels=dict(first.labels),
                columns=_columns_of(repeats),
            )
        )
    return points


def _columns_of(repeats: Sequence[Reading]) -> dict[str, list[str]]:
    names = {name for repeat in repeats for name in repeat.columns}
    return {name: [repeat.columns.get(name, "") for repeat in repeats] for name in sorted(names)}


def _row_ranks(readings: Sequence[Reading]) -> list[int]:
    ranks: dict[tuple[str, int], int] = {}
    return [ranks.setdefault((each.sheet, each.row), len(ranks)) for each in readings]


def _symbol(method: Method, role: str, unit: Unit) -> str:
    """The file's unit, or the method's if the file gives none."""
    default = method.model.written_unit(name_in_model(role))
    return default.symbol if unit == PLAIN else unit.symbol


def _digest(readings: Sequence[Reading], units: Mapping[str, Unit], method: Method) -> str:
    """A hash that is blind to trailing zeros, and to the rows' order unless the method heeds that.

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
    for index, repeat in enumerate(readings):
        if repeat.labels or repeat.columns:
            lines[index] += _labels_and_columns(repeat, method)
    if method.columns.has_order:
        lines = [f"{rank}|{line}" for rank, line in zip(_row_ranks(readings), lines, strict=True)]
    lines.sort()
    lines += sorted(f"{role} {unit.symbol}" for role, unit in units.items() if unit != PLAIN)
    parameter = method.parameter
    if parameter in readings[0].supplied:
        # A matrix's parameter changes which readings are repeats.
        lines.append(f"by {parameter}")
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _labels_and_columns(reading: Reading, method: Method) -> str:
    parts = [f"|{name}:{text}" for name, text in sorted(reading.labels.items())]
    for name, text in sorted(reading.columns.items()):
        if text and name in method.columns.numbers:
            digits, _, symbol = text.partition(" ")
            text = f"{float(digits) + 0.0} {symbol}"
        parts.append(f"|[{name}]{text}")
    return "".join(parts)


def digest_with_standards(digest: str, standard_ids: Sequence[str]) -> str:
    """Make the digest of readings into that of a file which also names these standards."""
    if not standard_ids:
        return digest
    lines = [digest, *sorted(name.casefold() for name in standard_ids)]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
