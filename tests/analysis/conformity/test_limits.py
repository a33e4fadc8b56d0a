"""Limits as specifications write them."""

import pytest

from calscope import CalscopeError
from calscope.analysis.conformity.limits import LimitContext, value_of
from calscope.analysis.units import parse_unit
from calscope.readers.certificates.specification import parse_specification


def limit_at(text, reference, unit, head=""):
    content = f'name = "S"\n{head}\n[[requirements]]\ntolerance = "{text}"'
    specification = parse_specification(content.encode(), "s")
    context = LimitContext(
        values={"reference": reference},
        unit=parse_unit(unit),
        written_in=specification.unit,
        constants=specification.constants,
    )
    return value_of(specification.requirements[0].tolerance, context)


def test_a_share_of_the_reference_and_a_constant_add_up():
    assert limit_at("±0.01 % + 2 mV", -10, "V") == pytest.approx(0.003)


def test_a_tolerance_in_degrees_is_a_difference():
    assert limit_at("0.5 °C", 300, "K") == 0.5


def test_percent_is_no_share_where_it_is_the_quantitys_own_unit():
    assert limit_at("2 %", 50, "%") == 2


def test_an_expressions_constants_may_have_units():
    with_units = '[constants]\na = "3 µm"\nb = "10 µm/m"'
    assert limit_at("a + b * reference", 200, "mm", with_units) == pytest.approx(0.005)


def test_an_expression_takes_temperatures_on_the_specifications_scale():
    # IEC 60751, class A, is 0.35 °C at 100 °C and at -100 °C.
    class_a = "0.15 + 0.002 * abs(reference)"
    assert limit_at(class_a, -100, "°C", 'unit = "°C"') == pytest.approx(0.35)
    assert limit_at(class_a, 373.15, "K", 'unit = "°C"') == pytest.approx(0.35)
    assert limit_at(class_a, 212, "°F", 'unit = "°C"') == pytest.approx(0.63)


@pytest.mark.parametrize(
    ("text", "head", "words"),
    [
        ("0.02", "", "needs a unit"),
        ("a + reference", '[constants]\na = "1 V"', "units of one kind"),
        ("a", '[constants]\na = "1 V"', "not in mm"),
        ("0.1 * referense", "", "Did you mean"),
        ("1 / (reference - 5)", 'unit = "mm"', "has no value at 5"),
    ],
)
def test_limits_that_are_refused(text, head, words):
    with pytest.raises(CalscopeError, match=words):
        limit_at(text, 5, "mm", head)
