"""A file of the inbox as calibrations: one for each method, instrument, date and state in it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import PurePosixPath

from calscope.analysis.calibrations.record import (
    LONGEST_INSTRUMENT_NAME,
    CalibrationKey,
    CalibrationRecord,
)
from calscope.analysis.method import FileHints, Method
from calscope.errors import CalscopeError, quote, suggest
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.headers import read_header
from calscope.readers.readings.layout import HEADER_WITHIN
from calscope.readers.readings.named_columns import heads_functions
from calscope.readers.readings.named_standards import mentioned_standards
from calscope.readers.readings.preamble import settings_in
from calscope.readers.readings.reading import Reading, Readings, by_state
from calscope.readers.readings.readings_file import read_file
from calscope.readers.readings.recording import record_of
from calscope.readers.tables.dates import date_in_name
from calscope.readers.tables.table import Row, Table
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import tidy

OTHER_INSTRUMENT = NoticeKind(
    "instrument-differs-from-folder",
    "The file names the instrument {name}, which counts, not its folder.",
)


@dataclass(frozen=True, kw_only=True)
class ParsedFile:
    """All that one file of the inbox says."""

    calibrations: list[CalibrationRecord]
    warnings: list[Notice]
    """What was skipped, or looks wrong."""
    notes: list[Notice]
    """How the file was understood."""


class MethodIndex:
    """The methods by id, found in any letter case, and loaded only when one is asked for."""

    def __init__(self, ids: Iterable[str], load: Callable[[str], Method]) -> None:
        self._ids = {name.casefold(): name for name in ids}
        self._load = load

    @classmethod
    def of(cls, methods: Iterable[Method]) -> "MethodIndex":
        by_id = {method.id: method for method in methods}
        return cls(by_id, by_id.__getitem__)

    def get(self, name: str) -> Method | None:
        known = self._ids.get(name.casefold())
        return None if known is None else self._load(known)

    def called(self, name: str) -> Method | None:
        """Find a method by what a sheet calls it: its id, or else one of its aliases."""
        if not name or name.casefold() in self._ids:
            return self.get(name)
        ids = self._ids_by_alias.get(name.casefold(), [])
        if len(ids) > 1:
            cause = f"{quote(name)} is an alias of the methods {quote(ids[0])} and {quote(ids[1])}"
            raise CalscopeError(cause, "Take it out of one of them.")
        return self.get(ids[0]) if ids else None

    @cached_property
    def _ids_by_alias(self) -> dict[str, list[str]]:
        ids: dict[str, list[str]] = {}
        for known in self._ids.values():
            for alias in {alias.casefold() for alias in self._load(known).aliases}:
                ids.setdefault(alias, []).append(known)
        return ids

    def require(self, name: str) -> Method:
        if method := self.called(name):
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


def read_inbox_file(
    content: bytes, path: PurePosixPath, methods: MethodIndex, standards: Collection[str] = ()
) -> ParsedFile:
    """Read a file whose `path` is relative to the inbox.

    The folders may give the method and the instrument, and the name the date. What the file itself
    says overrules them. `standards` holds the standards' ids and serials, in lower case.
    """
    folders = [tidy(part) for part in path.parts[:-1]]
    folder_method = methods.get(folders[0]) if folders else None
    folder_instrument = folders[1] if folder_method and len(folders) > 1 else ""
    hints = folder_method.hints if folder_method else FileHints()
    tables = read_tables(content, hints.encoding, hints.sheets)

    names: list[str] = []
    for table in tables:
        names += _method_names(table)
    if not names:
        functions = [name for table in tables for name in _function_names(table)]
        # In its own folder, a method keeps a sheet whose functions do not name it.
        if not folder_method or folder_method.names & {name.casefold() for name in functions}:
            names = functions
    named_methods = _known_methods(names, methods)
    if named_methods:
        main_method = named_methods[0]
    elif folder_method:
        main_method = folder_method
    else:
        # This refuses the file, by the first name that may have been meant for a method's.
        candidates = names + folders
        main_method = methods.require(candidates[0] if candidates else "")

    def rows_of(method: Method) -> Readings:
        def belongs_to_it(name: str) -> bool:
            """A row that names no method belongs to the main one."""
            return (methods.called(name) or main_method) is method

        sheets = tables
        if method.hints.sheets != hints.sheets:
            sheets = read_tables(content, hints.encoding, method.hints.sheets)
        return read_file(sheets, method.hints, method, belongs_to_it)

    main_readings = rows_of(main_method)
    by_method = {main_method.id: (main_method, main_readings)}
    methods_in_rows = [methods.require(name) for name in main_readings.methods if name]
    for method in methods_in_rows + named_methods:
        if method.id not in by_method:
            by_method[method.id] = method, rows_of(method)

    calibrations: list[CalibrationRecord] = []
    warnings: list[Notice] = []
    for method, readings in by_method.values():
        mentioned = mentioned_standards(tables[0], method, standards)
        calibrations += _calibrations(method, readings, folder_instrument, path.stem, mentioned)
        warnings += readings.warnings
    return ParsedFile(
        calibrations=calibrations,
        warnings=list(dict.fromkeys(warnings)) + _on_folder(folder_instrument, calibrations),
        notes=main_readings.notes,
    )


def _known_methods(names: Sequence[str], methods: MethodIndex) -> list[Method]:
    known = []
    for name in dict.fromkeys(names):
        method = methods.called(name)
        if method is not None:
            known.append(method)
    return known


def _on_folder(folder: str, calibrations: Sequence[CalibrationRecord]) -> list[Notice]:
    instruments = {calibration.key.instrument for calibration in calibrations}
    if folder and len(instruments) == 1 and folder not in instruments:
        return [OTHER_INSTRUMENT(name=quote(instruments.pop()))]
    return []


def _method_names(table: Table) -> Iterator[str]:
    """What may name the method, before the method's own [columns] can find the header."""
    column = None
    for row in table.rows[:HEADER_WITHIN]:
        if column is not None:
            if name := row.cell(column):
                yield name
        elif not row.is_bare:
            settings = settings_in(row, table.delimiter)
            named = [setting.value for setting in settings if setting.key.role == "method"]
            if named:
                yield from named
            else:
                column = _method_column(row)


