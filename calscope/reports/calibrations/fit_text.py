"""A fit's tables and sentences, worded once for `fit` and for a calibration's results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from calscope.analysis.correction import fitting
from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.correction.diagnostics import Hysteresis
from calscope.analysis.correction.polynomial import describe_terms
from calscope.analysis.correction.shapes import Identification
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
    fitting.ORDINARY: "least squares",
    fitting.WEIGHTED: "weighted least squares",
    fitting.LEAST_ABSOLUTE: "least absolute deviations",
    fitting.BOTH_VARIABLES: "least squares in both variables (ISO/TS 28037)",
}
_RANKS_SHOWN = 7


@dataclass(frozen=True)
class Labels:
    """The names and unit symbols of a fit's two variables."""

    x: str
    x_unit: str
    y: str
    y_unit: str

    def of_x(self, value: float, digits: int = 8) -> str:
        """Write a value of x with its unit."""
        return with_unit(brief(value, digits), self.x_unit)

    def of_y(self, value: float, digits: int = 3) -> str:
        """Write a value of y with its unit."""
        return with_unit(brief(value, digits), self.y_unit)


def heading(assessment: Assessment, labels: Labels) -> Iterator[str]:
    """Give two lines: the function's formula, and how it was fitted."""
    fit = assessment.fit
    x = headed(labels.x, labels.x_unit)
    y = headed(labels.y, labels.y_unit)
    if isinstance(fit, DeclaredFit) and fit.is_of_reference:
        x = headed(labels.y, labels.y_unit)
        y = headed(labels.x, labels.x_unit)
    yield f"{y} = {fit.formula()}, where x is {x}"
    line = f"{assessment.sample.x.size} readings, by {_ESTIMATORS[fit.estimator]}"
    if fit.dof:
        line += f"; residual deviation {labels.of_y(fit.residual_sd)}"
    yield f"{line}, ν = {fit.dof}"


def coefficient_table(assessment: Assessment) -> TextTable:
    rows = []
    fit = assessment.fit
    names = fit.curve.names if isinstance(fit, DeclaredFit) else [_term_name(n) for n in fit.terms]
    for name, coefficient, standard_error in zip(
        names, assessment.coefficients, assessment.standard_errors, strict=True
    ):
        rows.append((name, brief(coefficient, 10), brief(standard_error)))
    if isinstance(fit, DeclaredFit):
        rows += [(name, "0", "not determined") for name in fit.curve.undetermined]
    return TextTable(("Term", "Coefficient", "Standard error"), rows)


def _term_name(power: int) -> str:
    if power == 0:
        return "1"
    if power == 1:
        return "x"
    return f"x^{power}"


def ranking_table(assessment: Assessment) -> TextTable:
    """Tabulate the best of the structures that could be cross-validated."""
    validated = [ranked for ranked in assessment.ranking if math.isfinite(ranked.inadequacy)]
    rows = []
    for ranked in validated[:_RANKS_SHOWN]:
        structure = describe_terms(ranked.terms)
        if ranked.terms == assessment.terms:
            structure += " (chosen)"
        rows.append((structure, brief(ranked.inadequacy)))
    return TextTable(("Structure", "Error in cross-validation"), rows)


def band_table(assessment: Assessment, labels: Labels, rounding: Direction) -> TextTable:
    """Tabulate the function and its bands at each x that was asked for."""

    def plus_or_minus(half_width: float) -> str:
        return f"± {plain(round_uncertainty(half_width, rounding))}"

    bands = assessment.at
    convolved_half_widths = assessment.convolved_half_widths
    rows = []
    for index, (low, high) in enumerate(assessment.convolved):
        value, _ = round_result(bands.value[index], bands.confidence[index], rounding)
        rows.append(
            [
                brief(bands.x[index], 10),
                plain(value),
                plus_or_minus(bands.confidence[index]),
                plus_or_minus(bands.simultaneous[index]),
                plus_or_minus(bands.prediction[index]),
                plus_or_minus(bands.tolerance[index]),
                state_interval(low, high, convolved_half_widths[index]),
                "extrapolated" if bands.extrapolated[index] else "",
            ]
        )
    headers = [
        headed(labels.x, labels.x_unit),
        headed(labels.y, labels.y_unit),
        "Confidence",
        "Simultaneous",
        "Prediction",
        "Tolerance",
        "Convolved",
        "",
    ]
    return TextTable(headers, rows, text_columns=0)


def band_meanings(assessment: Assessment, labels: Labels) -> dict[str, str]:
    """Say what each of the four bands covers, by the band's name."""
    level = percent(assessment.levels.probability)
    share = percent(assessment.levels.share)
    low, high = assessment.levels.interval(assessment.fit)
    interval = f"from {labels.of_x(low)} to {labels.of_x(high)}"
    return {
        "Confidence": f"the true function at one x, with {level} confidence",
        "Simultaneous": f"the true function at every x {interval} at once, with {level} confidence",
        "Prediction": f"one future reading, with {level} probability",
        "Tolerance": f"{share} of all future readings at one x, with {level} confidence",
    }


def notes(assessment: Assessment, labels: Labels) -> Iterator[str]:
    """Give the sentences under the tables: what the bands mean, and what the tests found."""
    for name, meaning in band_meanings(assessment, labels).items():
        yield f"{name} covers {meaning}."
    structure = describe_terms(assessment.terms)
    if isinstance(assessment.fit, DeclaredFit):
        structure = "which the method declares"
    if assessment.ranking:
        structure += ", which was chosen from these same readings"
    yield (
        f"The four bands are conditional on the structure, {structure}. "
        "They assume normal scatter, and leave out the reference's own uncertainty."
    )
    if assessment.residuals:
        yield from _notes_on_shape(assessment.residuals)
    test = assessment.lack_of_fit
    if test and not test.is_significant:
        yield f"The repeats show no lack of fit (F = {brief(test.f, 3)}, p = {brief(test.p, 2)})."
    if assessment.hysteresis:
        yield _note_on_hysteresis(assessment.hysteresis, labels)


def _notes_on_shape(identification: Identification) -> Iterator[str]:
    yield (
        "Convolved covers one future reading too, from the residuals' likeliest shape "
        f"({identification.likeliest.name}), the error in cross-validation and the reference."
    )
    if not identification.has_enough_residuals:
        yield f"{identification.count} residuals are too few to tell the shapes apart."
    elif identification.rivals:
        yield f"These shapes are nearly as likely: {', '.join(identification.rivals)}."


def _note_on_hysteresis(hysteresis: Hysteresis, labels: Labels) -> str:
    size, x = hysteresis.largest
    note = f"Hysteresis: up to {labels.of_y(size)}, at {labels.of_x(x, 5)}"
    if hysteresis.is_tested:
        verdict = "significant" if hysteresis.is_significant else "not significant"
        note += f"; it is {verdict} (p = {brief(hysteresis.p, 2)})"
    return f"{note}."


def inverse_lines(assessment: Assessment, labels: Labels, rounding: Direction) -> Iterator[str]:
    """Give a sentence for each y that was turned into an x."""
    level = percent(assessment.levels.probability)
    for inverse in assessment.inverse:
        given = f"{labels.y} = {labels.of_y(inverse.y, 10)} (u = {brief(inverse.u_y, 3)})"
        result = state_result(inverse.x, inverse.U, labels.x_unit, rounding)
        line = f"{given} gives {labels.x} = {result} at {level}, u = {beside(inverse.u, inverse.u)}"
        if inverse.extrapolated:
            line += ", extrapolated"
        yield f"{line}."
