"""The scope as XLSX, CSV and JSON. A user's text never becomes a formula."""

import csv
import io
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal

from calscope.analysis.rounding import plain
from calscope.analysis.scope.revision import Scope
from calscope.reports.scope.scope_text import STATES, edition, general_notes, notes_to
from calscope.reports.toolkit.colours import TINT
from calscope.reports.toolkit.json_text import json_text, scope_json
from calscope.reports.toolkit.language import N_, Language, language_of

Cell = str | Decimal | None

_COLUMNS = {
    N_("Method"): 16,
    N_("Quantity"): 18,
    N_("Object of calibration"): 34,
    N_("Range"): 32,
    N_("Expanded uncertainty U"): 28,
    N_("Method document"): 22,
    N_("Remarks"): 24,
    N_("Notes"): 48,
    **dict.fromkeys(
        (N_("From"), N_("To"), N_("Unit"), N_("U from"), N_("U to"), N_("Unit of U")), 11
    ),
    N_("Formula for U"): 30,
    **dict.fromkeys((N_("Band from"), N_("Band to"), N_("Unit of band")), 12),
}


def export(scope: Scope, kind: str, language: str, layout: str) -> bytes:
    scope, _ = scope.in_language(language), language_of(language)
    if kind == "json":
        return (json_text(scope_json(scope, scope.offered)) + "\n").encode()
    rows: list[list[Cell]] = [[_(header) for header in _COLUMNS], *_rows(scope, _, layout)]
    return _csv(rows, _) if kind == "csv" else _workbook(scope, rows, _)


def _rows(scope: Scope, _: Language, layout: str) -> Iterator[list[Cell]]:
    for entry in scope.offered:
        statement, notes = entry.statement, " ".join(notes_to(entry, _))
        texts = statement.texts(_.notation(layout))
        if statement.wording:
            names = entry.method, entry.quantity, entry.object
            yield [*names, *statement.wording, entry.document, entry.remarks]
            continue
        for part, (span, uncertainty) in zip(statement.subranges, texts, strict=True):
            band, parameter = part.band, statement.parameter
            yield [
                *(entry.method, entry.quantity, entry.object),
                *(text.replace("-", "−") for text in (span, uncertainty)),
                *(entry.document, entry.remarks, notes),
                *(part.low, part.high, _.unit(statement.unit)),
                *(part.u_low, part.u_high, _.unit(statement.uncertainty_unit)),
                part.formula.expression if part.formula else None,
                *(
                    (band.low, band.high, _.unit(parameter.unit))
                    if band and parameter
                    else [None] * 3
                ),
            ]


def _csv(rows: list[list[Cell]], _: Language) -> bytes:
    """With the separator and the byte-order mark that a spreadsheet in that language expects."""

    def written(cell: Cell) -> str:
        if isinstance(cell, Decimal):
            return _.figure(plain(cell))
        return "'" + cell if cell and cell[0] in "=+-@\t\r" else cell or ""

    stream = io.StringIO()
    csv.writer(stream, delimiter=";" if _.mark == "," else ",").writerows(
        map(written, row) for row in rows
    )
    return stream.getvalue().encode("utf-8-sig")


def _workbook(scope: Scope, rows: list[list[Cell]], _: Language) -> bytes:
    from xlsxwriter import Workbook

    stream, lab = io.BytesIO(), scope.laboratory
    with Workbook(stream, {"in_memory": True}) as book:
        created = datetime.combine(scope.as_of, time())
        book.set_properties(
            {"title": _("Scope of Accreditation"), "author": lab.name, "created": created}
        )
        head = book.add_format({"bold": True, "bg_color": TINT, "text_wrap": True, "valign": "top"})
        body = book.add_format({"text_wrap": True, "valign": "top"})
        sheet = book.add_worksheet(_("Scope"))
        for column, width in enumerate(_COLUMNS.values()):
            sheet.set_column(column, column, width)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, Decimal):
                    sheet.write_number(number, column, float(cell), body)
                elif cell:
                    sheet.write_string(number, column, cell, body if number else head)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows) - 1, len(_COLUMNS) - 1)
        about = book.add_worksheet(_("Notes"))
        about.set_column(0, 0, 110)
        lines = [lab.name, lab.address, lab.accreditation_number, lab.accreditation_body]
        lines += [
            f"{edition(scope, _)}. {_(STATES[scope.state])}",
            *general_notes(scope.offered, _),
        ]
        for number, line in enumerate(filter(None, lines)):
            about.write_string(number, 0, line, body)
    return stream.getvalue()
