"""A simulated bench multimeter and a handheld one, whose resolutions change with their ranges."""

import numpy as np
import pytest

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from support import method_of

OHMS = """
unit = "Ω"
range = ["1 kΩ", "10 MΩ"]
model = "reading - reference + d_spec + d_res"
coverage = "fixed"
k = 2
constants = {resolution = "1 mΩ", gain = "100 ppm"}
inputs.d_spec.u = "gain * reference"
inputs.d_res = {distribution = "rectangular", half_width = "resolution / 2"}
"""
BENCH = {1e3: 0.001, 2e3: 0.01, 1e4: 0.01, 1e5: 0.1, 1e6: 1000.0, 1e7: 1000.0}
HANDHELD = {5e4: 10.0, 5e6: 10_000.0}


def meter(number, name, resolutions, repeats):
    x = np.array(list(resolutions))
    counts = np.full(len(resolutions), repeats)
    reference = x.repeat(counts)
    steps = np.array(list(resolutions.values()))
    readings = Calibration(
        reference=reference,
        reading=reference,
        counts=counts,
        nominal=x,
        supplied={"resolution": steps},
    )
    return Evidence(number, name, readings)


def expanded(x, resolution):
    return 2 * np.hypot(1e-4 * x, resolution / np.sqrt(12))


@pytest.mark.parametrize(
    ("x", "resolution"), [(1e3, 0.001), (2e3, 0.01), (5e3, 0.01), (1e5, 0.1), (2e5, 1000)]
)
def test_each_value_has_the_resolution_of_its_point_or_the_coarser_neighbours(x, resolution):
    evidence = [meter(1, "bench", BENCH, 6), meter(2, "handheld", HANDHELD, 1)]
    capability = find_capability(method_of(OHMS), evidence)
    (curve,) = capability.curves
    assert np.interp(x, curve.x, curve.U) == pytest.approx(expanded(x, resolution), rel=1e-4)
    assert fresh_statement(capability).at(x) >= expanded(x, resolution) * (1 - 1e-5)


def test_an_instrument_that_does_not_qualify_leaves_the_methods_own_resolution():
    (curve,) = find_capability(method_of(OHMS), [meter(2, "handheld", HANDHELD, 1)]).curves
    assert pytest.approx(expanded(curve.x, 0.001)) == curve.U


def test_a_method_without_one_takes_the_finest_instruments():
    method = method_of(OHMS.replace('resolution = "1 mΩ", ', ""))
    evidence = [meter(1, "bench", BENCH, 1), meter(2, "handheld", HANDHELD, 1)]
    (curve,) = find_capability(method, evidence).curves
    assert np.interp(2e3, curve.x, curve.U) == pytest.approx(expanded(2e3, 0.01), rel=1e-4)


def test_meters_of_one_kind_read_alike_though_their_points_differ():
    bench = Resolution.of(np.array(list(BENCH)), np.array(list(BENCH.values())))
    x = np.array([1e3, 5e3, 1.5e4, 5e4, 1e7])
    steps = np.array([0.001, 0.01, 0.01, 0.1, 1000])
    assert bench.agrees_with(x, steps)
    assert not bench.agrees_with(x, 10 * steps)


def test_one_file_with_another_resolution_is_outvoted():
    coarser = {x: 1000 * step for x, step in BENCH.items()}
    evidence = [meter(n, "bench", steps, 6) for n, steps in enumerate((BENCH, coarser, BENCH))]
    (curve,) = find_capability(method_of(OHMS), evidence).curves
    assert np.interp(2e3, curve.x, curve.U) == pytest.approx(expanded(2e3, 0.01), rel=1e-4)
