"""A calibration against a specification: each requirement at each of its points."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from calscope.analysis.calibrations.labels import DIRECTION
from calscope.analysis.conformity import reported, specification
from calscope.analysis.conformity.characteristics import relative_characteristic
from calscope.analysis.conformity.decision import Decision, Interval, decide
from calscope.analysis.conformity.distribution import ResultDistribution
from calscope.analysis.conformity.limits import Limit, LimitContext, value_of
from calscope.analysis.conformity.reported import CalibrationResults, ReportedPoint
from calscope.analysis.conformity.rules import SIMPLE, VERDICTS, Rule, worst
from calscope.analysis.conformity.specification import Requirement, Specification
from calscope.analysis.derived.results import ResultValues
from calscope.analysis.derived.sheet import matching_texts
from calscope.analysis.rounding import exact
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote, suggest

Decisions = dict[int | None, Decision]
"""Decisions by the point's index. One on the standards' class is at no point, and so at None."""

_NEEDED_AT_EVERY_LOAD = (specification.REPEATABILITY, specification.RESOLUTION)
_READINGS_NEEDED = {
    specification.RELATIVE_ERROR: "a point other than zero",
    specification.REPEATABILITY: "repeated readings at every rising point",
    specification.REVERSIBILITY: "a point with both directions, up and down",
    specification.ZERO: "readings at a reference of zero, after unloading",
    specification.RESOLUTION: "the instrument's resolution, in the readings file or the method",
}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One requirement, and the decision at each point that it applies to."""

    requirement: Requirement
    decisions: Decisions
    """It is empty if no point lies in the requirement's range."""
    declared: ResultValues | None = None
    """The method's own result that it is about, if it is about one."""

    @property
    def has_uncertainty(self) -> bool:
        return self.requirement.has_uncertainty and self.declared is None

    @property
    def point_indices(self) -> list[int]:
        """The indices of the points that it applies to."""
        return [index for index in self.decisions if index is not None]

    @property
    def verdict(self) -> str | None:
        return worst(decision.verdict for decision in self.decisions.values())

    @property
    def probability(self) -> float | None:
        """The least probability of conformity at any point; None without an uncertainty."""
        if not self.has_uncertainty or not self.decisions:
            return None
        return min(decision.probability_of_conformity for decision in self.decisions.values())

    @property
    def worst_point(self) -> int | None:
        """Of the points with the worst verdict, the one that is nearest to failing by its rule."""
        return max(self.decisions, key=lambda index: _badness(self.decisions[index]))


@dataclass(frozen=True, order=True, kw_only=True)
class _Badness:
    """What makes one decision worse than another. An earlier field outweighs a later one."""

    verdict_rank: int
    risk: float
    excess: float
    """How far the result lies beyond its nearer limit, as a share of the interval between them."""


def _badness(decision: Decision) -> _Badness:
    lower, upper = decision.limits
    width = upper - lower if 0 < upper - lower < math.inf else 1.0
    return _Badness(
        verdict_rank=VERDICTS.index(decision.verdict),
        risk=0.0 if decision.rule.name == SIMPLE else 1 - decision.probability_of_conformity,
        excess=max(lower - decision.value, decision.value - upper) / width,
    )


def judge(results: CalibrationResults, agreed: Specification, rule: Rule) -> list[Finding]:
    """Hold a calibration against each requirement of the agreed specification."""
    findings = []
    for number, requirement in enumerate(agreed.requirements, start=1):
        if requirement.method and requirement.method.casefold() not in results.method.names:
            continue
        with located(place=f"requirements[{number}]"):
            declared = _declared_result(results, requirement)
            decisions = _decisions(results, agreed, requirement, declared, rule)
        findings.append(Finding(requirement=requirement, decisions=decisions, declared=declared))
    return findings


def _declared_result(results: CalibrationResults, requirement: Requirement) -> ResultValues | None:
    """Find the result that a requirement names. The method's own goes before a built-in one."""
    name = requirement.characteristic
    names = [result.name for result in results.method.results]
    declared = results.declared_as(name)
    if declared is None and name in [each.casefold() for each in names]:
        raise CalscopeError(
            f"the sheet has no rows for the result {quote(name)}",
            "Add them, or take the requirement out.",
        )
    if declared is None and name not in specification.BUILT_IN:
        raise CalscopeError(
            f"{quote(name)} is no characteristic, and no result of the method {results.method.id}",
            suggest(name, [*names, *specification.BUILT_IN]),
        )
    return declared


