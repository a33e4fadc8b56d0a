"""A file of the inbox as calibrations: one for each method, instrument and date in it."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

from calscope.analysis.method import FileHints, Method
from calscope.analysis.recorded import name_in_model
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.readings.block_readings import Reading, Readings, by_point
from calscope.readers.readings.headers import read_header
from calscope.readers.readings.layout import HEADER_WITHIN
from calscope.readers.readings.preamble import Setting, settings_in
from calscope.readers.readings.readings_file import read_file
from calscope.readers.tables.dates import date_in_name
from calscope.readers.tables.table import Table
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import tidy


@dataclass(frozen=True)
class FiledCalibration:
    method: Method
    instrument: str
    day: date
    customer: str
    points: list[list[Reading]]
    """The repeats at each point, in the file's order."""
    units: dict[str, str]
    """By role or supplied name; the method's where the file gives none."""
    digest: str
    """Of what the file says, not of its bytes: a copy that was saved again has the same."""


class MethodIndex:
    """The methods by id, found in any letter case, and loaded only when one is asked for."""

    def __init__(self, ids: Iterable[str], load: Callable[[str], Method]) -> None:
        self._ids, self._load = {name.casefold(): name for name in ids}, load

    @classmethod
    def of(cls, methods: Iterable[Method]) -> "MethodIndex":
        by_id = {method.id: method for method in methods}
        return cls(by_id, by_id.__getitem__)

    def get(self, name: str) -> Method | None:
        known = self._ids.get(name.casefold())
        return None if known is None else self._load(known)

    def require(self, name: str) -> Method:
        if method := self.get(name):
            return method
        if not name:
            raise CalscopeError(
                "the file does not say which method it is for",
                "Move it to inbox/<method>/<instrument>/, or add a line 'method: …' at its top.",
            )
        known = suggest(name, self._ids.values())
        raise CalscopeError(
            f"there is no method {quote(name)}",
            f"{known} Methods are the files in methods/.".strip(),
        )


class Understood(NamedTuple):
    calibrations: list[FiledCalibration]
    warnings: list[str]
    notes: list[str]


def read_inbox_file(content: bytes, path: PurePosixPath, methods: MethodIndex) -> Understood:
    """`path` is relative to the inbox."""
    folders = [tidy(part) for part in path.parts[:-1]]
    filed_under = methods.get(folders[0]) if folders else None
    hints = filed_under.hints if filed_under else FileHints()
    tables = read_tables(content, hints.encoding, hints.sheets)
    names = [*dict.fromkeys(name for table in tables for name in _method_names(table))]
    named = [*filter(None, map(methods.get, names))]
    first = next(iter(named), filed_under) or methods.require([*names, *folders, ""][0])

    def read(method: Method) -> Readings:
        own = tables
        if method.hints.sheets != hints.sheets:
            own = read_tables(content, hints.encoding, method.hints.sheets)
        return read_file(
            own, method.hints, method, lambda name: (methods.get(name) or first) is method
        )

    by_method = {first.id: (first, read(first))}
    for method in [*map(methods.require, filter(None, by_method[first.id][1].methods)), *named]:
        if method.id not in by_method:
            by_method[method.id] = method, read(method)

    instrument = folders[1] if filed_under and len(folders) > 1 else ""
    calibrations = [
        calibration
        for method, readings in by_method.values()
        for calibration in _calibrations(method, readings, instrument, path.stem)
    ]
    warnings = (warning for _, readings in by_method.values() for warning in readings.warnings)
    warned = [*dict.fromkeys(warnings), *_on_folder(instrument, calibrations)]
    return Understood(calibrations, warned, by_method[first.id][1].notes)


def _on_folder(folder: str, calibrations: Sequence[FiledCalibration]) -> Iterator[str]:
    names = {calibration.instrument for calibration in calibrations}
    if folder and len(names) == 1 and folder not in names:
        yield f"The file names the instrument {quote(min(names))}, which counts, not its folder."


def _is_method(setting: Setting) -> bool:
    return setting.key.role == "method"


def _method_names(table: Table) -> Iterator[str]:
    """What may name the method, before the method's own [columns] can find the header."""
    column = None
    for row in table.rows[:HEADER_WITHIN]:
        if column is not None:
            yield from filter(None, [row.cell(column)])
        elif row.is_bare:
            continue
        elif named := [s.value for s in settings_in(row, table.delimiter) if _is_method(s)]:
            yield from named
        else:
            roles = ["" if cell[:1].isdigit() else read_header(cell).role for cell in row.cells]
            column = roles.index("method") if "method" in roles and len(roles) > 2 else None


def _calibrations(
    method: Method, readings: Readings, instrument: str, file_name: str
) -> Iterator[FiledCalibration]:
    groups: dict[tuple[str, date | None], list[Reading]] = defaultdict(list)
    for reading in readings.readings:
        groups[reading.instrument or instrument, reading.day].append(reading)
    for (name, day), members in groups.items():
        if not name or len(name) > 200:
            raise CalscopeError(
                "the file does not say which instrument was calibrated",
                f"Move it to inbox/{method.id}/<instrument>/, "
                "or add a line 'instrument: …' at its top.",
            )
        yield FiledCalibration(
            method,
            name,
            day or _date_from_name(file_name, method.hints),
            next(filter(None, [member.customer for member in members]), ""),
            by_point(members, method.parameter),
            {role: _symbol(method, role, unit) for role, unit in readings.units.items()},
            _digest(members, readings.units, method.parameter),
        )


def _date_from_name(file_name: str, hints: FileHints) -> date:
    day = date_in_name(file_name, hints.date_order)
    if day is None:
        raise CalscopeError(
            "the file does not say when the calibration was made",
            "Put the date in its name, like 2026-03-04.csv, or add a line 'date: …' at its top.",
        )
    return day


def _symbol(method: Method, role: str, unit: Unit) -> str:
    default = method.model.written_unit(name_in_model(role))
    return (default if unit == PLAIN else unit).symbol


def _digest(readings: Sequence[Reading], units: Mapping[str, Unit], parameter: str) -> str:
    """Blind to the order of the rows and to trailing zeros, which spreadsheets drop."""
    lines = [
        f"{float(one.reference) + 0.0}|{float(one.reading) + 0.0}|"
        f"{'' if one.nominal is None else float(one.nominal) + 0.0}|"
        f"{one.operator}|{one.direction}|{one.customer}"
        for one in readings
    ]
    for name in sorted(readings[0].supplied):
        values = (float(one.supplied[name]) + 0.0 for one in readings)
        lines = [f"{line}|{name}={value}" for line, value in zip(lines, values, strict=True)]
    lines.sort()
    lines += sorted(f"{role} {unit.symbol}" for role, unit in units.items() if unit != PLAIN)
    # It changes which readings are repeats.
    lines += [f"by {parameter}"] * (parameter in readings[0].supplied)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
