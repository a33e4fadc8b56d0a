"""A budget and its standards as JSON."""

from typing import TYPE_CHECKING, Any

from calscope.analysis.rounding import Direction

if TYPE_CHECKING:
    from calscope.analysis.standards.in_use import StandardInUse
    from calscope.analysis.uncertainty.comparison import Comparison
    from calscope.reports.budgets.budget_text import BudgetSheet


def point_json(sheet: "BudgetSheet", point: int, rounding: Direction) -> dict[str, Any]:
    found, anova = sheet.budget, sheet.anova(point)
    higher = found.second_order
    figures = ("reference", "value", "u", "dof", "kurtosis", "k", "U", "probability")
    parts = ("value", "u", "dof", "kurtosis", "sensitivity", "contribution", "share")
    tested = ("shift", "variance", "shift_limit", "variance_limit")
    return {name: getattr(found, name)[point] for name in figures} | {
        "interval": [found.low[point], found.high[point]],
        "coverage": found.coverage[point],
        "trials": int(found.trials[point]) or None,
        "statement": found.statement(point, rounding),
        "contributions": [
            {"name": term.name, "unit": term.unit.symbol, "distribution": term.distribution.name}
            | {name: getattr(term, name)[point] for name in parts}
            for term in found.terms
        ],
        "second_order": {name: getattr(higher, name)[point] for name in tested}
        | {"negligible": bool(higher.is_negligible[point]), "applied": higher.is_applied},
        "operators": anova
        and {
            "F": anova.f,
            "p": anova.p,
            "pooled_sd": anova.within**0.5,
            "significant": sheet.calibration and sheet.calibration.operators_differ,
        },
        "comparison": _comparison_json(sheet.comparisons[point]) if sheet.comparisons else None,
        "warnings": found.warnings(point),
    }


def _comparison_json(found: "Comparison") -> dict[str, Any]:
    figures = ("coverage", "value", "u", "k", "U", "covers", "d_low", "d_high", "adequate")
    keys = ("adequate", "tolerance", "trials", "stable", "inapplicable")
    return {key: getattr(found, key) for key in keys} | {
        "methods": [
            {key: getattr(one, key) for key in figures} | {"interval": [one.low, one.high]}
            for one in found.methods
        ]
    }


def standard_json(standard: "StandardInUse") -> dict[str, Any]:
    certificate = standard.certificate
    return {key: getattr(standard, key) for key in ("id", "name", "serial")} | {
        "certificate": certificate.number,
        **{
            key: getattr(certificate, key)
            for key in ("issuer", "date", "valid_until", "calibration")
        },
        "expired": standard.is_expired,
    }
