"""The scope as a workbook and as a CSV table. A user's text never becomes a formula."""

import csv
import io
from datetime import datetime, time
from decimal import Decimal

from calscope.analysis.rounding import plain
from calscope.analysis.scope.revision import Entry, Scope
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_text import STATES, edition, general_notes, grant, notes_to
from calscope.reports.toolkit.colours import TINT
from calscope.reports.toolkit.language import N_, Language, language_of

Cell = str | Decimal | None

_COLUMN_WIDTHS = {
    N_("Method"): 16,
    N_("Quantity"): 18,
    N_("Object of calibration"): 34,
    N_("Range"): 32,
    N_("Expanded uncertainty U"): 28,
    N_("Method document"): 22,
    N_("Remarks"): 24,
    N_("Notes"): 48,
    N_("From"): 11,
    N_("To"): 11,
    N_("Unit"): 11,
    N_("U from"): 11,
    N_("U to"): 11,
    N_("Unit of U"): 11,
    N_("Formula for U"): 30,
    N_("Band from"): 12,
    N_("Band to"): 12,
    N_("Unit of band"): 12,
}
_STARTS_A_FORMULA = "=+-@\t\r"


def scope_csv(scope: Scope, language: str, layout: str) -> bytes:
    """Write the table with the separator and the byte-order mark that a spreadsheet expects."""
    _ = language_of(language)
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=";" if _.mark == "," else ",")
    for row in _table(scope.in_language(language), _, layout):
        writer.writerow([_csv_text(cell, _) for cell in row])
    return stream.getvalue().encode("utf-8-sig")


def _csv_text(cell: Cell, _: Language) -> str:
    if isinstance(cell, Decimal):
        return _.figure(plain(cell))
    if not cell:
        return ""
    if cell[0] in _STARTS_A_FORMULA:
        return "'" + cell
    return cell


def scope_workbook(scope: Scope, language: str, layout: str) -> bytes:
    """Write the table on one sheet, and the letterhead and the general notes on another."""
    from xlsxwriter import Workbook

    _ = language_of(language)
    scope = scope.in_language(language)
    rows = _table(scope, _, layout)
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        book.set_properties(
            {
                "title": _("Scope of Accreditation"),
                "author": scope.laboratory.name,
                "created": datetime.combine(scope.as_of, time()),
            }
        )
        head = book.add_format({"bold": True, "bg_color": TINT, "text_wrap": True, "valign": "top"})
        body = book.add_format({"text_wrap": True, "valign": "top"})

        sheet = book.add_worksheet(_("Scope"))
        for column, width in enumerate(_COLUMN_WIDTHS.values()):
            sheet.set_column(column, column, width)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, Decimal):
                    sheet.write_number(number, column, float(cell), body)
                elif cell:
                    sheet.write_string(number, column, cell, head if number == 0 else body)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows) - 1, len(_COLUMN_WIDTHS) - 1)

        notes_sheet = book.add_worksheet(_("Notes"))
        notes_sheet.set_column(0, 0, 110)
        for number, line in enumerate(_notes(scope, _)):
            notes_sheet.write_string(number, 0, line, body)
    return stream.getvalue()


def _notes(scope: Scope, _: Language) -> list[str]:
    laboratory = scope.laboratory
    lines = [
        laboratory.name,
        laboratory.address,
        laboratory.accreditation_number,
        laboratory.accreditation_body,
        f"{edition(scope, _)}. {_(STATES[scope.state])}",
        *grant(scope, _),
        *general_notes(scope.offered, _),
    ]
    return [line for line in lines if line]


def _table(scope: Scope, _: Language, layout: str) -> list[list[Cell]]:
    """The headers, and then one row for each printed row of the scope."""
    rows: list[list[Cell]] = [[_(header) for header in _COLUMN_WIDTHS]]
    for entry in scope.offered:
        if entry.statement.wording:
            rows.append(_row_kept_as_text(entry))
        else:
            rows += _rows_with_figures(entry, _, layout)
    return rows


def _row_kept_as_text(entry: Entry) -> list[Cell]:
    span, uncertainty = entry.statement.wording
    return [
        entry.method,
        entry.quantity,
        entry.object,
        span,
        uncertainty,
        entry.document,
        entry.remarks,
    ]


def _rows_with_figures(entry: Entry, _: Language, layout: str) -> list[list[Cell]]:
    statement = entry.statement
    notes = " ".join(notes_to(entry, _))
    texts = statement.texts(_.notation(layout))
    rows = []
    for subrange, (span, uncertainty) in zip(statement.subranges, texts, strict=True):
        row: list[Cell] = [
            entry.method,
            entry.quantity,
            entry.object,
            span.replace("-", "−"),
            uncertainty.replace("-", "−"),
            entry.document,
            entry.remarks,
            notes,
            subrange.low,
            subrange.high,
            _.unit(statement.unit),
            subrange.u_low,
            subrange.u_high,
            _.unit(statement.uncertainty_unit),
            subrange.formula.expression if subrange.formula else None,
        ]
        rows.append(row + _band_cells(subrange, statement, _))
    return rows


def _band_cells(subrange: Subrange, statement: Statement, _: Language) -> list[Cell]:
    if subrange.band and statement.parameter:
        return [subrange.band.low, subrange.band.high, _.unit(statement.parameter.unit)]
    return [None, None, None]
