"""A unit that a readings file states is used, or the file is refused; it is never passed over."""

import pytest

from calscope.analysis.method import FileHints
from calscope.errors import CalscopeError
from calscope.services.calculators.preview import preview_readings
from support import method_of


@pytest.fixture
def read(tmp_path):
    def read(unit, text, more=""):
        method = method_of(
            f'unit = "{unit}"\nmodel = "reading - reference + d"\ninputs.d.u = "1 {unit}"\n{more}'
        )
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return preview_readings(tmp_path / "a.csv", FileHints(), method).readings

    return read


@pytest.mark.parametrize(
    ("unit", "text", "expected"),
    [
        ("°C", "Reference deg F,Reading deg F\n32,212\n", [0, 100]),
        ("°C", "ref_degrees_f,reading (DEG F)\n32,212\n", [0, 100]),
        ("mm", "Set point,Reading\n10,11\n", [10, 11]),
        ("mm", "Reference point,Reading as found\n10,11\n", [10, 11]),
        ("mm", "Checked in a room at 20 °C, to 0.2 µm\nref,reading\n10,11\n", [10, 11]),
        ("% RH", "Reference (%),Reading (%)\n10,11\n", [10, 11]),
        ("bar", "Reference mBar,Reading mBar\n500,600\n", [0.5, 0.6]),
        ("bar", "Serial:,PG-12,Unit:,mbar\nReference,Reading\n500,600\n", [0.5, 0.6]),
        ("V", "Applied,Reading\n100 mV,101 mV\n1 V,1.1 V\n", [0.1, 0.101, 1, 1.1]),
        ("V", "Applied,Reading,Unit\n1,1.1,V\n100,101,mV\n", [1, 1.1, 0.1, 0.101]),
    ],
)
def test_a_stated_unit_is_used(read, unit, text, expected):
    values = [float(row[role]) for row in read(unit, text) for role in ("reference", "reading")]
    assert values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("unit", "head"),
    [
        ("bar", "Pressure unit: kPa\nReference,Reading"),
        ("bar", "All values in mbar\nReference,Reading"),
        ("bar", "kPa reference,kPa reading"),
        ("kg", "Reference g,Reading g"),
        ("mm", "Reference in,Reading in"),
        ("N", "Reference lbf,Reading lbf"),
    ],
)
def test_a_unit_that_is_only_mentioned_refuses_the_file(read, unit, head):
    with pytest.raises(CalscopeError, match=f"row 1: .* not the method's {unit}. Put the unit"):
        read(unit, f"{head}\n500,501\n")


@pytest.mark.parametrize(("default", "unit", "cell"), [(0, "K", 0.3), (1, "°F", 1.8)])
def test_differences_are_not_converted_as_temperatures(read, default, unit, cell):
    with pytest.raises(CalscopeError, match="could be a temperature or a difference"):
        read("mm", f"ref,reading,dt ({unit})\n1,1,{cell}\n", f'constants.dt = "{default} °C"')


@pytest.mark.parametrize(("unit", "cell"), [("K", 293.5), ("°F", 69)])
def test_a_room_temperature_may_be_on_another_scale(read, unit, cell):
    assert read("mm", f"ref,reading,t ({unit})\n1,1,{cell}\n", 'constants.t = "20 °C"')[0]["t"]


def test_a_column_of_units_under_another_header_is_not_passed_over(read):
    with pytest.raises(CalscopeError, match="row 2: 'kPa' names kPa"):
        read("bar", "Reference,Reading,Reading unit\n500,501,kPa\n")
