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
    from calscope.reports.certificates.certificate_json import decision_json
    from calscope.services.calculators import decision
    from calscope.services.calculators.load_method import load_method

    errors, spreads = error or [], u or []
    if attainable:
        if any((tolerance, lower, upper, rule, r, value, nominal, method, plot)):
            raise typer.BadParameter("--attainable takes only --error, --u and --probability")
        if not (resolution and errors and spreads):
            raise typer.BadParameter("--attainable needs --error, --u and --resolution")
        _attainable(
            errors, spreads, resolution, 0.95 if probability is None else probability, as_json
        )
        return
    if len(errors) + (value is not None) != 1 or len(spreads) not in (1, not method) or resolution:
        raise typer.BadParameter("give one --error and one --u; --resolution needs --attainable")
    if rule is None or (tolerance is None) == (lower is None and upper is None):
        raise typer.BadParameter("give --rule, and either --tolerance or --lower and --upper")
    found = decision.decide(
        next(iter(errors), None),
        next(iter(spreads), None),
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

        write_plot(plot, decision_figure(found, "Error" if errors else "Value"))
    if as_json:
        shape = "budget" if found.spread.shape else "normal"
        more = {"u": found.spread.u, "unit": found.unit, "distribution": shape, "plot": plot}
        print_json(decision_json(found) | more | {"warnings": found.warnings})
        return
    _print(found)
    print(end=f"Plot: {plot}\n" if plot else "")


def _attainable(
    errors: list[str], u: list[str], resolution: str, probability: float, as_json: bool
) -> None:
    from calscope.services.calculators.decision import attainable_tolerance, common_unit

    least = attainable_tolerance(errors, u, resolution, probability)
    unit = common_unit(*errors, *u, resolution).symbol
    if as_json:
        print_json({"attainable_tolerance": least, "unit": unit, "probability": probability})
        return
    print(f"Attainable tolerance: ±{with_unit(plain(least), unit)}, at {percent(probability)}")
    print("It assumes a normal distribution, and does not include the instrument's instability.")


def _print(found: "Decision") -> None:
    from calscope.reports.certificates.conformity_text import likelihood
    from calscope.reports.toolkit.language import language_of

    def interval(ends: tuple[float, float] | None) -> str:
        if ends is None:
            return "none"
        low, high = (with_unit(brief(end, 10), found.unit) for end in ends)
        if math.isinf(ends[1] - ends[0]):
            return f"at most {high}" if math.isinf(ends[0]) else f"at least {low}"
        return f"{low} to {high}"

    shape = "by the budget's own distribution" if found.spread.shape else "if normally distributed"
    share = likelihood(found.probability_of_conformity, language_of("en")).replace("\xa0", " ")
    print(f"Verdict:                    {found.verdict}")
    print(f"Probability of conformity:  {share} %, {shape}")
    print(f"Tolerance limits:           {interval(found.limits)}")
    print(f"Acceptance limits:          {interval(found.acceptance_limits)}")
    if found.test_uncertainty_ratio is not None:
        print(f"Test uncertainty ratio:     {brief(found.test_uncertainty_ratio, 3)}")
    print_warnings(found.warnings)
