"""The standards that a readings file names, each put in the place of one that the method names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from calscope.analysis.standards.history import Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.units import Unit, parse_unit
from calscope.errors import CalscopeError, quote, suggest


@dataclass(frozen=True, kw_only=True)
class StandardLabel:
    """What a standard is known by, and what it measures."""

    id: str
    serial: str
    unit: Unit

    @classmethod
    def of(cls, standard: Standard) -> Self:
        return cls(id=standard.id, serial=standard.serial, unit=standard.unit)

    @classmethod
    def of_use(cls, standard: StandardInUse) -> Self:
        return cls(id=standard.id, serial=standard.serial, unit=parse_unit(standard.unit))


def ids_and_serials(labels: Mapping[str, StandardLabel]) -> set[str]:
    """Give all that a readings file may call these standards, in lower case."""
    return {*labels, *(label.serial.casefold() for label in labels.values())}


def keys_named(name: str, labels: Mapping[str, StandardLabel]) -> list[str]:
    """Find the standard that has this id, or else those that have it as their serial."""
    key = name.casefold()
    if key in labels:
        return [key]
    return [other for other, label in labels.items() if label.serial.casefold() == key]


def standards_by_place(
    names: Sequence[str], places: Sequence[str], labels: Mapping[str, StandardLabel]
) -> dict[str, str]:
    """Give, for those of a method's standards that a file speaks of, the one that was used.

    `places` are the method's standards, and `labels` has all standards; both go by the id in lower
    case. A standard takes its own place, or else that of the one which measures the same quantity.
    One that fits no place is passed over, as a file may list more than the budget needs.
    """
    keys = list(dict.fromkeys(_key_of(name, labels) for name in names))
    used = {key: key for key in keys if key in places}
    for key in keys:
        if key in places:
            continue
        fitting = [place for place in places if _measures_the_same(labels[key], labels.get(place))]
        free = [place for place in fitting if place not in used]
        if len(free) == 1:
            used[free[0]] = key
        elif free:
            raise CalscopeError(
                f"the standard {quote(key)} could stand for {quote(free[0])} or {quote(free[1])}",
                "Name the other standards that were used too, with commas between them.",
            )
        elif fitting:
            raise CalscopeError(
                f"its file names both {quote(used[fitting[0]])} and {quote(key)}, and the method "
                "has one standard of that kind",
                "Put the points of each standard into a file of their own.",
            )
    if not used:
        raise CalscopeError(
            f"the standard {quote(keys[0])} measures another quantity than the method's",
            "Correct standard_id in the readings file.",
        )
    return used


def _measures_the_same(label: StandardLabel, other: StandardLabel | None) -> bool:
    """Where the method's own standard has no file, any may stand for it."""
    return other is None or label.unit.dimension == other.unit.dimension


def _key_of(name: str, labels: Mapping[str, StandardLabel]) -> str:
    keys = keys_named(name, labels)
    if len(keys) == 1:
        return keys[0]
    if keys:
        raise CalscopeError(
            f"the standards {quote(keys[0])} and {quote(keys[1])} have the serial {quote(name)}",
            "Name the standard by its id in the readings file.",
        )
    known = suggest(name, [label.id for label in labels.values()])
    raise CalscopeError(
        f"its file names the standard {quote(name)}, which is no id or serial in standards/",
        f'{known} If that line or column means something else, set standard_id = "" under '
        "[columns] in the method.".strip(),
    )
