"""The hashes that are stored, each with the exact text that it is taken of.

A stored hash is compared with a fresh one years later, so these texts never change. They are
spelled out here, and take no name from the code: a class or a field may be renamed freely.
tests/models/test_fingerprints.py pins them.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calscope.analysis.derived.definition import Conditions
    from calscope.analysis.method import Method
    from calscope.analysis.scope.revision import Scope
    from calscope.analysis.standards.in_use import StandardInUse


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def standard_fingerprint(standard: "StandardInUse") -> str:
    """Of a standard as it stood on one day. It is the key of `standard_use`."""
    certificate = standard.certificate
    table = _record(
        "Table",
        x=_numbers(certificate.table.x),
        correction=_numbers(certificate.table.correction),
        u=_numbers(certificate.table.u),
        dof=_numbers(certificate.table.dof),
        kinks=_numbers(certificate.table.kinks),
        relative_u=_number(certificate.table.relative_u),
        holds_everywhere=_truth(certificate.table.holds_everywhere),
    )
    encoded_certificate = _record(
        "Certificate",
        number=_text(certificate.number),
        issuer=_text(certificate.issuer),
        date=_day(certificate.date),
        valid_until=_day(certificate.valid_until),
        table=table,
        is_adjusted=_truth(certificate.is_adjusted),
        calibration="None" if certificate.calibration is None else str(certificate.calibration),
        above=_texts(certificate.above),
        ancestors=_texts(certificate.ancestors),
        flaws=_texts(certificate.provisional_reasons),
    )
    drift = _record(
        "Drift",
        x=_numbers(standard.drift.x),
        half_width=_numbers(standard.drift.half_width),
        relative=_number(standard.drift.relative),
        source=_text(standard.drift.source),
    )
    encoded_standard = _record(
        "StandardInUse",
        id=_text(standard.id),
        name=_text(standard.name),
        serial=_text(standard.serial),
        unit=_text(standard.unit),
        certificate=encoded_certificate,
        drift=drift,
        is_expired=_truth(standard.is_expired),
    )
    return _hash(encoded_standard, *_pieces_and_data_sheet(standard))


def _pieces_and_data_sheet(standard: "StandardInUse") -> list[str]:
    """Give nothing for a standard that has neither, so that its hash is that of release 0.1.0."""
    table = standard.certificate.table
    parts = [
        _record(
            "Piece",
            id=_text(piece.id),
            figures=_numbers([piece.nominal, piece.correction, piece.u, piece.dof, piece.drift]),
            mpe="None" if piece.mpe is None else _number(piece.mpe),
        )
        for piece in table.pieces
    ]
    parts += [_tuple([_text(name), _number(drift)]) for name, drift in standard.drift.of_pieces]
    if table.data_sheet:
        parts.append(_number(table.data_sheet.k or 0))
        parts += [
            _record(
                "Limit",
                names=_texts([row.function, row.unit, row.band_unit]),
                figures=_numbers([row.low, row.high, row.share, row.floor, *(row.band or ())]),
            )
            for row in table.data_sheet.rows
        ]
    return parts


def result_fingerprint(
    engine_version: int, method_version: int, standards: Sequence[str], failure: str
) -> str:
    """Of all that a calibration's results depend on, besides its readings.

    `standards` are fingerprints. `failure` says why they are not to be had, or is empty.
    """
    return _hash(str(engine_version), str(method_version), _texts(standards), _text(failure))


def capability_fingerprint(of_results: str, calibrations: Sequence[int]) -> str:
    """Of all that a method's curves depend on: its `result_fingerprint`, and the evidence."""
    return _hash(_text(of_results), _tuple(str(number) for number in calibrations))


def reader_fingerprint(method: "Method") -> str:
    """Of all in a method that bears on how its readings files are read."""
    hints = method.hints
    encoded_hints = _record(
        "FileHints",
        columns=_mapping({role: _texts(headers) for role, headers in hints.columns.items()}),
        decimal=_text(hints.decimal),
        date_order=_text(hints.date_order),
        encoding=_text(hints.encoding),
        sheets=_texts(hints.sheets),
        blocks=_texts(hints.blocks),
    )
    names = _list(_text(name) for name in sorted(method.model.declared))
    return _hash(
        encoded_hints,
        _truth(method.model.is_sensor),
        names,
        _text(method.parameter),
        *_points_and_columns(method),
    )


