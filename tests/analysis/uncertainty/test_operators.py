"""The variance between operators, in a calibration's budget and in a CMC."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.evaluation import ONE_READING_KINDS, points_of
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.uncertainty.operators import analyse
from calscope.analysis.uncertainty.propagation import evaluate
from support import GAUGE, method_of, reference_file

BARE = 'model = "reading - reference"\n'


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
    readings = Calibration(reference, reference + errors, counts, x, operators=tuple("AABBA"))
    budget = budget_for(readings)
    assert budget.u[1] == pytest.approx(0.5**0.5, rel=1e-3)
    assert "one reading only" in budget.warnings(1)[0]
    assert budget.notices(1)[0].kind in ONE_READING_KINDS


def test_many_points_do_not_make_operators_differ_by_chance():
    verdicts = [calibration(simulated([0, 0, 0], 7, seed=n)).operators_differ for n in range(150)]
    assert np.mean(verdicts) < 0.12  # Seven separate tests would give 30 %.


def test_operators_whose_readings_are_all_equal_do_not_differ():
    assert not calibration(np.zeros((2, 3, 3))).operators_differ


def test_operators_one_step_apart_on_a_coarse_display_differ():
    budget = budget_for(calibration([[[0, 0, 0], [0.01, 0.01, 0.01]]]))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((0.005, 1))


def cmc_at_50(*evidence):
    capability = find_capability(method_of("repeats = 4\n" + GAUGE), evidence)
    return np.interp(50, capability.curves[0].x, capability.curves[0].U)


def study_of_three_operators():
    """Return its errors, and the CMC at 50 mm that they should give."""
    errors = simulated([0, 0.01, -0.01], points=3, repeats=4)
    within = errors[1].var(axis=1, ddof=1).mean()
    means = errors[1].mean(axis=1)
    pooled = errors.var(axis=2, ddof=1).mean()
    return errors, 2000 * np.sqrt(0.001**2 + (means.var(ddof=1) - within / 4) + pooled / 4)


def test_a_cmc_holds_the_operators_whole_variance():
    errors, expected = study_of_three_operators()
    assert cmc_at_50(Evidence(1, "A", calibration(errors))) == pytest.approx(expected)


def test_the_operators_files_of_one_day_are_one_study():
    errors, expected = study_of_three_operators()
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


def test_nists_sirstv():
    groups, values = np.loadtxt(reference_file("nist/SiRstv.dat"), skiprows=60).T
    (table,) = analyse(values, np.zeros(25, dtype=int), groups.astype(int))
    certified = (1.27865654e-2, 1.0831828e-2, 1.18046237440255, 4, 20, 5)
    ours = (table.between, table.within, table.f, table.between_dof, table.within_dof, table.size)
    assert ours == pytest.approx(certified, rel=1e-10, abs=0)
