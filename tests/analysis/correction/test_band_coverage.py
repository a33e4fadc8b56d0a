"""Each band reaches its stated coverage in seeded simulations."""

import numpy as np
import pytest
from scipy import stats

from calscope import fit_function
from calscope.analysis.correction.bands import Levels, bands
from calscope.analysis.correction.fitting import Sample, fit_polynomial
from calscope.analysis.correction.polynomial import of_degree

X = np.array([0, 0.5, 1, 2, 3, 4.5, 6, 7, 8, 9, 9.5, 10])
GRID = np.linspace(0, 10, 101)
TRIALS = 200_000
NOISE = 4 * (0.95 * 0.05 / TRIALS) ** 0.5


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_four_bands(degree, is_weighted):
    """The half-widths are a fixed multiple of s, so one fit's serve all of NumPy's trials."""
    random = np.random.default_rng(degree)
    growth = 1 if is_weighted else 0
    u = 1 + growth * X / 5
    scatter = 1 + growth * GRID / 5
    sample = Sample(x=X, y=np.sin(X), u_y=u if is_weighted else None)
    fit = fit_polynomial(sample, of_degree(degree))
    widths = bands(fit, GRID, Levels())
    trials = u[:, None] * random.normal(size=(X.size, TRIALS))
    coefficients, squares, *_ = np.polyfit(X, trials, degree, w=1 / u, full=True)
    s = 1 if is_weighted else np.sqrt(squares / fit.dof) / fit.residual_sd
    errors = np.vander(GRID, degree + 1) @ coefficients
    for at in (0, 40, 100):
        error = errors[at]
        half = widths.tolerance[at] * s
        future = scatter[at] * random.normal(size=TRIALS)
        held = np.diff(stats.norm.cdf([error - half, error + half], scale=scatter[at]), axis=0)
        covered = [
            np.mean(np.abs(error) <= widths.confidence[at] * s),
            np.mean(np.abs(error - future) <= widths.prediction[at] * s),
            np.mean(held >= 0.95),
        ]
        assert covered == pytest.approx([0.95] * 3, abs=NOISE)
    everywhere = np.mean(np.max(np.abs(errors) / widths.simultaneous[:, None], axis=0) <= s)
    # Exact for a line. Otherwise a bound, which Scheffé's 98 % would not meet.
    assert 0.95 - NOISE < everywhere < (0.95 + NOISE if degree == 1 else 0.965)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"least_absolute": True}, {"u_x": 0.3, "u_y": 0.5}])
def test_the_approximate_bands_of_the_other_estimators(options):
    random = np.random.default_rng(0)
    u_y = np.full(X.size, options["u_y"]) if "u_y" in options else None
    u_x = np.full(X.size, options["u_x"]) if "u_x" in options else None
    hits = []
    for _ in range(600):
        x = X + options.get("u_x", 0) * random.normal(size=X.size)
        sample = Sample(x=x, y=2 * X + random.normal(0, 0.5, X.size), u_y=u_y, u_x=u_x)
        fit = fit_polynomial(sample, (0, 1), least_absolute="least_absolute" in options)
        t = stats.t.ppf(0.975, min(fit.sigma_dof, 1e9))
        hits.append(np.abs(fit.value(GRID[::50]) - 2 * GRID[::50]) <= t * fit.u(GRID[::50]))
    assert np.mean(hits) == pytest.approx(0.955, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [stats.norm(), stats.uniform(-1, 2), stats.laplace(), stats.expon(-1)]
)
def test_the_convolved_interval_covers_a_future_reading(shape):
    random = np.random.default_rng(0)
    shares = []
    for _ in range(60):
        fit = fit_function(X, shape.ppf(random.uniform(size=X.size)), at=[7])
        shares.append(np.diff(shape.cdf(fit.at.value + fit.convolved[0])))
    assert np.mean(shares) > 0.94
