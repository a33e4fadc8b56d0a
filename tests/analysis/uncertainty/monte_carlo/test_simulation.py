import math
import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.uncertainty.linearisation import Points, linearise
from calscope.analysis.uncertainty.monte_carlo.simulation import simulate_point
from calscope.analysis.uncertainty.monte_carlo.trials import Effort
from calscope.errors import CalscopeError
from calscope.services.calculators.cmc import state_cmc
from support import CALIPER, OHMMETER, budget_of, method_of

SIMULATED = 'coverage = "monte-carlo"\n'


MILLION = SIMULATED + "trials = 1e6\n"


def simulated(text, effort, at=1.0):
    return simulate_point(linearise(method_of(text), Points(np.array([at]))), 0, effort)


SQUARE_AT_ZERO = MILLION + 'model = "x**2"\ninputs.x.u = 10'


def test_a_square_at_zero_is_a_chi_squared_distribution():
    budget = budget_of(SQUARE_AT_ZERO)
    assert (budget.value[0], budget.u[0]) == pytest.approx((100, 141.42), rel=5e-3)
    assert budget.kurtosis == pytest.approx(12, rel=0.05)
    ends = 100 * stats.chi2.ppf([0.02275, 0.97725], 1)
    assert (budget.low[0], budget.high[0]) == pytest.approx(ends, rel=0.05)


def test_the_shortest_interval_of_a_square_starts_at_zero():
    budget = budget_of('interval = "shortest"\n' + SQUARE_AT_ZERO)
    assert (budget.low[0], budget.high[0]) == pytest.approx((0, 400), abs=3)
    assert budget.interval_statement(0) in ("[0, 400]", "[0, 410]")


@pytest.mark.parametrize("interval", ["symmetric", "shortest"])
def test_the_value_plus_or_minus_u_covers_a_skewed_result(interval):
    budget = budget_of(f'{MILLION}interval = "{interval}"\nmodel = "exp(x)"\ninputs.x.u = 0.5')
    low, high = stats.lognorm(0.5).cdf(budget.value[0] + np.array([-1, 1]) * budget.U[0])
    assert 0.954 < high - low < 0.96
    assert "not centred" in budget.warnings(0)[-1]


def _random_sum(chance):
    shapes = ['"normal"', '"rectangular"', '"triangular"', '"arcsine"', '"trapezoidal"\nbeta = 0.4']
    shapes += [f'"t"\ndof = {dof}' for dof in (2, 3, 7.5)]
    names = "abcde"[: chance.randint(1, 5)]
    model = " + ".join(f"{chance.uniform(-2, 2):.2f} * {name}" for name in names)
    tables = (
        f"[inputs.{n}]\nu = {10 ** chance.uniform(-1, 1)}\ndistribution = {chance.choice(shapes)}"
        for n in names
    )
    level = chance.choice([0.6827, 0.9, 0.9545, 0.99])
    return "\n".join([f'model = "{model}"\nprobability = {level}', *tables])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_convolution_agrees_with_monte_carlo_within_its_margin(seed):
    text = _random_sum(random.Random(seed))
    exact = budget_of('coverage = "convolution"\n' + text)
    by_trials = budget_of(MILLION + text)
    assert abs(by_trials.U - exact.U) <= by_trials.margin + exact.margin < 0.03 * exact.U
    assert by_trials.u == pytest.approx(exact.u, rel=0.01)


def test_the_trials_are_unbiased_and_their_margin_holds():
    method = method_of(MILLION.replace("1e6", "5e4") + 'model = "x"\ninputs.x.u = 1')
    seeded = (replace(method, coverage=replace(method.coverage, seed=n)) for n in range(100))
    runs = [simulate_point(linearise(m, Points(np.ones(1))), 0, Effort()) for m in seeded]
    assert np.mean([run.U for run in runs]) == pytest.approx(2, abs=0.003)
    assert np.mean([run.moments.u for run in runs]) == pytest.approx(1, abs=0.001)
    assert min(run.U + run.margin for run in runs) > 2


@pytest.mark.parametrize("trials", ["", "trials = 1_234_567\n"])
def test_any_number_of_cores_gives_the_same_bits(trials):
    text = OHMMETER.replace('coverage = "kurtosis"\n', SIMULATED + trials)
    runs = [simulated(text, Effort(tightness=20, workers=n)) for n in (1, 2, 7)]
    assert len({(run.moments, run.low, run.high, run.U, run.trials) for run in runs}) == 1
    assert runs[0].trials > 10**6


def test_only_the_seed_changes_the_random_numbers():
    text = SIMULATED + 'model = "x + reference"\ninputs.x.u = 1\n'
    (first,) = budget_of(text, [1]).U
    assert budget_of('# A comment\r\nobject = "Gauges"\n' + text, [5, 1]).U[1] == first
    assert budget_of("seed = 1\n" + text, [1]).U[0] != first


