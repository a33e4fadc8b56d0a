"""Notices, between their values and their two columns.

`warnings` holds the English, for SQL. `notices` holds each one's code and parameters, and its
template too, so that a stored warning keeps its words when a later release rewords it.
"""

import operator
from collections.abc import Sequence
from datetime import date
from typing import Any, Protocol

from calscope.models.mapping.old_warnings import recognise
from calscope.notices import Figure, Notice, NoticeKind, Parameter, Severity, texts_of


class RowWithWarnings(Protocol):
    @property
    def warnings(self) -> list[str]: ...

    @property
    def notices(self) -> list[dict[str, Any]] | None: ...


def notice_columns(notices: Sequence[Notice]) -> dict[str, Any]:
    return {
        "warnings": texts_of(notices),
        "notices": [_encoded(notice) for notice in notices] or None,
    }


def notices_in(row: RowWithWarnings) -> list[Notice]:
    if row.notices is None:
        return [recognise(sentence) for sentence in row.warnings]
    return [_decoded(stored) for stored in row.notices]


def _encoded(notice: Notice) -> dict[str, Any]:
    return {
        "code": notice.code,
        "severity": notice.severity.value,
        "template": notice.kind.template,
        "place": notice.place,
        "parameters": {
            name: _encoded_parameter(value) for name, value in notice.parameters.items()
        },
    }


def _encoded_parameter(value: Parameter) -> Any:
    if isinstance(value, Notice):
        return {"notice": _encoded(value)}
    if isinstance(value, Figure):
        return {"number": value.number, "unit": value.unit}
    if isinstance(value, date):
        return {"date": value.isoformat()}
    return value if isinstance(value, str) else operator.index(value)


def _decoded(stored: dict[str, Any]) -> Notice:
    kind = NoticeKind(stored["code"], stored["template"], Severity(stored["severity"]))
    parameters = {name: _decoded_parameter(value) for name, value in stored["parameters"].items()}
    return Notice(kind, parameters, place=stored["place"])


def _decoded_parameter(stored: Any) -> Parameter:
    if isinstance(stored, str | int):
        return stored
    if "notice" in stored:
        return _decoded(stored["notice"])
    if "date" in stored:
        return date.fromisoformat(stored["date"])
    return Figure(stored["number"], stored["unit"])
