"""Why a budget differs from that of its approval: which term, standard or calibration moved.

The sentences here make up the detail of a rating, which is stored with its entry.
"""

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

_TYPE_A_TERMS = {
    READING: "the repeatability",
    OPERATORS: "the term between operators",
    DAYS: "the term between days",
}
# A term has not moved if its square has changed by less than this share of the variance.
_UNMOVED = 0.005
_MOST_FILES_NAMED = 3


def lost_readings(
    today: Capability, basis: Capability | None, cell_pairs: Sequence[tuple[Cell, Cell | None]]
) -> str:
    """Say in a clause what today's Type A term lacks that the approved one had; empty if nothing.

    Each pair is one of today's cells, and the one that held its values at approval.
    """
    no_device = "no instrument qualifies as the best device"
    if _is_new(NO_DEVICE, today, basis):
        return no_device
    if _is_new(ONE_CALIBRATION, today, basis):
        return "it rests on one calibration, against many"
    for cell, before in cell_pairs:
        if before is None:
            continue
        if cell.device.why_no_type_a and not before.device.why_no_type_a:
            return no_device
        if before.device.between_operators and OPERATORS not in cell.device.studies:
            return "no recent calibration compares operators"
        if before.device.between_days and DAYS not in cell.device.studies:
            return "the best device lacks the days to show how days differ"
    return ""


def lost_traceability(today: Capability, basis: Capability | None) -> str:
    """Say in a clause what today's standards lack that they had at approval; empty if nothing."""
    if _is_new(EXPIRED, today, basis):
        return "a standard has expired"
    if _is_new(OUTSIDE, today, basis):
        return "a standard is not calibrated over the whole range"
    return ""


def _is_new(provisional_reason: str, today: Capability, basis: Capability | None) -> bool:
    if provisional_reason not in today.provisional_reasons:
        return False
    return basis is None or provisional_reason not in basis.provisional_reasons


def what_moved(
    cell: Cell, before: Cell | None, x: float, files: Mapping[int, str], *, has_risen: bool
) -> str:
    """Say in whole sentences which term has changed most in this direction at x, and why."""
    budget = cell.budget_at(x, estimate)
    now = _contributions(cell, budget, x)
    if not now:
        return ""
    if before is None:
        largest = max(now, key=lambda term: now[term])
        size = _as_text(cell, now[largest])
        return f"The largest term there is {_named(cell, largest)}, with u = {size}."

    old_budget = before.budget_at(x, estimate)
    then = _contributions(before, old_budget, x)
    direction = 1 if has_risen else -1
    changes = {}
    for term in now | then:
        changes[term] = direction * (now.get(term, 0.0) ** 2 - then.get(term, 0.0) ** 2)
    term = max(changes, key=lambda term: changes[term])
    old_variance = sum(u**2 for u in then.values())
    if changes[term] <= _UNMOVED * old_variance:
        return _if_no_term_moved(old_budget.k[0], budget.k[0], direction)

    old_size = _as_text(cell, then.get(term, 0.0))
    new_size = _as_text(cell, now.get(term, 0.0))
    if term not in then:
        moved = f"{_named(cell, term)} is new, with u = {new_size}"
    elif term not in now:
        moved = f"{_named(before, term)} is gone, which had u = {old_size}"
    else:
        moved = f"u of {_named(cell, term)} has gone from {old_size} to {new_size}"

    if term in _TYPE_A_TERMS:
        why = _why_type_a_moved(term, cell.device, before.device, files, has_risen=has_risen)
    else:
        why = _why_type_b_moved(term, cell, before, x)
    return f"Since approval, {moved}. {why}".strip()


def _if_no_term_moved(old_k: float, new_k: float, direction: int) -> str:
    old_text = brief(old_k, 3)
    new_text = brief(new_k, 3)
    if old_text != new_text and direction * (new_k - old_k) > 0:
        return f"The coverage factor has gone from {old_text} to {new_text}."
    return "No term has moved much: the headroom, the form or the rounding makes the difference."


def _contributions(cell: Cell, budget: Budget, x: float) -> dict[str, float]:
    """Give the size of each term's contribution, in the CMC's unit."""
    names = [term.name for term in budget.terms]
    sizes = np.nan_to_num([abs(term.contribution[0]) for term in budget.terms])
    stated = cell.as_stated(floats(sizes), floats(x)).tolist()
    return dict(zip(names, stated, strict=True))


def _as_text(cell: Cell, contribution: float) -> str:
    return with_unit(brief(contribution, 3), cell.method.uncertainty_unit.symbol)


def _standard_of(cell: Cell, term: str) -> str:
    """Give the id of the standard whose correction or drift the term is; empty if it is neither."""
    for quantity in cell.method.model.inputs.values():
        if quantity.standard and term in (quantity.name, drift_of(quantity.name)):
            return quantity.standard
    return ""


def _named(cell: Cell, term: str) -> str:
    standard = _standard_of(cell, term)
    if standard:
        return f"{term} (the standard {standard})"
    return _TYPE_A_TERMS.get(term, term)


