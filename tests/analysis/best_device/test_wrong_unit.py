"""A whole file in a wrong unit. All readings are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from calscope.analysis.best_device.choice import find_best_device
from calscope.analysis.best_device.wrong_unit import PERHAPS_WRONG_UNIT, on_wrong_unit
from calscope.analysis.cmc.capability import find_capability
from simulated_laboratory import METHOD, POINTS, SCATTERS, calibration


def shrunken(item, factor):
    readings = replace(
        item.calibration,
        reference=item.calibration.reference / factor,
        reading=item.calibration.reading / factor,
    )
    return replace(item, calibration=readings, step=item.step / factor)


def share_warned(last, scatter, honest=6, seeds=100):
    """Of laboratories with so many honest calibrations and one more, that `last` makes."""
    warned = 0
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        evidence = [calibration(random, n, "M", scatter(POINTS)) for n in range(honest)]
        evidence.append(last(random, honest))
        warned += bool(on_wrong_unit(METHOD, 0, evidence, find_best_device(METHOD, 0, evidence)))
    return warned / seeds


def test_a_file_in_micrometres_for_millimetres_is_named_with_the_cmc():
    random = np.random.default_rng(1)
    evidence = [calibration(random, number, "M", 2.0) for number in range(7)]
    evidence[-1] = shrunken(evidence[-1], 1000)
    warnings = find_capability(METHOD, evidence).warnings
    (warning,) = [warning for warning in warnings if warning.kind == PERHAPS_WRONG_UNIT]
    assert "Calibration 6, of M, reaches only to 0.025 mm" in warning.text


@pytest.mark.slow
@pytest.mark.parametrize("scatter", SCATTERS.values(), ids=list(SCATTERS))
@pytest.mark.parametrize("factor", [25.4, 1000])
def test_a_wrong_unit_is_found(scatter, factor):
    def wrong(random, number):
        return shrunken(calibration(random, number, "M", scatter(POINTS)), factor)

    assert share_warned(wrong, scatter) >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("scatter", SCATTERS.values(), ids=list(SCATTERS))
def test_a_true_calibration_of_small_values_is_let_be(scatter):
    def small(random, number):
        points = POINTS / 100
        return calibration(random, number, "M", scatter(points), points=points)

    assert share_warned(small, scatter) == 0
