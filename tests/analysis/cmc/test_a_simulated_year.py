"""The rating's false alarms and its power. The manual's figures are from more of the same seeds."""

import numpy as np
import pytest

from calscope.analysis.cmc.capability import find_capability
from simulated_laboratory import (
    METHOD,
    MICROMETER,
    SCATTERS,
    approved,
    calibration,
    doubling_is_found_after,
    true_expanded,
    unchanging_year,
)
from support import method_of

pytestmark = pytest.mark.slow


def test_unchanging_laboratories_stay_green_with_statements_near_the_truth():
    years = {
        scatter: [unchanging_year(seed, scatter) for seed in range(34)] for scatter in SCATTERS
    }
    every_year = [year for of_scatter in years.values() for year in of_scatter]
    assert np.mean([year.turns_red for year in every_year]) <= 0.03
    assert 1 < np.mean([year.ratio for year in every_year]) <= 1.10
    assert np.mean([year.rows == 1 for year in years["large"] + years["small"]]) >= 0.9


@pytest.mark.parametrize("scatter", SCATTERS)
def test_a_doubled_scatter_of_the_only_device_turns_red_within_eight_calibrations(scatter):
    assert np.mean([doubling_is_found_after(seed, scatter) <= 8 for seed in range(20)]) >= 0.95


@pytest.mark.parametrize("scatter", SCATTERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_type_b_term_that_takes_the_budget_over_the_statement_turns_red_at_once(scatter, seed):
    laboratory = approved(seed, scatter)
    (curve,) = laboratory.basis.curves
    stated = float(laboratory.statement.at(25.0))
    # Just enough to pass the statement at the top, where k is at least 2.
    type_a = laboratory.basis.devices[0].repeatability.deviation(curve.x[-1:])[0] * 1000 / 3**0.5
    type_b = np.sqrt((1.001 * stated / 2) ** 2 - type_a**2)
    rating = laboratory.rating(method_of(MICROMETER.replace("0.3 µm", f"{type_b:.6f} µm")))
    assert rating.status == "not-achieved"
    assert "u of d has gone from 0.3 µm" in rating.detail


def test_a_draft_keeps_its_wording_on_most_nights():
    changes = []
    for seed in range(10):
        laboratory = approved(seed, "large", has_one_instrument=False)
        for _ in range(15):
            laboratory.calibrate()
            changes.append(laboratory.draft())
    assert np.mean(changes) < 0.15


TENFOLD = {
    "linear": lambda x: 0.5 + 0.18 * x,
    "quadrature": lambda x: np.hypot(0.5, 0.199 * x),
    "geometric": lambda x: 0.5 * 10 ** (x / 25),
}


@pytest.mark.parametrize("growth", TENFOLD)
@pytest.mark.parametrize("repeats", [3, 5])
@pytest.mark.parametrize("calibrations", [1, 10])
def test_the_top_is_not_understated_where_the_scatter_grows_tenfold(growth, repeats, calibrations):
    scatter = TENFOLD[growth]
    points = np.linspace(0, 25, 6)
    ratios = []
    for seed in range(40):
        random = np.random.default_rng([seed, repeats])
        evidence = [
            calibration(random, n, f"M-{n}", scatter(points), repeats) for n in range(calibrations)
        ]
        (curve,) = find_capability(METHOD, evidence).curves
        ratios.append(curve.U[-1] / true_expanded(scatter, 25.0))
    # The budget itself, before any headroom, is not below the truth by two standard errors.
    assert np.mean(ratios) + 2 * np.std(ratios) / np.sqrt(len(ratios)) >= 1
