import pytest

from calscope.analysis.units import convert, parse_unit
from calscope.errors import CalscopeError
from support import budget_of


@pytest.mark.parametrize(
    ("written", "unit", "factor"),
    [
        *((micro, "mm", 1e-3) for micro in ("µm", "μm", "um", "мкм")),
        *((milliohm, "Ω", 1e-3) for milliohm in ("mΩ", "m\u2126", "mOhm", "мОм")),
        ("MΩ", "Ω", 1e6),
        ("Nm", "N·m", 1),
        ("mil", "mm", 0.0254),
        ("mm²", "m^2", 1e-6),
        ("µV/V", "%", 1e-4),
        ("%RH", "% RH", 1),
    ],
)
def test_units_are_read_as_metrologists_write_them(written, unit, factor):
    assert convert(1.0, parse_unit(written), parse_unit(unit)) == factor


def test_a_scale_of_its_own_is_not_a_ratio():
    with pytest.raises(CalscopeError, match="cannot be converted"):
        convert(1.0, parse_unit("% RH"), parse_unit("%"))


@pytest.mark.parametrize("text", ["furlongs per", "9**9**9**9", "m^99", "m)", "2 mm", "a) " * 19])
def test_what_is_no_unit_is_refused(text):
    with pytest.raises(CalscopeError, match="not a known unit"):
        parse_unit(text)


def model(equation, unit="", **values):
    inputs = "".join(
        f'[inputs.{name}]\nvalue = "{value}"\nu = 0\n' for name, value in values.items()
    )
    return f'model = "{equation}"\nunit = "{unit}"\n{inputs}'


@pytest.mark.parametrize(("spread", "kelvins"), [("2 °C", 2), ("9 °F", 5), ("30 mK", 0.03)])
def test_an_uncertainty_in_degrees_is_a_difference(spread, kelvins):
    assert budget_of(f'unit = "K"\nmodel = "x"\n[inputs.x]\nu = "{spread}"').u == pytest.approx(
        kelvins
    )


@pytest.mark.parametrize("step", ["0.1 K", "0.1 °C"])
def test_a_temperature_plus_a_difference(step):
    budget = budget_of(model("t + dt", t="20 °C", dt=step))
    assert (budget.value[0], budget.unit.symbol) == (pytest.approx(20.1), "°C")


def test_reading_minus_reference_in_celsius_is_a_difference():
    budget = budget_of('unit = "°C"\nmodel = "reading - reference"', ["275.15 K"], [1, 2, 4])
    assert budget.value == pytest.approx(1 / 3)
    assert budget.u * 3**0.5 == pytest.approx(1.5275, abs=5e-5)


@pytest.mark.parametrize(
    "text",
    [
        model("a - b", a="293.15 K", b="20 °C"),
        model("a - b", a="68 °F", b="20 °C"),
        model("a", "°C", a="293.15 K"),
        model("a", "K", a="20 °C"),
        model("n * R * T / V", n="1 mol", R="8.314 J/(mol K)", T="20 °C", V="1 m^3"),
        model("n * T / V * R", n="1 mol", R="8.314 J/(mol K)", T="20 °C", V="1 m^3"),
        model("p * a / b", p="1 bar", a="25 °C", b="20 °C"),
        model("L * alpha * dt", L="1 m", alpha="1e-5 1/K", dt="0.5 °C"),
    ],
)
def test_where_the_zero_of_a_scale_would_matter_it_is_refused(text):
    with pytest.raises(CalscopeError, match=r"one scale|a temperature or a difference"):
        budget_of(text)


def test_the_gas_law_works_in_kelvins():
    text = model("n * R * T / V", n="1 mol", R="8.314 J/(mol K)", T="293.15 K", V="1 m^3")
    budget = budget_of(text)
    assert (budget.value[0], budget.unit.symbol) == (pytest.approx(8.314 * 293.15), "Pa")


def test_a_coefficient_per_celsius_takes_the_celsius_number():
    text = model("R0 * (1 + A * t)", R0="100 Ω", A="3.9e-3 1/°C", t="100 °C")
    assert budget_of(text).value == pytest.approx(139)


def test_a_tolerance_formula_in_celsius():
    text = """unit = "°C"
    model = "d"
    constants = {a = "0.15 °C"}
    inputs.d = {u = "a + 0.002 * abs(reference)"}"""
    assert budget_of(text, [-100, 0]).u == pytest.approx([0.35, 0.15])


def test_scaling_a_celsius_value_warns():
    budget = budget_of(model("t * p / q", t="20 °C", p="2 bar", q="1 bar"))
    assert "write K" in budget.warnings(0)[0]


def test_unlike_terms_are_refused_by_name():
    with pytest.raises(CalscopeError, match=r"'b' is a quantity in V, but 'a' is a quantity in m"):
        budget_of(model("a + b", a="1 mm", b="1 V"))


@pytest.mark.parametrize("unit", ["mm", "%", "°"])
def test_a_forgotten_unit_is_refused(unit):
    text = f'unit = "{unit}"\nmodel = "reading + a + b"\ninputs.a.u = "1 {unit}"\ninputs.b.u = 0.3'
    with pytest.raises(CalscopeError, match="'b' is a plain number"):
        budget_of(text, [1])


def test_without_any_units_the_numbers_are_in_the_methods_unit():
    text = 'unit = "mm"\nmodel = "reading - reference + d"\ninputs.d.u = 0.003'
    budget = budget_of(text, ["1 cm"], ["10.02"])
    assert (budget.value[0], budget.u[0]) == pytest.approx((0.02, 0.003))


def test_angles_enter_functions_in_radians():
    budget = budget_of('model = "sin(a)"\n[inputs.a]\nvalue = "30°"\nu = "1°"')
    assert (budget.value[0], budget.u[0]) == pytest.approx((0.5, 0.8660254 * 0.01745329))


@pytest.mark.parametrize("unit", ["rpm", "r/min", "1/min", "min^-1", "min⁻¹", "об/мин"])
def test_a_turn_is_a_count(unit):
    assert convert(50.0, parse_unit("Hz"), parse_unit(unit)) == pytest.approx(3000)


def test_turns_are_not_converted_to_angles_per_time():
    with pytest.raises(CalscopeError, match="rad/s is an angle per time"):
        convert(1.0, parse_unit("rpm"), parse_unit("rad/s"))


def test_a_model_does_not_mix_turns_and_angles_per_time():
    with pytest.raises(CalscopeError, match="°/s is an angle per time"):
        budget_of('unit = "°/s"\nmodel = "d"\ninputs.d.u = "1 rpm"')


def test_the_ice_point_converts_exactly():
    assert convert(32.0, parse_unit("°F"), parse_unit("°C")) == 0
