"""The validation as a Markdown page."""

import textwrap
from collections.abc import Sequence

from calscope.validation.figures import Example, Section, all_figures

_INTRODUCTION = (
    "ISO/IEC 17025 asks a laboratory to validate its software. `calscope validate` recomputes the "
    "published examples below on your own installation, and `--output FILE.md` writes this page "
    "for your records. Run it again after each upgrade.",
    "*Published* is the figure as its source prints it. *Recomputed* is derived from the source's "
    "data without calscope, where the source is wrong, rounds early or gives no figure; it is then "
    "the target. The tolerance is half a unit in the target's last digit. It is wider for Monte "
    "Carlo results, and where a guide rounds its intermediate steps. The guides' figures were "
    "taken from public transcriptions.",
)


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)


def verdict(sections: Sequence[Section]) -> str:
    """Say in one sentence whether all figures agree."""
    figures = [figure for _, figure in all_figures(sections)]
    failed = sum(not figure.agrees for figure in figures)
    if failed:
        return f"{failed} of {len(figures)} figures DO NOT AGREE."
    return f"All {len(figures)} figures agree."


def validation_page(sections: Sequence[Section], installation: str = "") -> str:
    """Write the page. `installation` says when and with which versions it was computed."""
    blocks = ["# Validation"]
    blocks += [_paragraph(text) for text in _INTRODUCTION]
    blocks.append(_paragraph(f"**{verdict(sections)}** {installation}".strip()))
    for section in sections:
        blocks.append(f"## {section.title}")
        for example in section.examples:
            blocks.append(f"### {example.title}")
            blocks.append(_paragraph(example.description))
            blocks.append(_table(example))
    return "\n\n".join(blocks) + "\n"


def _table(example: Example) -> str:
    """Lay out an example's figures, without the columns that would be empty."""
    figures = example.figures
    all_columns = {
        "Figure": [figure.name for figure in figures],
        "Published": [figure.published for figure in figures],
        "Recomputed": [figure.recomputed for figure in figures],
        "calscope": [figure.shown for figure in figures],
        "Tolerance": [f"{figure.tolerance:.2g}" for figure in figures],
        "Agrees": ["yes" if figure.agrees else "**NO**" for figure in figures],
        "Remark": [figure.remark for figure in figures],
    }
    columns = {header: cells for header, cells in all_columns.items() if any(cells)}
    rows = [list(columns), ["---"] * len(columns)]
    for index in range(len(figures)):
        rows.append([cells[index] for cells in columns.values()])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
