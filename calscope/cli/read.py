"""The read command."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import (
    ColumnOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    SheetOption,
    file_hints,
    named_columns,
)
from calscope.cli.output import (
    counted,
    print_json,
    print_table,
)
from calscope.notices import texts_of
from calscope.reports.toolkit.text_table import TextTable, headed

if TYPE_CHECKING:
    from calscope.services.calculators.preview import Preview

_ROWS_SHOWN = 30


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


def read(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Readings, or a supplier's DCC.")],
    column: ColumnOption = None,
    method: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read it as this method file would.")
    ] = None,
    decimal: DecimalOption = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="Day or month first.")] = None,
    encoding: EncodingOption = "",
    sheet: SheetOption = None,
    block: Annotated[
        list[str] | None, typer.Option(metavar="TITLE", help="A block, by title or number.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a readings file is understood. Nothing is stored."""
    from calscope.readers.methods.method_file import read_method
    from calscope.services.calculators.preview import preview_readings

    if path.suffix.casefold() == ".xml":
        _show_certificate(path, as_json)
        return
    hints = replace(
        file_hints(decimal, encoding, sheet),
        columns=named_columns(column),
        date_order=date_order or "",
        blocks=tuple(block or ()),
    )
    preview = preview_readings(path, hints, read_method(method) if method else None)
    if as_json:
        from calscope.answers.calculators.preview import PreviewedReadings

        print_json(PreviewedReadings.of(preview))
        return
    print_table(_readings_table(preview))
    count = counted(len(preview.readings), "reading")
    if len(preview.readings) > _ROWS_SHOWN:
        count += f", of which the first {_ROWS_SHOWN} are shown"
    print()
    print(f"{count}.")
    print("\n".join(texts_of(preview.notes)))


def _readings_table(preview: "Preview") -> TextTable:
    """The first readings, with a column for each role that any reading has."""
    roles = []
    for reading in preview.readings:
        for role in reading:
            if role not in roles:
                roles.append(role)
    units = {
        "reference": preview.unit,
        "nominal": preview.unit,
        "reading": preview.reading_unit,
        "resolution": preview.reading_unit,
    }
    headers = [headed(role, units.get(role, "")) for role in roles]
    rows = []
    for reading in preview.readings[:_ROWS_SHOWN]:
        rows.append([str(reading.get(role, "")) for role in roles])
    return TextTable(headers, rows, text_columns=roles.index("reference"))


def _show_certificate(path: Path, as_json: bool) -> None:
    from calscope.analysis.rounding import brief
    from calscope.errors import located
    from calscope.readers.standards.dcc import read_dcc
    from calscope.readers.text import read_bytes

    with located(file=str(path)):
        certificate = read_dcc(read_bytes(path))
    if as_json:
        from calscope.answers.calculators.preview import PreviewedCertificate

        print_json(PreviewedCertificate.of(certificate))
        return
    print(f"Certificate {certificate.number} of {certificate.date}, by {certificate.issuer}")
    print()
    table = certificate.table
    headers = [headed(name, certificate.unit.symbol) for name in ("at", "correction", "u")]
    rows = []
    for x, correction, u in zip(table.x, table.correction, table.u, strict=True):
        rows.append([brief(x, 8), brief(correction, 8), brief(u, 8)])
    print_table(TextTable(headers, rows, text_columns=0))
    print("\n".join(texts_of(certificate.notes)))
