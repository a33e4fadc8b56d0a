"""A method and the text of a sheet, taken through the reader to a budget without any file."""

from datetime import date

from calscope.analysis.calibrations.evaluated import evaluate_record
from calscope.analysis.calibrations.record import CalibrationKey, CalibrationRecord
from calscope.readers.readings.lone_file import read_for_method
from calscope.readers.readings.reading import by_state
from calscope.readers.readings.recording import recorded_points
from calscope.readers.tables.table_file import read_tables


def records_of(method, sheet):
    """Give the sheet's record for each state."""
    content = sheet.encode() if isinstance(sheet, str) else sheet
    contents = read_for_method(read_tables(content), method.hints, method)
    return {
        state: CalibrationRecord(
            key=CalibrationKey(method=method.id, instrument="A", day=date(2026, 6, 1), state=state),
            customer="",
            units={role: unit.symbol for role, unit in contents.units.items()},
            points=recorded_points(method, readings),
            reading_step=0.0,
            digest="",
        )
        for state, readings in by_state(contents.readings, method).items()
    }


def evaluated(method, sheet):
    """Evaluate a sheet that has one state."""
    (record,) = records_of(method, sheet).values()
    return evaluate_record(method, record)
