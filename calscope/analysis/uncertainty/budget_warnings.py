"""The warnings of a budget: what its reader must be told, and at which of its points."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calscope.analysis.arrays import Mask
from calscope.analysis.method import Method
from calscope.analysis.rounding import percent_figure
from calscope.analysis.uncertainty import gum
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.coverage import KURTOSIS_PROBABILITIES, Expansion
from calscope.analysis.uncertainty.distributions import STUDENT, UncertaintyComponent
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.point_notices import PointNotice, at_every_point
from calscope.analysis.uncertainty.second_order import SecondOrder
from calscope.notices import Figure, Notice, NoticeKind

READINGS_UNUSED = NoticeKind(
    "readings-unused", "The model does not use 'reading', so the readings do not count."
)
ONE_READING = NoticeKind("one-reading", "There is one reading only, so there is no Type A term.")
NO_SHEET = NoticeKind(
    "derived-without-sheet", "These come from a sheet of readings, and count as zero here: {names}."
)
DEGREES_MULTIPLIED = NoticeKind(
    "degrees-multiplied",
    "The model multiplies the number of {scale}; write K for an absolute temperature.",
)
POINT_OUTSIDE_RANGE = NoticeKind(
    "point-outside-range", "The point lies outside the method's range."
)
POINT_OUTSIDE_BANDS = NoticeKind(
    "point-outside-bands", "{parameter} lies outside the method's bands."
)

NONLINEAR = NoticeKind(
    "nonlinear",
    "The model is too far from linear for a first-order budget, so u may be too small. "
    'Set order = 2, or coverage = "monte-carlo".',
)
NONLINEAR_AND_CORRELATED = NoticeKind(
    "nonlinear-and-correlated",
    "The model is too far from linear for a first-order budget, so u may be too small. "
    'Set coverage = "monte-carlo".',
)
BEYOND_SECOND_ORDER = NoticeKind(
    "beyond-second-order",
    "Within its inputs' spread, the model is too far from linear even for second-order "
    'terms, so u and U may be wrong. Set coverage = "monte-carlo".',
)

KURTOSIS_INAPPLICABLE = NoticeKind(
    "kurtosis-inapplicable",
    "The kurtosis method does not apply, as {reason}; U is exact, by convolution.",
)
# Its three reasons.
KURTOSIS_FEW_DOF = NoticeKind("kurtosis-few-dof", "a term has fewer than 5 degrees of freedom")
KURTOSIS_CORRELATED = NoticeKind("kurtosis-correlated", "inputs are correlated")
KURTOSIS_PROBABILITY = NoticeKind(
    "kurtosis-probability", "the coverage probability is {probability}"
)

HEAVY_T_TERM = NoticeKind(
    "heavy-t-term", "A t term with ν < 3 has no useful standard deviation, so u uses its scale."
)
COPULA_ASSUMED = NoticeKind(
    "copula-assumed",
    "r alone does not fix the joint distribution of {names}; a Gaussian copula is assumed.",
)
FIXED_K_COVERS_LESS = NoticeKind(
    "fixed-k-covers-less",
    "With so few readings, k = {k} covers only about {probability}. "
    'Take more readings, or set coverage = "student".',
)

TRIALS_UNSTABLE = NoticeKind(
    "trials-unstable",
    "The Monte Carlo results are not stable to two digits of u. Set more trials; if that does "
    "not help, look for a division by an input that can come near zero.",
)
INTERVAL_OFF_CENTRE = NoticeKind(
    "interval-off-centre",
    "The coverage interval is not centred on the value, so report its two ends. "
    "The value ± U covers at least as much.",
)
ON_ONE_RESULT = (TRIALS_UNSTABLE, INTERVAL_OFF_CENTRE)
"""These do not bear on a CMC, which has no interval, and has a margin for the trials' noise."""

# A fixed k is called out when it covers this much less than it would with a well-known u.
_TOLERATED_LOSS_OF_COVERAGE = 0.015
# An interval is off centre when its middle lies this share of U from the value.
_TOLERATED_OFFSET = 0.05


