"""Checks each calibration: its readings against its file, and its results against its readings."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache, partial
from typing import Any

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.record import (
    CalibrationRecord,
    Digits,
    RecordedPoint,
    StoredCalibration,
)
from calscope.analysis.method import Method
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.certificates import SectionRow
from calscope.models.definitions import MethodVersion
from calscope.models.files import StoredFile
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.results import correction_columns, evaluation_columns, point_columns
from calscope.models.results import IS_NEWEST, Correction, Evaluation, PointResult
from calscope.models.settlements import instrument_aliases
from calscope.notices import Notice, NoticeKind, Severity
from calscope.readers.readings.inbox_file import MethodIndex, read_inbox_file
from calscope.readers.readings.recording import digest_with_standards
from calscope.services.calibrations.evaluate import fresh_results
from calscope.services.calibrations.inbox import within_inbox
from calscope.services.definitions.methods import StoredMethod, method_as_used, parse_stored_method
from calscope.services.review.verification import Verification

READINGS_DIFFER = NoticeKind(
    "stored-readings-differ", "Its stored readings are not those of its stored file."
)
BUDGET_FAILS = NoticeKind("budget-not-recomputable", "Its budget cannot be recomputed: {reason}")
RESULTS_DIFFER = NoticeKind(
    "stored-results-differ", "Its stored results differ from a fresh computation."
)
FUNCTION_DIFFERS = NoticeKind(
    "stored-function-differs", "Its stored correction function differs from a fresh fit."
)
EARLIER_RESULTS = NoticeKind(
    "results-of-earlier-release",
    "Results of an earlier release were not recomputed; a run adds new ones.",
    Severity.NOTE,
)

# Another machine may round the last digits otherwise.
_RELATIVE_TOLERANCE = 1e-7

MethodFiles = Mapping[str, Sequence[bytes]]
"""Each method's files, the newest first."""


def verify_calibrations(
    session: Session, verification: Verification, tell: Callable[[str, int, int], None]
) -> None:
    ids = session.scalars(select(CalibrationRow.id).order_by(CalibrationRow.id)).all()
    methods = _method_files(session)
    aliases = instrument_aliases(session)
    for done, number in enumerate(ids):
        tell("Recomputing the calibrations", done, len(ids))
        row = session.get_one(CalibrationRow, number)
        calibration = stored_calibration(session, number)
        content = session.get_one(StoredFile, row.sha256).content
        subject = f"calibration {row.id} ({row.path})"
        has_labels = row.reader_version > 1
        test = partial(_readings_problem, calibration, content, methods, aliases, has_labels)
        verification.check("calibrations", subject, test)

        for evaluation in _results_that_count(session, row):
            method = method_as_used(session, evaluation.version_id, evaluation.standard_uses)
            if method.fingerprint == evaluation.fingerprint:
                test = partial(_results_problem, session, calibration, method, evaluation)
                verification.check("results", subject, test)
            else:
                verification.note(EARLIER_RESULTS())


def _results_that_count(session: Session, row: CalibrationRow) -> Sequence[Evaluation]:
    """Load the newest results of a calibration in use, and any that a certificate prints."""
    certified = select(SectionRow.result_number).filter_by(calibration_id=row.id)
    counts: ColumnElement[bool] = Evaluation.result_number.in_(certified)
    if row.state == CURRENT:
        counts |= IS_NEWEST
    query = select(Evaluation).filter_by(calibration_id=row.id, failure=None).where(counts)
    return session.scalars(query.order_by(Evaluation.result_number)).all()


def _method_files(session: Session) -> MethodFiles:
    query = select(MethodVersion.method_id, StoredFile.content).join(MethodVersion.file)
    files: dict[str, list[bytes]] = {}
    for name, content in session.execute(query.order_by(MethodVersion.id.desc())):
        files.setdefault(name, []).append(content)
    return files


def _readings_problem(
    calibration: StoredCalibration,
    content: bytes,
    methods: MethodFiles,
    aliases: Mapping[str, str],
    has_labels: bool,
) -> Notice | None:
    """Read the file again, with each version of its method until one gives these readings.

    What release 0.1.0 stored is read as that release did, without labels.
    """
    stored = calibration.record
    for fresh in _read_again(calibration, content, methods, has_labels):
        if fresh.key.renamed(aliases) == stored.key.renamed(aliases) and _says(fresh, stored):
            return None
    return READINGS_DIFFER()


