"""Paired observations, pooled repeatability, operators and outliers."""

import json
from datetime import date

import GTC
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.evaluation import points_of
from calscope.analysis.uncertainty.operators import analyse
from calscope.analysis.uncertainty.outliers import find_outliers
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.analysis.uncertainty.type_a import from_observations
from calscope.errors import CalscopeError
from support import GAUGE, ROOT, budget_of, method_of, reference_file

H2 = (ROOT / "calscope/validation/methods/gum-h2.toml").read_text(encoding="utf-8")
BARE = 'model = "reading - reference"\n'


def nist(name):
    return np.loadtxt(reference_file(f"nist/{name}.dat"), skiprows=60)


def test_nists_numacc3():
    sample = from_observations(nist("NumAcc3"))
    assert (sample.mean[0], sample.deviation[0]) == pytest.approx((1000000.2, 0.1), abs=1e-9)


def test_nists_sirstv():
    groups, values = nist("SiRstv").T
    (table,) = analyse(values, np.zeros(25, dtype=int), groups.astype(int))
    certified = (1.27865654e-2, 1.0831828e-2, 1.18046237440255, 4, 20, 5)
    found = (table.between, table.within, table.f, table.between_dof, table.within_dof, table.size)
    assert found == pytest.approx(certified, rel=1e-10, abs=0)


def test_the_gums_paired_observations_give_its_correlations():
    case = next(
        c for c in json.loads(reference_file("budgets.json").read_text()) if "h2" in c["id"]
    )
    (group,) = method_of(H2).groups
    assert group.matrix[np.triu_indices(3, 1)] == pytest.approx(
        [r for *_, r in case["correlations"]]
    )
    assert budget_of(H2).u == pytest.approx(case["recomputed"]["u"])


@pytest.mark.parametrize("seed", range(10))
def test_paired_observations_agree_with_gtc(seed):
    random = np.random.default_rng(seed)
    samples = (5 + 0.01 * random.normal(size=(3, 3)) @ random.normal(size=(3, 4 + seed))).tolist()
    a, b, c = GTC.type_a.multi_estimate_real(samples)
    expected = a * b / c + GTC.ureal(0, 0.01, 7)
    lines = [
        f"inputs.{name}.observations = {row}" for name, row in zip("abc", samples, strict=True)
    ]
    lines += ['correlations = [{between = ["a", "b", "c"]}]', "inputs.d = {u = 0.01, dof = 7}"]
    budget = budget_of("\n".join(['model = "a * b / c + d"', *lines]))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((expected.u, expected.df))
    assert sum(term.share[0] for term in budget.terms) == pytest.approx(1)


@pytest.mark.parametrize(
    ("other", "words"),
    [("observations = [1, 2]", "3 observations and b has 2"), ("u = 1", "b has no observations")],
)
def test_r_cannot_be_estimated_without_pairs(other, words):
    text = 'model = "a + b"\ncorrelations = [{between = ["a", "b"]}]\n'
    with pytest.raises(CalscopeError, match=words):
        budget_of(f"{text}inputs.a.observations = [1, 2, 4]\ninputs.b.{other}")


def test_readings_in_celsius_have_the_scatter_of_their_numbers():
    budget = budget_of('model = "t"\ninputs.t.observations = ["1 °C", "2 °C", "4 °C"]')
    assert budget.u * 3**0.5 == pytest.approx(1.5275, abs=5e-5)


def calibration(errors, x=None, names="ABCDE"):
    """`errors` is by point, then by operator, then by repeat."""
    errors = np.asarray(errors, dtype=float)
    points, operators, repeats = errors.shape
    x = np.linspace(0, 100, points) if x is None else np.asarray(x, dtype=float)
    reference = np.repeat(x, operators * repeats)
    who = tuple(name for name in names[:operators] for _ in range(repeats)) * points
    counts = np.full(points, operators * repeats)
    return Calibration(reference, reference + errors.ravel(), counts, x, operators=who)


def budget_for(readings, text=BARE):
    method = method_of(text)
    return evaluate(method, points_of(method, readings))