def _decisions(
    results: CalibrationResults,
    agreed: Specification,
    requirement: Requirement,
    declared: ResultValues | None,
    rule: Rule,
) -> Decisions:
    if declared or not requirement.has_uncertainty:
        # A characteristic that has no uncertainty is simply accepted, whatever the rule.
        rule = replace(rule, name=SIMPLE)
    if requirement.characteristic == specification.STANDARD_CLASS:
        return {None: _decide_on_class(results, requirement, rule)}

    contexts = {}
    for index, point in enumerate(results.points):
        context = _context_at(index, results, agreed)
        if _applies(requirement, point, context, results):
            contexts[index] = context
    if declared:
        return _decide_on_declared(declared, requirement, rule, contexts)
    if requirement.characteristic in specification.RELATIVE:
        return _decide_on_percentages(results, requirement, rule, contexts.keys())
    return _decide_on_results(results, requirement, rule, contexts)


def _context_at(index: int, results: CalibrationResults, agreed: Specification) -> LimitContext:
    point = results.points[index]
    values = {"reference": results.reference_value(point)}
    # A sensor's reading and resolution are not in the method's unit.
    if not results.method.model.is_sensor:
        values["reading"] = point.reading
        if results.resolutions[index]:
            values["resolution"] = results.resolutions[index]
    return LimitContext(
        values=values,
        unit=results.method.unit,
        written_in=agreed.unit,
        constants=agreed.constants,
    )


def _applies(
    requirement: Requirement,
    point: ReportedPoint,
    context: LimitContext,
    results: CalibrationResults,
) -> bool:
    """Tell whether a point lies in the requirement's range and band, and has its labels."""
    for name, wanted in requirement.where.items():
        texts = [
            {**each.labels, DIRECTION: each.direction}.get(name, "") for each in results.points
        ]
        text = {**point.labels, DIRECTION: point.direction}.get(name, "")
        if text not in matching_texts(name, wanted, texts):
            return False
    bands = results.method.bands
    if requirement.band and not bands:
        raise CalscopeError("the method has no second parameter", "Take the key 'band' out.")
    band = [end.to(bands.unit) for end in requirement.band] if bands else []
    span = [context.to_method_unit(end) for end in requirement.span]
    return _is_between(span, point.at) and _is_between(band, point.parameter or 0.0)


def _is_between(ends: Sequence[float], value: float) -> bool:
    """Tell whether a value lies between the ends or on one. Without ends, every value does."""
    if not ends:
        return True
    return exact(min(ends)) <= exact(value) <= exact(max(ends))


def _decide_on_class(results: CalibrationResults, requirement: Requirement, rule: Rule) -> Decision:
    """Decide on the worst accuracy class among the method's standards."""
    remedy = "Give the method its standards, and each standard's file an accuracy_class."
    if not results.accuracy_classes:
        raise CalscopeError("there is no standard", remedy)
    classes = []
    for standard, accuracy_class in results.accuracy_classes.items():
        if accuracy_class is None:
            raise CalscopeError(f"the standard {standard} has no class", remedy)
        classes.append(accuracy_class)
    return decide(
        value=max(classes),
        distribution=ResultDistribution(u=0),
        expanded=0,
        limits=_fixed_limits(requirement),
        rule=rule,
    )


def _decide_on_declared(
    declared: ResultValues,
    requirement: Requirement,
    rule: Rule,
    contexts: Mapping[int, LimitContext],
) -> Decisions:
    """Decide on a declared result at each point that has it, or once for the whole calibration."""
    decisions: Decisions = {}
    for index, context in contexts.items():
        value = declared.at(index)
        if value is None and context.reference:
            raise CalscopeError(
                f"the result {quote(declared.result.name)} has no value at point {index + 1}",
                "Add the readings that it needs, or narrow the requirement's range.",
            )
        if value is not None:
            decisions[index] = decide(
                value=float(f"{value:.9g}"),
                distribution=ResultDistribution(u=0),
                expanded=0,
                limits=_limits_in(declared.result.unit, requirement, context),
                rule=rule,
            )
    if declared.is_one_value and decisions:
        return {None: max(decisions.values(), key=_badness)}
    return decisions


def _limits_in(unit: Unit, requirement: Requirement, context: LimitContext) -> Interval:
    """Give limits on a declared result, in its unit.

    One of the method's own kind may have a share of the value, or an expression, as its limit.
    """

    def value_of_limit(limit: Limit) -> float:
        if len(limit.terms) == 1 and limit.terms[0].unit != PLAIN:
            if limit.terms[0].unit.dimension == unit.dimension:
                return limit.terms[0].to(unit, difference=True)
        elif len(limit.terms) == 1 and unit == PLAIN:
            return limit.terms[0].magnitude
        if not unit.dimension or unit.dimension != context.unit.dimension:
            raise CalscopeError(
                f"the result is in {unit.symbol or 'no unit'}, and its limit "
                f"{quote(limit.text)} is not",
                "Give the limit as one value in such a unit.",
            )
        return convert(value_of(limit, context), context.unit, unit, difference=True)

    tolerance = value_of_limit(requirement.tolerance) if requirement.tolerance else math.inf
    lower = value_of_limit(requirement.lower) if requirement.lower else -tolerance
    upper = value_of_limit(requirement.upper) if requirement.upper else tolerance
    return lower, upper


