"""How a readings file is understood, before anything is stored."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from calscope.analysis.calibrations.in_method_units import unpaired
from calscope.analysis.calibrations.labels import LABELS, in_order
from calscope.analysis.derived.evaluation import Evaluator
from calscope.analysis.method import FileHints, Method
from calscope.analysis.rounding import exact
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.notices import Notice
from calscope.readers.readings.headers import ROLES
from calscope.readers.readings.lone_file import read_for_method
from calscope.readers.readings.reading import Reading, Readings, by_state, group_by_point
from calscope.readers.readings.readings_file import read_file
from calscope.readers.readings.recording import recorded_points
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes


@dataclass(frozen=True)
class Preview:
    """The readings of a file, in the units in which they would be evaluated."""

    unit: str
    reading_unit: str
    """Differs from `unit` only for a sensor."""
    readings: list[dict[str, Any]]
    """Each by role, with its `row`."""
    notes: list[Notice]
    """How the file was understood, and then the warnings about it."""


def preview_readings(path: Path, hints: FileHints, method: Method | None = None) -> Preview:
    """Read a file as the method would, if one is given. `hints` override the method's own."""
    _require_known_roles(hints, method)
    hints = _combined(hints, method.hints if method else FileHints())
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), hints.encoding, hints.sheets)
        parsed = read_for_method(tables, hints, method) if method else read_file(tables, hints)
        unit, reading_unit = _shown_units(parsed.units, method)
        shown_units = {
            "reference": unit,
            "nominal": unit,
            "reading": reading_unit,
            "resolution": reading_unit,
        }
        if method and method.columns.in_reading:
            del shown_units["reading"]
        readings = [_by_role(reading, parsed.units, shown_units) for reading in parsed.readings]
        if method and method.derives_reading:
            for values, derived in zip(readings, _derived_readings(parsed, method), strict=True):
                values["reading"] = derived
    return Preview(
        unit=unit.symbol,
        reading_unit=reading_unit.symbol,
        readings=readings,
        notes=parsed.notes + parsed.warnings,
    )


def _derived_readings(parsed: Readings, method: Method) -> list[Decimal]:
    """Work out the reading that the method derives from each row."""
    units = {role: unit.symbol for role, unit in parsed.units.items()}
    calibrations: dict[tuple[object, ...], list[Reading]] = {}
    for reading in parsed.readings:
        calibrations.setdefault((reading.instrument, reading.day), []).append(reading)
    derived = {}
    for members in calibrations.values():
        for readings in by_state(members, method).values():
            sheet = unpaired(method, units, recorded_points(method, readings)).sheet
            assert sheet is not None
            values = Evaluator(method, sheet).named("reading").numbers
            values = values / method.model.scale(method.model.reading_unit)
            in_sheet = [each for point in group_by_point(readings, method) for each in point]
            for reading, value in zip(in_sheet, values.tolist(), strict=True):
                derived[reading.sheet, reading.row, reading.series] = exact(value)
    return [derived[reading.sheet, reading.row, reading.series] for reading in parsed.readings]


def _require_known_roles(hints: FileHints, method: Method | None) -> None:
    known_roles = {*ROLES, *LABELS}
    if method:
        known_roles.update(method.model.declared)
    for role in hints.columns:
        if role not in known_roles:
            raise CalscopeError(
                f"{quote(role)} is not a role",
                suggest(role, known_roles),
                place="`column`",
                arguments=["column"],
            )


def _combined(given: FileHints, defaults: FileHints) -> FileHints:
    return FileHints(
        columns={**defaults.columns, **given.columns},
        decimal=given.decimal or defaults.decimal,
        date_order=given.date_order or defaults.date_order,
        encoding=given.encoding or defaults.encoding,
        sheets=given.sheets or defaults.sheets,
        blocks=given.blocks or defaults.blocks,
        resolution_from_digits=defaults.resolution_from_digits,
        required=defaults.required,
    )


def _shown_units(file_units: dict[str, Unit], method: Method | None) -> tuple[Unit, Unit]:
    """Choose the unit in which to show the references, and that for the readings."""
    if method:
        return method.unit, method.model.reading_unit
    unit = file_units["reference"]
    reading_unit = file_units["reading"]
    if unit.dimension == reading_unit.dimension and PLAIN not in (unit, reading_unit):
        return unit, unit
    return unit, reading_unit


def _by_role(
    reading: Reading, file_units: dict[str, Unit], shown_units: dict[str, Unit]
) -> dict[str, Any]:
    """List what a reading has: its row, then its labels, then its numbers."""
    values: dict[str, Any] = {"row": reading.row}
    labels = {
        "sheet": reading.sheet,
        "method": reading.method,
        "instrument": reading.instrument,
        "date": reading.day.isoformat() if reading.day else "",
        "operator": reading.operator,
        "direction": reading.direction,
        "customer": reading.customer,
        "standard_id": reading.standard_id,
        **in_order(reading.labels),
    }
    for role, label in labels.items():
        if label:
            values[role] = label
    numbers = {
        "reference": reading.reference,
        "reading": reading.reading,
        "nominal": reading.nominal,
        **reading.supplied,
    }
    for role, number in numbers.items():
        if number is not None:
            values[role] = _converted(role, number, file_units[role], shown_units.get(role, PLAIN))
    for name, text in reading.columns.items():
        if text:
            values.setdefault(name, text)
    return values


def _converted(role: str, number: Decimal, source: Unit, target: Unit) -> Decimal:
    if PLAIN in (source, target) or source == target:
        return number
    return exact(convert(float(number), source, target, difference=role == "resolution"))