def _points_and_columns(method: "Method") -> list[str]:
    """Give a part for each such setting that the method has. Release 0.1.0 had none of them."""
    columns = method.columns
    lists: dict[str, Sequence[str]] = {
        "aliases": method.aliases,
        "by": method.points.by,
        "ignore": method.points.ignore,
        "where": [f"{name} {wanted}" for name, wanted in _as_texts(method.points.where).items()],
        "side_tests": method.points.side_tests,
        "required": method.hints.required,
        "numbers": columns.numbers,
        "texts": columns.texts,
        "in_reading": columns.in_reading,
        "labels": columns.labels,
        "stacks": method.stack_columns,
    }
    flags = {
        "series": columns.has_series,
        "order": columns.has_order,
        "digits": method.hints.resolution_from_digits,
    }
    parts = [_record(name, names=_texts(names)) for name, names in lists.items() if names]
    return parts + [_text(name) for name, is_set in flags.items() if is_set]


def _as_texts(conditions: "Conditions") -> dict[str, str]:
    return {
        name: wanted if isinstance(wanted, str) else _number(wanted.magnitude) + wanted.unit.symbol
        for name, wanted in conditions.items()
    }


def workspace_fingerprint(audit_log: str, files: Iterable[tuple[str, int, int]]) -> str:
    """Of what a backup would hold: the audit log's state, and each file's name, size and time."""
    states = _list(_tuple([_text(name), str(size), str(time)]) for name, size, time in files)
    return _hash(_text(audit_log), states)


def wording_digest(scope: "Scope") -> str:
    """Of an approved scope's texts and numbers, so that no later typesetting alters it."""
    lab = scope.laboratory
    lines: list[object] = [lab.name, lab.address, lab.accreditation_number, lab.accreditation_body]
    for entry in scope.offered:
        statement = entry.statement
        lines += [entry.method, entry.quantity, entry.object, entry.document, entry.remarks]
        lines += [entry.probability, entry.k, statement.unit, statement.uncertainty_unit]
        lines += statement.wording
        for part in statement.subranges:
            lines += [part.low, part.high, part.u_low, part.u_high, part.excludes_low]
            if formula := part.formula:
                lines += [formula.family, *formula.coefficients, formula.of_magnitude]
            if part.band:
                lines += [part.band.low, part.band.high]
    return sha256_of("\n".join(str(line) for line in lines).encode())


# Each of these gives the text of one kind of value. They look like Python's literals.


def _hash(*parts: str) -> str:
    return sha256_of(_tuple(parts).encode())


def _record(label: str, /, **fields: str) -> str:
    listed = ", ".join(f"{name}={value}" for name, value in fields.items())
    return f"{label}({listed})"


def _tuple(parts: Iterable[str]) -> str:
    listed = list(parts)
    if len(listed) == 1:
        return f"({listed[0]},)"
    return f"({', '.join(listed)})"


def _list(parts: Iterable[str]) -> str:
    return f"[{', '.join(parts)}]"


def _mapping(parts: Mapping[str, str]) -> str:
    listed = ", ".join(f"{_text(key)}: {value}" for key, value in parts.items())
    return f"{{{listed}}}"


def _text(text: str) -> str:
    return repr(str(text))


def _texts(texts: Iterable[str]) -> str:
    return _tuple(_text(text) for text in texts)


def _number(number: float) -> str:
    """The shortest digits that read back as the same float."""
    return repr(float(number))


def _numbers(numbers: Iterable[float]) -> str:
    return _tuple(_number(number) for number in numbers)


def _truth(is_true: bool) -> str:
    return "True" if is_true else "False"


def _day(day: date) -> str:
    return f"datetime.date({day.year}, {day.month}, {day.day})"
