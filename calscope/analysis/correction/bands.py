"""Half-widths about a fitted function. All assume normal residuals and the chosen degree."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array
from calscope.analysis.correction.polynomial import Fit

PROBABILITY = 0.95

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_Z = 3.5 * (_NODES + 1)
_DENSITY = 7 * _WEIGHTS * np.exp(-(_Z**2) / 2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Bands:
    x: Array
    value: Array
    u: Array
    confidence: Array
    """Covers the true correction at one x."""
    prediction: Array
    """Covers one future reading."""
    tolerance: Array
    """Covers that share of all future readings at x, with the same confidence."""


def bands(fit: Fit, x: Array, probability: float = PROBABILITY) -> Bands:
    d, s = fit.leverage(x), fit.residual_sd
    t = float(special.stdtrit(fit.dof, (1 + probability) / 2))
    k = tolerance_factor(d, fit.dof, probability, probability)
    return Bands(x, fit.value(x), s * d, t * s * d, t * s * np.sqrt(1 + d**2), k * s)


def tolerance_factor(d: Array, dof: float, share: float, confidence: float) -> Array:
    """The exact two-sided factor k (ISO 16269-6, Annex F, with d² for 1/n).

    It solves confidence = 2 ∫₀^∞ P(χ²_ν > ν·r²(d·z)/k²) φ(z) dz, where ±r(δ) holds the `share`
    of a unit normal distribution centred on δ.
    """
    shift = d[:, None] * _Z
    r = np.maximum(special.ndtri((1 + share) / 2), shift + special.ndtri(share))
    for _ in range(6):
        held = special.ndtr(r - shift) - special.ndtr(-r - shift)
        slope = np.exp(-((r - shift) ** 2) / 2) + np.exp(-((r + shift) ** 2) / 2)
        r -= (held - share) * np.sqrt(2 * np.pi) / slope

    # Newton's method in log k, from Wald and Wolfowitz's approximation.
    k = np.sqrt(r**2 @ _DENSITY * dof / special.chdtri(dof, confidence))
    for _ in range(60):
        half = dof * (r / k[:, None]) ** 2 / 2
        reached = special.gammaincc(dof / 2, half) @ _DENSITY
        slope = 2 * np.exp(dof / 2 * np.log(half) - half - special.gammaln(dof / 2)) @ _DENSITY
        step = np.clip((confidence - reached) / np.maximum(slope, 1e-300), -0.2, 0.2)
        k *= np.exp(step)
        if np.abs(step).max() < 1e-9:
            break
    return np.asarray(k)
