"""The one kind of error that is meant for users. Any other exception is a bug."""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

FREE_SPACE = "Free some space on its disk, and try again. What was stored before is kept."


class CalscopeError(Exception):
    """A refusal: its cause, its remedy, and the file and place where it arose.

    Below the front ends nobody knows how the caller spells an argument. So a remedy or a place
    writes it by its Python name in backticks, and lists it in `arguments`:

        CalscopeError("the budget needs a point", "Give it with `nominal`.", arguments=["nominal"])

    The command line then shows `--nominal`.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        place: str = "",
        file: str = "",
        arguments: Sequence[str] = (),
    ) -> None:
        super().__init__(cause, remedy, place, file, arguments)
        self.cause = cause
        self.remedy = remedy
        self.place = place
        self.file = file
        self.arguments = arguments

    def respell_arguments(self, spelling: Callable[[str], str]) -> None:
        """Name its arguments as one front end does."""
        for name in self.arguments:
            self.remedy = self.remedy.replace(f"`{name}`", spelling(name))
            self.place = self.place.replace(f"`{name}`", spelling(name))
        self.arguments = ()

    @property
    def reason(self) -> str:
        """The message without the file's name."""
        place = f"{self.place}: " if self.place else ""
        return f"{place}{self.cause}. {self.remedy}".strip()

    def __str__(self) -> str:
        if not self.file:
            return self.reason
        return f"{self.file}{', ' if self.place else ': '}{self.reason}"


class NotFound(CalscopeError):
    """What was asked for does not exist."""


class Busy(CalscopeError):
    """A run is in the way. Later, the same request will do."""


class DatabaseFault(CalscopeError):
    """The database cannot be reached or used. A later attempt may succeed."""


def _unless_full(error: OSError, remedy: str) -> str:
    return FREE_SPACE if error.errno in (errno.ENOSPC, errno.EDQUOT) else remedy


def write_fault(error: OSError, file: object, comfort: str = "") -> CalscopeError:
    remedy = _unless_full(error, "Close it in any viewer, check the folder, and try again.")
    cause = f"it cannot be written ({error.strerror})"
    return CalscopeError(cause, f"{remedy} {comfort}".strip(), file=str(file))


def file_fault(error: OSError) -> CalscopeError:
    remedy = _unless_full(error, "Check the path and its permissions.")
    file = str(error.filename or "")
    return CalscopeError(
        f"{'it' if file else 'a file'} cannot be used ({error.strerror})", remedy, file=file
    )


@contextmanager
def located(*, place: str = "", file: str = "") -> Iterator[None]:
    """Give a place or a file to a refusal raised by code that could not know it."""
    try:
        yield
    except CalscopeError as error:
        error.place = error.place or place
        error.file = error.file or file
        raise


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    by_fold = {known_name.casefold(): known_name for known_name in names}
    nearest = get_close_matches(name.casefold(), by_fold, n=1)
    if nearest:
        return f"Did you mean '{by_fold[nearest[0]]}'?"
    if not names:
        return ""
    return f"Known: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."


def quote(text: str, longest: int = 60) -> str:
    """A user's text, short and printable enough to stand in a message."""
    shown = "".join(char if char.isprintable() else " " for char in text[:longest])
    return f"'{shown}{'…' if len(text) > longest else ''}'"
