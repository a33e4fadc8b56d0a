"""The x that a measured y stands for."""

import numpy as np
import pytest

from calscope import CalscopeError, fit_function
from gum_thermometer import B, T


def test_an_inverse_that_is_not_unique_is_refused():
    with pytest.raises(CalscopeError, match="is reached at x = "):
        fit_function(T, B, degree=2, inverse=[-0.16])


def test_a_y_that_the_function_never_reaches_is_refused():
    with pytest.raises(CalscopeError, match="never reaches"):
        fit_function(T, B, degree=2, inverse=[0])


def test_an_inverse_is_unreliable_where_the_function_is_nearly_flat():
    assert not fit_function(T, B, inverse=[-0.16]).inverse[0].is_reliable


def test_an_inverse_outside_the_range_is_found_and_marked():
    (inverse,) = fit_function(T, T + B, degree=2, inverse=[30]).inverse
    assert np.polyval(np.polyfit(T, T + B, 2), inverse.x) == pytest.approx(30)
    assert (inverse.extrapolated, inverse.is_reliable) == (True, True)
