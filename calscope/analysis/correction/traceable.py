"""What a calibration's budget hands on to its correction function."""

from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array, floats, largest_by, ratio
from calscope.analysis.correction.function import SharedUncertainty
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.coverage import expand
from calscope.analysis.uncertainty.distributions import STUDENT, UncertaintyComponent
from calscope.analysis.uncertainty.linearisation import Linearisation, Points
from calscope.analysis.uncertainty.model import TRUE_VALUE
from calscope.analysis.uncertainty.program import correction_of
from calscope.analysis.uncertainty.propagation import estimate
from calscope.analysis.uncertainty.type_a import TypeA

# Two slopes count as equal, or as opposite, if they are so to within this share.
_SLOPE_TOLERANCE = 0.1
# As a share of the range's far end.
_LARGEST_CORRECTION = 0.05


def true_values(budget: Budget) -> Array:
    """Give each point's reference with the model's corrections, so that function and results agree.

    A model of the error, or of the correction, vanishes at the true reading. Of any other model,
    the corrections are the standards', and any small ones in one term with the reference. A method
    may also say what the true value is.
    """
    linear = budget.linear
    reference = budget.reference
    if TRUE_VALUE in linear.program.beside:
        model = linear.method.model
        stated = linear.nodes[linear.program.beside[TRUE_VALUE]] / model.scale(model.unit)
        return floats(np.broadcast_to(stated, reference.shape))
    shift = _shift_by_corrections(linear, reference)
    magnitude = np.abs(reference)
    if not linear.method.model.is_sensor:
        reading = linear.terms[0]
        slope = reading.sensitivity
        is_error_model = np.abs(slope + linear.by_reference) < _SLOPE_TOLERANCE * np.abs(slope)
        shift_to_true_reading = reading.value - reference - ratio(linear.value, slope)
        shift = np.where(is_error_model, shift_to_true_reading, shift)
        magnitude = np.maximum(magnitude, np.abs(reading.value))
    is_above_rounding_error = np.abs(shift) > 1e-15 * magnitude
    return floats(reference + np.where(is_above_rounding_error, shift, 0.0))


def _shift_by_corrections(linear: Linearisation, reference: Array) -> Array:
    """Give what the standards' corrections and the reference's own term add to the reference.

    Where that term is the reference plus corrections, the whole of it counts. Elsewhere only the
    standards' corrections in it do. Those outside the term count either way.
    """
    program = linear.program
    model = linear.method.model
    scale = model.scale(model.unit)

    effect_inside = np.zeros(reference.shape)
    effect_outside = np.zeros(reference.shape)
    for name in linear.lookups:
        correction = correction_of(name)
        effect = linear.nodes[program.slopes[name]] * linear.data[correction]
        # With weights, an effect that is not a number spoils both sums, and so shifts nothing.
        weight_inside = 1 if correction in program.graph.variables(program.reference_term) else 0
        effect_inside = effect_inside + effect * weight_inside
        effect_outside = effect_outside + effect * (1 - weight_inside)
    shift_inside = ratio(effect_inside, linear.by_reference * scale)
    shift_outside = ratio(effect_outside, linear.by_reference * scale)

    term_is_reference = np.abs(linear.nodes[program.reference_term_slope] - 1) < _SLOPE_TOLERANCE
    shift_of_term = linear.nodes[program.reference_term] / scale - reference
    # In (reference - t0), t0 is the point that a model is linearised about, and no correction.
    ends = [abs(float(end)) for span in linear.method.ranges for end in (span.low, span.high)]
    size = np.maximum(np.abs(reference), max(ends, default=0.0))
    is_correction = np.abs(shift_of_term - shift_inside) <= _LARGEST_CORRECTION * size
    shift = np.where(term_is_reference & (is_correction | (size == 0)), shift_of_term, shift_inside)
    return floats(shift + shift_outside)


def shared_uncertainty(budget: Budget) -> tuple[Array, Array]:
    """Give u and ν of all that repeats do not average away, as an uncertainty of the reference."""
    linear = budget.linear
    reading = linear.terms[0]
    type_a = linear.type_a

    # Of the reading's own uncertainty, only the differences between operators are shared.
    operators_share = ratio(type_a.between_operators, type_a.u) if type_a else 0.0
    u_operators = np.abs(np.nan_to_num(reading.contribution)) * operators_share
    operators = UncertaintyComponent(STUDENT, u_operators, reading.dof)
    unexpanded = replace(linear.method.coverage, method="fixed", k=1.0)
    combined = expand([operators, *budget.components[1:]], unexpanded)

    u = combined.u
    if budget.trials.any():
        # What the full model adds to the first order; a hundredth is left to the trials' noise.
        variance_of_repeats = (reading.deviation * np.nan_to_num(reading.sensitivity)) ** 2
        shared_variance = np.maximum(0.99 * budget.u**2 - variance_of_repeats, 0)
        u = np.maximum(u, np.sqrt(shared_variance))
    slope = np.abs(np.nan_to_num(linear.by_reference))
    return u / np.where(slope > 0, slope, 1.0), combined.dof


