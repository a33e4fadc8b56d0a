"""The shape of the residuals, and the interval that is convolved from it."""

import math

import numpy as np
import pytest
from scipy import stats

from calscope import fit_function
from gum_thermometer import B, T


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("normal", stats.norm()),
        ("uniform", stats.uniform()),
        ("Laplace", stats.laplace()),
        ("flat-topped", stats.gennorm(4)),
        ("skewed upwards", stats.gumbel_r()),
        ("skewed downwards", stats.gumbel_l()),
        ("truncated Cauchy", stats.truncate(stats.make_distribution(stats.cauchy)(), -10, 10)),
    ],
)
def test_many_residuals_show_their_shape(name, shape):
    levels = np.random.default_rng(1).uniform(size=1500)
    y = shape.icdf(levels) if hasattr(shape, "icdf") else shape.ppf(levels)
    residuals = fit_function(np.arange(1500), y, degree=0, at=[]).residuals
    assert (residuals.shapes[0].name, residuals.is_clear) == (name, True)
    assert not fit_function(np.arange(11), y[:11], at=[]).residuals.is_clear


def test_the_likelihoods_are_scipys():
    y = np.random.default_rng(2).gumbel(size=40)
    values = (y - y.mean()) * math.sqrt(40 / 39)
    shapes = fit_function(np.arange(40), y, degree=0).residuals.shapes
    likelihoods = {shape.name: shape.log_likelihood for shape in shapes}
    for name, shape in (
        ("normal", stats.norm),
        ("Laplace", stats.laplace),
        ("skewed upwards", stats.gumbel_r),
    ):
        assert likelihoods[name] == pytest.approx(
            shape.logpdf(values, *shape.fit(values)).sum(), abs=0.01
        )


def test_the_second_interval_is_a_convolution():
    fit = fit_function(T, B, at=[24, 30], u_reference=0.002)
    shape = fit.residuals.likeliest
    random = np.random.default_rng(0)
    size = 10**6
    assert shape.name == "uniform"
    draws = shape.location + shape.scale * random.uniform(-1, 1, size)
    draws += random.uniform(-2, 2, size) * 4.7511e-3 + random.normal(0, 0.002, size)
    assert fit.convolved[0] == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=5e-3)
    assert np.isnan(fit.convolved[1]).all()
