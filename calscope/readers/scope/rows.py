"""One line of a published scope, read as rows with their findings. What fails is kept as text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from calscope.analysis.rounding import plain
from calscope.analysis.scope.published import ERROR, NOTE, WARNING, Finding, PublishedRow
from calscope.analysis.statements.rows import Parameter
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import find_unit
from calscope.errors import quote
from calscope.readers.scope.claims import read_claim
from calscope.readers.scope.grammar import UnreadableCell, proven_mark
from calscope.readers.scope.interpretation import CellContext
from calscope.readers.scope.lines import Line
from calscope.readers.scope.notes import (
    Definition,
    definitions_by_symbol,
    says_relative,
    split_off_note,
)
from calscope.readers.scope.ranges import Extent, RangeCell, read_range
from calscope.readers.tables.table import WorkbookNumber

# U is tried at the ends of so many equal steps of its range.
_STEPS = 16
_STARTS_NEGATIVE = re.compile(r"\W*[-−–]|\w+\.? [-−–]")


def read_line(
    line: Line, mark: str, definitions: Mapping[str, Sequence[Definition]]
) -> list[PublishedRow]:
    """Read a line as one row, or as one for each of its spot values.

    `mark` is the file's decimal mark, and `definitions` are those of its footnotes.
    """
    uncertainty = line.cell("uncertainty")
    as_text = PublishedRow(
        row=line.row.number,
        sheet=line.sheet,
        subject=line.subject,
        range=_joined(", ", line.range, line.cell("band")),
        uncertainty=uncertainty,
    )
    if not line.range or not uncertainty:
        missing = "uncertainty" if line.range else "range"
        return [replace(as_text, findings=[Finding("incomplete", ERROR, f"It has no {missing}.")])]
    if not _has_digit(line.range):
        message = "Its range is a category, so the row is kept as text."
        return [replace(as_text, findings=[Finding("category", NOTE, message)])]
    try:
        range_cell = _range_of(line, mark)
    except UnreadableCell as failure:
        return [replace(as_text, findings=[_kept_as_text("range", as_text.range, failure)])]

    formula, note_in_cell = split_off_note(uncertainty)
    notes = [note_in_cell, line.cell("notes"), line.subject.remarks]
    band_in_words = "" if _has_digit(line.cell("band")) else line.cell("band")
    remarks = _joined("; ", range_cell.conditions, band_in_words, line.subject.remarks)
    # The line's own notes go before the footnotes.
    definitions = {**definitions, **definitions_by_symbol(notes)}
    rows = []
    for extent in range_cell.extents:
        row = replace(
            as_text,
            subject=replace(line.subject, remarks=remarks),
            unit=extent.unit.symbol,
            span=extent.span,
            is_up_to=extent.is_up_to,
        )
        context = CellContext(
            extent=extent,
            mark=_mark_of(uncertainty, mark),
            definitions=definitions,
            unit=_unit_of_u(line),
            is_relative=any(says_relative(note) for note in notes),
        )
        row = _with_statement(row, formula, context, range_cell.band)
        row.findings += _missing_names(row, line) + _likely_slips(row, mark)
        rows.append(row)
        if row.statement is None:
            break  # The whole line is kept as text, and once is enough.
    return rows


def _joined(separator: str, *texts: str) -> str:
    return separator.join(text for text in texts if text)


def _has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def _mark_of(cell: str, file_mark: str) -> str:
    """A workbook's number has a point, whatever mark the cells of text have."""
    return "." if isinstance(cell, WorkbookNumber) else file_mark


def _kept_as_text(what: str, cell: str, failure: UnreadableCell) -> Finding:
    message = f"The {what} {quote(cell)} is kept as text: {failure.reason}"
    return Finding(failure.code, ERROR, message)


def _range_of(line: Line, mark: str) -> RangeCell:
    """Read a line's range, and its band, which may have a column of its own."""
    band = line.cell("band")
    try:
        range_cell = read_range(
            line.range,
            _mark_of(line.range, mark),
            _unit_of_range(line),
            has_band=bool(line.cell("band_unit")),
        )
        if not _has_digit(band):
            return range_cell
        band_cell = read_range(band, _mark_of(band, mark), line.columns.units.get("band", ""))
    except ArithmeticError:
        raise UnreadableCell("unreadable", "it has no value") from None
    if range_cell.band or band_cell.band or len(band_cell.extents) > 1:
        raise UnreadableCell("unreadable", "it has more than one band")
    return replace(range_cell, band=band_cell.extents[0])