def _says(fresh: CalibrationRecord, stored: CalibrationRecord) -> bool:
    """Tell whether a file says what is stored. Release 0.1.0 passed over its standards."""
    digest = stored.digest
    if not stored.standard_ids:
        digest = digest_with_standards(digest, fresh.standard_ids)
    elif stored.standard_ids != fresh.standard_ids:
        return False
    return fresh.digest == digest and _comparable(fresh.points) == _comparable(stored.points)


def _read_again(
    calibration: StoredCalibration, content: bytes, methods: MethodFiles, has_labels: bool
) -> Iterator[CalibrationRecord]:
    """What the file gives with the newest methods, then with those before, and so on."""
    path = calibration.path
    standards = {name.casefold() for name in calibration.record.standard_ids}

    @cache
    def method_of_age(age: int, name: str) -> Method:
        versions = methods[name]
        method = parse_stored_method(versions[min(age, len(versions) - 1)], name)
        return (
            method if has_labels else replace(method, hints=replace(method.hints, has_labels=False))
        )

    for age in range(max(len(versions) for versions in methods.values())):
        index = MethodIndex(methods, partial(method_of_age, age))
        try:
            parsed = read_inbox_file(content, within_inbox(path), index, standards)
        except CalscopeError:
            continue
        yield from parsed.calibrations


def _comparable(points: Sequence[RecordedPoint]) -> list[RecordedPoint]:
    """The points with each number spelled in one way, since PostgreSQL writes 1E+2 as 100."""

    def spelled(digits: Digits) -> Digits:
        number = Decimal(digits)
        if not number:
            return "0"
        text = f"{number:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    return [
        replace(
            point,
            nominal=None if point.nominal is None else spelled(point.nominal),
            references=[spelled(digits) for digits in point.references],
            readings=[spelled(digits) for digits in point.readings],
        )
        for point in points
    ]


def _results_problem(
    session: Session, calibration: StoredCalibration, method: StoredMethod, stored: Evaluation
) -> Notice | None:
    (fresh,) = fresh_results(method, [calibration])
    if isinstance(fresh.evaluated, CalscopeError):
        return BUDGET_FAILS(reason=fresh.evaluated.reason)

    (evaluation,) = _stored_rows(session, Evaluation, stored)
    points = _stored_rows(session, PointResult, stored)
    points.sort(key=lambda point: point["number"])
    fresh_points = point_columns(fresh)
    stored_points = {name: [point[name] for point in points] for name in fresh_points}
    if not _agree(stored_points, fresh_points) or not _agree(evaluation, evaluation_columns(fresh)):
        return RESULTS_DIFFER()

    (correction,) = _stored_rows(session, Correction, stored)
    columns = correction_columns(fresh)
    return None if _agree(correction, columns, _noise_of(columns)) else FUNCTION_DIFFERS()


def _stored_rows(
    session: Session, table: type[Evaluation | PointResult | Correction], result: Evaluation
) -> list[dict[str, Any]]:
    query = select(table.__table__).filter_by(
        calibration_id=result.calibration_id, result_number=result.result_number
    )
    return [dict(row) for row in session.execute(query).mappings()]


def _noise_of(function: Mapping[str, Any]) -> float:
    """By how much a fit's figures may differ, as a coefficient that should be zero never is."""
    largest = max(abs(coefficient) for coefficient in function.get("coefficients", [0]))
    return float(1e-9 * (largest + abs(function.get("high", 0)) * 1e-4))


def _agree(stored: Any, fresh: Any, noise: float = 0.0) -> bool:
    """Whether all that `fresh` holds is in `stored`, however deep in lists and dicts."""
    if isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            return False
        return all(_agree(old, new, noise) for old, new in zip(stored, fresh, strict=True))
    if isinstance(stored, dict) and isinstance(fresh, dict):
        return all(_agree(stored.get(name), new, noise) for name, new in fresh.items())
    are_numbers = isinstance(stored, float | int) and isinstance(fresh, float | int)
    if are_numbers and (isinstance(stored, float) or isinstance(fresh, float)):
        if math.isnan(stored) and math.isnan(fresh):
            return True
        return math.isclose(stored, fresh, rel_tol=_RELATIVE_TOLERANCE, abs_tol=noise)
    return bool(stored == fresh)
