"""Why a budget differs from that of its approval: which term, standard or calibration moved."""

from collections.abc import Mapping, Sequence

import numpy as np

from calscope.analysis.arrays import floats, ratio
from calscope.analysis.best_device.device import Device
from calscope.analysis.cmc.capability import Capability
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.provisional import EXPIRED, NO_DEVICE, ONE_CALIBRATION, OUTSIDE
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.model import READING, drift_of
from calscope.analysis.uncertainty.propagation import DAYS, OPERATORS, estimate

_TYPE_A = {
    READING: "the repeatability",
    OPERATORS: "the term between operators",
    DAYS: "the term between days",
}
# A term has not moved if its square has changed by less than this share of the variance.
_UNMOVED = 0.005
_NAMED = 3


def lost_readings(
    today: Capability, basis: Capability | None, cells: Sequence[tuple[Cell, Cell | None]]
) -> str:
    """What today's Type A term lacks that the approved one had, as a clause; empty if nothing."""
    no_device = "no instrument qualifies as the best device"
    if _is_new(NO_DEVICE, today, basis):
        return no_device
    if _is_new(ONE_CALIBRATION, today, basis):
        return "it rests on one calibration, against many"
    for cell, before in cells:
        if before is None:
            continue
        if cell.device.shortfall and not before.device.shortfall:
            return no_device
        if before.device.reproducibility and OPERATORS not in cell.device.studies:
            return "no recent calibration compares operators"
        if before.device.between_days and DAYS not in cell.device.studies:
            return "the best device lacks the days to show how days differ"
    return ""


def lost_traceability(today: Capability, basis: Capability | None) -> str:
    """Likewise for the standards."""
    if _is_new(EXPIRED, today, basis):
        return "a standard has expired"
    if _is_new(OUTSIDE, today, basis):
        return "a standard is not calibrated over the whole range"
    return ""


def _is_new(reason: str, today: Capability, basis: Capability | None) -> bool:
    return reason in today.provisional and (basis is None or reason not in basis.provisional)


def what_moved(
    cell: Cell, before: Cell | None, x: float, files: Mapping[int, str], *, has_risen: bool
) -> str:
    """The term that has changed most in this direction at x, and why, in whole sentences."""
    budget = cell.budget_at(x, estimate)
    now = _contributions(cell, budget, x)
    unit = cell.method.uncertainty_unit.symbol
    if not now:
        return ""
    if before is None:
        name = max(now, key=lambda name: now[name])
        size = with_unit(brief(now[name], 3), unit)
        return f"The largest term there is {_named(cell, name)}, with u = {size}."

    old_budget = before.budget_at(x, estimate)
    then = _contributions(before, old_budget, x)
    sign = 1 if has_risen else -1
    changes = {
        name: sign * (now.get(name, 0.0) ** 2 - then.get(name, 0.0) ** 2) for name in now | then
    }
    name = max(changes, key=lambda name: changes[name])
    if changes[name] <= _UNMOVED * sum(value**2 for value in then.values()):
        old_k, new_k = brief(old_budget.k[0], 3), brief(budget.k[0], 3)
        if old_k != new_k and sign * (budget.k[0] - old_budget.k[0]) > 0:
            return f"The coverage factor has gone from {old_k} to {new_k}."
        return (
            "No term has moved much: the headroom, the form or the rounding makes the difference."
        )

    old, new = (with_unit(brief(terms.get(name, 0.0), 3), unit) for terms in (then, now))
    moved = f"u of {_named(cell, name)} has gone from {old} to {new}"
    if name not in then:
        moved = f"{_named(cell, name)} is new, with u = {new}"
    elif name not in now:
        moved = f"{_named(before, name)} is gone, which had u = {old}"
    if name in _TYPE_A:
        why = _on_readings(name, cell.device, before.device, files, has_risen=has_risen)
    else:
        why = _on_type_b(name, cell, before, x)
    return f"Since approval, {moved}. {why}".strip()


