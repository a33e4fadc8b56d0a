"""A declared form against numpy and scipy, and the calibrations that get no function."""

import numpy as np
import pytest
from scipy import optimize, stats

from calscope import CalscopeError
from calscope.analysis.calibrations.evaluated import fit_corrections
from calscope.analysis.correction.bands import Levels, bands
from calscope.analysis.correction.declared import fit_form
from calscope.analysis.correction.fitting import Sample
from sheet_budgets import evaluated
from support import GAUGE, method_of

SENSOR = """
unit = "°C"
reading_unit = "Ω"
range = ["-80 °C", "300 °C"]
model = "(reading - R) / slope - d"
true_value = "reference + d"
inputs.d.u = "10 mK"

[constants]
R100 = "100 Ω"
slope = "0.39 Ω/K"
R = "R100 * (1 + 0.0039 * celsius(reference))"

[correction]
"""
PRT = method_of(
    SENSOR + 'model = "R0 * (1 + A * x + B * x^2 + C * (x - 100) * min(x, 0)^3)"\n'
    'coefficients = ["R0", "A", "B", "C"]'
)
IEC_60751 = (100.0, 3.9083e-3, -5.775e-7, -4.183e-12)
TEMPERATURES = np.array([-80.0, -40, 0, 50, 100, 200, 300]).repeat(2)
NOISE = 0.002


def resistance(t, r0, a, b, c):
    return r0 * (1 + a * t + b * t**2 + np.where(t < 0, c * (t - 100) * t**3, 0))


def noisy_resistances(random, t):
    return resistance(t, *IEC_60751) + random.normal(0, NOISE, t.size)


def function_of(method, sheet):
    (function,) = fit_corrections(method, [evaluated(method, sheet)])
    return function


def sheet_of(references, readings):
    rows = [f"{x},{y:.12f}" for x, y in zip(references, readings, strict=True)]
    return "\n".join(["reference,reading", *rows])


@pytest.mark.parametrize("seed", range(3))
def test_callendar_van_dusen_agrees_with_linear_least_squares(seed):
    t = TEMPERATURES
    r = noisy_resistances(np.random.default_rng(seed), t)
    fit = function_of(PRT, sheet_of(t, r)).fit

    # The equation is linear in R0, R0·A, R0·B and R0·C.
    sizes = np.array([1, 1e2, 1e4, 1e8])
    design = np.column_stack([t**0, t, t**2, (t - 100) * np.minimum(t, 0) ** 3]) / sizes
    scaled, (squares,), *_ = np.linalg.lstsq(design, r)
    products = scaled / sizes
    covariance = squares / (t.size - 4) * np.linalg.inv(design.T @ design) / np.outer(sizes, sizes)
    r0 = products[0]
    jacobian = np.eye(4) / r0
    jacobian[:, 0] = [1, *(-products[1:] / r0**2)]
    assert fit.coefficients == pytest.approx([r0, *(products[1:] / r0)], rel=1e-7, abs=0)
    assert fit.covariance() == pytest.approx(jacobian @ covariance @ jacobian.T, rel=1e-5, abs=0)


def test_without_a_point_below_zero_c_is_held_at_zero():
    t = np.array([-0.004, 50, 100, 150, 200, 300])
    r = noisy_resistances(np.random.default_rng(1), t)
    fit = function_of(PRT, sheet_of(t, r)).fit
    r0_b, r0_a, r0 = np.polyfit(t, r, 2)
    assert (fit.curve.undetermined, fit.dof) == (("C",), 3)
    assert fit.coefficients == pytest.approx([r0, r0_a / r0, r0_b / r0], rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("model", "function", "true"),
    [
        (
            "P * exp(Q * (1 / (x + 273.15) - 1 / 298.15))",
            lambda t, p, q: p * np.exp(q * (1 / (t + 273.15) - 1 / 298.15)),
            (10000, 3950),
        ),
        ("P * exp(Q / (x + 273.15))", lambda t, p, q: p * np.exp(q / (t + 273.15)), (0.018, 3950)),
        ("P * exp(Q * x)", lambda t, p, q: p * np.exp(q * t), (30000, -0.04)),
        ("P * x^Q", lambda t, p, q: p * t**q, (3.0, 1.7)),
        ("P * x / (Q + x)", lambda t, p, q: p * t / (q + t), (500, 40)),
        ("P * atan(x / Q)", lambda t, p, q: p * np.arctan(t / q), (500, 60)),
        ("Q * sin(P * x)", lambda t, p, q: q * np.sin(p * t), (0.01, 500)),
    ],
)
def test_a_form_that_is_not_linear_agrees_with_curve_fit(model, function, true):
    t = np.linspace(5, 95, 10)
    r = function(t, *true) + np.random.default_rng(3).normal(0, 0.05, t.size)
    method = method_of(f'{SENSOR}model = "{model}"\ncoefficients = ["P", "Q"]')
    fit = function_of(method, sheet_of(t, r)).fit
    coefficients, covariance = optimize.curve_fit(function, t, r, true)
    assert fit.coefficients == pytest.approx(coefficients, rel=1e-6)
    assert fit.covariance() == pytest.approx(covariance, rel=1e-3, abs=0)


def test_a_form_of_the_reading_agrees_with_polyfit():
    t = TEMPERATURES[4:]
    r = noisy_resistances(np.random.default_rng(4), t)
    table = 'model = "P * x^2 + Q * x + S"\ncoefficients = ["P", "Q", "S"]\nx = "reading"'
    fit = function_of(method_of(SENSOR + table), sheet_of(t, r)).fit
    coefficients, covariance = np.polyfit(r, t, 2, cov=True)
    assert fit.coefficients == pytest.approx(coefficients, rel=1e-7)
    assert fit.covariance() == pytest.approx(covariance, rel=1e-5, abs=0)


