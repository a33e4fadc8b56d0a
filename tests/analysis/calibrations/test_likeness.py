"""How often simulated calibrations of two instruments are taken for near twins, and a copy is."""

from datetime import date

import numpy as np
import pytest

from calscope.analysis.calibrations.likeness import are_near_twins, plain_name
from calscope.analysis.calibrations.record import CalibrationKey, CalibrationRecord, RecordedPoint

PAIRS = 2000


def record(errors):
    """`errors` has a row for each point, in steps of the display's last digit."""
    points = [
        RecordedPoint(
            nominal=None,
            direction="",
            references=[str(10 * index)] * len(row),
            readings=[f"{10 * index + error / 100:.2f}" for error in row],
            source_rows=[],
            operators=[],
            supplied={},
        )
        for index, row in enumerate(errors)
    ]
    key = CalibrationKey(method="m", instrument="i", day=date(2026, 1, 1))
    return CalibrationRecord(
        key=key, customer="", units={}, points=points, reading_step=0.01, digest=""
    )


def errors_of(random, size):
    """Five points with three repeats, whose errors and scatter are about `size` digits."""
    return np.rint(size * (random.normal(size=(5, 1)) + 0.5 * random.normal(size=(5, 3))))


@pytest.mark.parametrize("size", [0.3, 0.6, 1, 3])
def test_two_instruments_are_seldom_taken_for_twins(size):
    random = np.random.default_rng(1)
    alarms = sum(
        are_near_twins(record(errors_of(random, size)), record(errors_of(random, size)))
        for _ in range(PAIRS)
    )
    print(f"False alarms: {alarms / PAIRS:.1%}")
    assert alarms / PAIRS < 0.005


@pytest.mark.parametrize(("size", "least"), [(1, 0.8), (3, 0.99)])
def test_a_copy_with_one_reading_corrected_is_a_near_twin(size, least):
    random = np.random.default_rng(1)
    recognised = 0
    for _ in range(PAIRS):
        errors = errors_of(random, size)
        corrected = errors.copy()
        corrected[2, 1] += 9
        recognised += are_near_twins(record(errors), record(corrected))
    print(f"Recognised: {recognised / PAIRS:.1%}")
    assert recognised / PAIRS > least


def test_a_name_is_compared_without_its_case_and_spacing():
    assert plain_name("SN-17") == plain_name("sn 17") == plain_name("Sn_17") != plain_name("SN-1.7")