def on_data(method: Method, points: Points) -> Iterator[PointNotice]:
    """Warn of the method's own notes, of the readings, and of points outside the method."""
    model = method.model
    size = points.reference.size
    for note in method.notes:
        yield at_every_point(note, size)

    if points.readings is not None:
        is_lone_reading = points.readings.dof == 0
        if READING not in model.used:
            yield at_every_point(READINGS_UNUSED(), size)
        elif is_lone_reading.any() and not method.states_repeatability:
            yield PointNotice(ONE_READING(), is_lone_reading)

    left_out = [
        name
        for name in model.terms_of_sheet
        if name in model.used and name not in points.supplied and name not in model.constants
    ]
    if left_out:
        yield at_every_point(NO_SHEET(names=", ".join(left_out)), size)
    if model.kind.scale in ("°C", "°F") and math.isnan(model.kind.level):
        yield at_every_point(DEGREES_MULTIPLIED(scale=model.kind.scale), size)

    is_outside_range = method.is_outside(points.place_in_range)
    if is_outside_range.any():
        yield PointNotice(POINT_OUTSIDE_RANGE(), is_outside_range)
    if method.bands and method.band is None:
        ranges = points.ranges_in(method)
        values = method.bands.values(points.supplied, size)
        is_outside_bands = method.bands.is_outside(values, ranges)
        if is_outside_bands.any():
            yield PointNotice(POINT_OUTSIDE_BANDS(parameter=method.parameter), is_outside_bands)

    points_by_notice: dict[Notice, list[int]] = {}
    for point, notice in points.notices:
        points_by_notice.setdefault(notice, []).append(point)
    for notice, indices in points_by_notice.items():
        where = np.zeros(size, dtype=np.bool_)
        where[indices] = True
        yield PointNotice(notice, where)


def on_linearity(
    method: Method, second_order: SecondOrder, is_beyond_second_order: Mask
) -> Iterator[PointNotice]:
    """Warn where the model is too far from linear for the order of its budget."""
    if not second_order.is_applied:
        needs_second_order = ~second_order.is_negligible & ~is_beyond_second_order
        if needs_second_order.any():
            kind = NONLINEAR_AND_CORRELATED if method.groups else NONLINEAR
            yield PointNotice(kind(), needs_second_order)
    if is_beyond_second_order.any():
        yield PointNotice(BEYOND_SECOND_ORDER(), is_beyond_second_order)


def on_coverage(
    method: Method, components: Sequence[UncertaintyComponent], expansion: Expansion
) -> Iterator[PointNotice]:
    """Warn where the coverage method had to give way, assumed something, or covers too little."""
    coverage = method.coverage
    size = expansion.u.size
    if coverage.method == "kurtosis" and expansion.by_convolution.any():
        notice = KURTOSIS_INAPPLICABLE(reason=_why_not_kurtosis(method))
        yield PointNotice(notice, expansion.by_convolution)

    if coverage.uses_shapes:
        has_heavy_t = np.zeros(size, dtype=np.bool_)
        for component in components:
            if component.distribution == STUDENT:
                has_heavy_t |= (component.dof < 3) & (component.scale > 0)
        if has_heavy_t.any():
            yield PointNotice(HEAVY_T_TERM(), has_heavy_t)

    if coverage.is_simulated:
        for group in method.groups:
            if group.distribution is None:
                yield at_every_point(COPULA_ASSUMED(names=", ".join(group.names)), size)

    if coverage.k is not None:
        yield from _on_fixed_k(coverage.k, expansion)


def _why_not_kurtosis(method: Method) -> Notice:
    probability = method.coverage.probability
    if method.groups:
        return KURTOSIS_CORRELATED()
    if probability not in KURTOSIS_PROBABILITIES:
        return KURTOSIS_PROBABILITY(probability=percent_figure(probability))
    return KURTOSIS_FEW_DOF()


def _on_fixed_k(k: float, expansion: Expansion) -> Iterator[PointNotice]:
    """Give one warning for each whole percentage that the fixed k falls to."""
    promised = gum.coverage_probability(np.array(k), np.array(np.inf))
    covers_less = expansion.probability < promised - _TOLERATED_LOSS_OF_COVERAGE
    percentages = np.floor(100 * expansion.probability)
    for percentage in np.unique(percentages[covers_less]):
        notice = FIXED_K_COVERS_LESS(k=Figure(f"{k:g}"), probability=Figure(f"{percentage:g}", "%"))
        yield PointNotice(notice, covers_less & (percentages == percentage))


def on_trials(budget: Budget, is_stable: Mask) -> Iterator[PointNotice]:
    """Warn where Monte Carlo results have not settled, or their interval is lopsided."""
    if not is_stable.all():
        yield PointNotice(TRIALS_UNSTABLE(), ~is_stable)
    offset = np.abs((budget.low + budget.high) / 2 - budget.value)
    is_off_centre = offset > _TOLERATED_OFFSET * budget.U + budget.margin
    if is_off_centre.any():
        yield PointNotice(INTERVAL_OFF_CENTRE(), is_off_centre)
