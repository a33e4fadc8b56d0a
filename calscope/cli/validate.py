"""The validate command."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import JsonOption
from calscope.cli.output import REFUSED, print_json, print_table, write_output
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.answers.validation import Validation
    from calscope.validation.figures import Section


def validate(
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every figure to a Markdown file.")
    ] = None,
    undated: Annotated[
        bool, typer.Option("--undated", help="Leave the date and the versions out of that file.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Recompute published examples, as evidence that this installation is valid."""
    from calscope.validation import run_validation
    from calscope.validation.figures import all_figures
    from calscope.validation.page import validation_page, verdict

    sections = run_validation()
    installation = _installation()
    is_valid = all(figure.agrees for _example, figure in all_figures(sections))
    if output:
        page = validation_page(sections, "" if undated else installation)
        write_output(output, page.encode(), ".md")
    if as_json:
        print_json(_answer(sections, installation, is_valid=is_valid))
    else:
        print_table(_examples_table(sections))
        print()
        print(f"{verdict(sections)} {installation}")
    if not is_valid:
        raise typer.Exit(REFUSED)


def _answer(sections: Sequence["Section"], installation: str, *, is_valid: bool) -> "Validation":
    from calscope.answers.validation import ValidatedFigure, Validation
    from calscope.validation.figures import all_figures

    figures = [
        ValidatedFigure(
            example=example.title,
            name=figure.name,
            published=figure.published,
            recomputed=figure.recomputed,
            found=figure.computed,
            tolerance=figure.tolerance,
            agrees=figure.agrees,
            remark=figure.remark,
        )
        for example, figure in all_figures(sections)
    ]
    return Validation(valid=is_valid, installation=installation, figures=figures)


def _examples_table(sections: Sequence["Section"]) -> TextTable:
    rows = []
    for section in sections:
        for example in section.examples:
            agreeing = sum(figure.agrees for figure in example.figures)
            rows.append([example.title, f"{agreeing} of {len(example.figures)}"])
    return TextTable(["Example", "Figures that agree"], rows)


def _installation() -> str:
    """Today's date, the versions and the system, as a sentence."""
    import platform
    from datetime import date
    from importlib.metadata import version

    names = ("calscope", "numpy", "scipy", "statsmodels")
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return f"Run on {date.today()} with {versions} and {system}."
