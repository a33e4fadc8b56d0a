"""The rating against readings. All are simulated, with exactly the scatter that a test names."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cmc_cases import EXACT, MANY, gauge, rating, stated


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


def test_a_large_drop_that_rests_on_one_calibration_is_no_improvement():
    result = rating(MANY, [*MANY, gauge(9, 0.5, "B")])
    assert (result.status, result.keeps_basis) == ("holds", True)


def test_a_second_calibration_or_pinning_the_device_settles_it():
    once = [*MANY, gauge(9, 0.5, "B")]
    assert rating(MANY, [*once, gauge(10, 0.5, "B")]).status == "can-tighten"
    assert rating(MANY, once, edited=EXACT + 'best_device = "B"').status == "can-tighten"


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
