"""What a calibration's function costs, and how much the convolved interval really covers.

The readings are simulated: 10 points with 5 repeats each.
"""

import numpy as np
import statsmodels.api as sm
from scipy import stats
from timing import machine, race

import calscope
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.correction.bands import Levels, bands
from calscope.analysis.correction.function import SharedUncertainty, fit_correction, sample_of
from calscope.analysis.method import CorrectionRules

COUNT = 500
POINTS = np.linspace(0, 100, 10)
REFERENCE = np.repeat(POINTS, 5)
READINGS = REFERENCE * 1.001 + np.random.default_rng(0).normal(0, 0.01, (COUNT, REFERENCE.size))
SHARED = SharedUncertainty(x=np.array([0.0]), u=np.array([0.01]), dof=np.array([np.inf]))
SHAPES = {
    "normal": stats.norm(),
    "uniform": stats.uniform(-1, 2),
    "Laplace": stats.laplace(),
    "exponential": stats.expon(-1),
}


def samples():
    return (sample_of(Calibration(REFERENCE, x, np.full(10, 5), POINTS), POINTS) for x in READINGS)


def nightly(rules=None):
    rules = rules or CorrectionRules()
    return [fit_correction(sample, rules, SHARED, is_sensor=False) for sample in samples()]


def bare(uncertainties):
    """Fit each line with statsmodels alone.

    A few calibrations scatter unevenly by chance, and get the weights that calscope chose.
    """
    estimates = []
    for x, u in zip(READINGS, uncertainties, strict=True):
        corrections = REFERENCE - x
        design = np.vander(x, 2, increasing=True)
        if u is None:
            fit = sm.OLS(corrections, design).fit()
        else:
            fit = sm.WLS(corrections, design, weights=u**-2).fit()
        estimates.append((fit.params, fit.bse))
    return estimates


def cost():
    lines = nightly(CorrectionRules((0, 1)))
    uncertainties = [sample.u_y for sample in samples()]
    timings = race(
        {
            "one statsmodels line": lambda: bare(uncertainties),
            "calscope, a fixed line": lambda: nightly(CorrectionRules((0, 1))),
            "calscope, the best degree up to 3": nightly,
            "four bands at 10 points, when asked": lambda: [
                bands(f.fit, POINTS, Levels()) for f in lines
            ],
        },
        rounds=5,
    )
    baseline, theirs = timings["one statsmodels line"]
    np.testing.assert_allclose([line.fit.in_powers_of_x() for line in lines], theirs, rtol=1e-6)
    for name, (seconds, _) in timings.items():
        print(f"  {name:38}{1000 * seconds / COUNT:7.2f} ms{seconds / baseline:7.1f} × statsmodels")


def coverage(trials=500):
    print(f"\nShare of future readings in the 95 % intervals of a line, in {trials} trials")
    for count in (11, 50):
        x = np.linspace(0, 10, count)
        for name, shape in SHAPES.items():
            random = np.random.default_rng(count)
            shares = []
            for _ in range(trials):
                fitted = calscope.fit_function(x, shape.ppf(random.uniform(size=count)), at=[7])
                ends = [fitted.at.prediction[0] * np.array([-1, 1]), fitted.convolved[0]]
                shares.append(np.diff(shape.cdf(fitted.at.value + ends)))
            normal, convolved = 100 * np.mean(shares, axis=0).ravel()
            print(
                f"  n = {count}, {name:12} prediction {normal:.1f} %, convolved {convolved:.1f} %"
            )


if __name__ == "__main__":
    print(machine("calscope", "numpy", "statsmodels"))
    cost()
    coverage()
