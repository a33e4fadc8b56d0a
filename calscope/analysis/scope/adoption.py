"""A published scope's rows as entries, each with the method that can bear it out, if any."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from calscope.analysis.method import Method
from calscope.analysis.scope.published import PublishedRow, Subject, cross
from calscope.analysis.scope.revision import CARRIED, NEW, Entry
from calscope.analysis.statements.restating import converted, form_of, restated
from calscope.analysis.statements.rows import Band, Parameter, Subrange
from calscope.analysis.statements.statement import TEXT, Statement
from calscope.analysis.units import unit_or_scale

NO_METHOD, NOT_RATED = "No method stands behind it.", "No run has rated it yet."
_LONGEST_ID = 40


class Adopted(NamedTuple):
    entry: Entry
    rows: list[PublishedRow]


@dataclass
class _Group:
    subject: Subject
    method: Method | None
    statement: Statement
    rows: list[PublishedRow]


def units_of(method: Method) -> Statement:
    """An empty statement, for others to be restated like."""
    bands = method.bands
    return Statement(
        *(method.unit.symbol, method.uncertainty_unit.symbol, (), 0.0),
        is_relative=method.is_relative,
        parameter=Parameter(bands.label, bands.unit.symbol) if bands else None,
    )


def _is_within_reach(statement: Statement, method: Method) -> bool:
    own = unit_or_scale(statement.unit)
    if own.measures != method.unit.measures:
        return False
    spans = (
        Band(converted(part.low, own, method.unit), converted(part.high, own, method.unit))
        for part in statement.subranges
    )
    return bool(method.bands or not statement.parameter) and any(
        cross(span, Band(one.low, one.high))
        or (span.low == span.high and one.low <= span.low <= one.high)
        or (one.low == one.high and span.holds(one.low))
        for span in spans
        for one in method.ranges
    )


def _wordings(method: Method, key: str) -> set[str]:
    texts = getattr(method, key), *(own.get(key, "") for own in method.translations.values())
    return {text.casefold() for text in texts if text}


def method_for(subject: Subject, statement: Statement, methods: Sequence[Method]) -> Method | None:
    """The one named, or else the only one of that object or document. Their ranges must meet."""

    def fits(method: Method, *keys: str) -> bool:
        return all(getattr(subject, key).casefold() in _wordings(method, key) for key in keys)

    name = subject.method.casefold()
    found = [m for m in methods if m.id.casefold() == name or name in _wordings(m, "document")]
    found = found or [m for m in methods if fits(m, "object") or fits(m, "document")]
    # One document may serve several objects, each with a CMC of its own.
    found = [m for m in found if _is_within_reach(statement, m)]
    for key in ("object", "document", "quantity", "remarks"):
        found = [method for method in found if fits(method, key)] or found
    return found[0] if len(found) == 1 else None


def entries_of(rows: Sequence[PublishedRow], methods: Sequence[Method]) -> list[Adopted]:
    """Rows that overlap, or that have no units in common, become entries of their own."""
    groups: list[_Group] = []
    by_subject: dict[Subject, list[_Group]] = {}
    linked = _links(rows, methods)
    for index, row in enumerate(rows):
        method, statement = linked.get(index), row.statement
        if statement is None:
            statement = Statement("", "", (), 0.0, form=TEXT, wording=(row.range, row.uncertainty))
        elif method:
            statement = _for_method(row, statement, method)
        known = by_subject.setdefault(row.subject, [])
        if not any(g.method is method and _join(g, row, statement) for g in known[-8:]):
            known.append(_Group(row.subject, method, statement, [row]))
            groups.append(known[-1])
    return [*_named(groups, methods)]


def _links(rows: Sequence[PublishedRow], methods: Sequence[Method]) -> dict[int, Method]:
    """A method has one entry. Of several subjects that fit it, the one with its object has it."""
    found = {
        index: method
        for index, row in enumerate(rows)
        if row.statement and (method := method_for(row.subject, row.statement, methods))
    }
    claims: dict[str, dict[Subject, bool]] = {}
    for index, method in found.items():
        subject = rows[index].subject
        is_own = subject.method.casefold() == method.id.casefold()
        is_own |= subject.object.casefold() in _wordings(method, "object")
        claims.setdefault(method.id, {})[subject] = is_own
    holders = {
        name: next((s for s, is_own in own.items() if is_own or len(own) == 1), None)
        for name, own in claims.items()
    }
    return {n: method for n, method in found.items() if rows[n].subject == holders[method.id]}


def _for_method(row: PublishedRow, statement: Statement, method: Method) -> Statement:
    """In its units if it can be. 'Up to' starts where the method does."""
    own = restated(statement, units_of(method))
    if own is None:
        return statement
    (part,), start = own.subranges, method.ranges[0].low
    if row.is_up_to and part.low < start < part.high:
        own = replace(own, subranges=(replace(part, low=start, u_low=part.at(start)),))
        return restated(own, own) or own
    return own


def _join(group: _Group, row: PublishedRow, statement: Statement) -> bool:
    own = group.statement
    if TEXT in (own.form, statement.form) or bool(own.parameter) != bool(statement.parameter):
        return False
    if own.is_relative and not statement.is_relative and not group.method:
        own = restated(own, replace(statement, parameter=own.parameter)) or own
    added = restated(statement, own)
    if added is None:
        return False
    (part,) = added.subranges
    if any(cross(p.span, part.span) and cross(p.band, part.band) for p in own.subranges):
        return False
    parts = _with_owners([*own.subranges, part])
    group.statement = replace(
        own,
        subranges=parts,
        form=form_of(parts),
        symbol=own.symbol or statement.symbol,
        digits=max(own.digits, statement.digits),
    )
    group.rows.append(row)
    return True


def _with_owners(parts: list[Subrange]) -> tuple[Subrange, ...]:
    """In order. Where two rows meet with different values, the lower one owns the limit."""
    parts.sort(key=lambda p: (p.low, p.high, (p.band.low, p.band.high) if p.band else ()))
    tops = {part.band.high for part in parts if part.band}
    ends: dict[object, Subrange] = {}
    for n, part in enumerate(parts):
        band = part.band and Band.among(part.band.low, part.band.high, tops)
        below = ends.get((part.low, band))
        is_shared = below is not None and (bool(band) or below.u_high != part.u_low)
        parts[n] = replace(part, band=band, excludes_low=part.excludes_low or is_shared)
        ends[part.high, band] = part
    return tuple(parts)


def _named(groups: Sequence[_Group], methods: Sequence[Method]) -> Iterator[Adopted]:
    taken, free = {method.id.casefold() for method in methods}, {method.id for method in methods}
    counts: dict[str, int] = {}
    quantities: dict[str, list[Adopted]] = {}
    for group in groups:
        subject, method = group.subject, group.method
        texts: Mapping[str, str] = {
            key: getattr(subject, key) or (getattr(method, key) if method else "")
            for key in ("quantity", "object", "document")
        }
        if method and method.id in free:
            name, status, detail = method.id, NEW, NOT_RATED
            free.remove(name)
        else:
            words = subject.method or subject.object or subject.quantity
            stem = re.sub(r"[\W_]+", "-", words.casefold())[:_LONGEST_ID].strip("-") or "entry"
            name, status, detail = stem, CARRIED, NO_METHOD
            while name in taken:
                counts[stem] = counts.get(stem, 1) + 1
                name = f"{stem}-{counts[stem]}"
            taken.add(name)
        entry = Entry(
            *(name, texts["quantity"], texts["object"]),
            texts["document"] or subject.method * (status == CARRIED),
            group.statement,
            status=status,
            remarks=subject.remarks,
            detail=detail,
        )
        if method and status == NEW:
            entry = replace(entry, probability=method.coverage.probability, k=method.coverage.k)
        quantities.setdefault(entry.quantity.casefold(), []).append(Adopted(entry, group.rows))
    return (one for members in quantities.values() for one in members)
