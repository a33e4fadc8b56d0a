"""A readings file outside any workspace, as the one calibration that it holds, found and left."""

from collections.abc import Collection, Sequence
from pathlib import Path

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.in_method_units import as_calibration
from calscope.analysis.method import FileHints, Method
from calscope.errors import CalscopeError, located
from calscope.notices import Notice
from calscope.readers.readings.named_standards import mentioned_standards, standard_ids_of
from calscope.readers.readings.reading import Readings, by_state
from calscope.readers.readings.readings_file import read_file
from calscope.readers.readings.recording import recorded_points
from calscope.readers.tables.table import Table
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes


def read_for_method(tables: Sequence[Table], hints: FileHints, method: Method) -> Readings:
    """Read the rows that name this method, or all of them if none does."""
    names = {"", *method.names}
    readings = read_file(tables, hints, method, lambda name: name.casefold() in names)
    return readings if readings.readings else read_file(tables, hints, method)


def read_calibrations(path: Path, method: Method) -> tuple[list[Calibration], list[Notice]]:
    """One for each state, and the warnings about the file. It need name no instrument or date."""
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), method.hints.encoding, method.hints.sheets)
        contents = read_for_method(tables, method.hints, method)
        keys = {(row.method.casefold(), row.instrument, row.day) for row in contents.readings}
        if len(keys) > 1:
            raise CalscopeError(
                f"it holds {len(keys)} calibrations, of different methods, instruments or dates",
                "Give a file with one, or put this one into a workspace's inbox.",
            )
        units = {role: unit.symbol for role, unit in contents.units.items()}
        calibrations = [
            as_calibration(method, units, recorded_points(method, readings))
            for readings in by_state(contents.readings, method).values()
        ]
        return calibrations, contents.warnings


def standards_named_in(path: Path, method: Method, known: Collection[str]) -> Sequence[str]:
    """List the standards that the file says were used. `known` is as for `mentioned_standards`."""
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), method.hints.encoding, method.hints.sheets)
        readings = read_for_method(tables, method.hints, method).readings
    return standard_ids_of(readings) or mentioned_standards(tables[0], method, known)
