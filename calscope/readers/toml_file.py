"""A TOML file checked against a schema, with errors in the user's terms."""

import re
import tomllib
import typing
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StringConstraints,
    ValidationError,
)

from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.text import decode, tidy

Text = Annotated[str, StringConstraints(max_length=300), AfterValidator(tidy)]
"""One short line of a user's text."""


def _day(value: Any) -> Any:
    """Read a date. A number is refused, for pydantic would take it for seconds since 1970."""
    if isinstance(value, datetime):
        return value.date()
    with suppress(ValueError):
        if isinstance(value, date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(value).strip()):
            return date.fromisoformat(str(value).strip())
    raise ValueError("should be a date such as 2026-03-04")


Day = Annotated[date, BeforeValidator(_day)]


class Schema(BaseModel):
    """A table of a TOML file. A misspelt key must not pass for an absent one."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


Language = Literal["en", "uk", "ru"]


def translations_in(tables: Mapping[Language, Schema]) -> dict[str, dict[str, str]]:
    """Collect the texts that [translations.…] tables give, by language and then by key."""
    translations: dict[str, dict[str, str]] = {}
    for language in sorted(tables):
        texts = tables[language].model_dump(exclude_defaults=True)
        if texts:
            translations[language] = texts
    return translations


S = TypeVar("S", bound=Schema)


def read_toml(content: bytes, schema: type[S]) -> S:
    """Parse a TOML file and check it against its schema. The first mistake is refused."""
    # TOML allows no non-breaking space between a key and its value.
    text = re.sub("[\xa0\u202f]", " ", decode(content).text)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(str(error), text) from None
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key is also a missing one; the misspelling is the better news.
        unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
        first_problem = unknown_keys[0] if unknown_keys else problems[0]
        raise _schema_error(schema, first_problem) from None


def _syntax_error(message: str, text: str) -> CalscopeError:
    """Reword an error of tomllib, which tells its line and its kind only in its message."""
    remedy = 'Write key = value, with text and quantities in straight quotes: q = "0.01 mm".'
    match = re.fullmatch(r"(?P<problem>.*) \(at line (?P<line>\d+), column \d+\)", message)
    if not match:
        return CalscopeError(f"this is not valid TOML ({message[:80]})", remedy)
    line = text.split("\n")[int(match["line"]) - 1].strip()
    key = line.partition("=")[0]
    if re.search("overwrite|twice|Duplicate", match["problem"]):
        remedy = "Give each key and each [table] once."
    elif not key.isascii():
        remedy = 'Put a name with letters beyond A to Z in quotes: "α" = …, [inputs."Δt"].'
    cause = f"{quote(line)} is not valid TOML ({match['problem'].lower()})"
    return CalscopeError(cause, remedy, f"line {match['line']}")


def _schema_error(schema: type[Schema], problem: Mapping[str, Any]) -> CalscopeError:
    """Reword one of the problems that pydantic has found."""
    path = problem["loc"]
    place = _place_of(path)
    if problem["type"] == "extra_forbidden":
        key = path[-1]
        if len(path) > 1 and key in schema.model_fields:
            remedy = "Move it above the file's first [table]."
        else:
            remedy = suggest(key, _table_at(schema, path[:-1]).model_fields)
        return CalscopeError("this key is not known", remedy, place)
    if problem["type"] == "missing":
        return CalscopeError("this key is missing", "Add it.", place)
    value = quote(str(problem["input"]))
    return CalscopeError(f"{value} {_in_toml_terms(problem['msg'])}", "Correct the value.", place)


def _place_of(path: tuple[str | int, ...]) -> str:
    """Write a path like `ranges[2].constants.q`, with the items of a list counted from 1."""
    place = ""
    for key in path:
        if isinstance(key, int):
            place += f"[{key + 1}]"
        else:
            place += f".{key}"
    return place.removeprefix(".").removesuffix(".[key]")


def _in_toml_terms(message: str) -> str:
    """Take the subject and Python's words out of pydantic's "Input should be …"."""
    message = re.sub(r"^(Value error,|Input|String|List|Tuple) ", "", message)
    message = re.sub(r"a valid dictionary.*", "a [table]", message)
    message = message.partition(", unable")[0]
    return message.replace(" after validation", "").replace("valid tuple", "list")


def _table_at(schema: type[Schema], path: tuple[str | int, ...]) -> type[Schema]:
    """Find the schema of the table at a path, which also holds users' names and indices."""
    keys = iter(path)
    for key in keys:
        annotation: Any = schema.model_fields[str(key)].annotation
        if typing.get_origin(annotation) in (dict, list):
            next(keys)  # The user's name or the index, which is no field.
            annotation = typing.get_args(annotation)[-1]
        if typing.get_origin(annotation) is Annotated:
            annotation = typing.get_args(annotation)[0]
        # An optional table is annotated `SomeTable | None`.
        alternatives = typing.get_args(annotation)
        schema = alternatives[0] if alternatives else annotation
    return schema
