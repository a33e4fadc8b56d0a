"""What `calscope verify` has checked, and what it has found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from calscope.errors import CalscopeError
from calscope.notices import Notice, NoticeKind

NOT_RECOMPUTABLE = NoticeKind("not-recomputable", "It cannot be recomputed: {reason}")


class Problem(NamedTuple):
    subject: str
    """The record or the file that is wrong."""
    notice: Notice


@dataclass
class Verification:
    checked: dict[str, int] = field(default_factory=dict)
    """How many of each kind of record."""
    problems: list[Problem] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    """What could not be checked, and is no fault."""

    def count(self, kind: str, subject: str, problem: Notice | None) -> None:
        """Count one record as checked, with what is wrong with it, if anything."""
        self.checked[kind] = self.checked.get(kind, 0) + 1
        if problem is not None:
            self.problems.append(Problem(subject, problem))

    def check(self, kind: str, subject: str, test: Callable[[], Notice | None]) -> None:
        """Count one record as checked by `test`. If that is refused, the refusal is the problem."""
        try:
            problem = test()
        except CalscopeError as error:
            problem = NOT_RECOMPUTABLE(reason=error.reason)
        self.count(kind, subject, problem)

    def note(self, notice: Notice) -> None:
        if notice not in self.notes:
            self.notes.append(notice)
