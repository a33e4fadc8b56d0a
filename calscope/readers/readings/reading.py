"""One reading as a file gives it, and which readings are repeats of one point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from calscope.analysis.calibrations.labels import STATE, TEST
from calscope.analysis.derived.sheet import matching_texts
from calscope.analysis.method import Method
from calscope.analysis.units import Unit
from calscope.notices import Notice

TITLE = "title of the block"
"""The label that a block's title has at first. It becomes its test, if the tests differ."""

NOTHING_SUPPLIED: Mapping[str, Decimal] = MappingProxyType({})
_NO_TEXTS: Mapping[str, str] = MappingProxyType({})


class Reading(NamedTuple):
    """One indication of an instrument, with its reference value and its labels."""

    row: int
    reference: Decimal
    reading: Decimal
    nominal: Decimal | None = None
    day: date | None = None
    method: str = ""
    instrument: str = ""
    operator: str = ""
    direction: str = ""
    customer: str = ""
    supplied: Mapping[str, Decimal] = NOTHING_SUPPLIED
    """The resolution, and values for the method's constants and inputs."""
    sheet: str = ""
    standard_id: str = ""
    """The standard that was used; or several, with commas or semicolons between them."""
    series: int = 0
    """Which of its row's columns of readings or references it stands in, counted from 0."""
    labels: Mapping[str, str] = _NO_TEXTS
    columns: Mapping[str, str] = _NO_TEXTS
    """Both are as in `RecordedPoint`."""

    @property
    def state(self) -> str:
        return self.labels.get(STATE, "")


@dataclass(frozen=True)
class Readings:
    """The readings of a block or of a whole file, with their units and the notices about them."""

    readings: list[Reading]
    units: dict[str, Unit]
    """By role or supplied name, as the file gives them; PLAIN where it gives none."""
    notes: list[Notice]
    """How the file was understood."""
    warnings: list[Notice]
    """What was skipped, or looks wrong."""
    methods: list[str]
    """Every method that the file names, also on rows that were not wanted."""


def point_key(reading: Reading, method: Method | None) -> tuple[object, ...]:
    """Give what repeats have in common: value, direction, labels, band and stack."""
    value = reading.reference if reading.nominal is None else reading.nominal
    key = (value, reading.direction, reading.supplied.get(method.parameter if method else ""))
    if not reading.labels and not reading.columns:
        return key
    stacks = [reading.columns.get(name, "") for name in method.stack_columns] if method else []
    return (*key, *sorted(reading.labels.items()), *stacks)


def group_by_point(readings: Sequence[Reading], method: Method | None) -> list[list[Reading]]:
    """Group the repeats at each point, in the file's order."""
    points: dict[tuple[object, ...], list[Reading]] = {}
    for reading in readings:
        points.setdefault(point_key(reading, method), []).append(reading)
    return list(points.values())


def gives_results(readings: Sequence[Reading], method: Method) -> list[Reading]:
    """Keep the readings whose labels meet the method's `where`, and are of no side test."""
    chosen = list(readings)
    for name, wanted in method.points.where.items():
        if isinstance(wanted, str):
            texts = [_text_of(reading, name) for reading in chosen]
            matching = matching_texts(name, wanted, texts)
            chosen = [each for each, text in zip(chosen, texts, strict=True) if text in matching]
    for name in method.points.side_tests:
        texts = [_text_of(reading, TEST) for reading in chosen]
        matching = matching_texts(TEST, name, texts)
        chosen = [each for each, text in zip(chosen, texts, strict=True) if text not in matching]
    return chosen


def _text_of(reading: Reading, name: str) -> str:
    if name == TEST and TEST not in reading.labels:
        return reading.labels.get(TITLE, "")
    of_roles = {"direction": reading.direction, "operator": reading.operator}
    return reading.labels.get(name, of_roles.get(name, ""))


def by_state(readings: Sequence[Reading], method: Method) -> dict[str, list[Reading]]:
    """Part the readings of one visit into its calibrations: as found, as left, or not said.

    A side test that has no state serves both, as it gives no results of its own.
    """
    states: dict[str, list[Reading]] = {}
    for reading in readings:
        states.setdefault(reading.state, []).append(reading)
    if len(states) > 1 and "" in states and not gives_results(states[""], method):
        del states[""]
        for state in states:
            states[state] = [reading for reading in readings if reading.state in ("", state)]
    return dict(sorted(states.items()))


def last_place(readings: Sequence[Reading]) -> float:
    """The last decimal place that any reading has."""
    first = readings[0].reading
    # Most files have the same decimals throughout, and as_tuple is slow.
    unlike = [repeat.reading for repeat in readings if not repeat.reading.same_quantum(first)]
    exponent = min(int(number.as_tuple().exponent) for number in [first, *unlike])
    return 10.0**exponent
