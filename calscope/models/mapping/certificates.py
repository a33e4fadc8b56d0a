"""A certificate's terms, to and from the column `certificate.terms`."""

from typing import Any

from calscope.analysis.calibrations.calibration import BorrowedRepeatability
from calscope.analysis.conformity.certificate import Terms
from calscope.analysis.rounding import Direction


def terms_column(terms: Terms) -> dict[str, Any]:
    return {
        "rounding": terms.rounding.value,
        "accuracy_classes": dict(terms.accuracy_classes),
        "repeatability": [
            {
                "point": borrowed.point,
                "s": borrowed.deviation,
                "unit": borrowed.unit,
                "dof": borrowed.dof,
                "source": borrowed.source,
                "calibrations": list(borrowed.calibrations),
            }
            for borrowed in terms.borrowed
        ],
    }


def terms_of(stored: dict[str, Any]) -> Terms:
    return Terms(
        rounding=Direction(stored["rounding"]),
        accuracy_classes=stored["accuracy_classes"],
        borrowed=tuple(
            BorrowedRepeatability(
                point=borrowed["point"],
                deviation=borrowed["s"],
                unit=borrowed["unit"],
                dof=borrowed["dof"],
                source=borrowed["source"],
                calibrations=tuple(borrowed["calibrations"]),
            )
            for borrowed in stored["repeatability"]
        ),
    )
