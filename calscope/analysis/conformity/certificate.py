"""A calibration certificate as plain values: the one source for the terminal, JSON, PDF and XML."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.arrays import floats
from calscope.analysis.conformity import specification
from calscope.analysis.conformity.decision import least_tolerance, up_to_resolution
from calscope.analysis.conformity.judgement import Finding, Measured
from calscope.analysis.conformity.reported import Reported, ScopeGuard
from calscope.analysis.conformity.rules import Rule, worst
from calscope.analysis.conformity.specification import Order, Specification
from calscope.analysis.correction.bands import Bands, Levels, bands
from calscope.analysis.correction.function import CorrectionFunction
from calscope.analysis.rounding import round_up
from calscope.analysis.scope.revision import Letterhead
from calscope.analysis.standards.in_use import StandardInUse


@dataclass(frozen=True)
class Conformity:
    specification: Specification
    rule: Rule | None
    """None where the customer asked for the probability alone."""
    findings: list[Finding]

    @property
    def verdict(self) -> str | None:
        return worst(one.verdict for one in self.findings) if self.rule else None

    @property
    def probability(self) -> float | None:
        each = (one.probability for one in self.findings)
        return min((value for value in each if value is not None), default=None)

    def verdict_at(self, point: int) -> str | None:
        own = (one.decisions[point] for one in self.findings if point in one.decisions)
        return worst(decision.verdict for decision in own) if self.rule else None

    def probability_at(self, point: int) -> float | None:
        own = (one for one in self.findings if one.has_uncertainty and point in one.decisions)
        return min((one.decisions[point].probability_of_conformity for one in own), default=None)


@dataclass(frozen=True)
class FunctionTable:
    function: CorrectionFunction
    levels: Levels
    bands: Bands
    uncertainties: list[Reported]
    """Of one corrected reading at each x."""


@dataclass(frozen=True)
class Issue:
    number: str
    day: datetime.date
    by: str
    reason: str = ""
    amends: str = ""
    incomplete: str = ""
    """Why it is issued despite missing details or doubts."""


@dataclass(frozen=True)
class Certificate:
    laboratory: Letterhead
    country: str
    revision: int | None
    """Of the approved scope, if there is one."""
    calibration: int
    order: Order
    measured: Measured
    standards: list[StandardInUse]
    function: FunctionTable | None
    conformity: Conformity | None
    attainable: Decimal | None
    issue: Issue | None = None

    @property
    def is_accredited(self) -> bool:
        """Whether it claims accreditation, for some of its points at least."""
        return any(point.uncertainty.cmc is not None for point in self.measured.points)

    @property
    def missing(self) -> list[str]:
        """The keys of the details that ISO/IEC 17025, 7.8, asks for and that nobody has given."""
        keys = ["customer", "customer_address", "item", "conditions"]
        keys += ["traceability"] * (not self.standards)
        found = [key for key in keys if not getattr(self.order, key)]
        if self.order.request.kind == specification.STATEMENT and not self.conformity:
            found.append("conformity.rule")
        own = {"address": self.laboratory.address, "country": self.country}
        if self.is_accredited:
            own["accreditation_number"] = self.laboratory.accreditation_number
        return found + [f"lab.{key}" for key, value in own.items() if not value]


def function_table(
    function: CorrectionFunction, measured: Measured, guard: ScopeGuard
) -> FunctionTable:
    """At the calibrated points. A corrected reading's U is held to the CMC like any other."""
    points = sorted(measured.points, key=lambda point: (point.at, point.direction != "up"))
    once = list({point.at: point for point in reversed(points)}.values())[::-1]
    x = floats([point.reading for point in once])
    expanded = function.correct(x, 1).expansion.expanded.tolist()
    uncertainties = [
        guard.report(own, point.in_scope_at, point.reference, point.parameter)
        for own, point in zip(expanded, once, strict=True)
    ]
    return FunctionTable(function, Levels(), bands(function.fit, x, Levels()), uncertainties)


def attainable_tolerance(measured: Measured, probability: float) -> Decimal:
    """Up to the resolution; or where that is not known, to two digits."""
    sign = measured.sign
    errors = ((sign * float(p.value), p.spread.scaled(sign)) for p in measured.points)
    least = least_tolerance(errors, probability)
    step = 0 if measured.method.model.is_sensor else max(measured.resolutions)
    return up_to_resolution(least, step) if step else round_up(least)


def doubts(certificate: Certificate) -> Iterator[str]:
    """What an authoriser must answer for before it is issued."""
    for standard in certificate.standards:
        if standard.is_expired:
            yield f"the certificate of the standard {standard.id} had expired"
    for point in certificate.measured.points:
        if not point.uncertainty.U or not math.isfinite(point.unrounded):
            yield "a point has no uncertainty"
            return
