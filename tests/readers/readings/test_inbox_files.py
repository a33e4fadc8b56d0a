from datetime import date
from pathlib import PurePosixPath

import pytest

from calscope.errors import CalscopeError
from calscope.readers.readings.inbox_file import MethodIndex, read_inbox_file
from support import CALIPER, GAUGE, OHMMETER, method_of

NAMED = method_of(GAUGE + '[columns]\nreference = "Block"\nreading = ["A", "B"]')
METHODS = MethodIndex.of([method_of(CALIPER), method_of(OHMMETER), NAMED])
TABLE = "reference,reading\n1,1.01\n"


def read(path, text=TABLE):
    return read_inbox_file(text.encode(), PurePosixPath(path), METHODS).calibrations


def identity(calibration):
    return calibration.key.method, calibration.key.instrument, calibration.key.day


@pytest.mark.parametrize("name", ["2026-03-04.csv", "run_20260304_2.csv", "old/cal 04.03.2026.csv"])
def test_the_path_gives_method_instrument_and_date(name):
    (record,) = read(f"Caliper/SN-1/{name}")
    assert identity(record) == ("caliper", "SN-1", date(2026, 3, 4))
    assert record.units == {"reference": "mm", "reading": "mm"}


def test_the_file_overrules_its_path():
    (record,) = read(
        "caliper/SN-1/2026-03-04.csv", f"method: ohmmeter\ninstrument: X\ndate: 2026-01-02\n{TABLE}"
    )
    assert identity(record) == ("ohmmeter", "X", date(2026, 1, 2))


def test_one_file_may_hold_several_calibrations():
    rows = [
        "caliper,A,2026-01-01",
        "ohmmeter,A,2026-01-01",
        "caliper,B,2026-01-01",
        "caliper,A,2026-01-01",
    ]
    records = read(
        "all.csv", "method,instrument,date,reference,reading\n" + ",1,1\n".join([*rows, ""])
    )
    summary = [
        (item.key.method, item.key.instrument, len(item.points[0].readings), item.units["reading"])
        for item in records
    ]
    assert summary == [
        ("caliper", "A", 2, "mm"),
        ("caliper", "B", 1, "mm"),
        ("ohmmeter", "A", 1, "mΩ"),
    ]


def test_a_methods_own_headers_are_used_when_the_file_names_the_method():
    (record,) = read("x.csv", "method,instrument,date,Block,A,B\ngauge,G,2026-01-01,5,5.1,5.2\n")
    assert record.points[0].readings == ["5.1", "5.2"]


def test_the_nominal_groups_repeats_whose_reference_varies():
    (record,) = read(
        "caliper/A/2026-01-01.csv", "nominal,reference,reading\n5,5.01,5\n9,9,9\n5,5.02,5\n"
    )
    assert [point.source_rows for point in record.points] == [[2, 4], [3]]


def test_a_copy_that_a_spreadsheet_saved_again_has_the_same_digest():
    texts = (
        "ref,reading\n1,1.10\n2,2.2\n",
        "\ufeffRef;Reading\r\n2;2,2\r\n1;1,1\r\n",
        "ref,reading\n1,1.1\n2,2.3\n",
    )
    first, copy, other = (read("caliper/A/2026-01-01.csv", text)[0].digest for text in texts)
    assert first == copy != other


@pytest.mark.parametrize(
    ("path", "text", "words"),
    [
        ("2026-01-01.csv", TABLE, "which method"),
        ("calipers/A/2026-01-01.csv", TABLE, "no method 'calipers'. Did you mean 'caliper'"),
        ("caliper/A/2026-01-01.csv", f"method: scales\n{TABLE}", "no method 'scales'"),
        ("caliper/2026-01-01.csv", TABLE, "which instrument"),
        ("caliper/A/readings.csv", TABLE, "when the calibration was made"),
        ("caliper/A/03-04-2026.csv", TABLE, "either way"),
        ("caliper/A/2026-01-01 2027-01-01.csv", TABLE, "more than one date"),
        ("gauge/A/2026-01-01.csv", "Block,A\n1,1\n", "no column is headed 'B'"),
    ],
)
def test_what_the_file_and_its_path_leave_open_is_refused(path, text, words):
    with pytest.raises(CalscopeError, match=words):
        read(path, text)


@pytest.mark.parametrize(
    "lines",
    [
        "Instrument: Caliper\nSerial number: SN-1\n",
        "S/N: SN-1\nInstrument: Caliper\n",
        "DUT S/N: SN-1\n",
        "Serial:,SN-1,Customer:,Acme\n",
    ],
)
def test_a_serial_number_names_the_instrument(lines):
    assert read("caliper/2026-03-04.csv", lines + TABLE)[0].key.instrument == "SN-1"


def test_a_file_that_contradicts_its_folder_is_pointed_out():
    path = PurePosixPath("caliper/SN-1/2026-03-04.csv")
    (warning,) = read_inbox_file(f"Instrument: Caliper\n{TABLE}".encode(), path, METHODS).warnings
    assert "names the instrument 'Caliper'" in warning.text
