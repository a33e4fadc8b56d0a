"""The correction function of one calibration, and what it makes of a later reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats, line_slope, ratio
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.correction.declared import fit_form, with_scatter_of
from calscope.analysis.correction.diagnostics import hysteresis, lack_of_fit
from calscope.analysis.correction.fitting import Sample, fit_polynomial
from calscope.analysis.correction.polynomial import Basis, Fit, of_degree
from calscope.analysis.correction.structure import Ranked, candidates, rank_together
from calscope.analysis.method import CorrectionRules
from calscope.analysis.standards.in_use import interpolate_dof, interpolate_uncertainty
from calscope.analysis.uncertainty.coverage import Coverage, Expansion, expand
from calscope.analysis.uncertainty.distributions import NORMAL, UncertaintyComponent
from calscope.analysis.uncertainty.outliers import common_step
from calscope.analysis.uncertainty.type_a import are_alike, from_repeats

CORRECTED_PROBABILITY = 0.9545

_HIGHEST_DEGREE = 3
_CONSTANT = of_degree(0)
_LINE = of_degree(1)


@dataclass(frozen=True)
class SharedUncertainty:
    """The uncertainty that all of a calibration's readings share, at ascending true values."""

    x: Array
    u: Array
    dof: Array

    def at(self, x: Array) -> UncertaintyComponent:
        """Give it as a component of uncertainty, interpolated to other true values."""
        u = interpolate_uncertainty(x, self.x, self.u)
        dof = interpolate_dof(x, self.x, self.dof)
        return UncertaintyComponent(NORMAL, u, dof)


@dataclass(frozen=True, kw_only=True)
class Corrected:
    """Readings after their correction, with their uncertainty."""

    reading: Array
    value: Array
    components: dict[str, UncertaintyComponent]
    """The components of the uncertainty, by the names that a table gives them."""
    expansion: Expansion
    extrapolated: Mask


@dataclass(frozen=True)
class CorrectionFunction:
    """Reference − reading as a function of the reading; for a sensor, the reference itself."""

    fit: Fit
    is_sensor: bool
    ranking: tuple[Ranked, ...]
    misfit: float
    """How far the points lie from the function, where that is more than their repeats explain."""
    misfit_dof: int
    systematic: SharedUncertainty

    def correct(
        self, reading: Array, repeats: float, probability: float = CORRECTED_PROBABILITY
    ) -> Corrected:
        """Correct readings, each of which is the mean of so many `repeats`.

        With endless repeats, what remains is the uncertainty of the function itself.
        """
        fit = self.fit
        value = fit.value(reading)
        if not self.is_sensor:
            value = value + reading

        dof = np.full(reading.shape, float(fit.sigma_dof))
        u_function = fit.u(reading)
        repeatability_variance = max(fit.sigma**2 - self.misfit**2, 0)
        u_scatter = fit.relative_scatter(reading) * np.sqrt(repeatability_variance / repeats)
        systematic = self.systematic.at(value)
        misfit = self._misfit_at(reading)

        # The function and the scatter rest on one residual deviation, so they are one term.
        function_and_scatter = UncertaintyComponent(NORMAL, np.hypot(u_function, u_scatter), dof)
        coverage = Coverage(method="student", probability=probability, truncate_dof=False)
        expansion = expand([systematic, function_and_scatter, misfit], coverage)

        components = {
            "reference and other Type B terms": systematic,
            "function": UncertaintyComponent(NORMAL, u_function, dof),
        }
        if self.misfit:
            components["lack of fit"] = misfit
        components["scatter of the reading"] = UncertaintyComponent(NORMAL, u_scatter, dof)
        return Corrected(
            reading=reading,
            value=value,
            components=components,
            expansion=expansion,
            extrapolated=fit.is_extrapolated(reading),
        )

    def coefficient_uncertainties(self) -> tuple[Array, Array]:
        """Give the coefficients' standard uncertainties from the fit, and their correlations.

        With a misfit, the repeats at a point do not fix the curve as so many points would.
        """
        covariance = self.fit.covariance()
        u = np.sqrt(covariance.diagonal())
        widening = math.hypot(
            1, self.misfit * math.sqrt(self._repeats_per_point) / (self.fit.sigma or 1)
        )
        return u * widening, ratio(covariance, np.outer(u, u))

    @property
    def _repeats_per_point(self) -> float:
        term_count = len(self.fit.terms)
        return (self.fit.dof + term_count) / (self.misfit_dof + term_count)

    def _misfit_at(self, reading: Array) -> UncertaintyComponent:
        """Give the uncertainty from the misfit: at the reading itself, and through the curve.

        With a misfit, the repeats at a point do not fix the curve as so many points would.
        """
        fit = self.fit
        at_the_reading = fit.relative_scatter(reading) ** 2
        through_the_curve = fit.leverage(reading) ** 2 * self._repeats_per_point
        u = self.misfit * np.sqrt(at_the_reading + through_the_curve)
        return UncertaintyComponent(
            NORMAL, floats(u), np.full(reading.shape, max(self.misfit_dof, 1.0))
        )


