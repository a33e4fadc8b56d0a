"""The estimators against published fits, and what they refuse."""

import json
import math
import re

import numpy as np
import pytest

from calscope import CalscopeError, fit_function
from gum_thermometer import B, T
from support import reference_file


def test_the_gums_thermometer_line():
    fit = fit_function(T - 20, B)
    assert fit.coefficients == pytest.approx([-0.171204, 0.002183], abs=5e-7)
    assert fit.standard_errors == pytest.approx([0.002878, 0.000668], abs=5e-7)
    assert (fit.residual_sd, fit.dof) == (pytest.approx(0.0034976, abs=5e-8), 9)


def test_the_thermometers_least_absolute_line():
    coefficients = fit_function(T, B, least_absolute=True).coefficients
    assert coefficients == pytest.approx([-0.222885, 0.00250501], rel=2e-6)


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("Norris", range(2)),
        ("NoInt1", [1]),
        ("Wampler1", range(6)),
        ("Wampler3", range(6)),
        ("Filip", range(11)),
    ],
)
def test_nists_certified_fits_to_seven_digits(name, terms):
    path = reference_file(f"nist/{name}.dat")
    certified = np.array(re.findall(r"(?m)^ +B\d+ +(\S+) +(\S+)\s*$", path.read_text()), float)
    y, x = np.loadtxt(path, skiprows=60).T
    fit = fit_function(x, y, terms=terms)
    assert fit.coefficients == pytest.approx(certified[:, 0], rel=1e-8, abs=0)
    assert fit.standard_errors == pytest.approx(certified[:, 1], rel=1e-8, abs=0)


def test_the_lines_of_iso_ts_28037():
    for case in json.loads(reference_file("lines.json").read_text()):
        inverse = case.get("inverse_at", {"y": 5, "u_y": 0})
        options = {"inverse": [inverse["y"]], "u_inverse": inverse["u_y"]}
        fit = fit_function(case["x"], case["y"], u_y=case["u_y"], u_x=case.get("u_x"), **options)
        values = (*fit.coefficients, *fit.standard_errors, fit.fit.covariance()[0, 1])
        values += (fit.fit.weighting.chi_squared, fit.inverse[0].x, fit.inverse[0].u)
        names = ("a", "b", "u_a", "u_b", "cov_ab", "chi2", "x_inverse", "u_x_inverse")
        computed = dict(zip(names, values, strict=True))
        for name, tolerance in case["tolerance"].items():
            assert computed[name] == pytest.approx(case["published"][name], abs=tolerance), name


@pytest.mark.parametrize("origin", [0, 1e7])
def test_a_small_line_also_far_from_zero(origin):
    fit = fit_function(origin + np.arange(4.0), [0, 1, 1, 2], at=[origin])
    assert (fit.coefficients[1], fit.standard_errors[1]) == pytest.approx(
        (0.6, 0.02**0.5), rel=1e-12
    )
    assert (fit.at.value[0], fit.at.u[0], fit.dof) == pytest.approx((0.1, 0.07**0.5, 2), rel=1e-12)


def test_a_line_through_the_origin():
    fit = fit_function([1, 2, 3], [2, 4, 7], terms=[1], at=[0, 2])
    assert (*fit.coefficients, *fit.standard_errors, fit.dof) == pytest.approx(
        (2.214286, 0.112938, 2), abs=5e-7
    )


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([1, 1, 2, 2], {"degree": 2}, "needs 3 different points, and there are 2"),
        ([1, 2], {}, "needs 3 readings"),
        ([-1, 1, -1, 1], {"terms": [0, 2]}, "cannot tell the coefficients"),
        (1e7 + np.arange(9), {"terms": [0, 2, 3, 4]}, "cannot tell the coefficients"),
        ([1, 2, 3], {"u_y": [1, 0, 1]}, "at x = 2 is zero or negative"),
        ([1, 2, 3], {"u_y": 1, "u_x": 1, "degree": 2}, "needs a straight line"),
        ([1, 2, math.nan], {}, "finite numbers"),
        ([1, 2, 3], {"degree": 11}, "from 0 to 10"),
    ],
)
def test_what_cannot_be_fitted_is_refused(x, options, words):
    with pytest.raises(CalscopeError, match=words):
        fit_function(x, np.arange(len(x)) ** 2, **options)


@pytest.mark.parametrize("x", [T, 1e7 + T])
def test_the_printed_formula_reproduces_the_curve(x):
    fit = fit_function(x, B, degree=3, at=x)
    printed = eval(fit.fit.formula().replace("·", "*").replace("^", "**"), {"x": x})
    assert np.all(np.abs(printed - np.polyval(np.polyfit(T, B, 3), T)) <= fit.at.u / 10)
