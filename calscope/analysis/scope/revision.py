"""A revision of the scope as plain values: the one source for the terminal, JSON and PDF."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import combinations
from typing import Any

from calscope.analysis.rounding import brief, percent
from calscope.analysis.statements.statement import Statement

DRAFT, APPROVED, SUPERSEDED = "draft", "approved", "superseded"
STATUSES = ("new", "holds", "can-tighten", "not-achieved", "withdrawn", "carried")
NEW, HOLDS, CAN_TIGHTEN, NOT_ACHIEVED, WITHDRAWN, CARRIED = STATUSES

Translations = Mapping[str, Mapping[str, str]]
"""By language, then by key."""


@dataclass(frozen=True)
class Letterhead:
    name: str
    address: str = ""
    accreditation_number: str = ""
    accreditation_body: str = ""
    translations: Translations = field(default_factory=dict)

    def in_language(self, language: str) -> "Letterhead":
        own: dict[str, Any] = {**self.translations.get(language, {})}
        return replace(self, **own)


@dataclass(frozen=True)
class Entry:
    method: str
    quantity: str
    object: str
    document: str
    statement: Statement
    probability: float = 0.9545
    k: float | None = None
    """The coverage factor, where the method fixes it."""
    provisional: tuple[str, ...] = ()
    """Why it may be too good: any of the codes of `analysis.provisional`."""
    status: str = NEW
    remarks: str = ""
    """Its conditions."""
    translations: Translations = field(default_factory=dict)
    detail: str = ""
    """The reason for its status."""
    watch: bool = False
    """It holds, but today's estimate of the budget lies above it."""

    @property
    def wording(self) -> "Entry":
        """The entry without what is never printed, for telling whether the document changed."""
        statement = replace(self.statement, max_excess=0.0)
        return replace(self, statement=statement, status=NEW, detail="", watch=False)

    def in_language(self, language: str) -> "Entry":
        own: dict[str, Any] = {**self.translations.get(language, {})}
        statement = self.statement
        if (label := own.pop("parameter_name", "")) and statement.parameter:
            statement = replace(statement, parameter=replace(statement.parameter, label=label))
        return replace(self, statement=statement, **own)


@dataclass(frozen=True)
class Approval:
    by: str
    reason: str
    effective: date
    at: datetime


@dataclass(frozen=True)
class Scope:
    revision: int
    state: str
    as_of: date
    laboratory: Letterhead
    entries: tuple[Entry, ...]
    """Entries of one quantity stand together."""
    approval: Approval | None = None
    based_on: int | None = None
    """The revision that was the approved one when this was drafted."""

    @property
    def offered(self) -> tuple[Entry, ...]:
        """Those that its document prints."""
        return tuple(entry for entry in self.entries if entry.status != WITHDRAWN)

    def in_language(self, language: str) -> "Scope":
        entries = tuple(entry.in_language(language) for entry in self.entries)
        return replace(self, laboratory=self.laboratory.in_language(language), entries=entries)


@dataclass(frozen=True)
class Change:
    method: str
    before: Entry | None
    after: Entry | None

    @property
    def keys(self) -> list[str]:
        """What differs, in an entry that both sides have."""
        if self.before is None or self.after is None:
            return []
        before, after = vars(self.before.wording), vars(self.after.wording)
        return [key for key in before if before[key] != after[key]]

    @property
    def kind(self) -> str:
        return "changed" if self.keys else "added" if self.after else "removed"

    def lines(self) -> tuple[list[str], list[str]]:
        """What it said and what it says, without the lines that both have."""
        keys = self.keys or ["statement"]

        def of(entry: Entry) -> list[str]:
            own = [f"{key}: {getattr(entry, key) or 'none'}" for key in keys if key != "statement"]
            return own + [f"{x}: {u}" for x, u in entry.statement.texts() if "statement" in keys]

        old, new = (of(entry) if entry else [] for entry in (self.before, self.after))
        if old == new:
            return old, new
        return [line for line in old if line not in new], [line for line in new if line not in old]


def changes(before: Sequence[Entry], after: Sequence[Entry]) -> list[Change]:
    old, new = ({entry.method: entry for entry in side} for side in (before, after))
    found = (Change(name, old.get(name), new.get(name)) for name in {**new, **old})
    return [change for change in found if not (change.before and change.after) or change.keys]


def is_about_95(probability: float, k: float | None) -> bool:
    return 0.945 <= probability <= 0.96 if k is None else 1.9 <= k < 2.5


def broken_rules(scope: Scope) -> Iterator[str]:
    """Those of ILAC P14 that a method file alone cannot ensure."""
    for entry in scope.offered:
        if not is_about_95(entry.probability, entry.k):
            yield (
                f"{entry.method} has k = {brief(entry.k)}, which is not for about 95 %"
                if entry.k
                else f"{entry.method} has a coverage probability of {percent(entry.probability)}, "
                "not about 95 %"
            )
        if entry.statement.is_relative and entry.statement.uncertainty_unit in ("ppm", "ppb"):
            yield f"{entry.method} is stated in {entry.statement.uncertainty_unit}"
    alike: dict[tuple[str, ...], list[Entry]] = {}
    for entry in scope.offered:
        texts = entry.quantity, entry.object, entry.document, entry.remarks
        alike.setdefault(tuple(text.casefold() for text in texts), []).append(entry)
    for one, other in (pair for group in alike.values() for pair in combinations(group, 2)):
        carried = [one.status, other.status].count(CARRIED)
        if carried < 2 and _overlap(one.statement, other.statement, may_touch=bool(carried)):
            yield (
                f"{one.method} and {other.method} give two CMCs for one value, with the same "
                "quantity, object, document and remarks"
            )


def _overlap(one: Statement, other: Statement, *, may_touch: bool) -> bool:
    from calscope.analysis.units import convert, unit_or_scale

    unit, target = unit_or_scale(other.unit), unit_or_scale(one.unit)
    if unit.measures != target.measures:
        return False
    below = operator.lt if may_touch else operator.le
    return any(
        below(convert(float(theirs.low), unit, target), float(own.high))
        and below(float(own.low), convert(float(theirs.high), unit, target))
        for own in one.subranges
        for theirs in other.subranges
    )
