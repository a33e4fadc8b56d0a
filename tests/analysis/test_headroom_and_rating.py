"""All readings here are simulated, with exactly the scatter that a test names."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from calscope import CalscopeError
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.cmc.rating import Comparison, rate
from support import GAUGE, method_of

EXACT = GAUGE + "[cmc]\ndigits = 4\nmax_excess = 0.001\n"


def gauge(number, deviation, name="A", offset=0.0):
    """Three points with ten readings each, so ν = 27. Both figures are in µm."""
    x, counts = np.array([0.0, 50, 100]), np.full(3, 10)
    errors = offset + deviation * np.sqrt(0.9) * np.tile([1, -1], 15)
    readings = Calibration(x.repeat(counts), x.repeat(counts) + errors / 1000, counts, x)
    return Evidence(number, name, readings, day=date(2026, 1, 1) + timedelta(days=20 * number))


def stated(text, evidence):
    return float(fresh_statement(find_capability(method_of(text), evidence)).at(50.0))


def rating(before, now, text=EXACT, edited=None, is_imported=False):
    basis = find_capability(method_of(text), before)
    today = find_capability(method_of(edited or text), now)
    comparison = Comparison(
        approved=fresh_statement(basis),
        fresh=fresh_statement(today),
        today=today,
        basis=None if is_imported else basis,
        files={item.id: f"{item.id}.csv" for item in (*before, *now)},
    )
    return rate(comparison, 0.1)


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


def test_an_estimate_that_chance_explains_holds_on_watch_and_names_its_file():
    result = rating([gauge(1, 3)], [gauge(1, 3), gauge(2, 4.5)])
    assert (result.status, result.watch) == ("holds", True)
    assert "u of the repeatability has gone from 3 µm to 3.82 µm" in result.detail
    assert "Newly counted: 2.csv" in result.detail


@pytest.mark.parametrize(("beyond", "status"), [(0.99, "holds"), (1.01, "not-achieved")])
def test_it_turns_red_once_even_the_lower_bound_exceeds_the_statement(beyond, status):
    allowed = np.sqrt(stated(EXACT, [gauge(1, 3)]) ** 2 / 4 - 1)
    deviation = beyond * allowed / np.sqrt(27 / stats.chi2.ppf(0.999, 27))
    assert rating([gauge(1, 3)], [gauge(2, deviation)]).status == status


@pytest.mark.parametrize(("before", "is_imported"), [([gauge(1, 3)], True), ([], False)])
def test_a_statement_that_no_readings_supported_is_rated_by_todays_estimate(before, is_imported):
    now = [gauge(2, 3.7 if before else 0.2)]
    assert rating(before, now, is_imported=is_imported).status == "not-achieved"


def test_a_rise_of_a_type_b_term_that_a_better_device_makes_up_for_holds():
    edited = EXACT.replace('"1 µm"', '"2.5 µm"')
    assert rating([gauge(1, 3)], [gauge(1, 3)], edited=edited).status == "not-achieved"
    assert rating([gauge(1, 3)], [gauge(2, 2.5)], edited=edited).status == "holds"


def test_a_better_device_is_named_as_the_reason_to_tighten():
    result = rating([gauge(1, 3)], [gauge(1, 3), gauge(2, 1, "B")])
    assert result.status == "can-tighten"
    assert "The best device is now B. Newly counted: 2.csv." in result.detail


def test_a_device_that_has_aged_out_is_no_improvement():
    result = rating([gauge(1, 3)], [])
    assert (result.status, result.keeps_basis) == ("holds", True)
    assert "no instrument qualifies" in result.detail


def test_the_loss_of_the_device_hides_no_rise_of_a_type_b_term():
    result = rating([gauge(1, 3)], [], edited=EXACT.replace('"1 µm"', '"2.5 µm"'))
    assert result.status == "not-achieved"
    assert "u of d has gone from 1 µm to 2.5 µm" in result.detail


def test_days_that_have_aged_out_are_no_improvement():
    days = [gauge(n, 1, offset=8 * (-1) ** n) for n in range(6)]
    result = rating(days, days[3:])
    assert result.status == "holds"
    assert "lacks the days" in result.detail


MANY = [gauge(n, 3, f"G-{n}") for n in range(5)]


def test_a_large_drop_that_rests_on_one_calibration_against_many_is_provisional():
    capability = find_capability(method_of(EXACT), [*MANY, gauge(9, 0.5, "B")])
    assert capability.provisional == ("one-calibration",)
    assert "one calibration, of B on 2026-06-30" in capability.warnings[0]
    result = rating(MANY, [*MANY, gauge(9, 0.5, "B")])
    assert (result.status, result.keeps_basis) == ("holds", True)


def test_a_second_calibration_or_pinning_the_device_settles_it():
    once = [*MANY, gauge(9, 0.5, "B")]
    assert rating(MANY, [*once, gauge(10, 0.5, "B")]).status == "can-tighten"
    assert rating(MANY, once, edited=EXACT + 'best_device = "B"').status == "can-tighten"


def test_more_repeats_than_the_files_usually_hold_get_a_warning():
    def warnings(repeats):
        return find_capability(method_of(f"repeats = {repeats}\n{GAUGE}"), MANY).warnings

    assert not warnings(10)
    assert "repeats = 12, but the files usually hold 10" in warnings(12)[0]


def test_ranges_that_were_split_since_approval_keep_its_readings():
    split = EXACT.replace('range = ["0 mm", "100 mm"]\n', "")
    split += '[[ranges]]\nrange = ["0 mm", "50 mm"]\n[[ranges]]\nrange = ["50 mm", "100 mm"]\n'
    result = rating([gauge(1, 3)], [replace(gauge(2, 3.8), instrument="A")], edited=split)
    assert (result.status, result.watch) == ("holds", True)


def test_a_new_term_between_days_names_the_latest_files_and_no_earlier_one():
    before = [gauge(n, 1) for n in range(3)]
    later = [gauge(n, 1, offset=20 * (-1) ** n) for n in range(3, 9)]
    detail = rating(before, [*before, *later]).detail
    assert "the term between days is new" in detail
    assert "Newly counted: 8.csv, 7.csv, 6.csv and 3 more." in detail


def test_scatter_that_is_larger_at_one_end_of_a_band_gets_a_warning():
    matrix = GAUGE.replace("+ d", "+ d + 0 * f / f0 * d")
    matrix += '[constants]\nf = "20 Hz"\nf0 = "1 Hz"\n[cmc]\nparameter = "f"\n'
    method = method_of(matrix + '[[bands]]\nrange = ["10 Hz", "45 Hz"]')

    def warnings(deviations):
        evidence = []
        for number, (hertz, deviation) in enumerate(zip((10.0, 40.0), deviations, strict=True)):
            item = gauge(number, deviation)
            readings = replace(item.calibration, supplied={"f": np.full(3, hertz)})
            evidence.append(replace(item, calibration=readings))
        return find_capability(method, evidence).warnings

    assert not warnings((2, 2))
    assert "At 10 Hz the readings scatter 1.4 times as much" in warnings((6, 1))[0]
