"""A fit with its bands and tests: the one result behind the terminal, the JSON and the plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.correction import diagnostics
from calscope.analysis.correction.bands import Bands, Levels, bands, factor_over
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.correction.diagnostics import Hysteresis, LackOfFit
from calscope.analysis.correction.fitting import LEAST_ABSOLUTE, Sample
from calscope.analysis.correction.inverse import Inverse
from calscope.analysis.correction.polynomial import Fit
from calscope.analysis.correction.shapes import Identification, Shape, convolved_interval, identify
from calscope.analysis.correction.structure import Ranked, inadequacies


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """A fit, with all that says how far it can be trusted."""

    sample: Sample
    fit: Fit
    ranking: tuple[Ranked, ...]
    """The structures that were tried, the best first. It is empty if the terms were given."""
    inadequacy: float
    """The mean absolute error of the fit's own structure in cross-validation."""
    levels: Levels
    factor: float
    """The simultaneous band's c."""
    at: Bands
    """The function and its bands, at the values of x that were asked for."""
    convolved: Array
    """For each x of `at`, the ends of the convolved interval; NaN where there is none."""
    lack_of_fit: LackOfFit | None
    hysteresis: Hysteresis | None
    residuals: Identification | None
    """The shape of the residuals' distribution."""
    inverse: tuple[Inverse, ...] = ()

    @property
    def terms(self) -> tuple[int, ...]:
        return self.fit.terms

    @property
    def coefficients(self) -> Array:
        coefficients, _ = self.fit.in_powers_of_x()
        return coefficients

    @property
    def standard_errors(self) -> Array:
        _, standard_errors = self.fit.in_powers_of_x()
        return standard_errors

    @property
    def residual_sd(self) -> float:
        return self.fit.residual_sd

    @property
    def dof(self) -> int:
        return self.fit.dof

    @property
    def convolved_half_widths(self) -> Array:
        return (self.convolved[:, 1] - self.convolved[:, 0]) / 2


def assess(
    sample: Sample,
    fit: Fit,
    ranking: Sequence[Ranked],
    x: Array,
    levels: Levels,
    u_reference: Array | float = 0.0,
) -> Assessment:
    """Test a fit against its sample, and find its bands at each x.

    `u_reference` is the standard uncertainty that all the readings share, at each x.
    """
    is_least_absolute = fit.estimator == LEAST_ABSOLUTE
    inadequacy = math.inf
    if not isinstance(fit, DeclaredFit):
        inadequacy = float(inadequacies([sample], fit.terms, least_absolute=is_least_absolute)[0])
    residuals, expected_scatter = diagnostics.residuals_and_scatter(sample, fit)
    identification = identify(residuals / expected_scatter, fit.dof)
    bands_at_x = bands(fit, x, levels)
    if identification and math.isfinite(inadequacy):
        convolved = _convolved_intervals(
            fit,
            x,
            shape=identification.likeliest,
            inadequacy=inadequacy,
            u_reference=np.broadcast_to(u_reference, x.shape),
            probability=levels.probability,
        )
    else:
        convolved = np.full((x.size, 2), np.nan)
    low, high = levels.interval(fit)
    return Assessment(
        sample=sample,
        fit=fit,
        ranking=tuple(ranking),
        inadequacy=inadequacy,
        levels=levels,
        factor=factor_over(fit, low, high, levels.probability),
        at=bands_at_x,
        convolved=convolved,
        lack_of_fit=diagnostics.lack_of_fit(sample, fit),
        hysteresis=diagnostics.hysteresis(sample, fit),
        residuals=identification,
    )


def _convolved_intervals(
    fit: Fit, x: Array, *, shape: Shape, inadequacy: float, u_reference: Array, probability: float
) -> Array:
    """Give a row of two ends for each x. They are NaN where x is extrapolated."""
    intervals = np.full((x.size, 2), np.nan)
    relative_scatter = fit.relative_scatter(x)
    for index in np.flatnonzero(~fit.is_extrapolated(x)):
        ends = convolved_interval(
            shape,
            relative_scatter=relative_scatter[index],
            inadequacy=inadequacy,
            u_reference=u_reference[index],
            probability=probability,
        )
        intervals[index] = floats(ends)
    return intervals
