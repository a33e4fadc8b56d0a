"""A readings file outside any workspace, as the one calibration that it holds."""

from collections.abc import Collection, Sequence
from pathlib import Path

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.in_method_units import as_calibration
from calscope.analysis.method import Method
from calscope.errors import CalscopeError, located
from calscope.notices import Notice
from calscope.readers.readings.named_standards import mentioned_standards, standard_ids_of
from calscope.readers.readings.readings_file import read_file
from calscope.readers.readings.recording import recorded_points
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes


def read_calibration(path: Path, method: Method) -> tuple[Calibration, list[Notice]]:
    """The calibration, and the warnings about the file. It need name no instrument or date."""
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), method.hints.encoding, method.hints.sheets)
        contents = read_file(tables, method.hints, method)
        keys = {(row.method, row.instrument, row.day) for row in contents.readings}
        if len(keys) > 1:
            raise CalscopeError(
                f"it holds {len(keys)} calibrations, of different methods, instruments or dates",
                "Give a file with one, or put this one into a workspace's inbox.",
            )
        units = {role: unit.symbol for role, unit in contents.units.items()}
        points = recorded_points(method, contents.readings)
        return as_calibration(method, units, points), contents.warnings


def standards_named_in(path: Path, method: Method, known: Collection[str]) -> Sequence[str]:
    """List the standards that the file says were used. `known` is as for `mentioned_standards`."""
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), method.hints.encoding, method.hints.sheets)
        readings = read_file(tables, method.hints, method).readings
    return standard_ids_of(readings) or mentioned_standards(tables[0], method, known)
