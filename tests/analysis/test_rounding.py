import pytest

from calscope import state_cmc
from calscope.analysis.rounding import plain, round_uncertainty, round_up, state_result
from support import budget_of, method_of


@pytest.mark.parametrize(
    ("uncertainty", "expected"),
    [
        (1.1, "1.1"),
        (0.1 + 0.2, "0.30"),
        (1.1000001, "1.2"),
        (9.91, "10"),
        (151, "160"),
        (2e-9, "0.0000000020"),
    ],
)
def test_rounding_up_ignores_binary_noise_and_nothing_else(uncertainty, expected):
    assert plain(round_up(uncertainty)) == expected


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (0.99627, 0.0995, "1.00 ± 0.10"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (12345.6, 151, "12350 ± 160"),
        (10_000_000.0000123, 0.0000021, "10000000.0000123 ± 0.0000021"),
        (2.5, 0, "2.5 ± 0"),
    ],
)
def test_the_value_is_rounded_to_the_place_of_its_uncertainty(value, uncertainty, expected):
    assert state_result(value, uncertainty) == expected


ONE_CERTIFICATE = """
unit = "g"
range = ["1 g", "100 g"]
model = "reading - reference + d"
inputs.d = {U = "0.0020 g", k = 2}
"""


def test_an_uncertainty_given_at_k_2_comes_back_as_it_was_given():
    budget = budget_of(ONE_CERTIFICATE, at=["10 g"])
    assert budget.k[0] == pytest.approx(2.0000024, abs=1e-7)
    assert budget.statement(0).endswith("± 0.0020) g")


@pytest.mark.parametrize("form", ["single", "subranges", "function", "graph"])
def test_a_cmc_does_not_gain_a_digit_from_the_coverage_factor(form):
    method = method_of(f'{ONE_CERTIFICATE}cmc.form = "{form}"')
    (row,) = state_cmc(method).statement.subranges
    assert float(row.u_low) == float(row.u_high) == 0.002


@pytest.mark.parametrize("coverage", ["student", "kurtosis", "convolution"])
def test_no_coverage_method_adds_a_digit(coverage):
    text = f'{ONE_CERTIFICATE}coverage = "{coverage}"'
    assert budget_of(text, at=["10 g"]).statement(0).endswith("± 0.0020) g")
    assert float(state_cmc(method_of(text)).statement.at(10)) == 0.002


def test_a_real_excess_is_still_rounded_up():
    assert str(round_uncertainty(0.00200001)) == "0.0021"
