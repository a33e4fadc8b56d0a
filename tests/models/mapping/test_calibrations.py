from pathlib import PurePosixPath

from calscope.models.calibrations import CalibrationRow
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.notices import notices_in
from calscope.readers.readings.inbox_file import MethodIndex, read_inbox_file
from support import GAUGE, calscope_json, method_of

PATH = "gauge/A/2026-01-10.csv"
READINGS = """customer: Acme
nominal,reference,reading,operator,direction,resolution
5,5.0010,5.000,"O'Neil, ""Al"" \\",up,0.001
5,5.0020,5.010,NULL,up,0.002
5,5.0030,,NULL,up,0.002
90,90,89.99,{Bo},down,0.001
"""


def stored_from(lab, readings):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write(f"inbox/{PATH}", readings)
    lab.run()
    with lab.opened().transaction() as session:
        return stored_calibration(session, 1), notices_in(session.get_one(CalibrationRow, 1))


def test_a_record_and_its_warnings_come_back_from_the_database_as_they_were_read(lab):
    methods = MethodIndex.of([method_of(GAUGE)])
    parsed = read_inbox_file(READINGS.encode(), PurePosixPath(PATH), methods)
    stored, warnings = stored_from(lab, READINGS)
    assert [stored.record] == parsed.calibrations
    assert stored.record.points[0].references == ["5.0010", "5.0020"]
    assert stored.record.points[0].operators == ['O\'Neil, "Al" \\', "NULL"]
    assert len(warnings) == 1
    assert warnings == parsed.warnings


def test_numbers_that_the_database_spells_otherwise_still_verify(lab):
    stored, _ = stored_from(lab, "reference,reading\n0,-0.00\n0,1E-7\n1E+2,100.01\n1E+2,100\n")
    assert [point.readings for point in stored.record.points] == [
        ["0.00", "0.0000001"],
        ["100.01", "100"],
    ]
    assert calscope_json("verify")["ok"]
