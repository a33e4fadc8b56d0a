"""What an authoriser must answer for before a certificate is issued.

A preview warns of each obstacle in a sentence. A refusal to issue lists them all as clauses.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from calscope.analysis import provisional
from calscope.analysis.conformity.certificate import Section
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.scope.revision import Entry, is_about_95
from calscope.notices import Figure, Notice, NoticeKind, Parameter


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
STANDARD_HOLDS_A_SLIP = ObstacleKind(
    warning=NoticeKind(
        "draft-standard-holds-slip",
        "The calibration of the standard {standard}, in {path}, seems to hold a slip.",
    ),
    clause=NoticeKind(
        "draft-standard-holds-slip-clause",
        "the calibration of the standard {standard}, in {path}, seems to hold a slip",
    ),
)
NO_REPEATABILITY = ObstacleKind(
    warning=NoticeKind(
        "draft-no-repeatability",
        "U lacks the repeatability at {points}: there is one reading only, and no repeats "
        "elsewhere can serve. Take repeated readings, at the highest point at least.",
    ),
    clause=NoticeKind(
        "draft-no-repeatability-clause",
        "U lacks the repeatability at {points}, as there is one reading only",
    ),
)
COVERS_TOO_LITTLE = ObstacleKind(
    warning=NoticeKind(
        "draft-covers-too-little", "The coverage probability at {points} is as low as {least}."
    ),
    clause=NoticeKind(
        "draft-covers-too-little-clause",
        "the coverage probability at {points} is as low as {least}",
    ),
)
FILE_HAS_CHANGED = ObstacleKind(
    warning=NoticeKind(
        "draft-file-has-changed", "{path} has changed since a run last accepted it."
    ),
    clause=NoticeKind(
        "draft-file-has-changed-clause", "{path} has changed since a run last accepted it"
    ),
)
READINGS_ARE_CERTIFIED = ObstacleKind(
    warning=NoticeKind(
        "draft-readings-certified",
        "The same readings are in certificate {number}, of {instrument} on {day}. If that was a "
        "mistake, withdraw its calibration and amend it with this one.",
    ),
    clause=NoticeKind(
        "draft-readings-certified-clause",
        "the same readings are in certificate {number}, of {instrument} on {day}, which only an "
        "amendment replaces",
    ),
)
FILE_HAS_GONE = ObstacleKind(
    warning=NoticeKind(
        "draft-file-has-gone", "{path} has gone, and {other} has not been read. It may correct it."
    ),
    clause=NoticeKind(
        "draft-file-has-gone-clause", "{path} has gone, and {other} has not been read"
    ),
)
OUT_OF_TOLERANCE = ObstacleKind(
    warning=NoticeKind(
        "draft-out-of-tolerance",
        "A standard has since come back out of tolerance, and with the values that were then found "
        "{change}. To use those values, give that certificate of the standard applies_from = DATE.",
    ),
    clause=NoticeKind(
        "draft-out-of-tolerance-clause",
        "a standard has since come back out of tolerance, and with the values that were then found "
        "{change} (applies_from in the standard's file puts them to use)",
    ),
)
HAS_A_LATER_TWIN = ObstacleKind(
    warning=NoticeKind("draft-has-twin", "Calibration {number}, from {path}, seems to correct it."),
    clause=NoticeKind(
        "draft-has-twin-clause", "calibration {number}, from {path}, seems to correct it"
    ),
)
OTHER_ACCREDITATION_NUMBER = ObstacleKind(
    warning=NoticeKind(
        "draft-other-accreditation-number",
        "The accreditation number is {given} in lab.toml, and {approved} in the approved scope.",
    ),
    clause=NoticeKind(
        "draft-other-accreditation-number-clause",
        "the accreditation number is {given} in lab.toml, and {approved} in the approved scope",
    ),
)
STANDARD_IS_EXAMPLE = ObstacleKind(
    warning=NoticeKind(
        "draft-standard-is-example", "It rests on the example's values of the standard {standard}."
    ),
    clause=NoticeKind(
        "draft-standard-is-example-clause",
        "it rests on the example's values of the standard {standard}",
    ),
)
FILE_IS_REFUSED_NOW = ObstacleKind(
    warning=NoticeKind("draft-file-refused-now", "{path} is read differently now, and is refused."),
    clause=NoticeKind(
        "draft-file-refused-now-clause", "{path} is read differently now, and is refused"
    ),
)
SHOWED_AN_OVERLOAD = ObstacleKind(
    warning=NoticeKind(
        "draft-showed-overload", "Its file has an overload, which the verdict takes no account of."
    ),
    clause=NoticeKind(
        "draft-showed-overload-clause",
        "its file has an overload, which the verdict takes no account of",
    ),
)
KEYS_AND_KEY = NoticeKind("draft-keys-and-key", "{keys} and {key}")

# EA-4/02, 5.3, accepts k = 2 with ten readings, where it can cover as little as 92 %.
_LEAST_PROBABILITY = 0.9
_MOST_POINTS_LISTED = 3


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
    section: Section,
    *,
    unapproved_keys: Sequence[str],
    provisional_reasons: Collection[str],
    slips: Sequence[Notice],
    without_repeatability: Sequence[int],
) -> list[Obstacle]:
    """List the obstacles to issuing a certificate.

    `provisional_reasons` are those of the calibration's budget. `slips` says what was seen of each
    reading that seems to have slipped. `without_repeatability` holds the indices of such points.
    """
    expired = [standard for standard in section.standards if standard.is_expired]
    obstacles = [STANDARD_EXPIRED(standard=standard.id) for standard in expired]
    examples = [standard for standard in section.standards if standard.certificate.is_example]
    obstacles += [STANDARD_IS_EXAMPLE(standard=standard.id) for standard in examples]
    for point in section.results.points:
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
    if without_repeatability:
        obstacles.append(NO_REPEATABILITY(points=_listed(section, without_repeatability)))
    probabilities = [point.probability for point in section.results.points]
    short = [index for index, value in enumerate(probabilities) if value < _LEAST_PROBABILITY]
    if short:
        least = Figure(str(math.floor(100 * min(probabilities) + 1e-9)), "%")
        obstacles.append(COVERS_TOO_LITTLE(points=_listed(section, short), least=least))
    return obstacles


def _listed(section: Section, indices: Sequence[int]) -> str:
    """Name the first few of these points by their values."""
    results = section.results
    unit = results.method.unit.symbol
    values = [with_unit(brief(results.points[index].at, 8), unit) for index in indices]
    if len(values) > _MOST_POINTS_LISTED:
        values = [*values[:_MOST_POINTS_LISTED], "…"]
    return ", ".join(values)


def _joined(keys: Sequence[str]) -> Parameter:
    joined: Parameter = keys[0]
    for key in keys[1:]:
        joined = KEYS_AND_KEY(keys=joined, key=key)
    return joined
