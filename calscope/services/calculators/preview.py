"""How a readings file is understood, before anything is stored."""

from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from calscope.analysis.method import FileHints, Method
from calscope.analysis.rounding import exact
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.readings.block_readings import Reading
from calscope.readers.readings.headers import ROLES
from calscope.readers.readings.readings_file import read_file
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes


@dataclass(frozen=True)
class Preview:
    unit: str
    reading_unit: str
    """Differs from `unit` only for a sensor."""
    readings: list[dict[str, Any]]
    """Each by role, with its `row`."""
    notes: list[str]


def preview_readings(path: Path, hints: FileHints, method: Method | None = None) -> Preview:
    """`hints` override the method's own."""
    known = {*ROLES, *(method.model.declared if method else ())}
    for role in hints.columns.keys() - known:
        raise CalscopeError(f"{quote(role)} is not a role", suggest(role, known), "--column")
    own = method.hints if method else FileHints()
    given = {key: value for key, value in vars(hints).items() if value}
    given["columns"] = {**own.columns, **hints.columns}
    hints = replace(own, **given)
    with located(file=str(path)):
        found = read_file(
            read_tables(read_bytes(path), hints.encoding, hints.sheets), hints, method
        )
        unit, reading_unit = found.units["reference"], found.units["reading"]
        if method:
            unit, reading_unit = method.unit, method.model.reading_unit
        elif unit.dimension == reading_unit.dimension and PLAIN not in (unit, reading_unit):
            reading_unit = unit
        targets = {
            "reference": unit,
            "nominal": unit,
            "reading": reading_unit,
            "resolution": reading_unit,
        }
        readings = [_by_role(reading, found.units, targets) for reading in found.readings]
    return Preview(unit.symbol, reading_unit.symbol, readings, [*found.notes, *found.warnings])


def _by_role(reading: Reading, units: dict[str, Unit], targets: dict[str, Unit]) -> dict[str, Any]:
    def number(role: str, value: Decimal) -> Decimal:
        source, target = units[role], targets.get(role, PLAIN)
        if PLAIN in (source, target) or source == target:
            return value
        return exact(convert(float(value), source, target, difference=role == "resolution"))

    numbers = {
        "reference": reading.reference,
        "reading": reading.reading,
        "nominal": reading.nominal,
    }
    texts = {
        "sheet": reading.sheet,
        "method": reading.method,
        "instrument": reading.instrument,
        "date": reading.day.isoformat() if reading.day else "",
        "operator": reading.operator,
        "direction": reading.direction,
        "customer": reading.customer,
    }
    return {
        "row": reading.row,
        **{role: text for role, text in texts.items() if text},
        **{
            r: number(r, value)
            for r, value in {**numbers, **reading.supplied}.items()
            if value is not None
        },
    }
