"""The factors of the tolerance band and of the simultaneous band."""

import math

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats

# Gauss–Legendre quadrature from −1 to 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# The same for z from 0 to 7, with twice the normal density φ(z) folded into the weights.
_Z = 3.5 * (_NODES + 1)
_Z_WEIGHTS = 7 * _WEIGHTS * np.exp(-(_Z**2) / 2) / np.sqrt(2 * np.pi)

# So many degrees of freedom are as good as endless.
_ENDLESS_DOF = 1e9


def tolerance_factor(d: Array, dof: float, share: float, confidence: float) -> Array:
    """Give the exact two-sided tolerance factor k (ISO 16269-6, Annex F, with d² for 1/n).

    It solves confidence = 2 ∫₀^∞ P(χ²_ν > ν·r²(d·z)/k²) φ(z) dz, where ±r(δ) holds the `share`
    of a unit normal distribution centred on δ.
    """
    if dof == math.inf:
        # With a known scatter, only the centre is uncertain.
        centre = d[:, None] * special.ndtri((1 + confidence) / 2)
        return floats(_half_width_holding(share, centre)[:, 0])

    r = _half_width_holding(share, d[:, None] * _Z)
    # Newton's method in log k, from Wald and Wolfowitz's approximation.
    k = np.sqrt(r**2 @ _Z_WEIGHTS * dof / special.chdtri(dof, confidence))
    for _ in range(60):
        half_chi_squared = dof * (r / k[:, None]) ** 2 / 2
        confidence_reached = special.gammaincc(dof / 2, half_chi_squared) @ _Z_WEIGHTS
        log_density = (
            dof / 2 * np.log(half_chi_squared) - half_chi_squared - special.gammaln(dof / 2)
        )
        slope = 2 * np.exp(log_density) @ _Z_WEIGHTS
        step = np.clip((confidence - confidence_reached) / np.maximum(slope, 1e-300), -0.2, 0.2)
        k *= np.exp(step)
        if np.abs(step).max() < 1e-9:
            break
    return np.asarray(k)


def _half_width_holding(share: float, centre: Array) -> Array:
    """Find r, by Newton's method, so that ±r holds the share of a unit normal about `centre`."""
    r: Array = np.maximum(special.ndtri((1 + share) / 2), centre + special.ndtri(share))
    for _ in range(6):
        share_held = special.ndtr(r - centre) - special.ndtr(-r - centre)
        slope = np.exp(-((r - centre) ** 2) / 2) + np.exp(-((r + centre) ** 2) / 2)
        r -= (share_held - share) * np.sqrt(2 * np.pi) / slope
    return r


def simultaneous_factor(directions: Array, dof: float, probability: float) -> float:
    """Give the c for which ±c·u(x) holds the true curve along a whole interval.

    Each row of `directions` is the fit's error at one x, as a combination of independent errors.
    What counts is the length of the path that they trace on the unit sphere. For two terms the
    path is an arc, and c is exact. For more, Hotelling's tube formula bounds the risk from above
    (Naiman's inequality). Scheffé's c, for all x, is never exceeded.
    """
    from scipy.optimize import brentq

    term_count = directions.shape[1]
    dof = min(dof, _ENDLESS_DOF)
    path_length = _path_length(directions)
    allowed_risk = 1 - probability

    def risk(c: float) -> float:
        """The probability that the band misses the true curve somewhere."""
        if term_count > 2:
            return _risk_by_tube_formula(c, path_length, dof)
        return _risk_along_arc(c, path_length, dof)

    student = float(special.stdtrit(dof, (1 + probability) / 2))
    scheffe = math.sqrt(term_count * special.fdtri(term_count, dof, probability))
    if term_count == 1 or risk(student) <= allowed_risk:
        return student
    if risk(scheffe) >= allowed_risk:
        return scheffe
    return float(brentq(lambda c: risk(c) - allowed_risk, student, scheffe))


def _path_length(directions: Array) -> float:
    """Give the length of the path that the rows trace on the unit sphere."""
    lengths = np.linalg.norm(directions, axis=1)
    path = directions[lengths > 0] / lengths[lengths > 0, None]
    # A band is two-sided, so a direction and its opposite are one.
    to_next = np.linalg.norm(path[1:] - path[:-1], axis=1)
    to_opposite_of_next = np.linalg.norm(path[1:] + path[:-1], axis=1)
    chords = np.minimum(to_opposite_of_next, to_next)
    return float(2 * np.arcsin(chords / 2).sum())


def _probability_beyond(radius: Array | float, dof: float) -> Array:
    """Give the chance that two errors together lie so many of their deviations out."""
    return floats(np.exp(-dof / 2 * np.log1p(np.square(radius) / dof)))


def _risk_by_tube_formula(c: float, path_length: float, dof: float) -> float:
    along_the_path = path_length / math.pi * _probability_beyond(c, dof)[0]
    at_its_ends = 2 * special.stdtr(dof, -c)
    return float(along_the_path + at_its_ends)


def _risk_along_arc(c: float, arc: float, dof: float) -> float:
    """Give the exact risk for two terms.

    The errors that the band holds fill a circle of radius c over the arc. Over the rest of a half
    turn they reach farther, into the corner between the tangents at the arc's ends.
    """
    rest = max(math.pi - arc, 0)
    corner_angles = (_NODES + 1) * rest / 4
    beyond_corner = _WEIGHTS @ _probability_beyond(c / np.cos(corner_angles), dof) / 2
    beyond_circle = _probability_beyond(c, dof)[0]
    return float((math.pi - rest) * beyond_circle + rest * beyond_corner) / math.pi
