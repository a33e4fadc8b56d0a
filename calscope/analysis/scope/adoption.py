"""A published scope's rows as entries, each with the method that can bear it out, if any."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from calscope.analysis.method import Method, Range
from calscope.analysis.scope.published import PublishedRow, Subject, spans_cross
from calscope.analysis.scope.revision import CARRIED, NEW, Entry
from calscope.analysis.statements.restating import converted, form_of, restated
from calscope.analysis.statements.rows import Parameter, Span, Subrange
from calscope.analysis.statements.statement import TEXT, Statement
from calscope.analysis.units import unit_or_scale

# The reasons that are stored for the status of an imported entry.
NO_METHOD = "No method stands behind it."
NOT_RATED = "No run has rated it yet."

_LONGEST_ID = 40
# A row is offered only to so many of its subject's latest groups.
_GROUPS_TRIED = 8


class Adopted(NamedTuple):
    """An entry, and the published rows that it was made of."""

    entry: Entry
    rows: list[PublishedRow]


@dataclass
class _Group:
    """The rows that have so far been joined into one statement."""

    subject: Subject
    method: Method | None
    statement: Statement
    rows: list[PublishedRow]


def entries_of(rows: Sequence[PublishedRow], methods: Sequence[Method]) -> list[Adopted]:
    """Join published rows into entries.

    Rows that overlap, or that have no units in common, become entries of their own.
    """
    groups: list[_Group] = []
    by_subject: dict[Subject, list[_Group]] = {}
    method_of_row = _link_methods(rows, methods)
    for index, row in enumerate(rows):
        method = method_of_row.get(index)
        statement = _statement_of(row, method)
        same_subject = by_subject.setdefault(row.subject, [])
        if not _join_a_group(same_subject[-_GROUPS_TRIED:], row, statement, method):
            group = _Group(subject=row.subject, method=method, statement=statement, rows=[row])
            same_subject.append(group)
            groups.append(group)
    return _by_quantity(_named_entries(groups, methods))


# Which method a row belongs to


def method_for(subject: Subject, statement: Statement, methods: Sequence[Method]) -> Method | None:
    """Find the method that a row names, or else the only one of its object or document.

    The method's ranges must meet the row's.
    """
    name = subject.method.casefold()
    candidates = [
        method
        for method in methods
        if method.id.casefold() == name or _is_worded(name, method, "document")
    ]
    if not candidates:
        candidates = [
            method
            for method in methods
            if _is_worded(subject.object, method, "object")
            or _is_worded(subject.document, method, "document")
        ]
    candidates = [method for method in candidates if _is_within_reach(statement, method)]

    # One document may serve several objects, each with a CMC of its own.
    deciding_texts = {
        "object": subject.object,
        "document": subject.document,
        "quantity": subject.quantity,
        "remarks": subject.remarks,
    }
    for key, text in deciding_texts.items():
        matching = [method for method in candidates if _is_worded(text, method, key)]
        if matching:
            candidates = matching
    return candidates[0] if len(candidates) == 1 else None


def _is_worded(text: str, method: Method, key: str) -> bool:
    """Say whether the text is what the method has under this key, in any of its languages."""
    if not text:
        return False
    untranslated = {
        "quantity": method.quantity,
        "object": method.object,
        "document": method.document,
        "remarks": method.remarks,
    }
    languages = [untranslated, *method.translations.values()]
    return any(texts.get(key, "").casefold() == text.casefold() for texts in languages)


def _is_within_reach(statement: Statement, method: Method) -> bool:
    unit = unit_or_scale(statement.unit)
    if unit.measures != method.unit.measures:
        return False
    if statement.parameter and not method.bands:
        return False
    for row in statement.subranges:
        span = Span(converted(row.low, unit, method.unit), converted(row.high, unit, method.unit))
        if any(_meets(span, method_range) for method_range in method.ranges):
            return True
    return False


def _meets(span: Span, method_range: Range) -> bool:
    """Say whether they cross, or one is a spot value that the other holds."""
    other = Span(method_range.low, method_range.high)
    return (
        spans_cross(span, other)
        or (span.low == span.high and other.holds(span.low))
        or (other.low == other.high and span.holds(other.low))
    )


def _link_methods(rows: Sequence[PublishedRow], methods: Sequence[Method]) -> dict[int, Method]:
    """Give the method of each row that has one, by the row's index. A method has one entry."""
    fitting: dict[int, Method] = {}
    for index, row in enumerate(rows):
        if row.statement and (method := method_for(row.subject, row.statement, methods)):
            fitting[index] = method

    linked = {}
    for method in methods:
        indices = [index for index in fitting if fitting[index] is method]
        holder = _holder_of(method, [rows[index].subject for index in indices])
        for index in indices:
            if rows[index].subject == holder:
                linked[index] = method
    return linked


def _holder_of(method: Method, subjects: Sequence[Subject]) -> Subject | None:
    """Of several subjects that fit a method, the first that has its id or its object gets it."""
    if len(set(subjects)) == 1:
        return subjects[0]
    for subject in subjects:
        names_the_method = subject.method.casefold() == method.id.casefold()
        if names_the_method or _is_worded(subject.object, method, "object"):
            return subject
    return None


# Joining rows into statements