def test_a_form_of_the_reference_is_inverted_for_a_reading():
    r = noisy_resistances(np.random.default_rng(5), TEMPERATURES)
    fit = function_of(PRT, sheet_of(TEMPERATURES, r)).fit
    t = np.array([-85.0, -20, 0, 123, 310])
    assert fit.value(resistance(t, *fit.coefficients)) == pytest.approx(t, abs=1e-9)


def coverage_of_bands(trials):
    """Give the shares that the confidence and the prediction band cover, at three temperatures."""
    random = np.random.default_rng(6)
    t = np.array([-60.0, 20, 280])
    r = resistance(t, *IEC_60751)
    hits = []
    for _ in range(trials):
        sample = Sample(x=noisy_resistances(random, TEMPERATURES), y=TEMPERATURES)
        fit = fit_form(sample, PRT.correction.form)
        band = bands(fit, r, Levels())
        later = fit.value(noisy_resistances(random, t))
        hits.append([abs(band.value - t) <= band.confidence, abs(later - t) <= band.prediction])
    return np.mean(hits, axis=0)


def test_the_confidence_and_the_prediction_band_cover_95_percent():
    trials = 200
    least = stats.binom.ppf(0.001, trials, 0.95) / trials
    coverage = coverage_of_bands(trials)
    assert coverage.min() >= least
    assert coverage.mean() == pytest.approx(0.95, abs=0.03)


def test_the_confidence_band_is_that_of_the_resistance_over_its_slope():
    r = noisy_resistances(np.random.default_rng(7), TEMPERATURES)
    fit = function_of(PRT, sheet_of(TEMPERATURES, r)).fit

    def design(t):
        z = t / 100
        return np.column_stack([z**0, z, z**2, (z - 1) * np.minimum(z, 0) ** 3])

    products, (squares,), *_ = np.linalg.lstsq(design(TEMPERATURES), r)
    t = np.array([-60.0, 20, 280])
    leverage = np.sum((design(t) @ np.linalg.pinv(design(TEMPERATURES))) ** 2, axis=1)
    slope = (design(t + 0.01) - design(t - 0.01)) @ products / 0.02
    scale = stats.t.ppf(0.975, 10) * np.sqrt(squares / 10) / slope
    band = bands(fit, design(t) @ products, Levels())
    assert band.confidence == pytest.approx(scale * np.sqrt(leverage), rel=1e-5)
    assert band.prediction == pytest.approx(scale * np.sqrt(1 + leverage), rel=2e-3)


def labelled(label):
    rows = [f"{x},{x + 0.001 * x},{'AB'[x > 25]}" for x in (10, 20, 30, 40, 50)]
    return "\n".join([f"reference,reading,{label}", *rows])


ZIGZAG = np.arange(10.0, 100, 10).repeat(2)


@pytest.mark.parametrize(
    ("method", "sheet", "cause"),
    [
        (method_of(GAUGE + '[correction]\nmodel = "none"'), labelled("note"), "asks for none"),
        (method_of(GAUGE), labelled("piece"), "several pieces"),
        (method_of(GAUGE), labelled("range"), "several ranges"),
        (method_of(GAUGE), labelled("channel"), "several channels"),
        (method_of(GAUGE), sheet_of([10, 10, 10], [10.01, 10.02, 10.01]), "one point only"),
        (
            method_of(GAUGE),
            sheet_of(ZIGZAG, ZIGZAG + ZIGZAG % 20 / 50 + np.tile([0, 0.001], 9)),
            "times their U from the best function",
        ),
        (PRT, sheet_of([0, 0, 100, 100], [100, 100.01, 138.5, 138.51]), "has 3 coefficients"),
    ],
)
def test_no_function_is_given_where_it_would_mean_nothing(method, sheet, cause):
    refusal = function_of(method, sheet)
    assert isinstance(refusal, CalscopeError)
    assert cause in refusal.cause


def test_the_same_points_without_a_label_get_a_function():
    fit = function_of(method_of(GAUGE), labelled("note")).fit
    assert fit.value(np.array([25.025])) == pytest.approx([-0.025])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('model = "A * x"', "no coefficients"),
        ('model = "A * x + B"\ncoefficients = ["A"]', "'B' is not among"),
        ('model = "A * x"\ncoefficients = ["A", "B"]', "'B' cannot be one"),
        ('model = "A * x"\ncoefficients = ["A"]\ndegree = 1', "it has both"),
        ('model = "none"\ncoefficients = ["A"]', "belong to a model"),
        ('model = "A * celsius(x)"\ncoefficients = ["A"]', "celsius cannot be used"),
    ],
)
def test_a_form_that_is_not_whole_is_refused(table, cause):
    with pytest.raises(CalscopeError, match=cause) as refusal:
        method_of(SENSOR + table)
    assert refusal.value.place.startswith("correction")


def test_coefficients_that_no_points_can_tell_apart_are_refused():
    method = method_of(SENSOR + 'model = "P + Q + S * x"\ncoefficients = ["P", "Q", "S"]')
    r = noisy_resistances(np.random.default_rng(8), TEMPERATURES)
    assert "cannot tell the coefficients" in function_of(method, sheet_of(TEMPERATURES, r)).cause