def simulated(offsets, points=1, repeats=3, seed=0, deviation=0.001):
    noise = np.random.default_rng(seed).normal(0, deviation, (points, len(offsets), repeats))
    return noise + np.array(offsets)[:, None]


def test_operators_who_differ_make_the_uncertainty_that_of_their_means():
    # GUM H.5.2.6: with J groups, u is the scatter of their means over √J, with J − 1 degrees.
    errors = simulated([0, 0.01, -0.004, 0.003])
    budget = budget_for(calibration(errors))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((stats.sem(errors[0].mean(axis=1)), 3))
    repeatability, operators = budget.terms
    assert operators.name == "between operators"
    assert repeatability.u == pytest.approx((errors[0].var(axis=1, ddof=1).mean() / 12) ** 0.5)
    assert repeatability.share + operators.share == pytest.approx(1)


def test_operators_who_agree_count_as_one_sample():
    errors = simulated([0, 0, 0])
    budget = budget_for(calibration(errors))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((stats.sem(errors.ravel()), 8))
    assert len(budget.terms) == 1


def test_an_unbalanced_anova_is_scipys():
    groups = [[1.0, 1.2], [1.4, 1.1, 1.3, 1.5], [0.9]]
    labels = np.repeat([0, 1, 2], [2, 4, 1])
    (table,) = analyse(np.concatenate(groups), np.zeros(7, dtype=int), labels)
    assert (table.f, table.p) == pytest.approx(tuple(stats.f_oneway(*groups)))
    assert table.size == pytest.approx((7 - 21 / 7) / 2)


def test_one_reading_from_each_operator_at_each_point_is_a_two_way_anova():
    readings = calibration(simulated([0, 0.002, 0.004], points=5, repeats=1))
    frame = pd.DataFrame({"y": readings.reading, "x": readings.point, "who": readings.operators})
    expected = anova_lm(ols("y ~ C(x) + C(who)", frame).fit()).loc["C(who)"]
    (table,) = readings.anova
    assert (table.f, table.p, table.size) == pytest.approx((expected["F"], expected["PR(>F)"], 5))


def test_such_points_keep_their_own_scatter_where_it_grows_along_the_range():
    x = np.array([10.0, 20, 30, 40, 50, 100])
    readings = calibration(x[:, None, None] * np.array([[-1e-4], [0], [1e-4]]), x)
    budget = budget_for(readings)
    assert readings.operators_differ
    assert (budget.u, budget.dof) == (pytest.approx(1e-4 * x / 3**0.5), pytest.approx([2] * 6))


@pytest.mark.parametrize("coverage", ["kurtosis", "convolution", "monte-carlo"])
def test_three_operators_two_degrees_of_freedom_do_not_blow_u_up(coverage):
    for seed in range(1 if coverage == "monte-carlo" else 40):
        errors = simulated([0, 0.01, 0.005], seed=seed)
        budget = budget_for(calibration(errors), f'coverage = "{coverage}"\n{BARE}')
        scale = stats.sem(errors[0].mean(axis=1))
        assert (budget.u[0], budget.U[0]) == pytest.approx((scale, 4.527 * scale), rel=0.015)


def test_a_lone_reading_beside_differing_operators_still_says_that_it_is_one():
    counts, x = np.array([4, 1]), np.array([0.0, 5])
    errors, reference = np.array([0, 0.01, 1, 1.01, 0]), np.repeat(x, counts)
    readings = Calibration(reference, reference + errors, counts, x, operators=(*"AABBA",))
    budget = budget_for(readings)
    assert budget.u[1] == pytest.approx(0.5**0.5, rel=1e-3)
    assert "one reading only" in budget.warnings(1)[0]


def test_many_points_do_not_make_operators_differ_by_chance():
    verdicts = [calibration(simulated([0, 0, 0], 7, seed=n)).operators_differ for n in range(150)]
    assert np.mean(verdicts) < 0.12  # Seven separate tests would give 30 %.