def _function_names(table: Table) -> list[str]:
    for index, row in enumerate(table.rows[:HEADER_WITHIN]):
        if row.is_bare or len(row.cells) < 3:
            continue
        for position, cell in enumerate(row.cells):
            if cell[:1].isalpha() and heads_functions(read_header(cell)):
                cells = [later.cell(position) for later in table.rows[index + 1 :]]
                return [name for name in dict.fromkeys(cells) if name]
    return []


def _method_column(row: Row) -> int | None:
    """Where the row has the method's column, if it is a header."""
    roles = ["" if cell[:1].isdigit() else read_header(cell).role for cell in row.cells]
    return roles.index("method") if "method" in roles and len(roles) > 2 else None


def _calibrations(
    method: Method,
    readings: Readings,
    folder_instrument: str,
    file_name: str,
    mentioned_standards: Sequence[str],
) -> Iterator[CalibrationRecord]:
    groups: dict[tuple[str, date | None], list[Reading]] = defaultdict(list)
    for reading in readings.readings:
        groups[reading.instrument or folder_instrument, reading.day].append(reading)
    for (instrument, day), members in groups.items():
        if not instrument or len(instrument) > LONGEST_INSTRUMENT_NAME:
            raise CalscopeError(
                "the file does not say which instrument was calibrated",
                f"Move it to inbox/{method.id}/<instrument>/, "
                "or add a line 'instrument: …' at its top.",
            )
        for state, of_state in by_state(members, method).items():
            key = CalibrationKey(
                method=method.id,
                instrument=instrument,
                day=day or _date_from_name(file_name, method.hints),
                state=state,
            )
            yield record_of(key, method, of_state, readings.units, mentioned_standards)


def _date_from_name(file_name: str, hints: FileHints) -> date:
    day = date_in_name(file_name, hints.date_order)
    if day is None:
        raise CalscopeError(
            "the file does not say when the calibration was made",
            "Put the date in its name, like 2026-03-04.csv, or add a line 'date: …' at its top.",
        )
    return day
