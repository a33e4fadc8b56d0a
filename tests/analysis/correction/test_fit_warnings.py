"""The warnings about a fit."""

import pytest

from calscope import fit_function
from calscope.analysis.correction import fit_warnings as kinds
from calscope.analysis.correction.fit_warnings import fit_warnings
from gum_thermometer import B, T


def warnings_of(x, y, **options):
    return fit_warnings(fit_function(x, y, **options), x_unit="°C", rescale_option="rescale=True")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, []),
        ({"at": [30], "band": (20, 30)}, [kinds.EXTRAPOLATED]),
        ({"band": (23, 24)}, [kinds.BAND_STRETCHED]),
        ({"u_y": 0.001}, [kinds.CHI_SQUARED_TOO_LARGE]),
        ({"u_y": 0.001, "rescale": True}, []),
        ({"least_absolute": True}, [kinds.APPROXIMATE_BANDS]),
        ({"inverse": [-0.16]}, [kinds.UNRELIABLE_INVERSE]),
    ],
)
def test_each_cause_gives_its_own_warning(options, expected):
    assert [warning.kind for warning in warnings_of(T, B, **options)] == expected


def test_the_advice_to_rescale_is_spelled_as_the_front_end_asks():
    (warning,) = warnings_of(T, B, u_y=0.001)
    assert warning.text.endswith("Fit another structure, or use rescale=True.")
