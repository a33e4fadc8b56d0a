"""A calibration certificate as plain values: the one source for the terminal, JSON, PDF and XML."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibrations.calibration import BorrowedRepeatability
from calscope.analysis.conformity.decision import least_tolerance, up_to_resolution
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.reported import (
    CalibrationResults,
    ReportedPoint,
    ReportedUncertainty,
    ScopeGuard,
)
from calscope.analysis.conformity.rules import Rule, worst
from calscope.analysis.conformity.specification import Order, Specification
from calscope.analysis.correction.bands import Bands, Levels, bands
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.rounding import Direction, round_up
from calscope.analysis.scope.revision import Letterhead
from calscope.analysis.standards.in_use import StandardInUse

LAB_KEY_PREFIX = "lab."
"""It marks a missing detail that belongs in lab.toml. The others belong in the order."""


@dataclass(frozen=True, kw_only=True)
class Conformity:
    """How a calibration stands against a specification."""

    specification: Specification
    rule: Rule | None
    """None where the customer asked for the probability alone."""
    findings: list[Finding]

    @property
    def verdict(self) -> str | None:
        """The worst verdict on any requirement; None without a rule."""
        if not self.rule:
            return None
        return worst(finding.verdict for finding in self.findings)

    @property
    def probability(self) -> float | None:
        """The least probability of conformity of any requirement."""
        probabilities = [
            finding.probability for finding in self.findings if finding.probability is not None
        ]
        return min(probabilities, default=None)

    @property
    def point_indices(self) -> set[int]:
        """The indices of the points that some requirement applies to."""
        indices: set[int] = set()
        for finding in self.findings:
            indices.update(finding.point_indices)
        return indices

    def verdict_at(self, point: int) -> str | None:
        """Give the worst verdict at the point with that index."""
        if not self.rule:
            return None
        return worst(
            finding.decisions[point].verdict
            for finding in self.findings
            if point in finding.decisions
        )

    def probability_at(self, point: int) -> float | None:
        """Give the least probability of conformity at the point with that index."""
        probabilities = [
            finding.decisions[point].probability_of_conformity
            for finding in self.findings
            if finding.has_uncertainty and point in finding.decisions
        ]
        return min(probabilities, default=None)


@dataclass(frozen=True, kw_only=True)
class FunctionTable:
    """The correction function as a certificate tabulates it."""

    function: CorrectionFunction
    levels: Levels
    bands: Bands
    uncertainties: list[ReportedUncertainty]
    """The uncertainty of one corrected reading, at each x of the bands."""


@dataclass(frozen=True, kw_only=True)
class Issue:
    """The act of issuing a certificate: under which number, when, and by whom."""

    number: str
    day: datetime.date
    by: str
    reason: str = ""
    """What an amendment changes, and why."""
    amends: str = ""
    """The number of the certificate that it replaces."""
    incomplete: str = ""
    """Why it is issued despite missing details or other obstacles."""


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a certificate's figures depend on, besides its result, its order and the scope."""

    rounding: Direction
    accuracy_classes: Mapping[str, float | None]
    """Of its standards, by their ids in lower case."""
    borrowed: tuple[BorrowedRepeatability, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """All that a certificate says. Without an `issue`, it is a draft."""

    laboratory: Letterhead
    country: str
    revision: int | None
    """The revision of the scope that was in force on the calibration's day, if one was."""
    calibration: int
    result_number: int | None
    """Which of the calibration's stored results it prints; None if that is not on record."""
    method_version: str
    """The SHA-256 of the method's file."""
    order: Order
    results: CalibrationResults
    terms: Terms
    standards: list[StandardInUse]
    function: FunctionTable | None
    conformity: Conformity | None
    attainable: Decimal | None
    """The attainable tolerance, if the customer asked for it."""
    issue: Issue | None = None

    @property
    def is_accredited(self) -> bool:
        """Whether it claims accreditation, for some of its points at least."""
        return any(point.uncertainty.is_in_scope for point in self.results.points)

    @property
    def missing(self) -> list[str]:
        """The keys of the details that ISO/IEC 17025, 7.8, asks for and that nobody has given."""
        order = self.order
        details: dict[str, object] = {
            "customer": order.customer,
            "customer_address": order.customer_address,
            "item": order.item,
            "conditions": order.conditions,
        }
        if not self.standards:
            details["traceability"] = order.traceability
        if order.request.wants_statement:
            # A statement that was asked for is left out only for want of a rule.
            details["conformity.rule"] = self.conformity
        details[f"{LAB_KEY_PREFIX}address"] = self.laboratory.address
        details[f"{LAB_KEY_PREFIX}country"] = self.country
        if self.is_accredited:
            details[f"{LAB_KEY_PREFIX}accreditation_number"] = self.laboratory.accreditation_number
        return [key for key, detail in details.items() if not detail]


def function_table(
    function: CorrectionFunction, results: CalibrationResults, guard: ScopeGuard
) -> FunctionTable:
    """Tabulate the function at the calibrated points.

    A corrected reading's U is held to the CMC like any other.
    """
    points = _one_point_at_each_value(results.points)
    readings = floats([point.reading for point in points])
    corrected = function.correct(readings, repeats=1)
    uncertainties = [
        guard.report(
            expanded, at=point.in_scope_at, reference=point.reference, parameter=point.parameter
        )
        for point, expanded in zip(points, corrected.expansion.expanded.tolist(), strict=True)
    ]
    levels = Levels()
    return FunctionTable(
        function=function,
        levels=levels,
        bands=bands(function.fit, readings, levels),
        uncertainties=uncertainties,
    )


def _one_point_at_each_value(points: list[ReportedPoint]) -> list[ReportedPoint]:
    """Put the points in ascending order. Of several at one value, keep the first rising one."""
    rising_first = sorted(points, key=lambda point: (point.at, point.direction != "up"))
    kept: dict[float, ReportedPoint] = {}
    for point in rising_first:
        kept.setdefault(point.at, point)
    return list(kept.values())


def observed_corrections(results: CalibrationResults) -> Array:
    """Give the true value less the mean reading, at each point of an indicating instrument."""
    return floats([point.true_value - point.reading for point in results.points])


def distances_from_function(results: CalibrationResults, function: CorrectionFunction) -> Array:
    """Give the true value less what the function makes of the reading, at a sensor's points."""
    readings = floats([point.reading for point in results.points])
    true_values = floats([point.true_value for point in results.points])
    return true_values - function.fit.value(readings)


def attainable_tolerance(results: CalibrationResults, probability: float) -> Decimal:
    """Give the least tolerance that holds every point's error with that probability.

    It is rounded up to the resolution; or where that is not known, to two digits.
    """
    sign = results.sign_to_error()
    errors = [
        (sign * float(point.value), point.distribution.scaled(sign)) for point in results.points
    ]
    tolerance = least_tolerance(errors, probability)
    resolution = 0 if results.method.model.is_sensor else max(results.resolutions)
    if resolution:
        return up_to_resolution(tolerance, resolution)
    return round_up(tolerance)
