import json

import numpy as np
import pytest

from calscope.analysis.calibration import Calibration
from calscope.analysis.correction.bands import bands, tolerance_factor
from calscope.analysis.correction.function import fit_correction
from calscope.analysis.correction.polynomial import fit_polynomial, inadequacy
from calscope.errors import CalscopeError
from support import reference_file

# JCGM 100:2008, table H.6.
T = np.array(
    [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.01, 26.511]
)
B = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000


def test_the_gums_thermometer_line():
    fit = fit_polynomial(T - 20, B, 1)
    coefficients, errors = fit.in_powers_of_x()
    assert coefficients == pytest.approx([-0.171204, 0.002183], abs=5e-7)
    assert errors == pytest.approx([0.002878, 0.000668], abs=5e-7)
    assert (fit.residual_sd, fit.dof) == (pytest.approx(0.0034976, abs=5e-8), 9)


def test_the_thermometers_bands():
    found = bands(fit_polynomial(T, B, 1), np.array([24.0, 30.0]))
    assert found.value == pytest.approx([-0.162473, -0.149377], abs=5e-7)
    assert found.u == pytest.approx([0.0010546, 0.0041386], abs=5e-8)
    assert found.confidence == pytest.approx([0.0023856, 0.0093622], abs=5e-8)
    assert found.prediction == pytest.approx([0.0082639, 0.012258], abs=5e-7)
    assert found.tolerance == pytest.approx([0.011815, 0.017314], abs=5e-7)


def test_tolerance_factors_are_those_of_iso_16269_6():
    for case in json.loads(reference_file("tolerance-factors.json").read_text()):
        d = np.array([case["n"] ** -0.5])
        (k,) = tolerance_factor(d, case["dof"], case["coverage"], case["confidence"])
        assert case["published"] - 1e-4 < k <= case["published"], case


def test_the_thermometers_inadequacy_by_degree():
    expected = [7.0667e-3, 4.7511e-3, 3.6187e-3, 8.5680e-3, 6.2111e-3]
    assert [inadequacy(T, B, degree) for degree in range(5)] == pytest.approx(expected, abs=5e-8)


def calibration(reference, reading, repeats=1, **options):
    counts = np.full(len(reading) // repeats, repeats)
    return Calibration(np.array(reference), np.array(reading), counts, counts * np.nan, **options)


def test_the_correction_takes_the_degree_that_predicts_best_unless_it_is_fixed():
    assert fit_correction(calibration(T + B, T)).terms == (0, 1, 2)
    assert fit_correction(calibration(T + B, T), 1).value(np.array([24.0])) == pytest.approx(
        -0.162473, abs=5e-7
    )


def test_repeats_at_one_point_give_a_constant():
    fit = fit_correction(calibration([10.0] * 4, [10.1, 10.2, 10.3, 10.4], repeats=4))
    assert fit.in_powers_of_x()[0] == pytest.approx([-0.25])


def test_a_sensors_function_gives_the_reference():
    fit = fit_correction(calibration([0.0, 100, 200, 300], [4.0, 6, 8, 10], is_sensor=True))
    assert fit.in_powers_of_x()[0] == pytest.approx([-200, 50])
    assert bands(fit, np.array([5.0])).tolerance == [0]


def test_values_far_from_zero_lose_no_accuracy():
    fit = fit_polynomial(1e7 + np.arange(4.0), np.array([0.0, 1, 1, 2]), 1)
    coefficients, errors = fit.in_powers_of_x()
    assert (coefficients[1], errors[1]) == pytest.approx((0.6, 0.02**0.5), rel=1e-12)


def test_the_printed_formula_reproduces_the_curve():
    fit = fit_polynomial(T, B, 3)
    printed = eval(fit.formula().replace("·", "*").replace("^", "**"), {"x": T})
    assert np.all(np.abs(printed - np.polyval(np.polyfit(T, B, 3), T)) <= bands(fit, T).u / 10)


def test_too_few_points_are_refused_with_the_number_needed():
    with pytest.raises(CalscopeError, match="needs 3 different points, and there are 2"):
        fit_correction(calibration([1.0, 1, 2, 2], [1.1, 1.2, 2.1, 2.2], repeats=2), 2)
