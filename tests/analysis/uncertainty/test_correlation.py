"""Correlated inputs, with a given r or from paired observations."""

import json
import math

import GTC
import numpy as np
import pytest

from calscope.errors import CalscopeError
from support import ROOT, budget_of, method_of, reference_file

PAIR = 'model = "a + b"\n{}\n[inputs.a]\nu = 1\n{}\n[inputs.b]\nu = 1\n{}\n'
PAIR += '[[correlations]]\nbetween = ["a", "b"]\nr = {}'


def test_a_paired_sample_is_one_term():
    budget = budget_of(PAIR.format("", "dof = 4", "dof = 4", 0.9))
    assert (budget.u[0], budget.dof[0]) == pytest.approx((1.9494, 4), abs=5e-5)
    assert budget.k == pytest.approx(2.87, abs=5e-3)


def test_a_small_correlated_input_does_not_set_the_degrees_of_freedom():
    text = PAIR.format("", "", "dof = 2", 0.1).replace("a + b", "a + 0.03 * b")
    assert budget_of(text).k == pytest.approx(2, abs=1e-3)


def test_fully_correlated_inputs_add_in_full():
    assert budget_of(PAIR.format("", "", "", 1)).u == pytest.approx(2)


def test_fully_anticorrelated_inputs_cancel():
    assert pytest.approx(0) == budget_of(PAIR.format("", "", "", -1)).U


def test_correlated_inputs_take_the_exact_method_and_say_so():
    budget = budget_of(PAIR.format('coverage = "kurtosis"', "", "", 0.5))
    assert budget.coverage == ("convolution",)
    assert pytest.approx(math.sqrt(3) * 2.000002, rel=1e-5) == budget.U
    assert "correlated" in budget.warnings(0)[0]


def test_an_exact_interval_of_correlated_rectangles_is_refused():
    shape = 'distribution = "rectangular"'
    with pytest.raises(CalscopeError, match="joint distribution"):
        budget_of(PAIR.format('coverage = "kurtosis"', shape, shape, 0.5))


def test_impossible_correlations_are_refused():
    text = PAIR.format("", "", "", 0.9).replace("a + b", "a + b + c") + "\n[inputs.c]\nu = 1\n"
    for pair, r in (('"a", "c"', 0.9), ('"b", "c"', -0.9)):
        text += f"[[correlations]]\nbetween = [{pair}]\nr = {r}\n"
    with pytest.raises(CalscopeError, match="no correlation matrix"):
        budget_of(text)


H2 = (ROOT / "calscope/validation/methods/gum-h2.toml").read_text(encoding="utf-8")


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