def _decide_on_percentages(
    results: CalibrationResults, requirement: Requirement, rule: Rule, indices: Collection[int]
) -> Decisions:
    """Decide on one of the relative characteristics, at those of the points that have it."""
    at_all_points = relative_characteristic(results, requirement.characteristic)
    percentages = {index: value for index, value in at_all_points.items() if index in indices}
    _require_readings(results, requirement.characteristic, indices, percentages)

    decisions: Decisions = {}
    for index, percentage in percentages.items():
        point = results.points[index]
        to_percent = 0.0
        if requirement.has_uncertainty:
            to_percent = 100 * results.sign_to_error() / point.true_value
        decisions[index] = decide(
            # Nine digits leave out the error of floating point, which could cross a limit.
            value=float(f"{percentage:.9g}"),
            distribution=point.distribution.scaled(to_percent),
            expanded=float(point.uncertainty.U) * abs(to_percent),
            limits=_fixed_limits(requirement),
            rule=rule,
        )
    return decisions


def _require_readings(
    results: CalibrationResults,
    characteristic: str,
    indices: Collection[int],
    percentages: Mapping[int, float],
) -> None:
    """Refuse a requirement that applies to points whose readings cannot show its characteristic."""
    is_lacking = bool(indices) and not percentages
    if characteristic in _NEEDED_AT_EVERY_LOAD:
        for index in indices:
            point = results.points[index]
            # The standard asks for repeats only on the way up.
            if point.at and point.direction != "down" and index not in percentages:
                is_lacking = True
    if is_lacking:
        raise CalscopeError(
            f"the {characteristic} needs {_READINGS_NEEDED[characteristic]}",
            "Add them, or take the requirement out.",
        )


def _decide_on_results(
    results: CalibrationResults,
    requirement: Requirement,
    rule: Rule,
    contexts: Mapping[int, LimitContext],
) -> Decisions:
    """Decide on the error, or on the result itself, with its value and U as they are printed."""
    if requirement.characteristic == specification.RESULT and results.kind != reported.OTHER:
        raise CalscopeError(
            f"the method's model gives the {results.kind}, not a value",
            'Write characteristic = "error".',
        )
    sign = results.sign_to_error() if requirement.characteristic == specification.ERROR else 1
    decisions: Decisions = {}
    for index, context in contexts.items():
        point = results.points[index]
        decisions[index] = decide(
            value=sign * float(point.value),
            distribution=point.distribution.scaled(sign),
            expanded=float(point.uncertainty.U),
            limits=_limits_as_by_hand(requirement, context, point),
            rule=rule,
        )
    return decisions


def _limits_as_by_hand(
    requirement: Requirement, context: LimitContext, point: ReportedPoint
) -> Interval:
    """Give the limits at the point as it is printed, if they are the true ones to U / 1000.

    Otherwise 2.6 µm at 15 mm would be 2.599 999 µm at 14.999 97 mm, and fail an error of 2.6 µm.
    """
    true_limits = _limits(requirement, context)
    at_nominal = replace(context, values={**context.values, "reference": point.at})
    try:
        nominal_limits = _limits(requirement, at_nominal)
    except CalscopeError:
        return true_limits
    negligible = float(point.uncertainty.U) / 1000
    for true_limit, nominal_limit in zip(true_limits, nominal_limits, strict=True):
        if not math.isclose(true_limit, nominal_limit, rel_tol=0, abs_tol=negligible):
            return true_limits
    return nominal_limits


def _limits(requirement: Requirement, context: LimitContext) -> Interval:
    """Give the limits at one point. A tolerance on a result lies about the reference."""
    is_level = requirement.characteristic == specification.RESULT
    if requirement.tolerance:
        tolerance = value_of(requirement.tolerance, context)
        if tolerance < 0:
            remedy = "Write abs(reference) where the reference may be negative."
            raise CalscopeError("the tolerance comes out negative", remedy)
        centre = context.reference if is_level else 0.0
        return centre - tolerance, centre + tolerance
    lower = -math.inf
    upper = math.inf
    if requirement.lower:
        lower = value_of(requirement.lower, context, is_level=is_level)
    if requirement.upper:
        upper = value_of(requirement.upper, context, is_level=is_level)
    return lower, upper


def _fixed_limits(requirement: Requirement) -> Interval:
    """Give limits that are the same at every point: in percent, or a class."""
    tolerance = _fixed_number(requirement.tolerance) if requirement.tolerance else math.inf
    lower = _fixed_number(requirement.lower) if requirement.lower else -tolerance
    upper = _fixed_number(requirement.upper) if requirement.upper else tolerance
    return lower, upper


def _fixed_number(limit: Limit) -> float:
    """Give a share in percent, whatever its unit, and a class as it is written."""
    quantity = limit.terms[0]
    if quantity.unit.symbol:
        return quantity.magnitude * (100 * quantity.unit.scale)
    return quantity.magnitude
