"""The choice of the best device, and of its pool. All readings here are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from calscope.analysis.best_device.choice import (
    COARSE_READINGS_COUNTED,
    COARSE_READINGS_LEFT_OUT,
    find_best_device,
)
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from support import GAUGE, method_of

METHOD = method_of(GAUGE)
SIGMA = 0.004


def instrument(random, name, sigma, repeats, points=(0, 50, 100), step=1e-9, **supplied):
    counts = np.full(len(points), repeats)
    reference = np.repeat(np.array(points, dtype=float), counts)
    noise = random.normal(0, np.repeat(np.broadcast_to(sigma, counts.shape), counts))
    reading = step * np.round((reference + noise) / step)
    columns = {key: np.full(counts.shape, value) for key, value in supplied.items()}
    calibration = Calibration(reference, reading, counts, np.full(counts.shape, np.nan), columns)
    return Evidence(int(random.integers(2**31)), name, calibration, step)


def crowd(random, count, sigma=SIGMA, repeats=3, **options):
    return [instrument(random, f"{sigma}-{n}", sigma, repeats, **options) for n in range(count)]


def deviation(device):
    return np.sqrt(device.repeatability.variance(np.linspace(0, 100, 11)).mean())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_luckiest_of_a_hundred_identical_instruments_does_not_win_alone(seed):
    evidence = crowd(np.random.default_rng(seed), 100)
    luckiest = min(np.sqrt(np.mean(item.calibration.type_a.deviation**2)) for item in evidence)
    assert luckiest < 0.55 * SIGMA
    assert deviation(find_best_device(METHOD, 0, evidence)) == pytest.approx(SIGMA, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("repeats_of_others", [3, 20])
def test_one_that_is_three_times_better_wins_alone(seed, repeats_of_others):
    random = np.random.default_rng(seed)
    evidence = crowd(random, 99, repeats=repeats_of_others)
    device = find_best_device(METHOD, 0, [*evidence, instrument(random, "good", SIGMA / 3, 20)])
    assert device.instruments == ("good",)
    assert deviation(device) == pytest.approx(SIGMA / 3, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_luck_does_not_win_among_two_kinds_of_instrument(seed):
    random = np.random.default_rng(seed)
    device = find_best_device(METHOD, 0, crowd(random, 50) + crowd(random, 50, 3 * SIGMA))
    assert deviation(device) > 0.85 * SIGMA


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_luck_does_not_win_where_the_scatter_grows_along_the_range(seed):
    sigma = (SIGMA / 30, SIGMA / 5, SIGMA)
    device = find_best_device(METHOD, 0, crowd(np.random.default_rng(seed), 100, sigma))
    assert device.repeatability.deviation(np.array([0, 50, 100])) == pytest.approx(sigma, rel=0.2)


def test_readings_that_round_alike_by_luck_do_not_win_alone():
    evidence = crowd(np.random.default_rng(1), 100, step=0.01)
    assert any(not item.calibration.type_a.deviation.any() for item in evidence)
    assert len(find_best_device(METHOD, 0, evidence).instruments) == 100


def test_the_type_a_term_is_s_over_the_root_of_the_routine_repeats():
    item = instrument(np.random.default_rng(1), "A", SIGMA, 6, points=(5, 50, 95))
    s = 1000 * np.sqrt(item.calibration.reading.reshape(3, 6).var(axis=1, ddof=1).mean())
    (curve,) = find_capability(method_of("repeats = 4" + GAUGE), [item]).curves
    assert pytest.approx(2 * np.hypot(1, s / 2)) == curve.U


def test_all_of_an_instruments_calibrations_count():
    random = np.random.default_rng(1)
    evidence = [instrument(random, "A", SIGMA, 2, points=(0, 50 + n / 1e4, 100)) for n in range(5)]
    assert find_best_device(METHOD, 0, evidence).point_variances.dof.sum() == 15


@pytest.mark.parametrize(
    ("points", "repeats", "reason"),
    [
        ((10, 90), 4, ""),
        ((11, 100), 4, "does not reach both ends"),
        ((0, 89), 4, "does not reach both ends"),
        ((0, 100), 3, "4 of 5 degrees of freedom"),
    ],
)
def test_an_instrument_must_cover_the_range_with_enough_repeats(points, repeats, reason):
    item = instrument(np.random.default_rng(1), "A", SIGMA, repeats, points)
    given = find_capability(METHOD, [item]).why_no_type_a
    assert reason in given
    assert bool(given) == bool(reason)


def test_a_method_can_pin_its_device():
    random = np.random.default_rng(1)
    evidence = [instrument(random, "A", SIGMA, 10), instrument(random, "B", 5 * SIGMA, 10)]
    pinned = method_of(GAUGE + '[cmc]\nbest_device = "B"')
    assert find_best_device(pinned, 0, evidence).instruments == ("B",)
    assert "no recent calibration of 'B'" in find_capability(pinned, evidence[:1]).why_no_type_a


WITHOUT_OWN_RESOLUTION = GAUGE.replace(
    'u = "1 µm"', 'u = "resolution / sqrt(12)"\n[constants]\nq = "1 mm"'
)


def test_a_coarse_display_without_scatter_loses_to_a_fine_one():
    method = method_of(WITHOUT_OWN_RESOLUTION)
    random = np.random.default_rng(1)
    coarse = instrument(random, "coarse", SIGMA, 10, step=0.1, resolution=0.1)
    fine = instrument(random, "fine", SIGMA, 10, step=0.001, resolution=0.001)
    assert find_best_device(method, 0, [coarse, fine]).instruments == ("fine",)


def test_a_coarse_display_alone_brings_its_own_resolution():
    method = method_of(WITHOUT_OWN_RESOLUTION)
    coarse = instrument(np.random.default_rng(1), "coarse", SIGMA, 10, step=0.1, resolution=0.1)
    assert pytest.approx(2 * 100 / np.sqrt(12)) == find_capability(method, [coarse]).curves[0].U


def test_luck_does_not_show_at_points_that_one_instrument_alone_has():
    random = np.random.default_rng(1)
    evidence = [instrument(random, str(n), SIGMA, 6, (0, 1 + 0.98 * n, 100)) for n in range(100)]
    function = find_best_device(METHOD, 0, evidence).repeatability
    assert function.deviation(np.linspace(0, 100, 101)) == pytest.approx(SIGMA, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("display", "written"), [(0.01, 1e-15), (0.01, 0.001), (0.02, 0.01)])
def test_idle_decimals_do_not_let_luck_win(seed, display, written):
    evidence = crowd(np.random.default_rng(seed), 100, display / 2, step=display)
    evidence = [replace(item, step=written) for item in evidence]
    noisy = evidence[0].calibration.reading
    noisy[-1] = np.nextafter(noisy[-2], np.inf)
    expected = np.hypot(display / 2, display / np.sqrt(12))
    assert deviation(find_best_device(METHOD, 0, evidence)) == pytest.approx(expected, rel=0.1)


BY_RESOLUTION = GAUGE.replace(
    'u = "1 µm"', 'u = "resolution / sqrt(12)"\n[constants]\nresolution = "0.001 mm"'
)


@pytest.mark.parametrize("text", [GAUGE, BY_RESOLUTION])
def test_readings_too_coarse_to_show_their_scatter_do_not_win(text):
    random = np.random.default_rng(1)
    coarse = instrument(random, "coarse", SIGMA, 6, step=0.1)
    capability = find_capability(
        method_of(text), [coarse, *crowd(random, 5, repeats=6, step=0.001)]
    )
    assert "coarse" not in capability.devices[0].instruments
    (warning,) = capability.warnings
    assert warning.kind == COARSE_READINGS_LEFT_OUT
    assert "coarse are written only to 0.1 mm" in warning.text


def test_such_readings_alone_are_used_with_a_warning():
    coarse = instrument(np.random.default_rng(1), "coarse", SIGMA, 6, step=0.1)
    capability = find_capability(method_of(BY_RESOLUTION), [coarse])
    assert not capability.provisional_reasons
    (warning,) = capability.warnings
    assert warning.kind == COARSE_READINGS_COUNTED
    assert "may be too good" in warning.text


def test_stating_the_default_resolution_does_not_set_an_instrument_apart():
    random = np.random.default_rng(1)
    evidence = crowd(random, 20, step=0.001)
    evidence += crowd(random, 20, 1.001 * SIGMA, step=0.001, resolution=0.001)
    assert len(find_best_device(method_of(BY_RESOLUTION), 0, evidence).instruments) == 40


@pytest.mark.parametrize(("supplied", "counts"), [(5, 5), (0.2, 1)])
def test_a_column_may_raise_the_cmc_but_not_lower_it(supplied, counts):
    method = method_of(GAUGE.replace('u = "1 µm"', 'u = "q"\n[constants]\nq = "1 µm"'))
    item = instrument(np.random.default_rng(1), "A", 0, 6, q=supplied)
    assert pytest.approx(2 * counts) == find_capability(method, [item]).curves[0].U


SENSOR = """
unit = "bar"
reading_unit = "mV"
range = [0, 100]
model = "(reading + d) / S - reference"
coverage = "fixed"
k = 2
constants = {S = "2 mV/bar", floor = "1 µV", gain = "0.05 %"}
inputs.d.u = "floor + gain * reading"
"""


def test_a_sensors_reading_follows_the_range_beyond_its_repeated_points():
    counts = np.array([1, 6, 1])
    reference = np.repeat([5.0, 50.0, 90.0], counts)
    calibration = Calibration(reference, 2 * reference, counts, np.full(3, np.nan), is_sensor=True)
    (curve,) = find_capability(method_of(SENSOR), [Evidence(1, "A", calibration)]).curves
    assert pytest.approx(0.001 + 0.0005 * 2 * curve.x) == curve.U
