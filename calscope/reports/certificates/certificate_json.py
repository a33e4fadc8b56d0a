"""A certificate's figures as JSON."""

from typing import Any

from calscope.analysis.conformity.certificate import Certificate, Conformity
from calscope.analysis.conformity.decision import Decision
from calscope.analysis.conformity.judgement import Finding


def decision_json(decision: Decision) -> dict[str, Any]:
    keys = ("value", "verdict", "probability_of_conformity", "limits", "acceptance_limits")
    return {key: getattr(decision, key) for key in (*keys, "guard_band", "test_uncertainty_ratio")}


def _finding_json(finding: Finding, conformity: Conformity) -> dict[str, Any]:
    """Where the customer asked for no verdict, none is given here either."""
    unasked = (
        {} if conformity.rule else dict.fromkeys(("verdict", "acceptance_limits", "guard_band"))
    )
    unknown = {} if finding.has_uncertainty else {"probability_of_conformity": None}
    return {
        "characteristic": finding.requirement.characteristic,
        "name": finding.requirement.name,
        "verdict": finding.verdict if conformity.rule else None,
        "points": [
            {"point": None if index is None else index + 1} | decision_json(one) | unasked | unknown
            for index, one in finding.decisions.items()
        ],
    }


def certificate_json(certificate: Certificate) -> dict[str, Any]:
    order, measured, issue = certificate.order, certificate.measured, certificate.issue
    conformity = certificate.conformity
    return {
        "number": issue and issue.number,
        "state": "issued" if issue else "draft",
        "amends": (issue and issue.amends) or None,
        "calibration": certificate.calibration,
        "instrument": order.instrument,
        "method": measured.method.id,
        "date": order.date,
        "accredited": certificate.is_accredited,
        "revision": certificate.revision,
        "missing": certificate.missing,
        "unit": measured.method.unit.symbol,
        "result": measured.kind,
        "points": [
            {key: getattr(point, key) for key in ("reference", "true_value", "reading", "value")}
            | {key: getattr(point, key) for key in ("direction", "parameter", "k", "probability")}
            | {
                "U": point.uncertainty.U,
                "cmc": point.uncertainty.cmc,
                "raised": point.uncertainty.is_raised,
                "in_scope": point.uncertainty.cmc is not None,
                "verdict": conformity and conformity.verdict_at(index),
                "probability_of_conformity": conformity and conformity.probability_at(index),
            }
            for index, point in enumerate(measured.points)
        ],
        "verdict": conformity and conformity.verdict,
        "probability_of_conformity": conformity and conformity.probability,
        "requirements": [_finding_json(f, conformity) for f in conformity.findings]
        if conformity
        else [],
        "attainable_tolerance": certificate.attainable,
    }
