"""The inputs that reference standards supply: their values in a model, and their warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.method import Method
from calscope.analysis.provisional import EXPIRED, OUTSIDE
from calscope.analysis.rounding import brief
from calscope.analysis.standards.in_use import CertifiedValues, StandardInUse
from calscope.analysis.uncertainty.model import REFERENCE, Input, Model, drift_of
from calscope.analysis.uncertainty.point_notices import PointNotice, at_every_point
from calscope.analysis.uncertainty.program import Program, correction_of, spread_of
from calscope.analysis.units import PLAIN, Unit, convert, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.notices import Figure, Notice, NoticeKind

CERTIFICATE_EXPIRED = NoticeKind(
    "budget-certificate-expired", "The certificate of the standard {name} expired on {day}."
)
CALIBRATED_AGAINST_EXPIRED = NoticeKind(
    "calibrated-against-expired",
    "The standard {name} was calibrated against an expired certificate.",
)
CALIBRATED_BEYOND_RANGE = NoticeKind(
    "calibrated-beyond-range",
    "The standard {name} was calibrated beyond the range of the standard above it.",
)
USED_OUTSIDE_RANGE = NoticeKind(
    "standard-outside-range",
    "The standard {name} is used outside its calibrated range, {low} to {high}.",
)
USED_OFF_ITS_POINT = NoticeKind(
    "standard-off-its-point", "The standard {name} is used outside its calibrated range, {point}."
)
NO_DRIFT_COUNTED = NoticeKind(
    "no-drift-counted",
    "No drift is known for the standard {name}, so none is counted. State its drift, or "
    "add an earlier certificate.",
)
CORRECTED_TWICE = NoticeKind(
    "corrected-twice",
    "This value of the standard {name} is a certified one, so it may be corrected twice. "
    "Give the standard's nominal value or its own reading.",
)


@dataclass(frozen=True)
class Lookup:
    """A standard, and what its certificate gives at each point of a budget."""

    standard: StandardInUse
    certified: CertifiedValues


def look_up(method: Method, program: Program, data: dict[str, Array]) -> dict[str, Lookup]:
    """Read the certificate of each input's standard, and return the lookups by input.

    Each standard's correction and uncertainties are also added to the program's `data`.
    """
    model = method.model
    lookups = {}
    for name, value_to_look_up in program.lookups.items():
        model_input = model.inputs[name]
        with located(place=f"inputs.{name}.standard"):
            if model_input.standard not in method.standards:
                raise CalscopeError(
                    f"the standard {quote(model_input.standard)} is not known",
                    "Describe it in a file in standards/.",
                )
            if model_input.value is None and name in data:
                raise CalscopeError(
                    f"a column supplies {name}, which the standard supplies too",
                    f'Rename the column, or set {name} = "" under [columns].',
                )
            standard = method.standards[model_input.standard]
            standard_unit = parse_unit(standard.unit)
            unit = model.shown_unit(name if model_input.value else REFERENCE)
            scale = model.scale(unit)
            if not model.has_units:
                unit = _unit_of_plain_numbers(model, model_input, standard_unit)
            x = floats(np.broadcast_to(value_to_look_up(data), data[REFERENCE].shape) / scale)
            certified = standard.at(convert(x, unit, standard_unit))
            to_model_scale = scale * convert(1.0, standard_unit, unit, difference=True)
        data[correction_of(name)] = to_model_scale * certified.correction
        data[spread_of(name)] = to_model_scale * certified.u
        data[spread_of(drift_of(name))] = to_model_scale * certified.drift
        lookups[name] = Lookup(standard, certified)
    return lookups


def _unit_of_plain_numbers(model: Model, model_input: Input, standard_unit: Unit) -> Unit:
    """Return the unit that an input is meant in, where the model is written without units."""
    follows_reference = model_input.value is None or REFERENCE in model_input.value.names
    if model.unit != PLAIN and follows_reference:
        return model.unit
    return standard_unit


def check_signs(
    method: Method, lookups: Mapping[str, Lookup], slopes: Mapping[str, Array], by_reference: Array
) -> None:
    """Refuse a model that takes a standard's correction with the wrong sign.

    A term of value zero could have either sign. A correction cannot.
    """
    for name, lookup in lookups.items():
        is_wrong = (slopes[name] * by_reference <= 0) & (lookup.certified.correction != 0)
        if method.model.inputs[name].value is None and is_wrong.any() and slopes[name].any():
            raise CalscopeError(
                f"{name} is the standard's correction, but the model does not add it to reference",
                f"Write (reference + {name}) for the true value, or give the input a value.",
                "model",
            )


def check_independence(
    method: Method, lookups: Mapping[str, Lookup], slopes: Mapping[str, Array]
) -> None:
    """Refuse two inputs whose errors come from one standard and add up, unless r is given."""
    for first, second in combinations(lookups, 2):
        if not np.any(slopes[first] * slopes[second] > 0):
            continue  # In a difference, shared errors cancel, so taking them apart is safe.
        first_standard = lookups[first].standard
        second_standard = lookups[second].standard
        if first_standard.id == second_standard.id:
            raise CalscopeError(
                f"{first} and {second} are one standard's errors, which add up in full",
                "Use one input, and multiply it in the model.",
                f"inputs.{second}.standard",
            )
        shared = _chain_of(first_standard) & _chain_of(second_standard)
        is_declared = any(first in group.names and second in group.names for group in method.groups)
        if shared and not is_declared:
            raise CalscopeError(
                f"{first} and {second} both rest on the standard {quote(min(shared))}, "
                "so their errors add up",
                f'Add [[correlations]] with between = ["{first}", "{second}"] and r = 1, or a '
                "lower r that you can justify.",
                f"inputs.{second}.standard",
            )


def _chain_of(standard: StandardInUse) -> set[str]:
    """Return the ids of the standard and of all those that it rests on."""
    return {standard.id.casefold(), *standard.certificate.ancestors}


def on_standards(lookups: Mapping[str, Lookup], size: int) -> Iterator[PointNotice]:
    """Warn of what weakens the traceability of a budget with `size` points."""
    for lookup in lookups.values():
        standard = lookup.standard
        certificate = standard.certificate
        name = quote(standard.id)
        if standard.is_expired:
            notice = CERTIFICATE_EXPIRED(name=name, day=certificate.valid_until)
            yield at_every_point(notice, size, EXPIRED)
        if EXPIRED in certificate.provisional_reasons:
            yield at_every_point(CALIBRATED_AGAINST_EXPIRED(name=name), size, EXPIRED)
        if OUTSIDE in certificate.provisional_reasons:
            yield at_every_point(CALIBRATED_BEYOND_RANGE(name=name), size, OUTSIDE)
        is_outside = certificate.table.is_outside(lookup.certified.x)
        if is_outside.any():
            yield PointNotice(_used_outside_range(standard), is_outside, OUTSIDE)
        if not standard.drift.source:
            yield at_every_point(NO_DRIFT_COUNTED(name=name), size)
        if certificate.calibration is None:
            is_certified_value = _is_certified_value(lookup)
            if is_certified_value.any():
                yield PointNotice(CORRECTED_TWICE(name=name), is_certified_value)


def _used_outside_range(standard: StandardInUse) -> Notice:
    table = standard.certificate.table
    low = Figure(brief(table.x[0], 6), standard.unit)
    high = Figure(brief(table.x[-1], 6), standard.unit)
    if low == high:
        return USED_OFF_ITS_POINT(name=quote(standard.id), point=low)
    return USED_OUTSIDE_RANGE(name=quote(standard.id), low=low, high=high)


def _is_certified_value(lookup: Lookup) -> Mask:
    """Tell where the value looked up is one of the certificate's own, already corrected."""
    table = lookup.standard.certificate.table
    x = lookup.certified.x
    corrected_values = np.add(table.x, table.correction)[floats(table.correction) != 0]
    matches = np.isclose(x[:, None], corrected_values, rtol=1e-12, atol=0)
    return np.asarray(matches.any(axis=1) & ~np.isin(x, table.x))
