"""The answer of `calscope fit`. A fitted function is also part of a calibration's results."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.correction.diagnostics import Hysteresis, LackOfFit
from calscope.analysis.correction.fit_warnings import fit_warnings
from calscope.analysis.correction.inverse import Inverse
from calscope.analysis.correction.shapes import Identification
from calscope.notices import Notice, texts_of
from calscope.reports.calibrations import fit_text
from calscope.reports.toolkit.json_text import JsonModel, Number


class RankedTerms(JsonModel):
    """One choice of powers that cross-validation tried."""

    terms: list[int]
    """The powers of x."""
    inadequacy: Number
    """The mean absolute error in predicting points that were left out."""


class BandsAtPoint(JsonModel):
    """The function and the half-widths of its bands at one x."""

    x: Number
    """Where."""
    value: Number
    """The function's value."""
    u: Number
    """Its standard uncertainty."""
    confidence: Number
    """Covers the true function at this x."""
    simultaneous: Number
    """Covers it at every x of the band's interval at once."""
    prediction: Number
    """Covers one future reading."""
    tolerance: Number
    """Covers the given share of all future readings at this x."""
    extrapolated: bool
    """Whether x lies outside the calibrated range."""
    convolved: tuple[Number, Number] | None
    """Where one future reading lies from the function, by the residuals' own shape."""

    @classmethod
    def of(cls, assessment: Assessment, index: int) -> Self:
        bands = assessment.at
        low, high = assessment.convolved[index]
        return cls(
            x=bands.x[index],
            value=bands.value[index],
            u=bands.u[index],
            confidence=bands.confidence[index],
            simultaneous=bands.simultaneous[index],
            prediction=bands.prediction[index],
            tolerance=bands.tolerance[index],
            extrapolated=bool(bands.extrapolated[index]),
            convolved=None if math.isnan(low) else (low, high),
        )


class InverseValue(JsonModel):
    """The x at which the function gives one y."""

    y: Number
    """The given y."""
    u_y: Number
    """Its standard uncertainty."""
    x: Number
    """The x that gives it."""
    u: Number
    """The standard uncertainty of that x."""
    U: Number
    """Its expanded uncertainty."""
    extrapolated: bool
    """Whether x lies outside the calibrated range."""

    @classmethod
    def of(cls, inverse: Inverse) -> Self:
        return cls(
            y=inverse.y,
            u_y=inverse.u_y,
            x=inverse.x,
            u=inverse.u,
            U=inverse.U,
            extrapolated=inverse.extrapolated,
        )


class LackOfFitTest(JsonModel):
    """The points' distances from the curve, against the scatter of their own repeats."""

    F: Number
    """The ratio of the two mean squares."""
    p: Number
    """The probability of so large a ratio if the function fits."""
    significant: bool
    """Whether the points lie farther off than their repeats explain."""

    @classmethod
    def of(cls, test: LackOfFit) -> Self:
        return cls(F=test.f, p=test.p, significant=test.is_significant)


class HysteresisTest(JsonModel):
    """The difference between falling and rising readings."""

    largest: Number
    """The size of the largest difference."""
    x: Number
    """Where that is."""
    p: Number
    """The probability of such differences without hysteresis; null if it cannot be tested."""

    @classmethod
    def of(cls, hysteresis: Hysteresis) -> Self:
        largest, x = hysteresis.largest
        return cls(largest=largest, x=x, p=hysteresis.p)


class ResidualShape(JsonModel):
    """The distribution that the residuals follow."""

    shape: str
    """The likeliest one."""
    clear: bool
    """Whether no other is nearly as likely."""
    log_likelihoods: dict[str, Number]
    """That of each distribution, the likeliest first."""

    @classmethod
    def of(cls, identification: Identification) -> Self:
        shapes = identification.shapes
        return cls(
            shape=shapes[0].name,
            clear=identification.is_clear,
            log_likelihoods={shape.name: shape.log_likelihood for shape in shapes},
        )


