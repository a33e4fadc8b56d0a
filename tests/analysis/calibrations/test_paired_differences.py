"""Where the reference or a column varies with the readings, the scatter is the results' own."""

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.calibrations.evaluation import points_of
from calscope.analysis.calibrations.in_method_units import as_calibration
from calscope.analysis.calibrations.record import RecordedPoint
from calscope.analysis.uncertainty.propagation import evaluate
from support import method_of

WANDER = np.array([-2, 0, 1, 3]) * 1e-3
NOISE = np.array([1, -1, 2, 0]) * 1e-5


def u_of(text, reference, reading, **columns):
    supplied = {name: [repr(x) for x in values.tolist()] for name, values in columns.items()}
    point = RecordedPoint(
        nominal=str(reference[1]),
        direction="",
        references=[str(x) for x in reference],
        readings=[str(x) for x in reading],
        source_rows=[1] * 4,
        operators=[""] * 4,
        supplied=supplied,
    )
    method = method_of(text)
    return evaluate(method, points_of(method, as_calibration(method, {}, [point]))).u[0]


@pytest.mark.parametrize(
    ("text", "reading_of"),
    [
        ('model = "reading - reference"', lambda x: x),
        ('model = "reading"', lambda x: x),
        ('model = "100 * reading - reference"', lambda x: x / 100),
        (
            'unit = "bar"\nreading_unit = "mA"\nmodel = "(reading - 4) / 1.6 - reference"',
            lambda x: 4 + 1.6 * x,
        ),
        ('unit = "bar"\nreading_unit = "mA"\nmodel = "(reading - 4) / 1.6"', lambda x: 4 + 1.6 * x),
        (
            'unit = "mbar"\nreading_unit = "V"\nmodel = "10**(reading - 6) - reference"',
            lambda x: 6 + np.log10(x),
        ),
    ],
)
@pytest.mark.parametrize("wander", [WANDER, NOISE / 100])
def test_a_wandering_reference_neither_adds_scatter_nor_absorbs_it(text, reading_of, wander):
    u = u_of(text, 5 + wander, reading_of(5 + wander + NOISE))
    assert u == pytest.approx(stats.sem(NOISE), rel=0.02)


WITH_A_COLUMN = 'model = "reading - Vs"\ninputs.Vs = {value = 10, u = 0}'
STEADY = np.full(4, 10.0)


def test_the_scatter_of_a_column_counts():
    assert u_of(WITH_A_COLUMN, STEADY, STEADY, Vs=10 + WANDER) == pytest.approx(stats.sem(WANDER))


def test_readings_that_follow_a_column_keep_only_their_own_scatter():
    u = u_of(WITH_A_COLUMN, STEADY, 10 + WANDER + NOISE, Vs=10 + WANDER)
    assert u == pytest.approx(stats.sem(NOISE))
