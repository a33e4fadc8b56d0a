"""Warnings that the best device's readings may give too good a CMC. All are simulated."""

from dataclasses import replace

import numpy as np

from calscope.analysis.best_device.thin_evidence import LONE_CALIBRATION, LONE_UNDATED_CALIBRATION
from calscope.analysis.cmc.capability import find_capability
from cmc_cases import EXACT, MANY, gauge
from simulated_laboratory import METHOD, MICROMETER, calibration, series
from support import GAUGE, method_of


def test_a_large_drop_that_rests_on_one_calibration_against_many_is_provisional():
    capability = find_capability(method_of(EXACT), [*MANY, gauge(9, 0.5, "B")])
    assert capability.provisional_reasons == ("one-calibration",)
    assert capability.warnings[0].kind == LONE_CALIBRATION
    assert "one calibration, of B on 2026-06-30" in capability.warnings[0].text


def test_a_lone_calibration_without_a_date_is_named_by_its_instrument():
    undated = replace(gauge(9, 0.5, "B"), day=None)
    warning = find_capability(method_of(EXACT), [*MANY, undated]).warnings[0]
    assert warning.kind == LONE_UNDATED_CALIBRATION
    assert "one calibration, of B, and all the others" in warning.text


def test_more_repeats_than_the_files_usually_hold_get_a_warning():
    def warnings(repeats):
        return find_capability(method_of(f"repeats = {repeats}\n{GAUGE}"), MANY).warnings

    assert not warnings(10)
    assert "repeats = 12, but the files usually hold 10" in warnings(12)[0].text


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
    assert "At 10 Hz the readings scatter 1.4 times as much" in warnings((6, 1))[0].text


def test_a_best_device_with_too_few_days_gets_a_warning_if_another_instruments_days_differ():
    random = np.random.default_rng(3)
    quiet = [calibration(random, 20 + n, "Q", 0.2) for n in range(2)]
    evidence = [*series([6, -6] * 3), *quiet]
    (warning,) = find_capability(METHOD, evidence).warnings
    assert "M scatters from day to day, and the best device, Q, has too few days" in warning.text
    assert not find_capability(method_of(MICROMETER + 'cmc.best_device = "Q"'), evidence).warnings
