"""The formats in which the scope is exported.

`calscope scope export`, the site's downloads and the submission all read the one table here, so
a new format takes its writer and one line. The command line reads the table as it starts, so each
writer imports what it needs only when it is called.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calscope.analysis.scope.revision import Scope

Writer = Callable[["Scope", str, str], bytes]
"""Gives a file's content from the scope, a language's code and a layout's name."""


@dataclass(frozen=True)
class ExportFormat:
    name: str
    """As users write it, in `--format` and in a download's address."""
    suffix: str
    media_type: str
    """What the site sends a file with that suffix as."""
    writer: Writer | None
    """None for the PDF, which is made only once for a revision and then taken from the store."""
    is_submitted: bool = False
    """Whether the package for the accreditation body holds the scope in this format."""


def _workbook(scope: "Scope", language: str, layout: str) -> bytes:
    from calscope.reports.scope.scope_sheets import scope_workbook

    return scope_workbook(scope, language, layout)


def _csv(scope: "Scope", language: str, layout: str) -> bytes:
    from calscope.reports.scope.scope_sheets import scope_csv

    return scope_csv(scope, language, layout)


def _json(scope: "Scope", language: str, layout: str) -> bytes:
    from calscope.reports.scope.scope_json import ScopeDocument
    from calscope.reports.toolkit.json_text import json_text

    translated = scope.in_language(language)
    document = ScopeDocument.of(translated, translated.offered)
    return (json_text(document) + "\n").encode()


ANY_FILE = "application/octet-stream"
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

FORMATS = (
    ExportFormat("xlsx", ".xlsx", _WORKBOOK, _workbook, is_submitted=True),
    ExportFormat("csv", ".csv", ANY_FILE, _csv),
    ExportFormat("json", ".json", "application/json", _json, is_submitted=True),
    ExportFormat("pdf", ".pdf", "application/pdf", writer=None),
)

FORMAT_NAMED = {export_format.name: export_format for export_format in FORMATS}