class FittedFunction(JsonModel):
    """A fitted function, with its bands and its tests."""

    n: int
    """The number of readings."""
    estimator: str
    """How it was fitted."""
    terms: list[int]
    """Its powers of x. A declared form has none."""
    names: list[str]
    """The names of a declared form's coefficients, but for any that the points do not show."""
    coefficients: list[Number]
    """The coefficient of each power, or of each name."""
    standard_errors: list[Number]
    """Their standard errors."""
    covariance: list[list[Number]]
    """Their covariance matrix."""
    formula: str
    """The function, with the digits that give it to a tenth of its uncertainty."""
    residual_sd: Number
    """The standard deviation of the residuals."""
    dof: int
    """Its degrees of freedom."""
    chi_squared: Number
    """χ², if the data came with uncertainties."""
    inadequacy: Number
    """The mean absolute error in predicting points that were left out."""
    ranking: list[RankedTerms]
    """The choices that were tried, the best first. It is empty if the terms were given."""
    range: tuple[Number, Number]
    """The calibrated range of x."""
    band: tuple[Number, Number]
    """The interval over which the simultaneous band holds."""
    simultaneous_factor: Number
    """The factor c of that band."""
    at: list[BandsAtPoint]
    """The function and its bands at some values of x."""
    inverse: list[InverseValue]
    """The x for each y that was asked for."""
    lack_of_fit: LackOfFitTest | None
    """Null without repeats, or with no more points than coefficients."""
    hysteresis: HysteresisTest | None
    """Null unless some points were read both rising and falling."""
    residuals: ResidualShape | None
    """Null for a perfect fit, or with hardly any residuals."""
    warnings: list[str]
    """Those about the fit."""

    @classmethod
    def of(cls, assessment: Assessment, labels: fit_text.Labels) -> Self:
        fit = assessment.fit
        lack_of_fit = assessment.lack_of_fit
        hysteresis = assessment.hysteresis
        residuals = assessment.residuals
        return cls(
            n=assessment.sample.x.size,
            estimator=fit.estimator,
            terms=[] if isinstance(fit, DeclaredFit) else list(fit.terms),
            names=list(fit.curve.names) if isinstance(fit, DeclaredFit) else [],
            coefficients=assessment.coefficients.tolist(),
            standard_errors=assessment.standard_errors.tolist(),
            covariance=fit.covariance().tolist(),
            formula=fit.formula(),
            residual_sd=fit.residual_sd,
            dof=fit.dof,
            chi_squared=fit.weighting.chi_squared if fit.weighting else None,
            inadequacy=assessment.inadequacy,
            ranking=[
                RankedTerms(terms=list(ranked.terms), inadequacy=ranked.inadequacy)
                for ranked in assessment.ranking
            ],
            range=(fit.low, fit.high),
            band=assessment.levels.interval(fit),
            simultaneous_factor=assessment.factor,
            at=[BandsAtPoint.of(assessment, index) for index in range(assessment.at.x.size)],
            inverse=[InverseValue.of(inverse) for inverse in assessment.inverse],
            lack_of_fit=LackOfFitTest.of(lack_of_fit) if lack_of_fit else None,
            hysteresis=HysteresisTest.of(hysteresis) if hysteresis else None,
            residuals=ResidualShape.of(residuals) if residuals else None,
            warnings=texts_of(
                fit_warnings(assessment, x_unit=labels.x_unit, rescale_option="--rescale")
            ),
        )


class FittedTable(FittedFunction):
    """A function fitted to two columns of a table. The warnings include those about the file."""

    plot: Path | None
    """The plot, if one was written."""

    @classmethod
    def of_table(
        cls,
        assessment: Assessment,
        labels: fit_text.Labels,
        file_warnings: Iterable[Notice],
        plot: Path | None,
    ) -> Self:
        function = FittedFunction.of(assessment, labels)
        return cls(
            n=function.n,
            estimator=function.estimator,
            terms=function.terms,
            names=function.names,
            coefficients=function.coefficients,
            standard_errors=function.standard_errors,
            covariance=function.covariance,
            formula=function.formula,
            residual_sd=function.residual_sd,
            dof=function.dof,
            chi_squared=function.chi_squared,
            inadequacy=function.inadequacy,
            ranking=function.ranking,
            range=function.range,
            band=function.band,
            simultaneous_factor=function.simultaneous_factor,
            at=function.at,
            inverse=function.inverse,
            lack_of_fit=function.lack_of_fit,
            hysteresis=function.hysteresis,
            residuals=function.residuals,
            warnings=function.warnings + texts_of(file_warnings),
            plot=plot,
        )
