"""The search for gross slips among repeats. All readings here are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from calscope.analysis.best_device.choice import find_best_device
from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.cmc.capability import find_capability
from simulated_laboratory import METHOD, MICROMETER, POINTS, calibration, with_slip
from support import method_of

SIGMA = 2.0


def crowd(seed, count, deviations=SIGMA, repeats=3, name=None):
    random = np.random.default_rng([seed, count])
    return [calibration(random, n, name or f"M-{n}", deviations, repeats) for n in range(count)]


def budget(evidence):
    (curve,) = find_capability(METHOD, evidence).curves
    return np.interp(np.linspace(0, 25, 26), curve.x, curve.U)


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 100, 10_000])
@pytest.mark.parametrize("count", [3, 10, 100])
def test_a_slip_leaves_the_cmc_as_it_is_without_that_file(size, count):
    for seed in range(18 if count < 100 else 4):
        *others, last = crowd(seed, count)
        slipped = with_slip(last, index=5 * seed % 18, size=size * SIGMA * (-1) ** seed)
        assert budget([*others, slipped]) == pytest.approx(budget(others), rel=0.1)


def test_a_slip_among_three_readings_is_named_with_its_row():
    *others, last = crowd(1, 4)
    slipped = with_slip(last, index=7, size=90_000)
    (slip,) = find_slips(METHOD, [*others, slipped])
    assert (slip.calibration, slip.x, slip.rows) == (3, 10, (9,))
    assert slip.readings == (slipped.calibration.reading[7],)
    assert slip.usual_deviation == pytest.approx(SIGMA / 1000, rel=0.3)
    assert "in row 9 lies 90 mm from its repeats at 10 mm" in slip.warning(METHOD).text


def test_a_slip_between_two_readings_names_both():
    *others, last = crowd(1, 10, repeats=2)
    (slip,) = find_slips(METHOD, [*others, with_slip(last, index=4, size=500)])
    assert slip.rows == (6, 7)


def test_a_gross_slip_is_caught_in_the_only_calibration():
    (only,) = crowd(1, 1)
    capability = find_capability(METHOD, [with_slip(only, index=7, size=900)])
    assert [slip.rows for slip in capability.left_out] == [(9,)]
    assert capability.provisional_reasons == ("no-device",)


def test_slips_do_not_hide_each_other():
    *others, last = crowd(1, 4)
    for index in range(2, 18, 3):
        last = with_slip(last, index, 200)
    assert len(find_slips(METHOD, [*others, last])) == 6


def test_two_slips_in_one_point_are_found():
    *others, _ = crowd(1, 4)
    twice = with_slip(with_slip(others[0], 0, 9000), 1, -700)
    assert [slip.calibration for slip in find_slips(METHOD, [twice, *others[1:]])] == [0]


def test_the_same_gross_slip_in_two_files_is_found_in_both():
    first, second, third = crowd(1, 3, name="M")
    evidence = [first, with_slip(second, 7, 90_000), with_slip(third, 7, 90_000)]
    assert [slip.calibration for slip in find_slips(METHOD, evidence)] == [1, 2]


def test_a_slip_of_the_best_device_costs_only_that_calibration():
    *earlier, last = crowd(1, 3, deviations=SIGMA / 5, repeats=10, name="good")
    others = [replace(item, id=10 + item.id) for item in crowd(2, 10)]
    capability = find_capability(METHOD, [*earlier, with_slip(last, 7, 2 * SIGMA * 5), *others])
    assert capability.devices[0].instruments == ("good",)
    assert capability.devices[0].calibrations == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("deviations", [SIGMA, 0.5 + 0.18 * POINTS, 0.05 + 0.2 * POINTS])
@pytest.mark.parametrize("repeats", [2, 3, 5])
def test_honest_readings_are_seldom_taken_for_a_slip(deviations, repeats):
    laboratories = [crowd(seed, 5, deviations, repeats) for seed in range(60)]
    assert sum(len(find_slips(METHOD, evidence)) for evidence in laboratories) <= 2


@pytest.mark.parametrize("factor", [10, 1000])
@pytest.mark.parametrize("repeats", [2, 3, 5])
def test_a_device_that_grows_noisy_all_over_is_news(factor, repeats):
    evidence = crowd(1, 10, repeats=repeats, name="M")
    noisy = calibration(np.random.default_rng(2), 10, "M", factor * SIGMA, repeats)
    assert not find_capability(METHOD, [*evidence, noisy]).left_out
    assert np.all(budget([*evidence, noisy]) > 1.5 * budget(evidence))


def test_a_device_that_is_noisy_again_at_one_point_is_news():
    *earlier, before, last = crowd(1, 12, name="M")
    assert find_slips(METHOD, [*earlier, with_slip(before, 15, 30 * SIGMA), last])
    evidence = [*earlier, with_slip(before, 15, 30 * SIGMA), with_slip(last, 16, -20 * SIGMA)]
    assert not find_slips(METHOD, evidence)
    assert budget(evidence)[-1] > 2 * budget(earlier)[-1]


def test_a_flicker_of_the_last_digit_is_no_slip():
    steady = crowd(1, 10, deviations=0.0)
    steady = [replace(item, step=0.01) for item in steady]
    assert not find_slips(METHOD, [*steady[1:], with_slip(steady[0], 4, 20)])
    assert find_slips(METHOD, [*steady[1:], with_slip(steady[0], 4, 1010)])


@pytest.mark.parametrize("count", [3, 10, 100])
def test_an_instrument_that_is_far_off_at_one_point_stays_out_of_the_pool(count):
    *others, last = crowd(1, count, repeats=5)
    noisy = np.where(POINTS == 15, 5 * SIGMA, 0.5 * SIGMA)
    last = calibration(np.random.default_rng(3), last.id, last.instrument, noisy, 5)
    assert last.instrument not in find_best_device(METHOD, 0, [*others, last]).instruments


def test_a_method_without_ranges_is_searched_too():
    method = method_of(MICROMETER.replace('range = ["0 mm", "25 mm"]', ""))
    *others, last = crowd(1, 4)
    assert len(find_slips(method, [*others, with_slip(last, 7, 900)])) == 1


@pytest.mark.slow
def test_customers_that_are_noisier_than_the_best_device_are_seldom_taken_for_slips():
    slips = 0
    for seed in range(200):
        customers = [
            replace(item, id=10 + item.id) for item in crowd(seed, 3, deviations=4 * SIGMA)
        ]
        slips += len(find_slips(METHOD, [*crowd(seed, 6, name="best"), *customers]))
    assert slips <= 0.01 * 600


@pytest.mark.slow
def test_one_noisy_calibration_does_not_make_the_function_zigzag():
    forms = []
    for seed in range(200):
        noisy = calibration(np.random.default_rng(seed), 6, "M", 6 * SIGMA)
        device = find_best_device(METHOD, 0, [*crowd(seed, 6, name="M"), noisy])
        forms.append(device.repeatability.form)
    assert forms.count("points") <= 0.1 * len(forms)
