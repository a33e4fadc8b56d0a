"""How the figures that a certificate prints differ from those of another computation.

Both are given as `figures_of` makes them, which is how a certificate's are stored.
"""

import math
from collections.abc import Mapping
from typing import Any

from calscope.analysis.standards.in_use import StandardInUse
from calscope.notices import Notice, NoticeKind

OTHER_STANDARD = NoticeKind(
    "amend-for-other-standard",
    "it names the standard {printed}, and its results now rest on {used}",
)
OTHER_CERTIFICATE = NoticeKind(
    "amend-for-other-certificate",
    "it cites a standard's certificate {printed}, and its results now rest on {used}",
)
STANDARD_HAD_EXPIRED = NoticeKind(
    "amend-for-expired-standard", "the certificate of the standard {standard} had expired"
)
NOT_IN_SCOPE = NoticeKind(
    "amend-for-scope", "it claims accreditation at point {point}, which the scope of its day lacks"
)
BELOW_THE_CMC = NoticeKind(
    "amend-for-cmc", "its U at point {point} is below the CMC in the scope of its day"
)
OTHER_VERDICT = NoticeKind("other-verdict", "its verdict would be {now}, and not {printed}")
OTHER_VERDICT_AT_POINT = NoticeKind(
    "other-verdict-at-point", "its verdict at point {point} would be {now}, and not {printed}"
)

# Both are in units of the reported U. Rounding alone stays well inside them.
_LARGEST_SHIFT = 0.25
_LARGEST_NEW_U = 1.2


def on_standards(printed: list[StandardInUse], used: list[StandardInUse]) -> list[Notice]:
    """Say what a certificate prints about its standards that no longer holds."""
    by_name = {_name_of(standard): standard for standard in used}
    printed_names = [_name_of(standard) for standard in printed]
    others = ", ".join(name for name in by_name if name not in printed_names)
    reasons = []
    for standard, name in zip(printed, printed_names, strict=True):
        today = by_name.get(name)
        if today is None:
            reasons.append(OTHER_STANDARD(printed=name, used=others or "no such one"))
        elif today.is_expired and not standard.is_expired:
            reasons.append(STANDARD_HAD_EXPIRED(standard=name))
        elif today.certificate.calibration is None:
            number = standard.certificate.number
            if today.certificate.number != number:
                reasons.append(OTHER_CERTIFICATE(printed=number, used=today.certificate.number))
    return reasons


def _name_of(standard: StandardInUse) -> str:
    return standard.serial or standard.id


def changed_verdict(printed: Mapping[str, Any], figures: Mapping[str, Any]) -> Notice | None:
    """Say which verdict differs: that on the instrument, or else the first at a point."""
    if printed["verdict"] != figures["verdict"]:
        return OTHER_VERDICT(printed=printed["verdict"], now=figures["verdict"] or "none")
    points = zip(printed["points"], figures["points"], strict=False)
    for number, (then, now) in enumerate(points, start=1):
        if then["verdict"] != now["verdict"]:
            return OTHER_VERDICT_AT_POINT(
                point=number, printed=then["verdict"] or "none", now=now["verdict"] or "none"
            )
    return None


def beyond_the_scope(printed: Mapping[str, Any], figures: Mapping[str, Any]) -> Notice | None:
    """Name the first point that claims more than the scope which is now on record for its day."""
    if printed["revision"] == figures["revision"]:
        return None
    points = zip(printed["points"], figures["points"], strict=False)
    for number, (then, now) in enumerate(points, start=1):
        if then["in_scope"] and not now["in_scope"]:
            return NOT_IN_SCOPE(point=number)
        if then["in_scope"] and printed["unit"] == figures["unit"] and then["U"] < now["cmc"]:
            return BELOW_THE_CMC(point=number)
    return None


def has_moved(printed: Mapping[str, Any], figures: Mapping[str, Any]) -> bool:
    if printed["unit"] != figures["unit"]:
        return False
    for then, now in zip(printed["points"], figures["points"], strict=False):
        has_shifted = abs(now["value"] - then["value"]) > _LARGEST_SHIFT * then["U"] > 0
        if has_shifted or now["U"] > _LARGEST_NEW_U * then["U"]:
            return True
        if any(
            _result_has_moved(old, now["results"].get(name))
            for name, old in then.get("results", {}).items()
        ):
            return True
    return False


def _result_has_moved(printed: float | None, now: float | None) -> bool:
    """A declared result has no U to be measured by. One that is no longer declared stands."""
    if printed is None or now is None:
        return False
    return not math.isclose(now, printed, rel_tol=_LARGEST_NEW_U - 1, abs_tol=1e-12)