def _why_type_b_moved(term: str, cell: Cell, before: Cell, x: float) -> str:
    return (
        _change_of_standard(term, cell, before)
        or _change_of_device_files(term, cell, before, x)
        or "The method has been edited."
    )


def _change_of_standard(term: str, cell: Cell, before: Cell) -> str:
    """Say how the term's standard has changed; empty if it has not, or the term has none."""
    new_id = _standard_of(cell, term)
    old_id = _standard_of(before, term)
    if not new_id or not old_id:
        return ""
    if new_id != old_id:
        return f"The method has {new_id} in place of {old_id}."
    new = cell.method.standards[new_id]
    old = before.method.standards[old_id]
    if new.certificate.number != old.certificate.number:
        return f"Its certificate {new.certificate.number} follows {old.certificate.number}."
    if new != old:
        return f"Its certificate {new.certificate.number} or its drift has been changed."
    return ""


def _change_of_device_files(term: str, cell: Cell, before: Cell, x: float) -> str:
    """Say how what the best device's files supply has moved the term; empty if it has not."""
    device = cell.device
    old_device = before.device
    if not device.instruments:
        if old_device.instruments and (old_device.resolution or old_device.columns):
            return f"The files of the best device, {_instruments(old_device)}, no longer count."
        return ""

    # The same method with the old device's files shows whether those make the difference.
    with_old_files = Cell(method=cell.method, range_index=cell.range_index, device=old_device)
    if np.isclose(_size_of(term, with_old_files, x), _size_of(term, cell, x), rtol=0.01, atol=0):
        return ""
    if device.resolution is None or _is_of_columns(term, cell):
        return f"It comes from the files of the best device, {_instruments(device)}."
    unit = cell.method.model.reading_unit.symbol
    step = with_unit(brief(device.resolution.at(floats(x))[0]), unit)
    return f"The best device, {_instruments(device)}, has a resolution of {step} there."


def _is_of_columns(term: str, cell: Cell) -> bool:
    """Tell whether a term rests on what the device's files supply, other than its resolution."""
    quantity = cell.method.model.inputs.get(term)
    names = quantity.uncertainty.names if quantity else ()
    return any(name in cell.device.columns for name in names)


def _size_of(term: str, cell: Cell, x: float) -> float:
    return _contributions(cell, cell.budget_at(x, estimate), x).get(term, 0.0)


def _why_type_a_moved(
    term: str, device: Device, before: Device, files: Mapping[int, str], *, has_risen: bool
) -> str:
    sentences = []
    if device.instruments and set(device.instruments).isdisjoint(before.instruments):
        sentences.append(f"The best device is now {_instruments(device)}.")

    now = _calibrations_behind(term, device)
    then = _calibrations_behind(term, before)
    added = _without(now, then)
    if term == READING:
        added = _sorted_by_scatter(added, device, is_largest_first=has_risen)
    else:
        added.sort(reverse=True)
    if added:
        sentences.append(f"Newly counted: {_listed(added, files)}.")
    gone = _without(then, now)
    if gone:
        sentences.append(f"No longer counted: {_listed(gone, files)}.")

    if not sentences:
        return "The readings are the same; the method or the release differs."
    return " ".join(sentences)


def _calibrations_behind(term: str, device: Device) -> list[int]:
    """Give the ids of the term's own study and then those of the repeatability, each once."""
    of_study: tuple[int, ...] = ()
    if term == DAYS and device.between_days:
        of_study = device.between_days.calibrations
    elif term == OPERATORS and device.between_operators:
        of_study = device.between_operators.calibrations
    return list(dict.fromkeys(of_study + device.calibrations))


def _without(calibrations: Sequence[int], others: Sequence[int]) -> list[int]:
    excluded = set(others)
    return [calibration for calibration in calibrations if calibration not in excluded]


def _sorted_by_scatter(
    calibrations: Sequence[int], device: Device, *, is_largest_first: bool
) -> list[int]:
    scatter = device.point_variances
    if scatter is None or device.repeatability is None:
        return list(calibrations)
    relative = ratio(scatter.variance, device.repeatability.variance(scatter.x))

    def level(calibration: int) -> float:
        dof = np.where(scatter.calibration == calibration, scatter.dof, 0.0)
        return float(ratio(dof @ relative, dof.sum())[0])

    return sorted(calibrations, key=level, reverse=is_largest_first)


def _instruments(device: Device) -> str:
    best, *pooled = device.instruments
    return f"{best} with {len(pooled)} more" if pooled else best


def _listed(calibrations: Sequence[int], files: Mapping[int, str]) -> str:
    paths = [files.get(calibration, f"calibration {calibration}") for calibration in calibrations]
    distinct = list(dict.fromkeys(paths))
    named = ", ".join(distinct[:_MOST_FILES_NAMED])
    if len(distinct) > _MOST_FILES_NAMED:
        return f"{named} and {len(distinct) - _MOST_FILES_NAMED} more"
    return named
