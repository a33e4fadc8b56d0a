"""The ohmmeter's budget in calscope and in four other libraries, with the results checked equal.

Each library builds its model once where it can. No peer has the kurtosis method, so all use
Student's k; calscope's own kurtosis run is shown beside them.
"""

import math
from dataclasses import replace
from functools import partial
from importlib.resources import files

import GTC
import metrolopy
import numpy as np
import suncal
import uncertainties
from scipy import stats
from timing import machine, race

import calscope
from calscope.readers.methods.method_file import parse_method

P = 0.9545
K = float(stats.norm.ppf((1 + P) / 2))
ROOT3 = math.sqrt(3)
POINTS = np.linspace(0.995, 1.005, 10_000)
SUNCAL_POINTS = 50  # It takes minutes for them all, so its time is scaled up.
TRIALS = 10**6
COIL = 0.9998
TEXT = (files("calscope.example") / "methods" / "ohmmeter.toml").read_text(encoding="utf-8")


def method(coverage, more=""):
    return parse_method(TEXT.replace('"kurtosis"', f'"{coverage}"\n{more}').encode())


def error(reading, d_res, coil, drift, dt):
    return reading + d_res - (coil * (1 + 4.6e-6 * dt - 0.39e-6 * dt * dt) + drift)


def inputs_at(x):
    return (0, 0.0005 / ROOT3), (x, 5e-5), (0, 2e-5 * x / ROOT3), (0, 2 / ROOT3)


def by_uncertainties():
    results = (error(x, *(uncertainties.ufloat(*s) for s in inputs_at(x))) for x in POINTS.tolist())
    return np.array([K * y.std_dev for y in results])


def by_gtc():
    results = (error(x, *(GTC.ureal(*s) for s in inputs_at(x))) for x in POINTS.tolist())
    return np.array([GTC.reporting.k_factor(y.df, 100 * P) * y.u for y in results])


def by_metrolopy():
    results = (error(x, *(metrolopy.gummy(*s) for s in inputs_at(x))) for x in POINTS.tolist())
    return np.array([K * y.u for y in results])


def suncal_model(x):
    model = suncal.Model(f"y = {x} + d - (R * (1 + 4.6e-6 * t - 0.39e-6 * t**2) + s)")
    model.var("d").measure(0).typeb(dist="uniform", a=0.0005)
    model.var("R").measure(x).typeb(std=5e-5)
    model.var("s").measure(0).typeb(dist="uniform", a=2e-5 * x)
    model.var("t").measure(0).typeb(dist="uniform", a=2)
    return model


def by_suncal():
    models = map(suncal_model, POINTS[:SUNCAL_POINTS].tolist())
    return np.array([float(model.calculate_gum().expand("y", conf=P)) for model in models])


def by_calscope(loaded, at):
    return calscope.evaluate_budget(loaded, at).U


def simulated_by_metrolopy():
    def flat(half_width):
        return metrolopy.gummy(metrolopy.UniformDist(center=0, half_width=half_width))

    y = error(COIL, flat(0.0005), metrolopy.gummy(COIL, 5e-5), flat(2e-5 * COIL), flat(2))
    y.p = P
    y.cimethod = "symmetric"
    y.sim(TRIALS)
    low, high = y.cisim
    return (high - low) / 2


def simulated_by_suncal(model):
    interval = model.monte_carlo(samples=TRIALS).expand("y", conf=P)
    return (interval.high - interval.low) / 2


def report(title, seconds, targets):
    peer = min((name for name in seconds if not name.startswith("calscope")), key=seconds.get)
    print(f"\n{title}")
    for name, taken in seconds.items():
        target = f"  (target {targets[name]})" if name in targets else ""
        print(f"  {name:24}{1000 * taken:11.2f} ms{seconds[peer] / taken:9.2f} × {peer}{target}")


def first_order():
    timings = race(
        {
            "calscope": partial(by_calscope, method("student"), POINTS),
            "calscope, kurtosis": partial(by_calscope, method("kurtosis"), POINTS),
            "uncertainties": by_uncertainties,
            "GTC": by_gtc,
            "metrolopy": by_metrolopy,
            "suncal": by_suncal,
        },
        rounds=5,
    )
    for name in ("uncertainties", "GTC", "metrolopy", "suncal"):
        theirs = timings[name][1]
        np.testing.assert_allclose(timings["calscope"][1][: theirs.size], theirs, rtol=1e-6)
    seconds = {name: taken for name, (taken, _) in timings.items()}
    seconds["suncal"] *= POINTS.size / SUNCAL_POINTS
    report("10 000 points, with k and U", seconds, {"calscope": 50})


def intervals():
    simulated = method("monte-carlo", f"trials = {TRIALS}")
    timings = race(
        {
            "calscope, Monte Carlo": partial(by_calscope, simulated, [COIL]),
            "calscope, convolution": partial(by_calscope, method("convolution"), [COIL]),
            "metrolopy": simulated_by_metrolopy,
            "suncal": partial(simulated_by_suncal, suncal_model(COIL)),
        },
        rounds=21,
    )
    for _, expanded in timings.values():
        np.testing.assert_allclose(expanded, 4.958e-4, rtol=3e-3)
    many = replace(simulated, coverage=replace(simulated.coverage, trials=10**8))
    (off,) = timings["calscope, convolution"][1] / by_calscope(many, [COIL]) - 1
    assert abs(off) < 1e-3
    seconds = {name: taken for name, (taken, _) in timings.items()}
    targets = {"calscope, Monte Carlo": 2, "calscope, convolution": 20}
    report("The interval at one point, by a million trials or by convolution", seconds, targets)
    print(f"  Convolution differs by {100 * off:+.4f} % from 10⁸ trials.")


if __name__ == "__main__":
    print(machine("calscope", "numpy", "uncertainties", "GTC", "metrolopy", "suncal"))
    first_order()
    intervals()
