"""Budgets against figures that others published or that were computed independently."""

import json

import numpy as np
import pytest

from support import CALIPER, CALIPER_POINTS, OHMMETER, budget_of, reference_file


def test_the_caliper_gives_the_papers_table():
    # Zakharov, Novoselov and Botsiura, table 3, recomputed to more digits.
    budget = budget_of(CALIPER, CALIPER_POINTS)
    u = [2.8869, 3.1113, 4.0312, 4.8634, 6.2663, 7.5176, 8.7039]
    kurtosis = [-1.1998, -0.9125, -0.6004, -0.6523, -0.7988, -0.8983, -0.9650]
    expanded = [4.8291, 5.6549, 7.7156, 9.2476, 11.6488, 13.7059, 15.6291]
    assert 1000 * budget.u == pytest.approx(u, abs=5e-5)
    assert budget.kurtosis == pytest.approx(kurtosis, abs=5e-5)
    assert pytest.approx(expanded, abs=5e-5) == 1000 * budget.U
    assert budget.point_notices == ()


def test_the_calipers_exact_interval_is_that_of_a_trapezoid():
    budget = budget_of(CALIPER.replace('"kurtosis"', '"convolution"'), CALIPER_POINTS)
    expanded = [4.7725, 5.6576, 7.7676, 9.2955, 11.6724, 13.7149, 15.6247]
    assert pytest.approx(expanded, abs=5e-5) == 1000 * budget.U


def test_the_ohmmeter_gives_the_papers_result():
    budget = budget_of(OHMMETER, [0.9998], [0.999])
    assert budget.value == pytest.approx(-8.000e-4, abs=1e-12)
    assert budget.u == pytest.approx(2.93249e-4, abs=5e-10)
    assert budget.kurtosis == pytest.approx(-1.12687, abs=5e-6)
    assert budget.k == pytest.approx(1.71560, abs=5e-6)
    assert pytest.approx(5.03097e-4, abs=5e-10) == budget.U


def test_the_ohmmeters_temperature_has_its_own_unit_and_sensitivity():
    temperature = budget_of(OHMMETER, [0.9998], [0.999]).terms[-1]
    assert (temperature.name, temperature.unit.symbol) == ("t", "°C")
    assert temperature.sensitivity == pytest.approx(-0.9998 * 4.6e-6)


def test_the_ohmmeters_second_order_terms():
    first = budget_of(OHMMETER, [0.9998], [0.999])
    second = budget_of("order = 2\n" + OHMMETER, [0.9998], [0.999])
    assert second.value - first.value == pytest.approx(5.199e-7, abs=5e-11)
    # The paper's term for t, and then GUM 5.1.2's mixed one: (∂Δ/∂R)(∂³Δ/∂R∂t²) u²(R) u²(t).
    mixed = 2 * -0.39e-6 * 5e-5**2 * 4 / 3
    assert second.u**2 - first.u**2 == pytest.approx(2.162e-13 + mixed, abs=5e-17)


def test_the_limits_of_the_ohmmeters_second_order_terms():
    first = budget_of(OHMMETER, [0.9998], [0.999])
    limits = first.second_order.shift_limit[0], 1e4 * first.second_order.variance_limit[0]
    assert limits == pytest.approx((9.775e-5, 9.555e-5), abs=5e-9)


BLOCK = 'unit = "mm"\nmodel = "reading + d"\n{}\n[inputs.d]\nU = "0.002 mm"\nk = 2'


BLOCK_READINGS = [
    (50.0050, 49.9950, 50.0000),
    (49.9987, 49.9997, 50.0015),
    (49.9995, 50.0077, 50.0009),
]


@pytest.mark.parametrize(
    ("readings", "u", "expanded", "dof"),
    [
        (BLOCK_READINGS[0], 0.003055, 0.00611, 2.51),
        (BLOCK_READINGS[1], 0.001293, 0.00259, 12.40),
        (BLOCK_READINGS[2], 0.002723, 0.00545, 2.67),
    ],
)
def test_three_readings_of_a_gauge_block_at_a_fixed_k(readings, u, expanded, dof):
    budget = budget_of(BLOCK.format('coverage = "fixed"\nk = 2'), readings=readings)
    assert budget.u == pytest.approx(u, abs=5e-7)
    assert pytest.approx(expanded, abs=5e-6) == budget.U
    assert budget.dof == pytest.approx(dof, abs=5e-3)
    assert "k = 2 covers only" in budget.warnings(0)[0]


@pytest.mark.parametrize(
    ("readings", "expanded"),
    [(BLOCK_READINGS[0], 0.01383), (BLOCK_READINGS[1], 0.00288), (BLOCK_READINGS[2], 0.01232)],
)
def test_three_readings_of_a_gauge_block_by_students_factor(readings, expanded):
    assert pytest.approx(expanded, abs=5e-6) == budget_of(BLOCK.format(""), readings=readings).U


def _as_method(case):
    coverage = {"fixed": 'coverage = "fixed"\nk = 2', "two": 'coverage = "convolution"'}
    simulated = f'coverage = "monte-carlo"\ntrials = 4e6\ninterval = "{case.get("interval_kind")}"'
    lines = [
        f'model = "{case["equation"]}"',
        simulated if case["method"] == "mc" else f"order = {case['method'][-1]}",
        f"probability = {case['published'].get('p', 0.95)}",
        coverage.get(case.get("coverage_rule", "none").split()[0], ""),
    ]
    for name, item in case["inputs"].items():
        item = {"distribution" if key == "dist" else key: value for key, value in item.items()}
        if item["distribution"] == "constant":
            item = {"value": item["value"], "u": 0}
        lines += [f"[inputs.{name}]", *(f"{key} = {json.dumps(v)}" for key, v in item.items())]
    for first, second, r in case.get("correlations", ()):
        lines.append(f'[[correlations]]\nbetween = ["{first}", "{second}"]\nr = {r}')
    return "\n".join(lines)


@pytest.mark.parametrize("number", range(16))
def test_a_worked_budget_of_the_gum_jcgm_101_or_ea_4_02(number):
    cases = json.loads(reference_file("budgets.json").read_text())
    assert len(cases) == 16
    case = cases[number]
    budget = budget_of(_as_method(case))
    interval = np.concatenate([budget.low, budget.high])
    for name, tolerance in case["tolerance"].items():
        figure = interval if name == "interval" else getattr(budget, name)[0]
        assert figure == pytest.approx(case["published"][name], abs=tolerance), (case["id"], name)
