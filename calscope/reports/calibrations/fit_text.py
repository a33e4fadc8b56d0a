"""A fit's tables and sentences, worded once for `fit` and for a calibration's results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from scipy import special

from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.diagnostics import SIGNIFICANCE
from calscope.analysis.correction.fitting import BOTH, LEAST_ABSOLUTE, ORDINARY, WEIGHTED
from calscope.analysis.correction.polynomial import describe_terms
from calscope.analysis.correction.shapes import ENOUGH_RESIDUALS
from calscope.analysis.rounding import (
    Direction,
    beside,
    brief,
    percent,
    plain,
    round_result,
    round_uncertainty,
    state_interval,
    state_result,
    with_unit,
)
from calscope.reports.toolkit.text_table import TextTable, headed

_ESTIMATORS = {
    ORDINARY: "least squares",
    WEIGHTED: "weighted least squares",
    LEAST_ABSOLUTE: "least absolute deviations",
    BOTH: "least squares in both variables (ISO/TS 28037)",
}
_RANKS_SHOWN = 7


@dataclass(frozen=True)
class Labels:
    x: str
    x_unit: str
    y: str
    y_unit: str

    def of_x(self, value: float, digits: int = 8) -> str:
        return with_unit(brief(value, digits), self.x_unit)

    def of_y(self, value: float) -> str:
        return with_unit(brief(value, 3), self.y_unit)


def heading(found: Assessment, labels: Labels) -> Iterator[str]:
    fit = found.fit
    y, x = headed(labels.y, labels.y_unit), headed(labels.x, labels.x_unit)
    yield f"{y} = {fit.formula()}, where x is {x}"
    scatter = f"; residual deviation {labels.of_y(fit.residual_sd)}" if fit.dof else ""
    yield f"{found.sample.x.size} readings, by {_ESTIMATORS[fit.estimator]}{scatter}, ν = {fit.dof}"


def coefficient_table(found: Assessment) -> TextTable:
    columns = zip(found.terms, found.coefficients, found.standard_errors, strict=True)
    rows = [
        (("1", "x", f"x^{term}")[min(term, 2)], brief(value, 10), brief(error))
        for term, value, error in columns
    ]
    return TextTable(("Term", "Coefficient", "Standard error"), rows)


def ranking_table(found: Assessment) -> TextTable:
    ranked = [one for one in found.ranking if math.isfinite(one.inadequacy)][:_RANKS_SHOWN]
    rows = [
        (
            describe_terms(one.terms) + " (chosen)" * (one.terms == found.terms),
            brief(one.inadequacy),
        )
        for one in ranked
    ]
    return TextTable(("Structure", "Error in cross-validation"), rows)


def band_table(found: Assessment, labels: Labels, rounding: Direction) -> TextTable:
    at, rows = found.at, []
    for index, (low, high) in enumerate(found.convolved):
        widths = (at.confidence, at.simultaneous, at.prediction, at.tolerance)
        rows.append(
            [
                brief(at.x[index], 10),
                plain(round_result(at.value[index], at.confidence[index], rounding)[0]),
                *(f"± {plain(round_uncertainty(band[index], rounding))}" for band in widths),
                state_interval(low, high, (high - low) / 2),
                "extrapolated" * bool(at.extrapolated[index]),
            ]
        )
    headers = [headed(labels.x, labels.x_unit), headed(labels.y, labels.y_unit)]
    headers += ["Confidence", "Simultaneous", "Prediction", "Tolerance", "Convolved", ""]
    return TextTable(headers, rows, left=0)


def band_meanings(found: Assessment, labels: Labels) -> dict[str, str]:
    level, (low, high) = percent(found.levels.probability), found.levels.interval(found.fit)
    return {
        "Confidence": f"the true function at one x, with {level} confidence",
        "Simultaneous": f"the true function at every x from {labels.of_x(low)} to "
        f"{labels.of_x(high)} at once, with {level} confidence",
        "Prediction": f"one future reading, with {level} probability",
        "Tolerance": f"{percent(found.levels.share)} of all future readings at one x, "
        f"with {level} confidence",
    }


def notes(found: Assessment, labels: Labels) -> Iterator[str]:
    for name, meaning in band_meanings(found, labels).items():
        yield f"{name} covers {meaning}."
    how = ", which was chosen from these same readings" * bool(found.ranking)
    yield (
        f"The four bands are conditional on the structure, {describe_terms(found.terms)}{how}. "
        "They assume normal scatter, and leave out the reference's own uncertainty."
    )
    if shapes := found.residuals:
        yield (
            "Convolved covers one future reading too, from the residuals' likeliest shape "
            f"({shapes.shapes[0].name}), the error in cross-validation and the reference."
        )
        if shapes.count < ENOUGH_RESIDUALS:
            yield f"{shapes.count} residuals are too few to tell the shapes apart."
        elif shapes.rivals:
            yield f"These shapes are nearly as likely: {', '.join(shapes.rivals)}."
    if (test := found.lack_of_fit) and not test.is_significant:
        yield f"The repeats show no lack of fit (F = {brief(test.f, 3)}, p = {brief(test.p, 2)})."
    if loop := found.hysteresis:
        size, where = loop.largest
        verdict = "significant" if loop.p < SIGNIFICANCE else "not significant"
        test_text = "" if math.isnan(loop.p) else f"; it is {verdict} (p = {brief(loop.p, 2)})"
        yield f"Hysteresis: up to {labels.of_y(size)}, at {labels.of_x(where, 5)}{test_text}."


def inverse_lines(found: Assessment, labels: Labels, rounding: Direction) -> Iterator[str]:
    for one in found.inverse:
        given = with_unit(brief(one.y, 10), labels.y_unit)
        result = state_result(one.x, one.U, labels.x_unit, rounding)
        yield (
            f"{labels.y} = {given} (u = {brief(one.u_y, 3)}) gives {labels.x} = {result} at "
            f"{percent(found.levels.probability)}, u = {beside(one.u, one.u)}"
            f"{', extrapolated' * one.extrapolated}."
        )


def warnings(found: Assessment, labels: Labels) -> Iterator[str]:
    fit, at = found.fit, found.at
    if at.extrapolated.any():
        yield (
            f"Values outside {labels.of_x(fit.low)} to {labels.of_x(fit.high)} are extrapolated. "
            "No band there covers a change in the function's shape."
        )
    low, high = found.levels.interval(fit)
    if ((at.x < low) | (at.x > high)).any():
        yield "For an x outside its interval, the simultaneous band is stretched to reach it."
    if not fit.sigma:
        yield "The fit is perfect, so its bands are zero. The readings' resolution still counts."
    if (test := found.lack_of_fit) and test.is_significant:
        yield (
            f"Lack of fit (F = {brief(test.f, 3)}, p = {brief(test.p, 2)}): the points lie "
            "farther from the curve than their repeats explain, so the bands are too narrow."
        )
    if (weighting := fit.weighting) and fit.dof and math.isinf(weighting.dof):
        chi_squared = weighting.chi_squared
        if special.chdtrc(fit.dof, chi_squared) < SIGNIFICANCE:
            yield (
                f"χ² = {brief(chi_squared)} is too large for ν = {fit.dof}: the readings scatter "
                f"{brief(math.sqrt(chi_squared / fit.dof), 2)} times as much as their "
                "uncertainties say, so the bands are too narrow. Fit another structure, or use "
                "--rescale."
            )
    if fit.estimator in (LEAST_ABSOLUTE, BOTH) and fit.sigma:
        yield "For this estimator, the standard errors and the bands are approximate."
    for one in (one for one in found.inverse if not one.is_reliable):
        yield f"At y = {brief(one.y, 10)} the function is too flat or bent for an inverse's U."
