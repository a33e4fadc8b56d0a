"""Each formula of the GUM on its own, against the standard's examples or a sum worked out here."""

import math

import numpy as np
import pytest

from calscope.analysis.uncertainty import gum

# GUM H.1, the end gauge: the contributions in nm of lₛ, d, δα and δθ, and their ν.
END_GAUGE = (25, 9.7, 2.9, 16.6)
END_GAUGE_DOFS = (18, 25.6, 50, 2)

# GUM H.2: five readings of the voltage, in V.
VOLTAGES = np.array([5.007, 4.994, 5.005, 4.990, 4.999])


def point(value):
    return np.array([value], dtype=float)


def rows(values):
    """Give each input a row, with one point in it."""
    return np.array(values, dtype=float)[:, None]


def correlation_matrix(r):
    return np.array([[1, r], [r, 1]])


def test_the_experimental_standard_deviation_divides_by_n_less_one():
    # 1, 2 and 6 lie 2, 1 and 3 from their mean.
    deviation = gum.experimental_standard_deviation(point(4 + 1 + 9), point(3))
    assert deviation == pytest.approx(math.sqrt(7))


def test_one_observation_has_a_standard_deviation_of_zero():
    assert gum.experimental_standard_deviation(point(0), point(1)) == 0


def test_the_mean_voltage_of_h2_has_a_standard_deviation_of_3_2_millivolts():
    deviation = point(VOLTAGES.std(ddof=1))
    of_the_mean = gum.experimental_standard_deviation_of_the_mean(deviation, point(5))
    assert of_the_mean == pytest.approx(0.0032, abs=5e-5)


def test_the_temperature_difference_of_h1_contributes_16_6_nanometres_with_its_sign():
    sensitivity = -50_000_623 * 11.5e-6  # −lₛ αₛ, in nm/°C
    contribution = gum.contribution(point(sensitivity), point(0.05 / math.sqrt(3)))
    assert contribution == pytest.approx(-16.6, abs=0.05)


def test_an_exact_input_contributes_nothing_even_without_a_sensitivity():
    assert gum.contribution(point(np.nan), point(0)) == 0


def test_the_end_gauge_has_a_combined_uncertainty_of_32_nanometres():
    assert gum.combined_standard_uncertainty(rows(END_GAUGE)) == pytest.approx(32, abs=0.5)


def test_each_point_is_combined_on_its_own_whatever_the_signs():
    contributions = np.array([[3, -5, 0], [4, -12, 0]])
    assert gum.combined_standard_uncertainty(contributions) == pytest.approx([5, 13, 0])


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_no_square_vanishes_or_overflows(size):
    combined = gum.combined_standard_uncertainty(rows([3 * size, 4 * size]))
    assert combined / size == pytest.approx(5)


def test_the_shares_are_the_squares_over_their_sum():
    assert gum.variance_shares(rows([3, -4])) == pytest.approx(rows([0.36, 0.64]))


def test_without_any_uncertainty_all_shares_are_zero():
    assert not gum.variance_shares(rows([0, 0])).any()


@pytest.mark.parametrize(("r", "expected"), [(0, 5), (1, 7), (-1, 1), (0.5, math.sqrt(37))])
def test_two_correlated_inputs_add_twice_their_covariance(r, expected):
    combined = gum.correlated_combined_standard_uncertainty(rows([3, 4]), correlation_matrix(r))
    assert combined == pytest.approx(expected)


def test_each_correlated_input_takes_half_of_the_covariance():
    terms = gum.correlated_variance_terms(rows([3, -4]), correlation_matrix(0.5))
    assert terms == pytest.approx(rows([9 - 6, 16 - 6]))


def test_the_resistance_of_h2_has_a_combined_uncertainty_of_71_milliohms():
    # R = (V / I) cos φ, in V, A and rad.
    voltage = 4.9990
    current = 19.6610e-3
    phase = 1.04446
    resistance = voltage / current * math.cos(phase)
    sensitivities = [resistance / voltage, -resistance / current, -resistance * math.tan(phase)]
    contributions = rows(sensitivities) * rows([3.209e-3, 9.471e-6, 7.521e-4])
    r = np.array([[1, -0.3553, 0.8576], [-0.3553, 1, -0.6451], [0.8576, -0.6451, 1]])
    combined = gum.correlated_combined_standard_uncertainty(contributions, r)
    assert combined == pytest.approx(0.071, abs=5e-4)


def test_the_end_gauge_has_16_7_effective_degrees_of_freedom():
    shares = gum.variance_shares(rows(END_GAUGE))
    dof = gum.effective_degrees_of_freedom(shares, rows(END_GAUGE_DOFS))
    assert dof == pytest.approx(16.7, abs=0.1)


def test_an_exactly_known_input_adds_degrees_of_freedom_by_its_variance_alone():
    dof = gum.effective_degrees_of_freedom(rows([0.36, 0.64]), rows([4, np.inf]))
    assert dof == pytest.approx(5**4 / (3**4 / 4))


def test_exactly_known_inputs_give_infinite_degrees_of_freedom():
    assert gum.effective_degrees_of_freedom(rows([0.36, 0.64]), rows([np.inf, np.inf])) == np.inf


@pytest.mark.parametrize(
    ("dof", "expected"), [(16.7, 16), (3.9999999999999996, 4), (0.5, 1), (np.inf, np.inf)]
)
def test_degrees_of_freedom_are_truncated_to_a_whole_number(dof, expected):
    assert gum.truncated_degrees_of_freedom(point(dof)) == expected


@pytest.mark.parametrize(
    ("probability", "expected"), [(0.6827, 1), (0.95, 1.960), (0.9545, 2), (0.99, 2.576)]
)
def test_the_normal_coverage_factors_are_those_of_table_g1(probability, expected):
    assert gum.normal_coverage_factor(probability) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("probability", "expected"),
    [
        (0.95, [12.71, 4.30, 2.78, 2.12, 1.96]),
        (0.9545, [13.97, 4.53, 2.87, 2.17, 2.00]),
        (0.99, [63.66, 9.92, 4.60, 2.92, 2.58]),
    ],
)
def test_the_coverage_factors_are_those_of_table_g2(probability, expected):
    dofs = np.array([1, 2, 4, 16, np.inf])
    assert gum.coverage_factor(dofs, probability) == pytest.approx(expected, abs=5e-3)


def test_at_two_degrees_of_freedom_the_coverage_probability_is_that_of_the_closed_form():
    # For ν = 2, p = k / √(2 + k²).
    assert gum.coverage_probability(point(2), point(2)) == pytest.approx(2 / math.sqrt(6))


def test_the_end_gauge_has_an_expanded_uncertainty_of_93_nanometres():
    assert gum.expanded_uncertainty(point(2.92), point(32)) == pytest.approx(93, abs=0.5)
