"""What the reader of a budget must be told, and at which of its points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.method import Method
from calscope.analysis.rounding import percent
from calscope.analysis.uncertainty.coverage import (
    KURTOSIS_PROBABILITIES,
    LEAST_KURTOSIS_DOF,
    Expansion,
    attained_probability,
)
from calscope.analysis.uncertainty.distributions import STUDENT, Part
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.type_a import TypeA

# A fixed k is called out when it covers this much less than it would with a well-known u.
_COVERAGE_SHORTFALL = 0.015


@dataclass(frozen=True)
class Caveat:
    text: str
    where: Mask


def find_caveats(
    method: Method,
    reference: Array,
    readings: TypeA | None,
    parts: Sequence[Part],
    expansion: Expansion,
    nonlinear: Mask,
) -> tuple[Caveat, ...]:
    found: list[tuple[str, Mask | bool]] = [(note, True) for note in method.notes]
    if readings is not None and READING not in method.model.used:
        found.append(("The model does not use 'reading', so the readings do not count.", True))
    elif readings is not None:
        found.append(("There is one reading only, so there is no Type A term.", readings.dof == 0))
    if method.model.kind.scale in ("°C", "°F") and math.isnan(method.model.kind.level):
        scale = method.model.kind.scale
        text = f"The model multiplies the number of {scale}; write K for an absolute temperature."
        found.append((text, True))
    found += [
        ("The point lies outside the method's range.", method.is_outside(reference)),
        (
            "The model is too far from linear for a first-order budget, so u may be too small. "
            "Set order = 2.",
            nonlinear,
        ),
        *_on_coverage(method, parts, expansion),
    ]
    caveats = (Caveat(text, np.broadcast_to(where, reference.shape)) for text, where in found)
    return tuple(caveat for caveat in caveats if caveat.where.any())


def _on_coverage(
    method: Method, parts: Sequence[Part], expansion: Expansion
) -> Iterator[tuple[str, Mask]]:
    coverage = method.coverage
    if coverage.method == "kurtosis":
        reason = f"a term has fewer than {LEAST_KURTOSIS_DOF} degrees of freedom"
        if method.groups:
            reason = "inputs are correlated"
        elif coverage.probability not in KURTOSIS_PROBABILITIES:
            reason = f"the coverage probability is {percent(coverage.probability)}"
        text = f"The kurtosis method does not apply, as {reason}; U is exact, by convolution."
        yield text, expansion.by_convolution
    if coverage.uses_shapes:
        heavy = [
            (part.dof <= 2) & (part.scale > 0) for part in parts if part.distribution == STUDENT
        ]
        text = "A t term with ν ≤ 2 has no standard deviation, so u uses its scale."
        yield text, np.asarray(np.any(heavy, axis=0))
    if coverage.k is not None:
        attained = attained_probability(expansion.k, expansion.dof)
        promised = attained_probability(expansion.k, np.full(attained.shape, np.inf))
        short = attained < promised - _COVERAGE_SHORTFALL
        whole = np.floor(100 * attained)
        for level in np.unique(whole[short]):
            text = (
                f"With so few readings, k = {coverage.k:g} covers only about {level:g} %. "
                'Take more readings, or set coverage = "student".'
            )
            yield text, short & (whole == level)