def test_memory_does_not_grow_with_the_trials():
    text = f'{SIMULATED}trials = 20_000_000\nmodel = "x"\ninputs.x.u = 1'
    tracemalloc.start()
    simulated(text, Effort(workers=2))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 16 * 2**20  # The trials themselves would take 160 MB.


def test_adaptive_trials_go_on_until_two_digits_of_u_are_stable():
    # δ is 5 % of u = 1.0, but 0.5 % of u = 9.9.
    easy, hard = (budget_of(f'{SIMULATED}model = "x"\ninputs.x.u = {u}') for u in (1.04, 9.9))
    assert easy.trials[0] < hard.trials[0] < 10**7
    assert (hard.low[0], hard.high[0]) == pytest.approx((-19.8, 19.8), abs=0.1)
    assert hard.warnings(0) == []


@pytest.mark.parametrize(
    "text",
    ['model = "1 / x"\ninputs.x = {value = 1, u = 1}', 'trials = 1e4\nmodel = "x"\ninputs.x.u = 9'],
)
def test_results_that_do_not_settle_are_called_out(text):
    assert "not stable" in budget_of(SIMULATED + text).warnings(0)[0]


@pytest.mark.parametrize("readings", [(1, 2), (1, 2, 4), (1, 2, 4, 3)])
def test_few_readings_give_students_interval_and_a_steady_u(readings):
    budget = budget_of(SIMULATED + 'model = "reading"', readings=readings)
    dof, scale = len(readings) - 1, stats.sem(readings)
    assert pytest.approx(scale * stats.t.ppf(0.97725, dof), rel=0.015) == budget.U
    assert budget.u == pytest.approx(scale * (math.sqrt(3) if dof == 3 else 1), rel=5e-3)
    assert budget.value == pytest.approx(np.mean(readings), abs=0.01)
    assert "not stable" not in "".join(budget.warnings(0))


PAIR = 'model = "a + b"\ninputs.a = {{u = 1, {0}}}\ninputs.b = {{u = 1, {0}}}\n'
PAIR += 'correlations = [{{between = ["a", "b"], r = {1}}}]'


@pytest.mark.parametrize("r", [-1, -0.5, 0.9, 1])
@pytest.mark.parametrize("shape", ["normal", "rectangular"])
def test_correlated_inputs_add_as_their_r_says(shape, r):
    budget = budget_of(MILLION + PAIR.format(f'distribution = "{shape}"', r))
    assert budget.u == pytest.approx(math.sqrt(2 + 2 * r), rel=3e-3, abs=1e-9)
    assert ("copula" in "".join(budget.warnings(0))) == (shape != "normal")


def test_a_paired_sample_is_a_multivariate_t():
    budget = budget_of(MILLION + PAIR.format('distribution = "t", dof = 4', 0.9))
    assert pytest.approx(1.9494 * stats.t.ppf(0.97725, 4), rel=5e-3) == budget.U


NO_SLOPE = 'model = "sqrt(x**2 + y**2)"\ninputs.x.u = 1\ninputs.y.u = 1'


def test_a_model_with_no_slope_at_the_estimate_is_simulated():
    budget = budget_of(MILLION + NO_SLOPE)
    assert (budget.value[0], budget.u[0]) == pytest.approx(
        (stats.rayleigh.mean(), stats.rayleigh.std()), rel=3e-3
    )


def test_the_other_methods_refuse_a_model_with_no_slope_and_name_monte_carlo():
    with pytest.raises(CalscopeError, match="monte-carlo"):
        budget_of(NO_SLOPE)


def test_trials_without_a_value_are_refused_with_the_point():
    with pytest.raises(CalscopeError, match="some Monte Carlo trials at 2"):
        budget_of(SIMULATED + 'model = "log(reference + x)"\ninputs.x.u = 1', [20, 2])


def test_too_few_trials_for_the_probability_are_refused():
    with pytest.raises(CalscopeError, match="at least 100000"):
        budget_of(f'{SIMULATED}trials = 2e4\nprobability = 0.999\nmodel = "x"\ninputs.x.u = 1')


def test_a_simulated_cmc_covers_the_exact_curve():
    cmc = state_cmc(method_of(CALIPER.replace('"kurtosis"', '"monte-carlo"')))
    x = np.linspace(0.5, 150, 600)
    exact = 1000 * budget_of(CALIPER.replace('"kurtosis"', '"convolution"'), x).U
    excess = np.array([float(cmc.statement.at(value)) for value in x]) / exact - 1
    assert 0 <= excess.min() <= excess.max() < 0.055
    assert len(cmc.warnings) == 1


def test_a_simulated_curve_does_not_step_over_a_narrow_peak():
    text = f'{SIMULATED}trials = 1e5\nrange = [0, 100]\nmodel = "x"\n'
    text += 'inputs.x.u = "1 + exp(-(reference - 41)**2)"'
    (curve,) = find_capability(method_of(text)).curves
    x = np.linspace(0, 100, 5001)
    assert np.all(np.interp(x, curve.x, curve.ceiling) >= 2 * (1 + np.exp(-((x - 41) ** 2))))
