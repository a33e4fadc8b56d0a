"""The least tolerance that results can meet."""

import pytest

from calscope import attainable_tolerance
from support import calscope_json


@pytest.mark.parametrize(("error", "least", "rounded"), [(2.1, 2.9224, 3.0), (-2.5, 3.3224, 3.4)])
def test_the_attainable_tolerance(error, least, rounded):
    options = "--error", error, "--u", 0.5, "--attainable", "--resolution", 0.1
    assert calscope_json("decide", *options)["attainable_tolerance"] == rounded
    assert float(attainable_tolerance([error], [0.5], 1e-7)) == pytest.approx(least, abs=5e-5)


def test_the_attainable_tolerance_holds_every_point():
    assert str(attainable_tolerance([2.1, -2.5, 0], [0.5], 0.1)) == "3.4"


def test_the_attainable_tolerance_holds_both_tails():
    assert str(attainable_tolerance(["0 mm"], ["1 µm"], "0.01 µm")) == "0.00196"


def test_without_uncertainty_the_attainable_tolerance_is_the_error():
    assert str(attainable_tolerance([0.3], [0], 0.1)) == "0.3"
