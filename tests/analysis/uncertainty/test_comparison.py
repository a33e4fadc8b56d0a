"""The coverage methods judged against Monte Carlo."""

import pytest

from calscope import compare_coverage
from support import CALIPER, OHMMETER, method_of


def verdicts(text, digits=2, **point):
    (comparison,) = compare_coverage(method_of(text), digits=digits, **point)
    return comparison, {candidate.coverage: candidate.adequate for candidate in comparison.methods}


def test_the_ohmmeters_kurtosis_interval_is_a_little_too_wide():
    # 5.031e-4 against 4.958e-4, where δ is 5e-6 for two digits of u and 5e-5 for one.
    comparison, adequate = verdicts(OHMMETER, at=[0.9998], readings=[0.999])
    assert [name for name in adequate if adequate[name]] == ["convolution", "monte-carlo"]
    assert (comparison.chosen, comparison.adequate, comparison.tolerance) == (
        "kurtosis",
        False,
        5e-6,
    )
    assert comparison.of_chosen.d_high == pytest.approx(7.3e-6, abs=1.5e-6)
    assert comparison.of_chosen.covers > 0.9545


def test_one_digit_of_u_makes_the_ohmmeters_kurtosis_interval_adequate():
    comparison, adequate = verdicts(OHMMETER, 1, at=[0.9998], readings=[0.999])
    assert (adequate["kurtosis"], adequate["student"], comparison.tolerance) == (True, False, 5e-5)


MASS = """model = "(m + dm) * (1 + (a - 1.2) * (1 / w - 1 / r)) - 100000"
probability = 0.95
interval = "shortest"
inputs.m = { value = 100000, u = 0.05 }
inputs.dm = { value = 1.234, u = 0.02 }
inputs.a = { value = 1.2, distribution = "rectangular", half_width = 0.1 }
inputs.w = { value = 8000, distribution = "rectangular", half_width = 1000 }
inputs.r = { value = 8000, distribution = "rectangular", half_width = 50 }
"""


def test_the_mass_of_jcgm_101_is_not_validated_at_first_order():
    # JCGM 101, table 6: first order is off by 0.045 and 0.043, against δ = 0.005.
    first, _ = verdicts(MASS, 1)
    assert (first.adequate, first.tolerance) == (False, 0.005)
    assert (first.of_chosen.d_low, first.of_chosen.d_high) == pytest.approx((0.044,) * 2, abs=3e-3)


def test_the_mass_of_jcgm_101_is_validated_with_second_order_terms():
    assert verdicts("order = 2\n" + MASS, 1)[0].adequate


@pytest.mark.slow
def test_a_method_that_does_not_apply_is_named_and_not_shown():
    comparison, adequate = verdicts(CALIPER, at=[21.2], readings=[21.20, 21.21, 21.20])
    assert (comparison.chosen, comparison.adequate) == ("convolution", True)
    assert "kurtosis" not in adequate
    assert "ν ≥ 5" in comparison.inapplicable["kurtosis"]


def test_a_budget_without_uncertainty_compares_as_adequate():
    assert all(verdicts('model = "x"\ninputs.x = {value = 0.1, u = 0}')[1].values())


@pytest.mark.slow
def test_a_second_order_term_is_as_uncertain_as_the_u_that_it_comes_from():
    text = 'order = 2\nmodel = "x**2"\ninputs.x.observations = [-1, 0, 1]'
    assert verdicts(text)[0].of_chosen.covers > 0.95


def test_a_sensor_without_readings_is_compared_about_zero():
    text = (
        'unit = "°C"\nreading_unit = "Ω"\nmodel = "reading / 0.4 - reference + d"\ninputs.d.u = 1'
    )
    comparison, adequate = verdicts(text, at=[100])
    assert all(adequate.values())
    assert comparison.methods[-1].high == pytest.approx(2, abs=0.02)
