"""The decide command."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import brief, percent, plain, with_unit
from calscope.cli.options import JsonOption, PlotOption, share_option, value_option
from calscope.cli.output import print_json, print_warnings, write_plot

if TYPE_CHECKING:
    from calscope.analysis.conformity.decision import Decision

_DEFAULT_PROBABILITY = 0.95


class RuleName(StrEnum):
    SIMPLE = "simple"
    GUARD_BAND = "guard-band"
    NON_BINARY = "non-binary"
    PROBABILITY = "probability"


def decide(
    error: Annotated[list[str] | None, value_option("E", "The error of indication.")] = None,
    u: Annotated[list[str] | None, value_option("U", "Its standard uncertainty.", "--u")] = None,
    tolerance: Annotated[str | None, value_option("T", 'Limits of ±T, such as 3 or "1 %".')] = None,
    lower: Annotated[str | None, value_option("A", "A lower limit.")] = None,
    upper: Annotated[str | None, value_option("B", "An upper limit.")] = None,
    rule: Annotated[RuleName | None, typer.Option(help="The decision rule.")] = None,
    r: Annotated[str | None, value_option("R", "The guard band over U. Default: 1.", "--r")] = None,
    probability: Annotated[float | None, share_option('The least. Default: "95 %".')] = None,
    value: Annotated[
        str | None, value_option("X", "A measured value, in place of its error.")
    ] = None,
    nominal: Annotated[
        str | None, value_option("X", "What a relative limit is a share of.")
    ] = None,
    method: Annotated[
        Path | None, value_option("FILE", "Use this budget's distribution, not a normal one.")
    ] = None,
    attainable: Annotated[
        bool, typer.Option("--attainable", help="Find the least tolerance for each --error.")
    ] = False,
    resolution: Annotated[str | None, value_option("D", "What that is rounded up to.")] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Decide whether a result conforms, or find the tolerance that it can meet."""
    from calscope.services.calculators.decision import decide as decide_conformity
    from calscope.services.calculators.load_method import load_method

    errors = error or []
    uncertainties = u or []
    if attainable:
        if any((tolerance, lower, upper, rule, r, value, nominal, method, plot)):
            raise typer.BadParameter("--attainable takes only --error, --u and --probability")
        if not (resolution and errors and uncertainties):
            raise typer.BadParameter("--attainable needs --error, --u and --resolution")
        if probability is None:
            probability = _DEFAULT_PROBABILITY
        _report_attainable(errors, uncertainties, resolution, probability, as_json)
        return

    results = errors if value is None else [*errors, value]
    # A method's budget can give the uncertainty.
    has_uncertainty = len(uncertainties) == 1 or (not uncertainties and method is not None)
    if len(results) != 1 or not has_uncertainty or resolution:
        raise typer.BadParameter("give one --error and one --u; --resolution needs --attainable")
    has_tolerance = tolerance is not None
    has_limit = lower is not None or upper is not None
    if rule is None or has_tolerance == has_limit:
        raise typer.BadParameter("give --rule, and either --tolerance or --lower and --upper")
    decision = decide_conformity(
        errors[0] if errors else None,
        uncertainties[0] if uncertainties else None,
        tolerance=tolerance,
        lower=lower,
        upper=upper,
        rule=rule.value,
        r=r,
        probability=probability,
        value=value,
        nominal=nominal,
        method=load_method(method) if method else None,
    )
    if plot:
        from calscope.reports.certificates.certificate_plot import decision_figure

        write_plot(plot, decision_figure(decision, "Error" if errors else "Value"))
    if as_json:
        from calscope.answers.calculators.decision import ConformityDecision

        print_json(ConformityDecision.of(decision, plot))
        return
    _print_decision(decision)
    if plot:
        print(f"Plot: {plot}")


def _report_attainable(
    errors: list[str], uncertainties: list[str], resolution: str, probability: float, as_json: bool
) -> None:
    from calscope.services.calculators.decision import attainable_tolerance, common_unit

    least = attainable_tolerance(errors, uncertainties, resolution, probability)
    unit = common_unit(*errors, *uncertainties, resolution).symbol
    if as_json:
        from calscope.answers.calculators.decision import AttainableTolerance

        print_json(AttainableTolerance.of(least, unit, probability))
        return
    print(f"Attainable tolerance: ±{with_unit(plain(least), unit)}, at {percent(probability)}")
    print("It assumes a normal distribution, and does not include the instrument's instability.")


def _print_decision(decision: "Decision") -> None:
    from calscope.reports.certificates.finding_text import probability_text
    from calscope.reports.toolkit.language import language_of

    if decision.distribution.shape:
        assumption = "by the budget's own distribution"
    else:
        assumption = "if normally distributed"
    percentage = probability_text(decision.probability_of_conformity, language_of("en"))
    percentage = percentage.replace("\xa0", " ")
    print(f"Verdict:                    {decision.verdict}")
    print(f"Probability of conformity:  {percentage} %, {assumption}")
    print(f"Tolerance limits:           {_interval(decision.limits, decision.unit)}")
    print(f"Acceptance limits:          {_interval(decision.acceptance_limits, decision.unit)}")
    if decision.test_uncertainty_ratio is not None:
        print(f"Test uncertainty ratio:     {brief(decision.test_uncertainty_ratio, 3)}")
    print_warnings(decision.notices)


def _interval(limits: tuple[float, float] | None, unit: str) -> str:
    if limits is None:
        return "none"
    low, high = limits
    low_text = with_unit(brief(low, 10), unit)
    high_text = with_unit(brief(high, 10), unit)
    if math.isinf(low):
        return f"at most {high_text}"
    if math.isinf(high):
        return f"at least {low_text}"
    return f"{low_text} to {high_text}"
