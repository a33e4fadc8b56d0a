"""The base of every JSON answer and document, and the text in which they are written."""

import json
import math
from datetime import date
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _finite_or_none(number: float | None) -> float | None:
    if number is None or not math.isfinite(number):
        return None
    return number


Number = Annotated[float | None, AfterValidator(_finite_or_none)]
"""A number that may be missing, undefined or infinite. JSON has only null for all three."""


class JsonModel(BaseModel):
    """One JSON object. Its keys are its fields, in their order, and are a promise to users.

    The docstring under a field is its description in OpenAPI.
    """

    model_config = ConfigDict(frozen=True, serialize_by_alias=True, use_attribute_docstrings=True)


def json_text(model: JsonModel) -> str:
    """Write a model as commands and exports do.

    The text is ASCII only, so that it survives any terminal's encoding. Pydantic's own writer
    spells exponents and time zones differently, which would change the bytes of scope.json.
    """
    return json.dumps(_plain(model.model_dump()), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    """The value in the types that the json module can write."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return _finite_or_none(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Path):
        return str(value)
    return value
