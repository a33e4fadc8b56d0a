"""The answer of any command or route that refuses, and notices about single files."""

from typing import Self

from calscope.errors import CalscopeError
from calscope.notices import Notice
from calscope.reports.toolkit.json_text import JsonModel


class Cause(JsonModel):
    """Why the work was refused."""

    message: str
    """The whole message, made of the other four."""
    cause: str
    """What is wrong."""
    remedy: str
    """What to do about it; it may be empty."""
    place: str
    """Where in the file, or in which argument; it may be empty."""
    file: str
    """The file that it is about; it may be empty."""


class Refusal(JsonModel):
    """What a command or a route answers in place of its result."""

    error: Cause
    """Why."""

    @classmethod
    def of(cls, error: CalscopeError) -> Self:
        cause = Cause(
            message=str(error),
            cause=error.cause,
            remedy=error.remedy,
            place=error.place,
            file=error.file,
        )
        return cls(error=cause)


class FileNotice(JsonModel):
    """A warning about one file, or why it was refused."""

    file: str
    """Its name in the workspace."""
    reason: str
    """The notice, in English."""

    @classmethod
    def of(cls, notice: Notice) -> Self:
        return cls(file=notice.file, reason=notice.text)