def _contributions(cell: Cell, budget: Budget, x: float) -> dict[str, float]:
    """By term, in the CMC's unit."""
    sizes = np.nan_to_num([abs(term.contribution[0]) for term in budget.terms])
    stated = cell.as_stated(floats(sizes), floats(x)).tolist()
    return dict(zip((term.name for term in budget.terms), stated, strict=True))


def _standard_of(cell: Cell, name: str) -> str:
    """The id of the standard whose correction or drift the term is; empty if it is neither."""
    inputs = cell.method.model.inputs.values()
    traced = (item for item in inputs if item.standard and name in (item.name, drift_of(item.name)))
    return next((item.standard for item in traced), "")


def _named(cell: Cell, name: str) -> str:
    if standard := _standard_of(cell, name):
        return f"{name} (the standard {standard})"
    return _TYPE_A.get(name, name)


def _on_type_b(name: str, cell: Cell, before: Cell, x: float) -> str:
    standard, old_standard = _standard_of(cell, name), _standard_of(before, name)
    if standard and old_standard and standard != old_standard:
        return f"The method has {standard} in place of {old_standard}."
    if standard and standard == old_standard:
        new, old = (side.method.standards[standard] for side in (cell, before))
        if new.certificate.number != old.certificate.number:
            return f"Its certificate {new.certificate.number} follows {old.certificate.number}."
        if new != old:
            return f"Its certificate {new.certificate.number} or its drift has been changed."
    device, at = cell.device, floats(x)
    # The same method with the old device's files shows whether those make the difference.
    as_before = Cell(cell.method, cell.number, before.device)
    if device.instruments and before.device.instruments:
        if not np.isclose(_size_of(name, as_before, x), _size_of(name, cell, x), rtol=0.01, atol=0):
            if device.resolution is None:
                return f"It comes from the files of the best device, {_instruments(device)}."
            unit = cell.method.model.reading_unit.symbol
            step = with_unit(brief(device.resolution.at(at)[0]), unit)
            return f"The best device, {_instruments(device)}, has a resolution of {step} there."
    elif before.device.instruments and (before.device.resolution or before.device.columns):
        return f"The files of the best device, {_instruments(before.device)}, no longer count."
    return "The method has been edited."


def _size_of(name: str, cell: Cell, x: float) -> float:
    return _contributions(cell, cell.budget_at(x, estimate), x).get(name, 0.0)


def _on_readings(
    name: str, device: Device, before: Device, files: Mapping[int, str], *, has_risen: bool
) -> str:
    sentences = []
    if device.instruments and not set(device.instruments) & set(before.instruments):
        sentences.append(f"The best device is now {_instruments(device)}.")
    now = dict.fromkeys([*_calibrations_of(name, device), *device.calibrations])
    then = dict.fromkeys([*_calibrations_of(name, before), *before.calibrations])
    added = [number for number in now if number not in then]
    added = (
        _by_scatter(added, device, has_risen) if name == READING else sorted(added, reverse=True)
    )
    if added:
        sentences.append(f"Newly counted: {_listed(added, files)}.")
    if gone := [number for number in then if number not in now]:
        sentences.append(f"No longer counted: {_listed(gone, files)}.")
    return " ".join(sentences) or "The readings are the same; the method or the release differs."


def _calibrations_of(name: str, device: Device) -> tuple[int, ...]:
    if name == READING:
        return device.calibrations
    study = device.between_days if name == DAYS else device.reproducibility
    return study.calibrations if study else ()


def _by_scatter(calibrations: Sequence[int], device: Device, is_largest_first: bool) -> list[int]:
    scatter, function = device.scatter, device.repeatability
    if scatter is None or function is None:
        return list(calibrations)
    relative = ratio(scatter.variance, function.variance(scatter.x))

    def level(number: int) -> float:
        dof = scatter.dof * (scatter.calibration == number)
        return float(ratio(dof @ relative, dof.sum())[0])

    return sorted(calibrations, key=level, reverse=is_largest_first)


def _instruments(device: Device) -> str:
    first, *rest = device.instruments
    return f"{first} with {len(rest)} more" if rest else first


def _listed(calibrations: Sequence[int], files: Mapping[int, str]) -> str:
    names = list(dict.fromkeys(files.get(n, f"calibration {n}") for n in calibrations))
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