def test_operators_on_a_coarse_display():
    assert not calibration(np.zeros((2, 3, 3))).operators_differ
    budget = budget_for(calibration([[[0, 0, 0], [0.01, 0.01, 0.01]]]))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((0.005, 1))


def cmc_at_50(*evidence):
    capability = find_capability(method_of("repeats = 4\n" + GAUGE), evidence)
    return np.interp(50, capability.curves[0].x, capability.curves[0].U)


def test_a_cmc_holds_the_operators_whole_variance():
    errors = simulated([0, 0.01, -0.01], points=3, repeats=4)
    within, means = errors[1].var(axis=1, ddof=1).mean(), errors[1].mean(axis=1)
    pooled = errors.var(axis=2, ddof=1).mean()
    expected = 2000 * np.sqrt(0.001**2 + (means.var(ddof=1) - within / 4) + pooled / 4)
    assert cmc_at_50(Evidence(1, "A", calibration(errors))) == pytest.approx(expected)

    day = date(2026, 1, 1)
    files = [
        Evidence(n, "A", calibration(errors[:, n : n + 1], names=name), day=day)
        for n, name in enumerate("XYZ")
    ]
    assert cmc_at_50(*files) == pytest.approx(expected)


def test_an_instrument_that_one_operator_read_does_not_hide_the_others():
    study = Evidence(1, "A", calibration(simulated([0, 0.01, -0.01], 3, 4)))
    quiet = Evidence(2, "B", calibration(simulated([0], 3, 30, deviation=1e-5)))
    assert cmc_at_50(quiet) < 2.01 < 19 < cmc_at_50(quiet, study)


def test_pooled_repeatability_serves_points_with_one_reading():
    reading = np.array([0.1, 5.0, 5.2, 5.1, 10.0, 10.4])
    x, counts = np.array([0.0, 5, 10]), np.array([1, 3, 2])
    readings = Calibration(np.repeat(x, counts), reading, counts, x)
    budget = budget_for(readings, 'repeatability = "pooled"\n' + BARE)
    assert budget.u == pytest.approx(np.sqrt((0.02 + 0.08) / 3 / counts))
    assert budget.dof == pytest.approx([3, 3, 3])
    assert budget_for(readings).u[0] == 0


def test_scatter_that_differs_between_points_is_not_pooled():
    errors = simulated([0], points=2, repeats=10) * np.array([1, 20])[:, None, None]
    budget = budget_for(calibration(errors), 'repeatability = "pooled"\n' + BARE)
    assert budget.u == pytest.approx(stats.sem(errors[:, 0], axis=1))
    assert "not pooled" in budget.warnings(1)[0]


def test_an_outlier_is_flagged_and_still_counts():
    readings = [21.20, 21.21, 21.20, 22.20, 21.21]
    budget = budget_of(BARE, [21.2], readings)
    assert "The reading 22.2 is an outlier" in budget.warnings(0)[0]
    assert budget.u == pytest.approx(stats.sem(readings))
    observed = budget_of(f'model = "x"\ninputs.x.observations = {readings}')
    assert "Observation 4 of x is an outlier" in observed.warnings(0)[0]


@pytest.mark.parametrize("step", [1, 0.05, 0.001])
@pytest.mark.parametrize("count", [3, 10, 50])
@pytest.mark.parametrize("steps", [1, 2])
def test_a_step_or_two_of_a_display_is_no_outlier(step, count, steps):
    text = f"{BARE}constants.resolution = {step}"
    assert budget_of(text, [20], [20] * count + [20 + steps * step]).warnings(0) == []


def test_grubbss_test_has_its_stated_risk_and_finds_a_second_outlier():
    values = np.random.default_rng(0).normal(size=(20_000, 8))
    found = find_outliers(values.ravel(), np.full(20_000, 8))
    assert np.unique(found // 8).size / 20_000 == pytest.approx(0.01, abs=0.002)
    values[0, [2, 5]] = 1000, -50
    assert list(find_outliers(values[0], np.array([8]))) == [2, 5]
