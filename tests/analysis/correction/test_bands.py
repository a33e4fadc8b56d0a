"""The bands' half-widths and factors, against published figures."""

import json

import numpy as np
import pytest
import statsmodels.api as sm

from calscope import fit_function
from calscope.analysis.correction.factors import tolerance_factor
from gum_thermometer import B, T
from support import reference_file


def test_the_thermometers_bands():
    bands = fit_function(T, B, at=[24, 30], band=(21, 30)).at
    assert bands.value == pytest.approx([-0.162473, -0.149377], abs=5e-7)
    assert bands.u == pytest.approx([0.0010546, 0.0041386], abs=5e-8)
    assert bands.confidence == pytest.approx([0.0023856, 0.0093622], abs=5e-8)
    assert bands.simultaneous == pytest.approx([0.0030611, 0.012013], rel=5e-5)
    assert bands.prediction == pytest.approx([0.0082639, 0.012258], abs=5e-7)
    assert bands.tolerance == pytest.approx([0.011815, 0.017314], abs=5e-7)
    assert list(bands.extrapolated) == [False, True]


@pytest.mark.parametrize(
    ("interval", "factor"), [((None, None), 2.8680), ((21, 30), 2.9027), ((-1e6, 1e6), 2.9177)]
)
def test_the_simultaneous_factor_grows_with_its_interval(interval, factor):
    assert fit_function(T, B, band=interval).factor == pytest.approx(factor, abs=5e-5)


def test_with_one_term_the_simultaneous_band_is_the_confidence_band():
    bands = fit_function([1, 2, 3], [2, 4, 7], terms=[1], at=[0, 2]).at
    assert bands.simultaneous == pytest.approx(bands.confidence)


def test_tolerance_factors_are_those_of_iso_16269_6():
    for case in json.loads(reference_file("tolerance-factors.json").read_text()):
        d = np.array([case["n"] ** -0.5])
        (k,) = tolerance_factor(d, case["dof"], case["coverage"], case["confidence"])
        assert case["published"] - 1e-4 < k <= case["published"], case


def test_a_perfect_fit_has_bands_of_zero():
    fit = fit_function([1, 2, 3, 4, 5], [0.3, 0.6, 0.9, 1.2, 1.5], select="degrees")
    assert fit.terms == (0, 1)
    assert not np.any([fit.at.confidence, fit.at.simultaneous, fit.at.prediction, fit.at.tolerance])


def test_rescaled_weights_give_statsmodels_own_intervals():
    x = np.arange(8.0)
    u = np.linspace(1, 3, 8)
    y = x + u * np.random.default_rng(0).normal(size=8)
    design = np.vander(x, 3, increasing=True)
    theirs = sm.WLS(y, design, u**-2).fit().get_prediction(design, weights=u**-2)
    bands = fit_function(x, y, degree=2, u_y=u, rescale=True).at
    assert bands.value + bands.confidence == pytest.approx(theirs.conf_int()[:, 1])
    assert bands.value + bands.prediction == pytest.approx(theirs.conf_int(obs=True)[:, 1])
