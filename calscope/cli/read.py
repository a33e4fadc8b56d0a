"""The read command."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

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
from calscope.reports.toolkit.text_table import headed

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
    found = preview_readings(path, hints, read_method(method) if method else None)
    if as_json:
        print_json(vars(found))
        return
    roles = list(dict.fromkeys(role for reading in found.readings for role in reading))
    units = dict.fromkeys(("reference", "nominal"), found.unit)
    units |= dict.fromkeys(("reading", "resolution"), found.reading_unit)
    rows = [
        [str(reading.get(role, "")) for role in roles] for reading in found.readings[:_ROWS_SHOWN]
    ]
    print_table(
        [headed(role, units.get(role, "")) for role in roles], rows, left=roles.index("reference")
    )
    more = f", of which the first {_ROWS_SHOWN} are shown" * (len(found.readings) > _ROWS_SHOWN)
    print(f"\n{counted(len(found.readings), 'reading')}{more}.")
    print("\n".join(found.notes))


def _show_certificate(path: Path, as_json: bool) -> None:
    from calscope.analysis.rounding import brief
    from calscope.errors import located
    from calscope.readers.standards.dcc import read_dcc
    from calscope.readers.text import read_bytes

    with located(file=str(path)):
        found = read_dcc(read_bytes(path))
    unit, keys = found.unit.symbol, ("at", "correction", "u")
    points = list(zip(found.table.x, found.table.correction, found.table.u, strict=True))
    head = ("number", "issuer", "date", "valid_until", "identifications", "notes")
    if as_json:
        listed = [dict(zip(keys, point, strict=True)) for point in points]
        print_json({key: getattr(found, key) for key in head} | {"unit": unit, "points": listed})
        return
    print(f"Certificate {found.number} of {found.date}, by {found.issuer}\n")
    rows = ([brief(value, 8) for value in point] for point in points)
    print_table([headed(key, unit) for key in keys], rows, left=0)
    print(*found.notes, sep="\n")
