"""JSON as all commands and exports write it."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calscope.analysis.scope.revision import Entry, Scope
    from calscope.analysis.statements.rows import Subrange
    from calscope.analysis.statements.statement import Statement


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


def json_text(content: Mapping[str, Any]) -> str:
    """ASCII only, so that it survives any terminal's encoding."""
    return json.dumps(_plain(content), indent=2, allow_nan=False)


def _row_json(part: "Subrange") -> dict[str, Any]:
    band = part.band
    return {
        "from": part.low,
        "to": part.high,
        "U_from": part.u_low,
        "U_to": part.u_high,
        "from_excluded": part.excludes_low,
        "family": part.formula and part.formula.family,
        "expression": part.formula and part.formula.expression,
        "band": band and {"from": band.low, "to": band.high, "from_excluded": band.excludes_low},
    }


def _expression(statement: "Statement") -> str:
    *lower, last = (
        (part.formula.expression if part.formula else f"{part.u_low:f}", part.high)
        for part in statement.subranges
    )
    return "".join(f"{text} if x <= {high:f} else " for text, high in lower) + last[0]


def statement_json(statement: "Statement") -> dict[str, Any]:
    return {
        "unit": statement.unit,
        "uncertainty_unit": statement.uncertainty_unit,
        "form": statement.form,
        "max_excess": statement.max_excess,
        "statement": str(statement),
        "expression": _expression(statement) if statement.form == "function" else None,
        "parameter": statement.parameter and vars(statement.parameter),
        "subranges": [*map(_row_json, statement.subranges)],
    }


def scope_json(scope: "Scope", entries: Iterable["Entry"]) -> dict[str, Any]:
    keys = (
        "method",
        "status",
        "detail",
        "watch",
        "quantity",
        "object",
        "document",
        "remarks",
        "probability",
        "k",
    )
    return {
        "revision": scope.revision,
        "state": scope.state,
        "as_of": scope.as_of,
        "based_on": scope.based_on,
        "approval": scope.approval and vars(scope.approval),
        "laboratory": {k: v for k, v in vars(scope.laboratory).items() if k != "translations"},
        "entries": [
            {key: getattr(entry, key) for key in keys}
            | {"provisional": bool(entry.provisional), "provisional_reasons": entry.provisional}
            | statement_json(entry.statement)
            for entry in entries
        ],
    }
