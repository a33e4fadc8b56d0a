"""A revision of the scope as plain values: the one source for the terminal, JSON and PDF."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import combinations

from calscope.analysis.rounding import brief, percent_figure
from calscope.analysis.statements.statement import Statement
from calscope.notices import Figure, Notice, NoticeKind, Severity

K_IS_NOT_FOR_95 = NoticeKind(
    "scope-k-not-for-95", "{method} has k = {k}, which is not for about 95 %", Severity.REFUSAL
)
PROBABILITY_IS_NOT_95 = NoticeKind(
    "scope-probability-not-95",
    "{method} has a coverage probability of {probability}, not about 95 %",
    Severity.REFUSAL,
)
FORBIDDEN_UNIT = NoticeKind(
    "scope-forbidden-unit", "{method} is stated in {unit}", Severity.REFUSAL
)
TWO_CMCS = NoticeKind(
    "scope-two-cmcs",
    "{first} and {second} give two CMCs for one value, with the same quantity, object, document "
    "and remarks",
    Severity.REFUSAL,
)

# The states of a revision.
DRAFT = "draft"
APPROVED = "approved"
SUPERSEDED = "superseded"

# The statuses of an entry.
NEW = "new"
HOLDS = "holds"
CAN_TIGHTEN = "can-tighten"
NOT_ACHIEVED = "not-achieved"
WITHDRAWN = "withdrawn"
CARRIED = "carried"
STATUSES = (NEW, HOLDS, CAN_TIGHTEN, NOT_ACHIEVED, WITHDRAWN, CARRIED)

Translations = Mapping[str, Mapping[str, str]]
"""By language, then by key."""


@dataclass(frozen=True)
class Letterhead:
    """The laboratory as its documents name it."""

    name: str
    address: str = ""
    accreditation_number: str = ""
    accreditation_body: str = ""
    translations: Translations = field(default_factory=dict)

    def in_language(self, language: str) -> "Letterhead":
        """Give it with those of its texts translated that have a translation."""
        translated = self.translations.get(language, {})
        return replace(
            self,
            name=translated.get("name", self.name),
            address=translated.get("address", self.address),
            accreditation_body=translated.get("accreditation_body", self.accreditation_body),
        )


@dataclass(frozen=True)
class Entry:
    """One CMC in a scope, with what it is for.

    A new field that is printed goes into `_printed_fields` too, so that a change shows it.
    """

    method: str
    quantity: str
    object: str
    document: str
    statement: Statement
    probability: float = 0.9545
    k: float | None = None
    """The coverage factor, where the method fixes it."""
    provisional: tuple[str, ...] = ()
    """Its provisional reasons: the codes of `analysis.provisional` for why it may be too good."""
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
        """Give it with those of its texts translated that have a translation."""
        translated = self.translations.get(language, {})
        statement = self.statement
        label = translated.get("parameter_name")
        if label and statement.parameter:
            statement = replace(statement, parameter=replace(statement.parameter, label=label))
        return replace(
            self,
            quantity=translated.get("quantity", self.quantity),
            object=translated.get("object", self.object),
            document=translated.get("document", self.document),
            remarks=translated.get("remarks", self.remarks),
            statement=statement,
        )


@dataclass(frozen=True)
class Approval:
    """Who approved a revision, why, and from which day."""

    by: str
    reason: str
    effective: date
    at: datetime
    """When it was recorded."""
    until: date | None = None
    """The last day of the accreditation, if it has one."""
    granted: str = ""
    """The accreditation body's reference for its decision."""


@dataclass(frozen=True)
class Scope:
    """One revision of the scope of accreditation."""

    revision: int
    state: str
    as_of: date
    laboratory: Letterhead
    entries: tuple[Entry, ...]
    """Entries of one quantity stand together."""
    approval: Approval | None = None
    based_on: int | None = None
    """The revision that was the approved one when this was drafted."""
    submitted: date | None = None
    """The day on which it was last submitted."""

    @property
    def until(self) -> date | None:
        return self.approval.until if self.approval else None

    def has_expired_by(self, day: date) -> bool:
        return self.until is not None and self.until < day

    @property
    def can_be_granted(self) -> bool:
        return self.submitted is not None and self.approval is None

    @property
    def offered(self) -> tuple[Entry, ...]:
        """The entries that its document prints."""
        return tuple(entry for entry in self.entries if entry.status != WITHDRAWN)

    def in_language(self, language: str) -> "Scope":
        entries = tuple(entry.in_language(language) for entry in self.entries)
        return replace(self, laboratory=self.laboratory.in_language(language), entries=entries)


# What changed between two revisions


