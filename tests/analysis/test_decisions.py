"""MI 3682-2024's tables, and what must hold for any decision."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calscope import CalscopeError, attainable_tolerance, decide
from calscope.analysis.conformity.limits import Place, value_of
from calscope.analysis.conformity.rules import RULES, VERDICTS
from calscope.analysis.dsi import from_dsi, to_dsi
from calscope.analysis.units import parse_unit
from calscope.readers.certificates.specification import parse_specification
from support import calscope, calscope_json, method_of

# Table 1: the probability of conformity in percent, and z.
Z_TABLE = """99.9 3.09 99.73 2.78 99 2.32 98 2.05 97 1.88 96 1.75 95.45 1.69 95 1.64 94 1.56 93 1.48
92 1.41 91 1.34 90 1.28 89 1.23 88 1.17 87 1.13 86 1.08 85 1.04 84 0.99 83 0.95 82 0.92 81 0.88
80 0.84 79 0.81 78 0.77 77 0.74 76 0.71 75 0.67 74 0.64 73 0.61 72 0.58 71 0.55 70 0.52"""


@pytest.mark.parametrize(
    ("error", "u", "probability", "verdicts"),
    [
        (0, 0.5, 1.0, "pass pass pass pass"),
        (0, 1.5, 0.9545, "pass pass pass pass"),
        (2.1, 0.5, 0.9641, "pass fail conditional-pass pass"),
        (3.5, 0.5, 0.1587, "fail fail conditional-fail fail"),
        (-2.5, 0.5, 0.8413, "pass fail conditional-pass fail"),
        (4.1, 0.5, 0.0139, "fail fail fail fail"),
        (3, 0.5, 0.5, "pass fail conditional-pass fail"),
    ],
)
def test_the_table_of_annex_a(error, u, probability, verdicts):
    for rule, verdict in zip(RULES, verdicts.split(), strict=True):
        found = calscope_json(
            "decide", "--error", error, "--u", u, "--tolerance", 3, "--rule", rule
        )
        assert found["verdict"] == verdict
        assert found["probability_of_conformity"] == pytest.approx(probability, abs=5e-5)


def test_the_table_of_z_against_probability():
    figures = [*map(float, Z_TABLE.split())]
    assert len(figures) == 66
    for percent, z in zip(figures[::2], figures[1::2], strict=True):
        found = decide(0, 1, upper=0, rule="probability", probability=percent / 100)
        assert -found.acceptance_limits[1] == pytest.approx(z, abs=0.01)


@pytest.mark.parametrize(("error", "least", "rounded"), [(2.1, 2.9224, 3.0), (-2.5, 3.3224, 3.4)])
def test_the_attainable_tolerance(error, least, rounded):
    options = "--error", error, "--u", 0.5, "--attainable", "--resolution", 0.1
    assert calscope_json("decide", *options)["attainable_tolerance"] == rounded
    assert float(attainable_tolerance([error], [0.5], 1e-7)) == pytest.approx(least, abs=5e-5)


def test_the_attainable_tolerance_holds_every_point_and_both_tails():
    assert str(attainable_tolerance([2.1, -2.5, 0], [0.5], 0.1)) == "3.4"
    assert str(attainable_tolerance(["0 mm"], ["1 µm"], "0.01 µm")) == "0.00196"
    assert str(attainable_tolerance([0.3], [0], 0.1)) == "0.3"


def test_one_limit_alone():
    found = calscope_json("decide", "--error", 9, "--u", 0.5, "--upper", 10, "--rule", "guard-band")
    assert found["probability_of_conformity"] == pytest.approx(0.97725, abs=5e-6)
    assert (found["verdict"], found["acceptance_limits"]) == ("pass", [None, 9])
    assert found["test_uncertainty_ratio"] is None


def test_a_relative_tolerance_about_a_negative_nominal():
    found = decide(value="-10500 mV", u="0.1 V", nominal="-10 V", tolerance="10 %")
    assert (found.limits, found.unit, found.verdict) == ((-11000, -9000), "mV", "pass")
    assert decide(value=-10.5, u=0.1, nominal=-10, tolerance="10 %").limits == (-11, -9)
    assert decide("0.5 V", 0.1, nominal=-10, lower="-1 %", upper="2 % + 0.1 V").limits == (
        pytest.approx((-0.1, 0.3))
    )
    with pytest.raises(CalscopeError, match="needs the nominal"):
        decide("0.5 V", 0.1, tolerance="10 %")
    assert decide("0.4 %", "0.1 %", tolerance="0.5 %").test_uncertainty_ratio == 2.5


def test_a_guard_band_wider_than_the_tolerance_passes_nothing_and_says_why():
    options = "decide", "--error", 0, "--u", 2, "--tolerance", 3, "--rule"
    assert "wider than the tolerance" in calscope(*options, "guard-band").stdout
    found = calscope_json(*options, "guard-band")
    assert (found["verdict"], found["acceptance_limits"]) == ("fail", None)
    assert "no result reaches 95 %" in calscope_json(*options, "probability")["warnings"][0]


def test_limits_are_inclusive_where_floating_point_lands_a_hair_beyond():
    assert decide(0.1 + 0.2, 0, tolerance=0.3).verdict == "pass"
    assert decide(0.2, 0.05, tolerance=0.3, rule="guard-band").verdict == "pass"
    assert decide(0.8, 0.05, tolerance=0.7, rule="non-binary").verdict == "conditional-fail"
    assert decide(0.3000000001, 0, tolerance=0.3).verdict == "fail"


@pytest.mark.parametrize(("name", "r"), [("6-sigma", 3), ("3-sigma", 1.5), ("iso-14253", 0.83)])
def test_the_presets(name, r):
    assert decide(0, 0.5, tolerance=4, rule="guard-band", r=name).guard_band == r


def test_a_budgets_own_distribution_is_not_a_normal_one():
    flat = method_of('model = "x"\n[inputs.x]\ndistribution = "rectangular"\nhalf_width = 1')
    found = decide(2.5, tolerance=3, method=flat, rule="probability", probability=0.9)
    assert found.probability_of_conformity == pytest.approx(0.75, abs=0.002)
    assert found.acceptance_limits == pytest.approx((-2.2, 2.2), abs=0.003)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lower": 2, "upper": 1}, "above the upper"),
        ({"tolerance": -1}, "negative"),
        ({"tolerance": 1, "r": 2}, "no guard band"),
        ({"tolerance": 1, "rule": "guard-band", "probability": 0.9}, "does not use"),
        ({"tolerance": "1 V"}, "cannot be converted"),
        ({}, "limits are missing"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(CalscopeError, match=words):
        decide("0 mm", 0.1, **options)


sizes = st.integers(0, 600).map(lambda n: n / 100)


@given(sizes, sizes, sizes, sizes, sizes, sizes, st.sampled_from(RULES))
def test_verdicts_are_symmetric_and_never_improve(error, more, u, tolerance, r, wider, rule):
    def rank(error, r):
        band = {"r": r} if rule in ("guard-band", "non-binary") else {}
        return VERDICTS.index(decide(error, u / 4, tolerance=tolerance, rule=rule, **band).verdict)

    assert rank(error, r) == rank(-error, r) <= rank(error + more, r)
    # A wider band also widens the non-binary rule's conditional fail, which is still no pass.
    assert min(rank(error, r), 2) <= min(rank(error, r + wider), 2)


@given(sizes, sizes, sizes, st.sampled_from(RULES))
def test_exactly_the_results_inside_the_acceptance_limits_pass(error, u, tolerance, rule):
    found = decide(error, u / 4, lower=-1, upper=tolerance, rule=rule)
    low, high = found.acceptance_limits or (math.inf, -math.inf)
    assert (found.verdict == "pass") == (low - 1e-9 <= error <= high + 1e-9)


def limit_at(text, reference, unit, head=""):
    content = f'name = "S"\n{head}\n[[requirements]]\ntolerance = "{text}"'
    found = parse_specification(content.encode(), "s")
    place = Place({"reference": reference}, parse_unit(unit), found.unit, found.constants)
    return value_of(found.requirements[0].tolerance, place)


def test_limits_as_specifications_write_them():
    assert limit_at("±0.01 % + 2 mV", -10, "V") == pytest.approx(0.003)
    assert limit_at("0.5 °C", 300, "K") == 0.5
    assert limit_at("2 %", 50, "%") == 2
    with_units = '[constants]\na = "3 µm"\nb = "10 µm/m"'
    assert limit_at("a + b * reference", 200, "mm", with_units) == pytest.approx(0.005)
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
    unit, back = parse_unit(symbol), from_dsi(name)
    assert to_dsi(unit) == name
    assert (back.scale, back.dimension, back.zero) == (unit.scale, unit.dimension, unit.zero)


def test_the_plot(tmp_path):
    options = "--error", 2.1, "--u", 0.5, "--tolerance", 3, "--rule", "non-binary"
    calscope("decide", *options, "--plot", tmp_path / "a.svg")
    assert "Conforms: 96.40 %" in (tmp_path / "a.svg").read_text(encoding="utf-8")
