"""A readings file outside any workspace, as the one calibration that it holds."""

from pathlib import Path

from calscope.analysis.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.recorded import RecordedPoint, as_calibration
from calscope.errors import CalscopeError, located
from calscope.readers.readings.block_readings import Reading, by_point
from calscope.readers.readings.readings_file import read_file
from calscope.readers.tables.table_file import read_tables
from calscope.readers.text import read_bytes


def read_calibration(path: Path, method: Method) -> tuple[Calibration, list[str]]:
    """The calibration, and the warnings about the file."""
    with located(file=str(path)):
        tables = read_tables(read_bytes(path), method.hints.encoding, method.hints.sheets)
        found = read_file(tables, method.hints, method)
        kinds = {(item.method, item.instrument, item.day) for item in found.readings}
        if len(kinds) > 1:
            raise CalscopeError(
                f"it holds {len(kinds)} calibrations, of different methods, instruments or dates",
                "Give a file with one, or put this one into a workspace's inbox.",
            )
        units = {role: unit.symbol for role, unit in found.units.items()}
        points = [_recorded(repeats) for repeats in by_point(found.readings, method.parameter)]
        return as_calibration(method, units, points), found.warnings


def _recorded(repeats: list[Reading]) -> RecordedPoint:
    first = repeats[0]
    return RecordedPoint(
        None if first.nominal is None else float(first.nominal),
        first.direction,
        [float(each.reference) for each in repeats],
        [float(each.reading) for each in repeats],
        [each.row for each in repeats],
        [each.operator for each in repeats],
        {name: [str(each.supplied[name]) for each in repeats] for name in first.supplied},
    )
