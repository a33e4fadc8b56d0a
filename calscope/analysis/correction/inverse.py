"""Inverse use of a fit: the x that a measured y stands for (ISO/TS 28037, clause 11)."""

import math
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import floats, ratio
from calscope.analysis.correction.polynomial import Fit
from calscope.analysis.rounding import brief
from calscope.analysis.uncertainty.gum import coverage_factor
from calscope.errors import CalscopeError

# The share by which the curve may depart from its tangent, at the ends of an inverse's interval.
_ALLOWED_BEND = 0.2


@dataclass(frozen=True, kw_only=True)
class Inverse:
    """A measured y, and the x that it stands for."""

    y: float
    u_y: float
    x: float
    u: float
    U: float
    extrapolated: bool
    is_reliable: bool
    """False where the function is too flat or too bent for a symmetric interval."""


def invert(fit: Fit, y: float, u_y: float | None, probability: float) -> Inverse:
    """Find the x at which the function gives y, and its uncertainty.

    Without `u_y`, y is one reading that scatters as the fitted ones do.
    """
    x = floats(_solve(fit, y))
    u_function = float(fit.u(x)[0])
    slope = abs(float(fit.slope(x)[0]))

    # A given u_y counts as known. So only a share of the total has the fit's degrees of freedom.
    if u_y is None:
        u_y = float(fit.sigma * fit.relative_scatter(x)[0])
        u_total = math.hypot(u_function, u_y)
        estimated_share = 1.0
    else:
        u_total = math.hypot(u_function, u_y)
        estimated_share = ratio(u_function, u_total)[0]
    effective_dof = ratio(fit.sigma_dof, estimated_share**4, math.inf)
    k = float(coverage_factor(effective_dof, probability)[0])

    rounding_error = 1e-12 * abs(y)
    if not slope * (fit.high - fit.low) > rounding_error:
        raise CalscopeError(f"the function is flat at y = {brief(y, 10)}", "It cannot be inverted.")
    u = u_total / slope
    expanded = k * u

    # At the interval's ends, the curve and its own band should be as the linear step assumes.
    ends = x + np.array([-expanded, expanded])
    rise = np.abs(fit.value(ends) - y)
    needed_rise = k * np.hypot(fit.u(ends), u_y)
    is_as_assumed = np.abs(rise - needed_rise) <= _ALLOWED_BEND * needed_rise + rounding_error
    return Inverse(
        y=y,
        u_y=u_y,
        x=float(x[0]),
        u=u,
        U=expanded,
        extrapolated=bool(fit.is_extrapolated(x)[0]),
        is_reliable=bool(is_as_assumed.all()),
    )


def _solve(fit: Fit, y: float) -> float:
    """Give the one solution in the calibrated range, or else the nearest outside it."""
    curve = fit.in_z() - y
    negligible_coefficient = 1e-15 * float(np.abs(curve.coef).max())
    roots = curve.trim(negligible_coefficient).roots()
    real_roots = np.sort(roots[np.abs(roots.imag) < 1e-9].real)
    solutions = fit.basis.centre + fit.basis.scale * real_roots
    if not solutions.size:
        raise CalscopeError(f"the function never reaches y = {brief(y, 10)}", "Check the value.")
    inside = solutions[~fit.is_extrapolated(solutions)]
    if inside.size > 1:
        listed = " and at ".join(brief(x, 6) for x in inside)
        raise CalscopeError(
            f"y = {brief(y, 10)} is reached at x = {listed}",
            "Fit only the part of the range in which the function rises, or falls.",
        )
    middle = (fit.low + fit.high) / 2
    return float(solutions[np.argmin(np.abs(solutions - middle))])