def sample_of(calibration: Calibration, true_values: Array) -> Sample:
    """Give a calibration's readings as the sample that its correction function is fitted to.

    `true_values` are the points' references with the budget's corrections applied. Only different
    points count as levels: the repeats at one lie on a slope of −1 that means nothing.
    """
    point_of_reading = calibration.point
    corrections = true_values - calibration.point_reference
    reference = calibration.reference + corrections[point_of_reading]
    directions: tuple[str, ...] = ()
    if any(calibration.directions):
        directions = tuple(calibration.directions[point] for point in point_of_reading)
    sample = Sample(
        x=calibration.reading,
        y=reference if calibration.is_sensor else reference - calibration.reading,
        levels=calibration.set_points[point_of_reading],
        directions=directions,
        magnitude=float(np.abs(reference).max()),
    )
    return _with_weights(sample, calibration)


def _with_weights(sample: Sample, calibration: Calibration) -> Sample:
    """Weight each point by its own repeats, where they scatter differently from point to point."""
    has_repeats = calibration.counts > 1
    if sample.level_count < 2 or np.count_nonzero(has_repeats) < 2:
        return sample

    # The scatter is taken about a rough curve, so that a reference that wanders is no part of it.
    rough_terms = of_degree(min(sample.level_count - 1, _HIGHEST_DEGREE))
    design = Basis.over(sample.x, rough_terms).design(sample.x)
    rough_coefficients = np.linalg.lstsq(design, sample.y)[0]
    repeatability = from_repeats(sample.y - design @ rough_coefficients, calibration.counts)

    resolution = common_step(sample.x)
    if calibration.is_sensor:
        resolution = resolution * abs(line_slope(sample.x, sample.y))
    least_variance = max(resolution**2 / 12, (100 * sample.noise) ** 2, 1e-200)

    levels = calibration.set_points
    repeated_points = np.flatnonzero(has_repeats)[np.argsort(levels[has_repeats])]
    variance = repeatability.deviation[repeated_points] ** 2 + least_variance
    dof = repeatability.dof[repeated_points]
    if are_alike(variance, dof):
        return sample
    # A point without repeats takes its scatter from its neighbours.
    u = np.interp(levels, levels[repeated_points], np.sqrt(variance))
    u[repeated_points] = np.sqrt(variance)
    return replace(sample, u_y=u[calibration.point], u_dof=float(np.median(dof)))


def rank_choices(
    samples: Sequence[Sample], rules: CorrectionRules, *, is_sensor: bool
) -> list[list[Ranked]]:
    """Rank, for each sample, the structures that its method allows; none if it fixes the terms.

    Unless the method says otherwise, the degree is the one up to 3 that predicts best.
    """
    if rules.terms is not None or rules.form:
        return [[] for _ in samples]
    if rules.select:
        choices = candidates(rules.select)
    else:
        choices = [of_degree(degree) for degree in range(_HIGHEST_DEGREE + 1)]
    if is_sensor:
        choices = [terms for terms in choices if terms != _CONSTANT]
    return rank_together(samples, choices, least_absolute=rules.least_absolute)


def fit_correction(
    sample: Sample,
    rules: CorrectionRules,
    systematic: SharedUncertainty,
    *,
    is_sensor: bool,
    ranking: list[Ranked] | None = None,
) -> CorrectionFunction:
    """Fit a calibration's correction function, with the method's terms or else the best ones.

    A caller with many samples passes each one's `ranking`, as these are found faster together.
    """
    if ranking is None:
        (ranking,) = rank_choices([sample], rules, is_sensor=is_sensor)
    fit: Fit
    if rules.form:
        fit = fit_form(sample, rules.form)
    else:
        terms = rules.terms or ranking[0].terms
        fit = fit_polynomial(sample, terms, least_absolute=rules.least_absolute, rescale=True)
    misfit, misfit_dof = _misfit(with_scatter_of(sample, fit), fit)
    # Two points cannot cross-validate a line, but their repeats can refute a constant.
    if ranking and fit.terms == _CONSTANT and misfit and sample.level_count == 2:
        ranking = []
        fit = fit_polynomial(sample, _LINE, least_absolute=rules.least_absolute, rescale=True)
        misfit, misfit_dof = _misfit(sample, fit)
    return CorrectionFunction(
        fit=fit,
        is_sensor=is_sensor,
        ranking=tuple(ranking),
        misfit=misfit,
        misfit_dof=misfit_dof,
        systematic=systematic,
    )


def _misfit(sample: Sample, fit: Fit) -> tuple[float, int]:
    """Give the points' significant deviation from the curve, and its degrees of freedom."""
    test = lack_of_fit(sample, fit)
    if test and test.is_significant:
        return test.deviation * fit.sigma, test.dof
    loop = hysteresis(sample, fit)
    if loop and loop.is_significant:
        # Each branch lies half the difference from the curve.
        halves = loop.difference / 2 / fit.relative_scatter(loop.x)
        return float(np.sqrt(np.mean(halves**2))), loop.difference.size
    return 0.0, 0
