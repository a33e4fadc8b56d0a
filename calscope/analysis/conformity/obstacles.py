"""What an authoriser must answer for before a certificate is issued.

A preview warns of each obstacle in a sentence. A refusal to issue lists them all as clauses.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from calscope.analysis import provisional
from calscope.analysis.conformity.certificate import Certificate
from calscope.analysis.method import Method
from calscope.analysis.scope.revision import Entry, is_about_95
from calscope.notices import Notice, NoticeKind, Parameter


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """One reason not to issue a certificate. To issue it all the same takes a recorded reason."""

    warning: Notice
    clause: Notice


@dataclass(frozen=True, kw_only=True)
class ObstacleKind:
    """The two wordings of an obstacle, which take the same parameters."""

    warning: NoticeKind
    clause: NoticeKind

    def __call__(self, **parameters: Parameter) -> Obstacle:
        return Obstacle(warning=self.warning(**parameters), clause=self.clause(**parameters))


STANDARD_EXPIRED = ObstacleKind(
    warning=NoticeKind(
        "draft-standard-expired", "The certificate of the standard {standard} had expired."
    ),
    clause=NoticeKind(
        "draft-standard-expired-clause", "the certificate of the standard {standard} had expired"
    ),
)
SOME_STANDARD_EXPIRED = ObstacleKind(
    warning=NoticeKind("draft-some-standard-expired", "A standard's certificate had expired."),
    clause=NoticeKind("draft-some-standard-expired-clause", "a standard's certificate had expired"),
)
STANDARD_OUT_OF_RANGE = ObstacleKind(
    warning=NoticeKind(
        "draft-standard-out-of-range", "A standard was used outside its calibrated range."
    ),
    clause=NoticeKind(
        "draft-standard-out-of-range-clause", "a standard was used outside its calibrated range"
    ),
)
NO_UNCERTAINTY = ObstacleKind(
    warning=NoticeKind("draft-no-uncertainty", "A point has no uncertainty."),
    clause=NoticeKind("draft-no-uncertainty-clause", "a point has no uncertainty"),
)
METHOD_NOT_AS_APPROVED = ObstacleKind(
    warning=NoticeKind(
        "draft-method-not-as-approved",
        "It claims no accreditation, as the method's {keys} is not as approved.",
    ),
    clause=NoticeKind(
        "draft-method-not-as-approved-clause",
        "it claims no accreditation, as the method's {keys} is not as approved",
    ),
)
HOLDS_A_SLIP = ObstacleKind(
    warning=NoticeKind("draft-holds-slip", "It seems to hold a slip, as {finding}."),
    clause=NoticeKind("draft-holds-slip-clause", "it seems to hold a slip, as {finding}"),
)
KEYS_AND_KEY = NoticeKind("draft-keys-and-key", "{keys} and {key}")


def keys_not_as_approved(entry: Entry, method: Method, *, is_imported: bool) -> list[str]:
    """List what has changed in a method, so that the approved entry no longer describes it.

    An imported scope was worded elsewhere, so its descriptions are not compared.
    """
    keys = []
    if not is_imported:
        if entry.quantity != method.quantity:
            keys.append("quantity")
        if entry.object != method.object:
            keys.append("object")
        if entry.document != method.document:
            keys.append("document")
    if not is_about_95(method.coverage.probability, method.coverage.k):
        keys.append("coverage")
    return keys


def obstacles_to(
    certificate: Certificate,
    *,
    unapproved_keys: Sequence[str],
    provisional_reasons: Collection[str],
    slips: Sequence[Notice],
) -> list[Obstacle]:
    """List the obstacles to issuing a certificate.

    `provisional_reasons` are those of the calibration's budget. `slips` says what was seen of each
    reading that seems to have slipped.
    """
    expired = [standard for standard in certificate.standards if standard.is_expired]
    obstacles = [STANDARD_EXPIRED(standard=standard.id) for standard in expired]
    for point in certificate.results.points:
        if not point.uncertainty.U or not math.isfinite(point.unrounded):
            obstacles.append(NO_UNCERTAINTY())
            break
    if unapproved_keys:
        obstacles.append(METHOD_NOT_AS_APPROVED(keys=_joined(unapproved_keys)))
    if provisional.OUTSIDE in provisional_reasons:
        obstacles.append(STANDARD_OUT_OF_RANGE())
    if provisional.EXPIRED in provisional_reasons and not expired:
        obstacles.append(SOME_STANDARD_EXPIRED())
    for finding in slips:
        obstacles.append(HOLDS_A_SLIP(finding=finding))
    return obstacles


def _joined(keys: Sequence[str]) -> Parameter:
    joined: Parameter = keys[0]
    for key in keys[1:]:
        joined = KEYS_AND_KEY(keys=joined, key=key)
    return joined
