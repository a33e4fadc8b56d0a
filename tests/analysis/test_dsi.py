"""Units under their D-SI names."""

import pytest

from calscope.analysis.dsi import from_dsi, to_dsi
from calscope.analysis.units import parse_unit


@pytest.mark.parametrize(
    ("symbol", "name"),
    [
        ("mm", r"\milli\metre"),
        ("mΩ", r"\milli\ohm"),
        ("kg", r"\kilogram"),
        ("°C", r"\degreecelsius"),
        ("N·m", r"\newton\metre"),
        ("m/s²", r"\metre\second\tothe{-2}"),
        ("mV/V", r"\milli\volt\volt\tothe{-1}"),
        ("1/K", r"\kelvin\tothe{-1}"),
        ("rpm", r"\minute\tothe{-1}"),
        ("%", r"\percent"),
        ("", r"\one"),
    ],
)
def test_d_si_units(symbol, name):
    unit = parse_unit(symbol)
    back = from_dsi(name)
    assert to_dsi(unit) == name
    assert (back.scale, back.dimension, back.zero) == (unit.scale, unit.dimension, unit.zero)
