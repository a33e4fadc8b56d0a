"""The units of a sheet's columns, the rows that a condition finds, and what is refused."""

import pytest

from calscope import CalscopeError
from sheet_budgets import evaluated
from support import method_of

LENGTH = 'unit = "mm"\nrange = ["0 mm", "100 mm"]\nmodel = "reading - reference + d"\n'
GAUGE = LENGTH + 'inputs.d.u = "1 µm"\n'
WITHOUT_UNITS = LENGTH + "inputs.d.u = 0.001\n"
THERMOMETER = """
unit = "°C"
range = ["0 °C", "100 °C"]
model = "reading - reference + d"
inputs.d.u = "0.01 K"
"""


def result_of(method, table, sheet):
    (result,) = evaluated(method_of(f"{method}results.r = {{ {table} }}"), sheet).results
    return result.at(0)


@pytest.mark.parametrize(("unit", "cell"), [("mK", 20), ("K", 0.02), ("°C", 0.02)])
def test_beside_celsius_a_column_of_few_kelvins_is_a_difference(unit, cell):
    method = THERMOMETER.replace("+ d", "+ d + g") + 'derived.g = "mean(gradient)"'
    sheet = f"reference (°C),reading (°C),gradient ({unit})\n20,20.1,{cell}\n"
    assert evaluated(method_of(method), sheet).budget.value == pytest.approx([0.12])


@pytest.mark.parametrize(("unit", "cell"), [("K", 293.15), ("°F", 68), ("°C", 20)])
def test_a_column_of_temperatures_goes_onto_the_readings_scale(unit, cell):
    sheet = f"reference (°C),reading (°C),wall ({unit})\n20,20.1,{cell}\n"
    assert result_of(THERMOMETER, 'value = "reading - wall"', sheet) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        ("mean(reading)", "K", 293.4),
        ("mean(reading)", "°F", 68.45),
        ("(max(reading) + min(reading)) / 2", "K", 293.4),
        ("span(reading)", "°F", 0.9),
        ("result", "mK", 250),
        ("celsius(max(reading))", "1", 20.5),
    ],
)
def test_only_a_result_that_is_a_temperature_gets_the_zero_of_its_scale(value, unit, expected):
    sheet = "reference (°C),reading (°F)\n20,68\n20,68.9\n"
    table = f'value = "{value}", unit = "{unit}"'
    assert result_of(THERMOMETER, table, sheet) == pytest.approx(expected)


def test_on_a_sheet_without_units_a_column_is_in_the_methods():
    sheet = "reference,reading,gap\n1,1.1,0.5\n"
    assert result_of(GAUGE, 'value = "gap", unit = "µm"', sheet) == pytest.approx(500)


@pytest.mark.parametrize(("given", "wanted"), [("%", "%"), ("hPa", "kPa")])
def test_a_model_without_units_does_not_relabel_a_column(given, wanted):
    sheet = f"reference,reading,air ({given})\n1,1.1,45\n"
    method = WITHOUT_UNITS + 'derived.level = "mean(air)"\n'
    with pytest.raises(CalscopeError, match=f"results.r: air is in {given}"):
        result_of(method, f'value = "level", unit = "{wanted}"', sheet)


def test_a_model_without_units_gives_a_ratio_of_its_readings_in_percent():
    table = 'value = "span(reading) / mean(reading)", unit = "%"'
    assert result_of(WITHOUT_UNITS, table, "reference,reading\n10,9\n10,11\n") == pytest.approx(20)


def test_percent_of_readings_in_percent_needs_a_model_with_units():
    table = 'value = "span(reading)", unit = "%"'
    sheet = "reference,reading\n40,41\n40,43\n"
    method = WITHOUT_UNITS.replace("mm", "%")
    with pytest.raises(CalscopeError, match=r"results\.r: the model has no units"):
        result_of(method, table, sheet)
    assert result_of(method.replace("0.001", '"0.1 %"'), table, sheet) == pytest.approx(2)


@pytest.mark.parametrize(
    ("header", "cells", "condition"),
    [
        ("piece", ("1234568", "1234567"), "piece = 1234567"),
        ("gap (mm)", ("6.0", "5.0"), "gap = 5"),
        ("gap", ("6 mm", "5.0 mm"), 'gap = "0.5 cm"'),
        ("position", ("0°", "90°"), "position = 90"),
        ("position", ("A10", "a1"), 'position = "A1"'),
    ],
)
def test_a_condition_finds_its_value_however_it_is_written(header, cells, condition):
    sheet = f"reference,reading,{header}\n1,1.1,{cells[0]}\n2,2.2,{cells[1]}\n"
    table = f'value = "mean(reading)", where = {{ {condition} }}'
    assert result_of(GAUGE, table, sheet) == pytest.approx(2.2)


def test_by_takes_one_number_in_other_digits_for_one_group():
    sheet = "reference,reading,gap (mm)\n1,1.1,5\n2,2.1,5.0\n3,3.1,6\n"
    table = 'value = "span(mean(reading))", by = "gap", where = {}'
    assert result_of(GAUGE, table, sheet) == pytest.approx(3.1 - 1.6)


def test_by_reference_groups_the_rows_of_one_set_value():
    sheet = "nominal,reference,reading\n1,1.001,1.1\n1,1.002,1.3\n2,2.001,2.2\n"
    table = 'value = "span(mean(reading))", by = "reference", where = {}'
    assert result_of(GAUGE, table, sheet) == pytest.approx(2.2 - 1.2)


def test_a_row_without_a_finite_value_is_not_hidden_by_the_first_row():
    table = 'value = "reading / reading", where = {}, unit = "1"'
    assert result_of(GAUGE, table, "reference,reading\n1,1.1\n0,0\n") is None


def test_a_result_whose_rows_are_missing_is_left_out_with_a_warning():
    method = method_of(GAUGE + 'results.r = { value = "span(reading)", where = { test = "tare" } }')
    calibration = evaluated(method, "reference,reading\n1,1.1\n")
    assert calibration.results == []
    assert [warning.kind.code for warning in calibration.warnings] == ["result-left-out"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('value = "span(reading)", across = "chanel"', "Did you mean 'channel'"),
        ('value = "span(reading)", across = "reference"', "does not tell the points"),
        ('value = "span(reading)", across = "state"', "does not tell the points"),
        ('value = "span(reading)", by = "position"', "one aggregate inside another"),
        ('value = "g + reading"', "in a circle"),
        ('value = "mean(missing)"', "neither declared nor a column"),
        ('value = "mean(reading)", unit = "kg"', "and not a quantity in kg"),
        ('value = "mean(reading)", where = { test = "tare" }', "no row has test = 'tare'"),
        ('value = "reading", where = {}', "several values"),
        ('value = "reading * reading / reference"', "no finite value for row 2"),
        ('value = "stdev(reading)"', "no finite value for row 2"),
        ('value = "mean(gap)"', "needs for row 3 is empty"),
    ],
)
def test_a_term_that_cannot_be_derived_is_refused_by_its_name(table, cause):
    method = GAUGE.replace("+ d", "+ d + g") + f"derived.g = {{ {table} }}"
    with pytest.raises(CalscopeError, match=cause) as refusal:
        evaluated(method_of(method), "reference,reading,gap\n0,0.1,1\n2,2.2,\n")
    assert refusal.value.place == "derived.g"
    assert refusal.value.remedy
