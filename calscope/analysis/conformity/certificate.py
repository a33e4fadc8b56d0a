"""A calibration certificate as plain values: the one source for the terminal, JSON, PDF and XML."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibrations.calibration import BorrowedRepeatability
from calscope.analysis.calibrations.labels import STATE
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
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, exact, round_up
from calscope.analysis.scope.revision import Letterhead
from calscope.analysis.standards.in_use import StandardInUse

LAB_KEY_PREFIX = "lab."
"""It marks a missing detail that belongs in lab.toml. The others belong in the order."""

_MOST_ROWS = 25
# A point at 199.98 °C is the one at 200 °C. This is a share of the table's step.
_END_SLACK = 0.02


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

    @property
    def applies(self) -> bool:
        """Whether some requirement is about a point, or about a result of the whole calibration."""
        return any(
            each.point_indices or (each.declared and each.decisions) for each in self.findings
        )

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
    readings: Array
    values: Array
    """The correction of each reading; for a sensor, the reference value."""
    uncertainties: list[ReportedUncertainty]
    """That of each reading, once it is corrected."""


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
class Section:
    """What a certificate says of one calibration: by one method, and as found or as left."""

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
    is_beside_accredited: bool = False
    """Whether another section of its certificate claims accreditation."""

    @property
    def method(self) -> Method:
        return self.results.method

    @property
    def state(self) -> str:
        return self.results.points[0].labels.get(STATE, "")

    @property
    def is_accredited(self) -> bool:
        """Whether it claims accreditation, for some of its points at least."""
        return any(point.uncertainty.is_in_scope for point in self.results.points)

    @property
    def marks_unaccredited(self) -> bool:
        return self.is_accredited or self.is_beside_accredited


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """All that a certificate says of one visit of an instrument. Without `issue`, it is a draft."""

    laboratory: Letterhead
    country: str
    logo: bytes = b""
    sections: Sequence[Section]
    issue: Issue | None = None

    @property
    def order(self) -> Order:
        """All its sections' orders have the same particulars."""
        return self.sections[0].order

    @property
    def revision(self) -> int | None:
        return next((section.revision for section in self.sections if section.revision), None)

    @property
    def is_accredited(self) -> bool:
        return any(section.is_accredited for section in self.sections)

    @property
    def standards(self) -> list[StandardInUse]:
        return list(dict.fromkeys(each for section in self.sections for each in section.standards))

    @property
    def judged(self) -> list[tuple[Section, Conformity]]:
        """The sections that were held against a specification."""
        return [(section, section.conformity) for section in self.sections if section.conformity]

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
        if not all(section.standards for section in self.sections):
            details["traceability"] = order.traceability
        # A statement that was asked for is left out only for want of a rule.
        details["conformity.rule"] = all(
            section.conformity for section in self.sections if section.order.request.wants_statement
        )
        details[f"{LAB_KEY_PREFIX}address"] = self.laboratory.address
        details[f"{LAB_KEY_PREFIX}country"] = self.country
        if self.is_accredited:
            details[f"{LAB_KEY_PREFIX}accreditation_number"] = self.laboratory.accreditation_number
        return [key for key, detail in details.items() if not detail]


def function_table(
    function: CorrectionFunction, results: CalibrationResults, guard: ScopeGuard
) -> FunctionTable:
    """Tabulate the function at the calibrated points; a form of the reference, at round values.

    A corrected reading's U is held to the CMC like any other.
    """
    fit = function.fit
    points = _one_point_at_each_value(results.points)
    if isinstance(fit, DeclaredFit) and fit.is_of_reference:
        at = references = _round_values(points[0].at, points[-1].at)
        readings = fit.reading_at(references)
    else:
        at = floats([point.at for point in points])
        references = floats([point.reference for point in points])
        readings = floats([point.reading for point in points])
    expanded = function.correct(readings, repeats=1).expansion.expanded
    uncertainties = [
        guard.report(U, at=x, reference=reference, parameter=points[0].parameter)
        for U, x, reference in zip(expanded.tolist(), at.tolist(), references.tolist(), strict=True)
    ]
    return FunctionTable(
        function=function,
        readings=readings,
        values=fit.value(readings),
        uncertainties=uncertainties,
    )


def _round_values(low: float, high: float) -> Array:
    """Give the multiples of 1, 2 or 5 times a power of ten that make a table of a page at most."""
    decade = 10.0 ** math.floor(math.log10((high - low) / _MOST_ROWS))
    step = next(
        decade * each for each in (1, 2, 5, 10) if (high - low) / (decade * each) <= _MOST_ROWS
    )
    first = math.ceil(low / step - _END_SLACK)
    last = math.floor(high / step + _END_SLACK)
    return floats([float(exact(step * multiple)) for multiple in range(first, last + 1)])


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
