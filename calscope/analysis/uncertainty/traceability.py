"""The inputs that reference standards supply: their values in a model, and their warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.method import Method
from calscope.analysis.provisional import EXPIRED, OUTSIDE
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.standards.in_use import Certified, StandardInUse
from calscope.analysis.uncertainty.model import REFERENCE, drift_of
from calscope.analysis.uncertainty.program import Program, correction_of, spread_of
from calscope.analysis.units import PLAIN, convert, parse_unit
from calscope.errors import CalscopeError, located, quote


@dataclass(frozen=True)
class Lookup:
    standard: StandardInUse
    certified: Certified


def look_up(method: Method, program: Program, data: dict[str, Array]) -> dict[str, Lookup]:
    """Adds each standard's correction and uncertainties to the program's `data`."""
    model, found = method.model, {}
    for name, where in program.lookups.items():
        item = model.inputs[name]
        with located(place=f"inputs.{name}.standard"):
            if item.standard not in method.standards:
                cause = f"the standard {quote(item.standard)} is not known"
                raise CalscopeError(cause, "Describe it in a file in standards/.")
            if item.value is None and name in data:
                raise CalscopeError(
                    f"a column supplies {name}, which the standard supplies too",
                    f'Rename the column, or set {name} = "" under [columns].',
                )
            standard = method.standards[item.standard]
            target = parse_unit(standard.unit)
            unit = model.shown_unit(name if item.value else REFERENCE)
            scale = model.scale(unit)
            if not model.has_units:
                is_labelled = model.unit != PLAIN and (
                    not item.value or REFERENCE in item.value.names
                )
                unit = model.unit if is_labelled else target
            x = floats(np.broadcast_to(where(data), data[REFERENCE].shape) / scale)
            certified = standard.at(convert(x, unit, target))
            size = scale * convert(1.0, target, unit, difference=True)
        data[correction_of(name)] = size * certified.correction
        data[spread_of(name)] = size * certified.u
        data[spread_of(drift_of(name))] = size * certified.drift
        found[name] = Lookup(standard, certified)
    return found


def check_signs(
    method: Method, lookups: Mapping[str, Lookup], slopes: Mapping[str, Array], by_reference: Array
) -> None:
    """A term of value zero could have either sign. A correction cannot."""
    for name, lookup in lookups.items():
        is_wrong = (slopes[name] * by_reference <= 0) & (lookup.certified.correction != 0)
        if method.model.inputs[name].value is None and is_wrong.any() and slopes[name].any():
            raise CalscopeError(
                f"{name} is the standard's correction, but the model does not add it to reference",
                f"Write (reference + {name}) for the true value, or give the input a value.",
                "model",
            )
    for one, other in combinations(lookups, 2):
        if not np.any(slopes[one] * slopes[other] > 0):
            continue  # In a difference, shared errors cancel, so taking them apart is safe.
        first, second = lookups[one].standard, lookups[other].standard
        mine, theirs = ({s.id.casefold(), *s.certificate.ancestors} for s in (first, second))
        is_declared = any({one, other} <= {*group.names} for group in method.groups)
        if first.id != second.id and mine & theirs and not is_declared:
            raise CalscopeError(
                f"{one} and {other} both rest on the standard {quote(min(mine & theirs))}, "
                "so their errors add up",
                f'Add [[correlations]] with between = ["{one}", "{other}"] and r = 1, or a lower '
                "r that you can justify.",
                f"inputs.{other}.standard",
            )
        if first.id == second.id:
            raise CalscopeError(
                f"{one} and {other} are one standard's errors, which add up in full",
                "Use one input, and multiply it in the model.",
                f"inputs.{other}.standard",
            )


def on_standards(lookups: Mapping[str, Lookup]) -> Iterator[tuple[str, Mask | bool, str]]:
    """Each warning, where it holds, and its code if it makes a CMC provisional."""
    for lookup in lookups.values():
        standard, x = lookup.standard, lookup.certified.x
        certificate, name = standard.certificate, quote(standard.id)
        table = certificate.table
        text = f"The certificate of the standard {name} expired on {certificate.valid_until}."
        yield text, standard.is_expired, EXPIRED
        text = f"The standard {name} was calibrated against an expired certificate."
        yield text, EXPIRED in certificate.flaws, EXPIRED
        text = f"The standard {name} was calibrated beyond the range of the standard above it."
        yield text, OUTSIDE in certificate.flaws, OUTSIDE
        ends = (with_unit(brief(end, 6), standard.unit) for end in (table.x[0], table.x[-1]))
        span = " to ".join(dict.fromkeys(ends))
        text = f"The standard {name} is used outside its calibrated range, {span}."
        yield text, table.is_outside(x), OUTSIDE
        text = (
            f"No drift is known for the standard {name}, so none is counted. State its drift, or "
            "add an earlier certificate."
        )
        yield text, not standard.drift.source, ""
        values = np.add(table.x, table.correction)[floats(table.correction) != 0]
        is_corrected = np.isclose(x[:, None], values, 1e-12, 0).any(axis=1) & ~np.isin(x, table.x)
        text = (
            f"This value of the standard {name} is a certified one, so it may be corrected twice. "
            "Give the standard's nominal value or its own reading."
        )
        yield text, is_corrected & (certificate.calibration is None), ""