def systematic_of(
    budget: Budget, where: slice, true: Array, u: Array, dof: Array
) -> SharedUncertainty:
    """Give the shared uncertainty of the calibration whose points lie `where` in the budget.

    `true`, `u` and `dof` are the whole budget's, from `true_values` and `shared_uncertainty`.
    Between its points, the result is never better than a standard's own certified points there,
    nor than the method's ranges where they meet.
    """
    at_points = _in_ascending_order(x=true[where], u=u[where], dof=dof[where])
    kinks = _points_at_kinks(budget.linear, where)
    if kinks is None:
        return at_points
    return _with_kinks(at_points, estimate(budget.linear.method, kinks))


def _in_ascending_order(*, x: Array, u: Array, dof: Array) -> SharedUncertainty:
    """Sort the points. Those at one x become one, with the largest u and the least ν."""
    if (x[1:] > x[:-1]).all():
        return SharedUncertainty(x=x, u=u, dof=dof)
    distinct_x, labels = np.unique(x, return_inverse=True)
    least_dof = -largest_by(labels, -dof)
    return SharedUncertainty(x=distinct_x, u=largest_by(labels, u), dof=least_dof)


def _with_kinks(at_points: SharedUncertainty, budget_at_kinks: Budget) -> SharedUncertainty:
    """Add the kinks as points. They may raise the interpolated uncertainty, and never lower it."""
    kink_x = true_values(budget_at_kinks)
    interpolated = at_points.at(kink_x)
    budget_u, budget_dof = shared_uncertainty(budget_at_kinks)
    kink_u = np.maximum(budget_u, interpolated.scale)
    kink_dof = np.where(budget_u > interpolated.scale, budget_dof, interpolated.dof)

    x, order = np.unique(np.concatenate((at_points.x, kink_x)), return_index=True)
    return SharedUncertainty(
        x=x,
        u=np.concatenate((at_points.u, kink_u))[order],
        dof=np.concatenate((at_points.dof, kink_dof))[order],
    )


def _may_have_kinks(linear: Linearisation, where: slice) -> bool:
    """Tell quickly whether to look for kinks. Most calibrations have none."""
    if len(linear.method.ranges) > 1:
        return True
    for lookup in linear.lookups.values():
        kinks = lookup.kinks
        x = lookup.certified.x[where]
        if ((kinks > x.min()) & (kinks < x.max())).any():
            return True
    return False


def _points_at_kinks(linear: Linearisation, where: slice) -> Points | None:
    """Give points between the calibrated ones, wherever the uncertainty may bend or jump.

    That is at a standard's certified points, and on both sides of the end of a method's range.
    """
    if not _may_have_kinks(linear, where):
        return None
    points = linear.points
    order = np.argsort(points.reference[where])
    reference = points.reference[where][order]

    kinks = [floats(())]
    for lookup in linear.lookups.values():
        standard_x = lookup.certified.x[where][order]
        if np.all(np.diff(standard_x) >= 0):
            standard_kinks = _strictly_within(lookup.kinks, standard_x)
            kinks.append(np.interp(standard_kinks, standard_x, reference))
    if len(linear.method.ranges) > 1:
        range_ends = []
        for span in linear.method.ranges:
            range_ends += [float(span.low), float(span.high)]
        ends = floats(range_ends)
        nudge = 1e-9 * np.ptp(ends)
        both_sides = np.concatenate([ends - nudge, ends + nudge])
        kinks.append(_strictly_within(both_sides, reference))
    kink_references = np.setdiff1d(np.concatenate(kinks), reference)
    if not kink_references.size:
        return None

    def interpolated(values: Array) -> Array:
        return floats(np.interp(kink_references, reference, values[where][order]))

    readings = TypeA.absent(interpolated(linear.terms[0].value))
    supplied = {name: interpolated(values) for name, values in points.supplied.items()}
    return Points(kink_references, readings, supplied)


def _strictly_within(values: Array, ascending: Array) -> Array:
    return floats(values[(values > ascending[0]) & (values < ascending[-1])])