def _statement_of(row: PublishedRow, method: Method | None) -> Statement:
    """Give a row's statement, in its method's units if it can be written in them."""
    if row.statement is None:
        return Statement(
            unit="",
            uncertainty_unit="",
            subranges=(),
            max_excess=0.0,
            form=TEXT,
            wording=(row.range, row.uncertainty),
        )
    if method is None:
        return row.statement
    statement = restated(row.statement, _empty_statement_of(method))
    if statement is None:
        return row.statement

    # 'Up to' starts where the method does.
    (subrange,) = statement.subranges
    start = method.ranges[0].low
    if row.is_up_to and subrange.low < start < subrange.high:
        shortened = replace(subrange, low=start, u_low=subrange.at(start))
        statement = replace(statement, subranges=(shortened,))
        # Restating it in its own units tidies the digits of its new U.
        return restated(statement, statement) or statement
    return statement


def _empty_statement_of(method: Method) -> Statement:
    """Make a statement with a method's units and no rows, for others to be restated like."""
    bands = method.bands
    return Statement(
        unit=method.unit.symbol,
        uncertainty_unit=method.uncertainty_unit.symbol,
        subranges=(),
        max_excess=0.0,
        is_relative=method.is_relative,
        parameter=Parameter(bands.label, bands.unit.symbol) if bands else None,
    )


def _join_a_group(
    groups: Sequence[_Group], row: PublishedRow, statement: Statement, method: Method | None
) -> bool:
    """Add the row to the first group of its method that can take it, and say whether one could."""
    for group in groups:
        if group.method is not method:
            continue
        longer = _extended(group, statement)
        if longer is not None:
            group.statement = longer
            group.rows.append(row)
            return True
    return False


def _extended(group: _Group, addition: Statement) -> Statement | None:
    """Give the group's statement with one more row, or None if the row does not go with it."""
    statement = group.statement
    if TEXT in (statement.form, addition.form):
        return None
    if bool(statement.parameter) != bool(addition.parameter):
        return None
    if statement.is_relative and not addition.is_relative and not group.method:
        absolute = restated(statement, replace(addition, parameter=statement.parameter))
        statement = absolute or statement
    in_same_units = restated(addition, statement)
    if in_same_units is None:
        return None
    (new_row,) = in_same_units.subranges
    for row in statement.subranges:
        if spans_cross(row.span, new_row.span) and spans_cross(row.band, new_row.band):
            return None
    rows = _with_owned_limits([*statement.subranges, new_row])
    return replace(
        statement,
        subranges=rows,
        form=form_of(rows),
        symbol=statement.symbol or addition.symbol,
        digits=max(statement.digits, addition.digits),
    )


def _with_owned_limits(rows: Sequence[Subrange]) -> tuple[Subrange, ...]:
    """Sort the rows. Where two of them meet with different values, the lower one owns the limit."""
    band_tops = {row.band.high for row in rows if row.band}
    by_upper_limit: dict[tuple[Decimal, Span | None], Subrange] = {}
    settled = []
    for row in sorted(rows, key=_place_of):
        band = Span.among(row.band.low, row.band.high, band_tops) if row.band else None
        below = by_upper_limit.get((row.low, band))
        is_owned_below = below is not None and (band is not None or below.u_high != row.u_low)
        settled.append(replace(row, band=band, excludes_low=row.excludes_low or is_owned_below))
        by_upper_limit[row.high, band] = row
    return tuple(settled)


def _place_of(row: Subrange) -> tuple[Decimal, ...]:
    if row.band:
        return row.low, row.high, row.band.low, row.band.high
    return row.low, row.high


# Naming the entries


class _FreeIds:
    """Makes up ids for entries that have no method, so that none is used twice."""

    def __init__(self, methods: Sequence[Method]) -> None:
        self._taken = {method.id.casefold() for method in methods}
        self._last_number: dict[str, int] = {}

    def take(self, subject: Subject) -> str:
        words = subject.method or subject.object or subject.quantity
        hyphenated = re.sub(r"[\W_]+", "-", words.casefold())
        stem = hyphenated[:_LONGEST_ID].strip("-") or "entry"
        name = stem
        while name in self._taken:
            self._last_number[stem] = self._last_number.get(stem, 1) + 1
            name = f"{stem}-{self._last_number[stem]}"
        self._taken.add(name)
        return name


def _named_entries(groups: Sequence[_Group], methods: Sequence[Method]) -> list[Adopted]:
    """A method's first group becomes its entry. Every other group is carried without a method."""
    free_ids = _FreeIds(methods)
    methods_with_entry: set[str] = set()
    entries = []
    for group in groups:
        method = group.method
        subject = _completed(group.subject, method)
        if method and method.id not in methods_with_entry:
            methods_with_entry.add(method.id)
            entry = Entry(
                method=method.id,
                quantity=subject.quantity,
                object=subject.object,
                document=subject.document,
                statement=group.statement,
                probability=method.coverage.probability,
                k=method.coverage.k,
                status=NEW,
                remarks=subject.remarks,
                detail=NOT_RATED,
            )
        else:
            entry = Entry(
                method=free_ids.take(group.subject),
                quantity=subject.quantity,
                object=subject.object,
                document=subject.document or subject.method,
                statement=group.statement,
                status=CARRIED,
                remarks=subject.remarks,
                detail=NO_METHOD,
            )
        entries.append(Adopted(entry, group.rows))
    return entries


def _completed(subject: Subject, method: Method | None) -> Subject:
    """Fill in from the method what the published rows do not say."""
    if method is None:
        return subject
    return replace(
        subject,
        quantity=subject.quantity or method.quantity,
        object=subject.object or method.object,
        document=subject.document or method.document,
    )


def _by_quantity(entries: Sequence[Adopted]) -> list[Adopted]:
    """Put the entries of one quantity together, where the first of them stood."""
    sections: dict[str, list[Adopted]] = {}
    for adopted in entries:
        sections.setdefault(adopted.entry.quantity.casefold(), []).append(adopted)
    ordered = []
    for section in sections.values():
        ordered += section
    return ordered
