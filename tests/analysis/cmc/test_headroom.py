"""The headroom of a fresh statement. All readings here are simulated."""

import numpy as np
import pytest
from scipy import stats

from calscope import CalscopeError
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from cmc_cases import EXACT, gauge, stated
from support import method_of


def test_automatic_headroom_is_the_budget_with_s_at_its_upper_bound():
    upper = 3 * np.sqrt(27 / stats.chi2.ppf(0.16, 27))
    assert stated(EXACT, [gauge(1, 3)]) == pytest.approx(2 * np.hypot(1, upper), rel=3e-4)
    assert stated(EXACT + 'headroom = "Auto"', [gauge(1, 3)]) == stated(EXACT, [gauge(1, 3)])


@pytest.mark.parametrize(("headroom", "factor"), [('"0 %"', 1), ('"20 %"', 1.2), ("0.1", 1.1)])
def test_a_percentage_raises_the_whole_curve_instead(headroom, factor):
    text = f"{EXACT}headroom = {headroom}"
    assert stated(text, [gauge(1, 3)]) == pytest.approx(factor * 2 * np.sqrt(10), rel=3e-4)
    assert stated(text, []) == pytest.approx(factor * 2)


@pytest.mark.parametrize(("top", "covers_constant"), [(1.9, True), (9, False)])
def test_headroom_fills_the_dip_of_a_form_that_has_won_narrowly(top, covers_constant):
    deviations = np.hypot(1, np.sqrt(top**2 - 1) * np.array([0, 0.5, 1]))
    evidence = [gauge(number, 10 * deviations.repeat(10)) for number in (1, 2)]
    capability = find_capability(method_of(EXACT), evidence)
    assert capability.devices[0].repeatability.form == "quadrature"
    pooled = 10 * np.sqrt(np.mean(deviations**2))
    at_zero = float(fresh_statement(capability).at(0.0))
    assert (at_zero >= 2 * min(pooled, 14)) == covers_constant


def test_no_type_a_term_means_no_automatic_headroom():
    assert stated(EXACT, []) == 2


@pytest.mark.parametrize("headroom", ['"lots"', "10", '"-5 %"', "true", '"5 mm"'])
def test_headroom_that_is_no_share_is_refused(headroom):
    with pytest.raises(CalscopeError, match='"auto", or a percentage'):
        method_of(f"{EXACT}headroom = {headroom}")