def _unit_of_range(line: Line) -> str:
    """Give the unit for a range's bare numbers, from a column of units or from a header."""
    if unit := line.cell("unit"):
        return unit
    for role in ("range", "to", "from"):
        if role in line.columns.units:
            return line.columns.units[role]
    return ""


def _unit_of_u(line: Line) -> str:
    """Give the unit for a bare U, from a column of units or from its header."""
    if unit := line.cell("uncertainty_unit"):
        return unit
    if "uncertainty" in line.columns.units:
        return line.columns.units["uncertainty"]
    # Where the limits have a column each, the column of their unit serves U too.
    if "range" not in line.columns.places:
        return line.cell("unit")
    return ""


def _with_statement(
    row: PublishedRow, formula: str, context: CellContext, band: Extent | None
) -> PublishedRow:
    """Give the row with what its uncertainty cell states, or with why it is kept as text."""
    try:
        claim = read_claim(formula, context)
        read_row = replace(row, statement=claim.statement, findings=claim.findings)
        if claim.statement is None:
            return read_row
        _check_values(read_row)
    except UnreadableCell as failure:
        return replace(row, findings=[_kept_as_text("CMC", row.uncertainty, failure)])
    if band:
        read_row.statement = _in_band(claim.statement, band)
    return read_row


def _check_values(row: PublishedRow) -> None:
    """Refuse a U that does not give one positive value all along its range."""
    subrange = row.subrange
    low = subrange.low
    high = subrange.high
    if subrange.is_interpolated:
        if low == high:
            raise UnreadableCell(
                "open-interval", "it is a span, for one value", "State the value itself."
            )
        if high <= 0 and not _STARTS_NEGATIVE.match(row.range):
            raise UnreadableCell(
                "unreadable", "its range runs downwards", "Start it at the lower limit."
            )

    samples = [low + (high - low) * step / _STEPS for step in range(_STEPS + 1)]
    skips_zero = subrange.formula is not None and low != high
    try:
        least = min(subrange.at(x) for x in samples if x or not skips_zero)
        # These two are printed later, and must not fail then.
        row.u_at(low)
        row.u_at(high)
    except ArithmeticError:
        raise UnreadableCell("unreadable", "it has no value somewhere in its range") from None
    if least < 0 or max(subrange.at(x) for x in samples[1::2]) == 0:
        raise UnreadableCell("typo", "it is zero or negative in its range", "Check its signs.")


def _in_band(statement: Statement, band: Extent) -> Statement:
    """Make a statement of one row into a matrix of one cell."""
    is_frequency = band.unit.dimension == (("[time]", -1),)
    return replace(
        statement,
        subranges=(replace(statement.subranges[0], band=band.span),),
        form="matrix",
        parameter=Parameter("Frequency" if is_frequency else "Parameter", band.unit.symbol),
    )


def _missing_names(row: PublishedRow, line: Line) -> list[Finding]:
    """Report an object or a document that is left empty, though it has a column."""
    findings = []
    if "object" in line.columns.places and not row.subject.object:
        findings.append(Finding("incomplete", WARNING, "It does not name the object."))
    if "document" in line.columns.places and not row.subject.document:
        findings.append(Finding("incomplete", WARNING, "It does not name the method's document."))
    return findings


def _likely_slips(row: PublishedRow, mark: str) -> list[Finding]:
    """Report what looks like a slip in a row that could be read."""
    if row.statement is None or row.span is None:
        return []
    findings = []
    unit = find_unit(row.unit)
    if unit is None:
        message = f"The unit {quote(row.unit)} is not known, and is taken as a scale of its own."
        findings.append(Finding("unknown-unit", NOTE, message))
    if mark == "." and "," in (proven_mark(row.range), proven_mark(row.uncertainty)):
        findings.append(Finding("typo", WARNING, "Its comma was read as a decimal mark."))
    farthest = max(row.span.low, row.span.high, key=abs)
    has_true_zero = unit is not None and not unit.zero and not re.match("dB|pH", unit.symbol)
    if has_true_zero and farthest and row.u_at(farthest) > abs(farthest) / 2:
        message = f"At {plain(farthest)} {row.unit}, U is more than half of the value. Check it."
        findings.append(Finding("typo", WARNING, message))
    return findings
