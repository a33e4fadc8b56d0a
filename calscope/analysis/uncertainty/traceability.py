"""The inputs that reference standards supply: their values in a model, and their warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.method import Method
from calscope.analysis.provisional import EXPIRED, OUTSIDE
from calscope.analysis.rounding import brief
from calscope.analysis.standards.data_sheet import DataSheetFunction
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.standards.lookup import (
    Lookup,
    as_listed,
    as_the_set_gives,
    in_data_sheet,
    on_curve,
)
from calscope.analysis.uncertainty.model import REFERENCE, Input, Model, drift_of
from calscope.analysis.uncertainty.point_notices import PointNotice, at_every_point
from calscope.analysis.uncertainty.program import Program, correction_of, mpe_of, spread_of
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
BEYOND_THE_SET = NoticeKind(
    "beyond-the-set", "The pieces of the standard {name} do not reach so large a value."
)
NO_SUCH_STACK = NoticeKind(
    "no-such-stack",
    "No pieces of the standard {name} make this value, so it has no correction, and the "
    "uncertainty of the values around it.",
)
OUTSIDE_DATA_SHEET = NoticeKind(
    "outside-data-sheet", "The standard {name} is used where its data sheet gives no limit."
)
EXAMPLE_VALUES = NoticeKind(
    "example-standard",
    "The standard {name} still has the example's values. Enter your own certificate in its file.",
)


@dataclass(frozen=True, kw_only=True)
class Usage:
    """How the standards are used at the points of a budget, besides the values that they give."""

    stacks: Mapping[str, tuple[str | None, ...]]
    covers_all_stacks: bool
    """Both are as in `Points`."""
    band: tuple[Array, Array] | None
    """The lowest and the highest parameter of a matrix that each point stands for."""
    inward: Array
    """1 at the low end of a point's range, -1 at the high end, and 0 between them."""


def look_up(
    method: Method, program: Program, data: dict[str, Array], usage: Usage
) -> dict[str, Lookup]:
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
            unit = model.shown_unit(name if model_input.value else REFERENCE)
            scale = model.scale(unit)
            if not model.has_units:
                unit = _unit_of_plain_numbers(model, model_input, parse_unit(standard.unit))
            x = floats(np.broadcast_to(value_to_look_up(data), data[REFERENCE].shape) / scale)
            lookup = _look_up_one(method, model_input, x, unit, usage)
            certified = lookup.certified
            to_model_scale = scale * convert(1.0, parse_unit(lookup.unit), unit, difference=True)
            if certified.mpe is None and name in model.with_mpe:
                raise CalscopeError(
                    f"the model takes mpe({name}), and the standard {quote(standard.id)} has none",
                    "Give each of its pieces an mpe.",
                )

        data[correction_of(name)] = to_model_scale * certified.correction
        data[spread_of(name)] = to_model_scale * certified.u
        data[spread_of(drift_of(name))] = to_model_scale * certified.drift
        if certified.mpe is not None:
            data[mpe_of(name)] = to_model_scale * certified.mpe
        lookups[name] = lookup
    return lookups


def _look_up_one(method: Method, model_input: Input, x: Array, unit: Unit, usage: Usage) -> Lookup:
    """Look up values that are in `unit`, in the way that suits the standard."""
    standard = method.standards[model_input.standard]
    table = standard.certificate.table
    if table.data_sheet:
        function = table.data_sheet.function(model_input.function, unit)
        band = _band_in(function, method, usage)
        inward = usage.inward if model_input.value is None else np.zeros(x.shape)
        return in_data_sheet(standard, function, convert(x, unit, function.unit), band, inward)
    x = convert(x, unit, parse_unit(standard.unit))
    if not table.pieces:
        if any(usage.stacks.get(model_input.name, ())):
            raise CalscopeError(
                f"the sheet lists pieces, and the standard {quote(standard.id)} has none",
                "List them in its certificate under pieces, in place of points.",
            )
        return on_curve(standard, x)
    if model_input.name in usage.stacks:
        return as_listed(standard, x, usage.stacks[model_input.name])
    return as_the_set_gives(
        standard, x, is_stacked=bool(model_input.pieces), covers_all=usage.covers_all_stacks
    )


def _band_in(
    function: DataSheetFunction, method: Method, usage: Usage
) -> tuple[Array, Array] | None:
    """Give each point's band in the data sheet's unit, if the function has bands."""
    if function.band_unit is None:
        return None
    if method.bands is None or usage.band is None:
        raise CalscopeError(
            f"the data sheet's function {quote(function.name)} has bands, and the method has none",
            "Give the method its bands, and their parameter under [cmc].",
        )
    low, high = usage.band
    unit = method.bands.unit
    return convert(low, unit, function.band_unit), convert(high, unit, function.band_unit)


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
        if lookup.is_outside.any():
            yield PointNotice(_used_outside_range(standard), lookup.is_outside, OUTSIDE)
        if lookup.has_no_stack is not None and lookup.has_no_stack.any():
            yield PointNotice(NO_SUCH_STACK(name=name), lookup.has_no_stack)
        if not standard.has_known_drift:
            yield at_every_point(NO_DRIFT_COUNTED(name=name), size)
        if certificate.is_example:
            yield at_every_point(EXAMPLE_VALUES(name=name), size)
        if certificate.calibration is None and not certificate.table.pieces:
            is_certified_value = _is_certified_value(lookup)
            if is_certified_value.any():
                yield PointNotice(CORRECTED_TWICE(name=name), is_certified_value)


def _used_outside_range(standard: StandardInUse) -> Notice:
    table = standard.certificate.table
    if table.data_sheet:
        return OUTSIDE_DATA_SHEET(name=quote(standard.id))
    if table.pieces:
        return BEYOND_THE_SET(name=quote(standard.id))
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
