"""The commands that need no workspace and no server: budget, cmc and read."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calscope.analysis.rounding import brief, percent, with_unit
from calscope.cli.options import JsonOption
from calscope.cli.output import (
    counted,
    headed,
    print_json,
    print_table,
    print_warnings,
    statement_json,
)
from calscope.errors import located

if TYPE_CHECKING:
    from calscope.analysis.uncertainty.budget import Budget

MethodArgument = Annotated[Path, typer.Argument(metavar="METHOD", help="A method file.")]
_ROWS_SHOWN = 30


class Form(StrEnum):
    SUBRANGES = "subranges"


class DecimalMark(StrEnum):
    POINT = "."
    COMMA = ","


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


def budget(
    path: MethodArgument,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE", help="A reference value; repeatable. Default: the range's ends."
        ),
    ] = None,
    reading: Annotated[
        list[str] | None, typer.Option(metavar="X", help="A reading at that value; repeatable.")
    ] = None,
    resolution: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The instrument's resolution.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Evaluate a method's uncertainty budget."""
    from calscope.readers.method import load_method
    from calscope.services.calculators import evaluate_budget

    with located(file=str(path)):
        found = evaluate_budget(load_method(path), at or (), reading or (), resolution)
    points = range(found.reference.size)
    if as_json:
        print_json({"unit": found.unit.symbol, "points": [_point_json(found, i) for i in points]})
        return
    for point in points:
        print(end="\n" * bool(point))
        _print_point(found, point)


def _point_json(found: "Budget", point: int) -> dict[str, Any]:
    figures = ("reference", "value", "u", "dof", "kurtosis", "k", "U")
    parts = ("value", "u", "dof", "sensitivity", "contribution")
    value, expanded = found.value[point], found.U[point]
    return {name: getattr(found, name)[point] for name in figures} | {
        "interval": [value - expanded, value + expanded],
        "coverage": found.coverage[point],
        "statement": found.statement(point),
        "contributions": [
            {"name": term.name, "unit": term.unit.symbol, "distribution": term.distribution.name}
            | {name: getattr(term, name)[point] for name in parts}
            for term in found.terms
        ],
        "warnings": found.warnings(point),
    }


def _print_point(found: "Budget", point: int) -> None:
    unit = found.unit.symbol
    if not math.isnan(found.reference[point]):
        print(f"At {with_unit(brief(found.reference[point], 12), unit)}")
    rows = [
        [
            *(term.name, term.distribution.name, term.unit.symbol, brief(term.value[point], 10)),
            *(
                brief(figure[point])
                for figure in (term.u, term.dof, term.sensitivity, term.contribution)
            ),
        ]
        for term in found.terms
    ]
    headers = ("Input", "Distribution", "Unit", "Value", "u", "ν", "Sensitivity")
    print_table((*headers, headed("Contribution", unit)), rows, left=3)
    u, expanded = (with_unit(brief(figure[point]), unit) for figure in (found.u, found.U))
    shape = f"ν = {brief(found.dof[point])}, kurtosis = {brief(found.kurtosis[point])}"
    print(
        f"u = {u}, {shape}, k = {brief(found.k[point])} ({found.coverage[point]}), U = {expanded}"
    )
    print(f"Result: {found.statement(point)}")
    print_warnings(found.warnings(point))


def _parse_excess(text: str) -> float:
    from calscope.readers.method_schema import fraction

    try:
        return fraction(text)
    except ValueError as error:
        raise typer.BadParameter(f"it {error}") from None


def cmc(
    path: MethodArgument,
    form: Annotated[Form | None, typer.Option(help="The form of the statement.")] = None,
    max_excess: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=_parse_excess, help='How far above U, such as "5 %".'),
    ] = None,
    digits: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=5, help="Significant digits of U.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """State a method's CMC as subranges that are safe to interpolate."""
    from calscope.readers.method import load_method
    from calscope.services.calculators import state_cmc

    options: dict[str, Any] = {
        "form": form and form.value,
        "max_excess": max_excess,
        "digits": digits,
    }
    with located(file=str(path)):
        method = load_method(path)
        rules = replace(
            method.cmc, **{key: value for key, value in options.items() if value is not None}
        )
        found = state_cmc(replace(method, cmc=rules))
    statement = found.statement
    if as_json:
        print_json(statement_json(statement) | {"warnings": found.warnings})
        return
    rows = [
        (statement.range_text(part), statement.uncertainty_text(part))
        for part in statement.subranges
    ]
    print_table(("Range", "Expanded uncertainty"), rows, left=2)
    excess = percent(statement.max_excess, 2)
    print(f"\nInterpolated, it is never below the budget, and up to {excess} above it.")
    print_warnings(found.warnings)


def read(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A readings file.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=HEADER", help="A column's role; repeatable.")
    ] = None,
    method: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read it as this method file would.")
    ] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="Day or month first.")] = None,
    encoding: Annotated[
        str, typer.Option(metavar="NAME", help="A code page, such as cp1251.")
    ] = "",
    as_json: JsonOption = False,
) -> None:
    """Show how a readings file is understood. Nothing is stored."""
    from calscope.analysis.method import FileHints
    from calscope.readers.method import load_method
    from calscope.services.preview import preview_readings

    columns: dict[str, tuple[str, ...]] = {}
    for role, equals, header in (text.partition("=") for text in column or ()):
        if not equals:
            raise typer.BadParameter("write it as ROLE=HEADER", param_hint="--column")
        columns[role.strip()] = (*columns.get(role.strip(), ()), *filter(None, [header.strip()]))
    hints = FileHints(columns, decimal or "", date_order or "", encoding)
    found = preview_readings(path, hints, load_method(method) if method else None)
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
