"""What calscope tells its user beside a result: a note, a warning, or why a file was refused.

A notice is a value, not a sentence. Code tells notices apart by their kind, and a document puts
them into its own language by their code. The English is only one rendering.

Each kind is declared once, at the top of the module that gives it:

    EXPIRED = NoticeKind("certificate-expired", "The certificate of {name} expired on {day}.")

    notice = EXPIRED(name=quote(standard.id), day=certificate.valid_until)
    notice.kind == EXPIRED
    notice.text

Codes are stored, so a code never changes its meaning.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from typing import TypeAlias

from calscope.errors import CalscopeError


class Severity(StrEnum):
    NOTE = "note"
    """How something was understood or done. Nothing is wrong."""
    WARNING = "warning"
    """The work was done, and a person should look at it."""
    REFUSAL = "refusal"
    """The work was not done."""


@dataclass(frozen=True)
class Figure:
    """A rounded number and its unit. A translation gives it its own decimal mark and symbol."""

    number: str
    unit: str = ""

    def __str__(self) -> str:
        """Angles take no space, as in the SI brochure, 5.4.3."""
        if self.unit in ("", "°", "′", "″"):
            return f"{self.number}{self.unit}"
        return f"{self.number} {self.unit}"


Parameter: TypeAlias = "str | int | date | Figure | Notice"
"""A `str` is a name or a user's own text, and is never translated."""


@dataclass(frozen=True)
class NoticeKind:
    """One thing that can be said. Kinds are equal if their codes are."""

    code: str
    template: str = field(compare=False)
    """The English, with `{name}` for each parameter."""
    severity: Severity = field(default=Severity.WARNING, compare=False)

    def __call__(self, **parameters: Parameter) -> "Notice":
        return Notice(self, parameters)


@dataclass(frozen=True)
class Notice:
    """One thing that is said. Call its `NoticeKind` to make one."""

    kind: NoticeKind
    parameters: Mapping[str, Parameter]
    file: str = ""
    """The file that it is about, by its name in the workspace."""
    place: str = ""
    """Where in that file, such as a sheet, a row or a key."""

    def __hash__(self) -> int:
        return hash((self.code, self.file, self.place, frozenset(self.parameters.items())))

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def severity(self) -> Severity:
        return self.kind.severity

    @property
    def text(self) -> str:
        """In English, with its place and without its file."""
        sentence = self.kind.template.format_map(self.parameters).strip()
        return f"{self.place}: {sentence}" if self.place else sentence

    def about(self, file: str) -> "Notice":
        return replace(self, file=file)

    def at(self, place: str) -> "Notice":
        return replace(self, place=place)

    def __str__(self) -> str:
        return self.text


REFUSED = NoticeKind("refused", "{cause}. {remedy}", Severity.REFUSAL)
STORED_TEXT = NoticeKind("stored-text", "{text}")
"""What comes back from a record that holds only the sentence, such as a run's log."""


def refusal(error: CalscopeError, file: str) -> Notice:
    """An error that stops the work on one file, and not the run."""
    return REFUSED(cause=error.cause, remedy=error.remedy).about(file).at(error.place)


def texts_of(notices: Iterable[Notice]) -> list[str]:
    """The English, for JSON and the Python API."""
    return [notice.text for notice in notices]
