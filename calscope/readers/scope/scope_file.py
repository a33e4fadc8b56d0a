"""A laboratory's published scope, from CSV or a workbook. No row is guessed, and none is lost."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from calscope.analysis.method import FileHints
from calscope.analysis.rounding import plain
from calscope.analysis.scope.published import (
    ERROR,
    NOTE,
    WARNING,
    Finding,
    PublishedRow,
    Subject,
    compare_neighbours,
)
from calscope.analysis.statements.rows import Parameter
from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError, quote
from calscope.readers.scope.claims import Context, read_claim
from calscope.readers.scope.columns import Columns, columns_of
from calscope.readers.scope.grammar import Fault, marks_in
from calscope.readers.scope.notes import Definition, definitions, says_relative, split_off_note
from calscope.readers.scope.ranges import Extent, RangeCell, read_range
from calscope.readers.tables.table import Row, Table, Typed, too_large
from calscope.readers.tables.table_file import read_tables

MOST_ROWS = 50_000
_SUBJECT = ("quantity", "method", "object", "document", "remarks")
_LONGEST_TITLE = 80
_NOTE_START = re.compile(r"(?i)^(?:\*|\(?\d{1,2}[.)] |notes?\b|примеч|приміт|anmerk|where |где )")
Notes = dict[str, list[Definition]]


@dataclass(frozen=True)
class PublishedScope:
    rows: list[PublishedRow]
    notes: list[str]
    """How the file was understood."""
    footnotes: list[str]

    def count(self, severity: str) -> int:
        return sum(one.severity == severity for row in self.rows for one in row.findings)


class _Line(NamedTuple):
    sheet: str
    row: Row
    columns: Columns
    subject: Subject
    range: str


def read_scope(content: bytes, hints: FileHints) -> PublishedScope:
    named = {role: headers[-1] for role, headers in hints.columns.items() if headers}
    tables = read_tables(
        content, hints.encoding, hints.sheets, lambda row: bool(columns_of(row, named))
    )
    if sum(len(table.rows) for table in tables) > MOST_ROWS:
        raise too_large("rows", MOST_ROWS)
    footnotes: list[str] = []
    lines = [line for table in tables for line in _lines(table, named, footnotes)]
    if not lines:
        widest = max(tables[0].rows[:30], key=lambda row: sum(map(bool, row.cells)))
        found = ", ".join(quote(cell, 30) for cell in widest.cells[:12] if cell)
        raise CalscopeError(
            f"no rows are found under the headers of a range and an uncertainty; it has {found}",
            'Name the two columns, as in --column "range=Span" --column "uncertainty=Best U".',
        )
    cells = (
        cell for one in lines for cell in (one.range, one.columns.cell(one.row, "uncertainty"))
    )
    marks = {mark for cell in cells if not isinstance(cell, Typed) for mark in marks_in(cell)}
    mark = hints.decimal or (marks.pop() if len(marks) == 1 else "")
    known = _by_symbol(footnotes)
    rows = [row for line in lines for row in _read(line, mark, known)]
    compare_neighbours(rows)
    roles = {role for line in lines for role in line.columns.places}
    notes = [
        f"No column gives the {name}, which every row of a scope needs."
        for role, name in (("object", "object"), ("document", "method's document"))
        if role not in roles and not (role == "document" and roles & {"method", "remarks"})
    ]
    return PublishedScope(rows, notes, footnotes)


def _lines(table: Table, named: Mapping[str, str], footnotes: list[str]) -> Iterator[_Line]:
    """A subject is written once for the rows under it, and a lone cell is a title or a note."""
    columns, above, last = None, dict.fromkeys(_SUBJECT, ""), ""
    for row in table.rows:
        filled = [cell for cell in row.cells if cell]
        has_figures = columns and any(
            re.match(r"[\W_]*\d", columns.cell(row, role)) for role in ("range", "uncertainty")
        )
        if not has_figures and (header := columns_of(row, named)):
            columns = header
            continue
        text = " ".join(filled)
        is_note = len(text) > _LONGEST_TITLE or _NOTE_START.match(text) or any(definitions(text))
        span = _range_text(row, columns) if columns else ""
        claim = columns.cell(row, "uncertainty") if columns else ""
        is_lone = len(filled) == 1 and not has_figures
        if columns is None or (is_note and (is_lone or not claim)):
            footnotes.append(text)
            continue
        name = columns.cell(row, "object")
        if is_lone and not (name and "quantity" in columns.places):
            above, last = dict.fromkeys(_SUBJECT, "") | {"quantity": text, "object": name}, ""
            continue
        own = {role: columns.cell(row, role) for role in _SUBJECT}
        if any(own[role] not in ("", above[role]) for role in ("quantity", "method", "object")):
            kept = ("quantity", "object") if "method" not in columns.places else ("quantity",)
            is_same_quantity = own["quantity"] in ("", above["quantity"])
            above = {r: above[r] * (r in kept and is_same_quantity) for r in _SUBJECT}
            last = ""
        elif own["object"] or own["method"]:
            above["remarks"] = ""
        above |= {role: cell for role, cell in own.items() if cell}
        # Only a matrix writes a range once for several rows.
        last = span or (last if columns.cell(row, "band") else "")
        if last or claim:
            yield _Line(table.sheet, row, columns, Subject(**above), last)


def _range_text(row: Row, columns: Columns) -> str:
    if "range" in columns.places:
        return columns.cell(row, "range")
    ends = [columns.cell(row, role) for role in ("from", "to")]
    text = (
        " to ".join(dict.fromkeys(filter(None, ends))) if ends[0] else ends[1] and f"to {ends[1]}"
    )
    return Typed(text) if all(isinstance(end, Typed) for end in ends if end) else text


def _by_symbol(texts: Iterable[str]) -> Notes:
    found: Notes = {}
    for one in (one for text in texts for one in definitions(text[:2000])):
        found.setdefault(one.symbol, []).append(one)
    return found


def _finding(what: str, cell: str, fault: Fault) -> Finding:
    return Finding(fault.code, ERROR, f"The {what} {quote(cell)} is kept as text: {fault.reason}")


def _read(line: _Line, mark: str, known: Notes) -> Iterator[PublishedRow]:
    row, columns = line.row, line.columns
    claim, band = columns.cell(row, "uncertainty"), columns.cell(row, "band")
    whole = ", ".join(filter(None, (line.range, band)))
    as_text = PublishedRow(row.number, line.sheet, line.subject, whole, claim)
    if not line.range or not claim:
        missing = "uncertainty" if line.range else "range"
        yield replace(as_text, findings=[Finding("incomplete", ERROR, f"It has no {missing}.")])
        return
    if not re.search(r"\d", line.range):
        note = "Its range is a category, so the row is kept as text."
        yield replace(as_text, findings=[Finding("category", NOTE, note)])
        return
    try:
        cell = _range_of(line, mark)
    except (Fault, ArithmeticError) as error:
        fault = error if isinstance(error, Fault) else Fault("unreadable", "it has no value")
        yield replace(as_text, findings=[_finding("range", whole, fault)])
        return
    formula, tail = split_off_note(claim)
    beside = [tail, columns.cell(row, "notes"), line.subject.remarks]
    conditions = [cell.conditions, band * (not re.search(r"\d", band)), line.subject.remarks]
    subject = replace(line.subject, remarks="; ".join(filter(None, conditions)))
    unit = columns.cell(row, "uncertainty_unit") or columns.units.get("uncertainty", "")
    unit = unit or ("range" not in columns.places) * columns.cell(row, "unit")
    own_mark, notes = "." if isinstance(claim, Typed) else mark, known | _by_symbol(beside)
    for extent in cell.extents:
        found = replace(as_text, subject=subject, unit=extent.unit.symbol, span=extent.span)
        found.is_up_to, found.findings = extent.is_up_to, []
        context = Context(extent, own_mark, notes, unit, any(map(says_relative, beside)))
        try:
            _state(found, formula, context, cell.band)
        except Fault as fault:
            found.statement, found.findings = None, [_finding("CMC", claim, fault)]
        found.findings += _remarks(found, columns, mark)
        yield found
        if found.statement is None:
            return


def _range_of(line: _Line, mark: str) -> RangeCell:
    row, columns = line.row, line.columns
    units = (columns.cell(row, "unit"), *(columns.units.get(r) for r in ("range", "to", "from")))
    cell = read_range(
        line.range,
        "." if isinstance(line.range, Typed) else mark,
        next(filter(None, units), ""),
        has_band=bool(columns.cell(row, "band_unit")),
    )
    band = columns.cell(row, "band")
    if not re.search(r"\d", band):
        return cell
    own = read_range(band, "." if isinstance(band, Typed) else mark, columns.units.get("band", ""))
    if cell.band or own.band or len(own.extents) > 1:
        raise Fault("unreadable", "it has more than one band")
    return replace(cell, band=own.extents[0])


def _state(row: PublishedRow, formula: str, context: Context, band: Extent | None) -> None:
    claim, span = read_claim(formula, context), context.extent.span
    row.statement, row.findings = claim.statement, claim.findings
    if row.statement is None:
        return
    part = row.part
    if not part.formula and part.u_low != part.u_high:
        if span.low == span.high:
            raise Fault("open-interval", "it is a span, for one value", "State the value itself.")
        if span.high <= 0 and not re.match(r"\W*[-−–]|\w+\.? [-−–]", row.range):
            raise Fault("unreadable", "its range runs downwards", "Start it at the lower limit.")
    samples = [span.low + (span.high - span.low) * n / 16 for n in range(17)]
    try:
        least = min(part.at(x) for x in samples if x or not part.formula or span.low == span.high)
        row.u_at(span.low), row.u_at(span.high)
    except ArithmeticError:
        raise Fault("unreadable", "it has no value somewhere in its range") from None
    if least < 0 or not max(map(part.at, samples[1::2])):
        raise Fault("typo", "it is zero or negative in its range", "Check its signs.")
    if band:
        label = "Frequency" if band.unit.dimension == (("[time]", -1),) else "Parameter"
        row.statement = replace(
            row.statement,
            subranges=(replace(part, band=band.span),),
            form="matrix",
            parameter=Parameter(label, band.unit.symbol),
        )


def _remarks(row: PublishedRow, columns: Columns, mark: str) -> Sequence[Finding]:
    found, unit = [], find_unit(row.unit)
    for role, name in (("object", "object"), ("document", "method's document")):
        if role in columns.places and not getattr(row.subject, role):
            found.append(Finding("incomplete", WARNING, f"It does not name the {name}."))
    if row.statement is None or row.span is None:
        return found
    if unit is None:
        note = f"The unit {quote(row.unit)} is not known, and is taken as a scale of its own."
        found.append(Finding("unknown-unit", NOTE, note))
    if mark and (marks_in(row.range) | marks_in(row.uncertainty)) - {mark, "."}:
        found.append(Finding("typo", WARNING, "Its comma was read as a decimal mark."))
    far: Decimal = max(row.span.low, row.span.high, key=abs)
    has_true_zero = unit and not unit.zero and not re.match("dB|pH", unit.symbol)
    if has_true_zero and far and row.u_at(far) > abs(far) / 2:
        note = f"At {plain(far)} {row.unit}, U is more than half of the value. Check it."
        found.append(Finding("typo", WARNING, note))
    return found