@dataclass(frozen=True)
class Change:
    """A method's entry in two revisions. One of them may lack it."""

    method: str
    before: Entry | None
    after: Entry | None

    @property
    def keys(self) -> list[str]:
        """The names of the fields that differ, in an entry that both sides have."""
        if self.before is None or self.after is None:
            return []
        before = _printed_fields(self.before)
        after = _printed_fields(self.after)
        return [key for key in before if before[key] != after[key]]

    @property
    def kind(self) -> str:
        if self.keys:
            return "changed"
        return "added" if self.after else "removed"

    def lines(self) -> tuple[list[str], list[str]]:
        """Give what it said and what it says, without the lines that both have."""
        keys = self.keys or ["statement"]
        old = _lines_of(self.before, keys)
        new = _lines_of(self.after, keys)
        if old == new:
            return old, new
        only_old = [line for line in old if line not in new]
        only_new = [line for line in new if line not in old]
        return only_old, only_new


def _printed_fields(entry: Entry) -> dict[str, object]:
    """Give the fields that bear on the document, by the names under which a change shows them."""
    return {
        "method": entry.method,
        "quantity": entry.quantity,
        "object": entry.object,
        "document": entry.document,
        "statement": entry.wording.statement,
        "probability": entry.probability,
        "k": entry.k,
        "provisional": entry.provisional,
        "remarks": entry.remarks,
        "translations": entry.translations,
    }


def _lines_of(entry: Entry | None, keys: Sequence[str]) -> list[str]:
    if entry is None:
        return []
    fields = _printed_fields(entry)
    lines = [f"{key}: {fields[key] or 'none'}" for key in keys if key != "statement"]
    if "statement" in keys:
        lines += [f"{span}: {uncertainty}" for span, uncertainty in entry.statement.texts()]
    return lines


def changes(before: Sequence[Entry], after: Sequence[Entry]) -> list[Change]:
    """List the entries that were added or changed, in their new order, and then those removed."""
    old = {entry.method: entry for entry in before}
    new = {entry.method: entry for entry in after}
    differences = []
    for method in new | old:
        change = Change(method=method, before=old.get(method), after=new.get(method))
        if change.before is None or change.after is None or change.keys:
            differences.append(change)
    return differences


# The rules of a scope


def is_about_95(probability: float, k: float | None) -> bool:
    """Say whether the coverage is about 95 %. A fixed k decides, if there is one."""
    if k is not None:
        return 1.9 <= k < 2.5
    return 0.945 <= probability <= 0.96


def broken_rules(scope: Scope) -> Iterator[Notice]:
    """Check the rules of ILAC P14 that a method file alone cannot ensure."""
    for entry in scope.offered:
        if not is_about_95(entry.probability, entry.k):
            yield _wrong_coverage(entry)
        unit = entry.statement.uncertainty_unit
        if entry.statement.is_relative and unit in ("ppm", "ppb"):
            yield FORBIDDEN_UNIT(method=entry.method, unit=unit)

    by_subject: dict[tuple[str, ...], list[Entry]] = {}
    for entry in scope.offered:
        texts = (entry.quantity, entry.object, entry.document, entry.remarks)
        subject = tuple(text.casefold() for text in texts)
        by_subject.setdefault(subject, []).append(entry)
    for entries in by_subject.values():
        for first, second in combinations(entries, 2):
            if _give_two_cmcs(first, second):
                yield TWO_CMCS(first=first.method, second=second.method)


def _wrong_coverage(entry: Entry) -> Notice:
    if entry.k:
        return K_IS_NOT_FOR_95(method=entry.method, k=Figure(brief(entry.k)))
    return PROBABILITY_IS_NOT_95(method=entry.method, probability=percent_figure(entry.probability))


def _give_two_cmcs(first: Entry, second: Entry) -> bool:
    """Say whether two entries of one subject overlap.

    Two carried entries stand as they were published, and one may share a limit with another entry.
    """
    if first.status == CARRIED and second.status == CARRIED:
        return False
    may_touch = CARRIED in (first.status, second.status)
    return _overlap(first.statement, second.statement, may_touch=may_touch)


def _overlap(first: Statement, second: Statement, *, may_touch: bool) -> bool:
    from calscope.analysis.units import convert, unit_or_scale

    first_unit = unit_or_scale(first.unit)
    second_unit = unit_or_scale(second.unit)
    if first_unit.measures != second_unit.measures:
        return False
    for other in second.subranges:
        low = convert(float(other.low), second_unit, first_unit)
        high = convert(float(other.high), second_unit, first_unit)
        for row in first.subranges:
            if may_touch:
                is_overlap = low < float(row.high) and float(row.low) < high
            else:
                is_overlap = low <= float(row.high) and float(row.low) <= high
            if is_overlap:
                return True
    return False
