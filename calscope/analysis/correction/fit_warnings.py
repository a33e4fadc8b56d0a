"""The warnings about a fit: where its bands do not hold, or are too narrow."""

from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.diagnostics import chi_squared_test
from calscope.analysis.correction.fitting import BOTH_VARIABLES, LEAST_ABSOLUTE
from calscope.analysis.rounding import brief
from calscope.notices import Figure, Notice, NoticeKind

EXTRAPOLATED = NoticeKind(
    "fit-extrapolated",
    "Values outside {low} to {high} are extrapolated. "
    "No band there covers a change in the function's shape.",
)
BAND_STRETCHED = NoticeKind(
    "fit-band-stretched",
    "For an x outside its interval, the simultaneous band is stretched to reach it.",
)
PERFECT_FIT = NoticeKind(
    "fit-perfect",
    "The fit is perfect, so its bands are zero. The readings' resolution still counts.",
)
LACK_OF_FIT = NoticeKind(
    "lack-of-fit",
    "Lack of fit (F = {f}, p = {p}): the points lie farther from the curve than their repeats "
    "explain, so the bands are too narrow.",
)
CHI_SQUARED_TOO_LARGE = NoticeKind(
    "fit-chi-squared-too-large",
    "χ² = {chi_squared} is too large for ν = {dof}: the readings scatter {ratio} times as much as "
    "their uncertainties say, so the bands are too narrow. Fit another structure, or use {option}.",
)
APPROXIMATE_BANDS = NoticeKind(
    "fit-bands-approximate",
    "For this estimator, the standard errors and the bands are approximate.",
)
UNRELIABLE_INVERSE = NoticeKind(
    "fit-inverse-unreliable",
    "At y = {y} the function is too flat or bent for an inverse's U.",
)


def fit_warnings(assessment: Assessment, *, x_unit: str, rescale_option: str) -> list[Notice]:
    """List what a user of the fit must know.

    `rescale_option` is how the front end spells the argument `rescale`, which one warning advises.
    """
    fit = assessment.fit
    warnings = []

    if assessment.at.extrapolated.any():
        warnings.append(
            EXTRAPOLATED(
                low=Figure(brief(fit.low, 8), x_unit),
                high=Figure(brief(fit.high, 8), x_unit),
            )
        )

    band_low, band_high = assessment.levels.interval(fit)
    x = assessment.at.x
    if ((x < band_low) | (x > band_high)).any():
        warnings.append(BAND_STRETCHED())

    if not fit.sigma:
        warnings.append(PERFECT_FIT())

    lack_of_fit = assessment.lack_of_fit
    if lack_of_fit and lack_of_fit.is_significant:
        warnings.append(
            LACK_OF_FIT(f=Figure(brief(lack_of_fit.f, 3)), p=Figure(brief(lack_of_fit.p, 2)))
        )

    test = chi_squared_test(fit)
    if test and test.is_significant:
        warnings.append(
            CHI_SQUARED_TOO_LARGE(
                chi_squared=Figure(brief(test.chi_squared)),
                dof=test.dof,
                ratio=Figure(brief(test.birge_ratio, 2)),
                option=rescale_option,
            )
        )

    if fit.estimator in (LEAST_ABSOLUTE, BOTH_VARIABLES) and fit.sigma:
        warnings.append(APPROXIMATE_BANDS())

    for inverse in assessment.inverse:
        if not inverse.is_reliable:
            warnings.append(UNRELIABLE_INVERSE(y=Figure(brief(inverse.y, 10))))
    return warnings
