"""Checks the records against their hashes, their files and a fresh computation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.comparing import understatement
from calscope.analysis.method import Method
from calscope.analysis.scope.revision import SUPERSEDED, WITHDRAWN
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow, PointRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.certificates import CertificateRow
from calscope.models.definitions import MethodVersion
from calscope.models.files import StoredFile
from calscope.models.fingerprints import (
    capability_fingerprint,
    sha256_of,
    standard_fingerprint,
    wording_digest,
)
from calscope.models.mapping.standard_uses import stored_uses
from calscope.models.results import Correction, Evaluation, PointResult
from calscope.models.scope import EntryRow, Publication, Revision
from calscope.models.standard_uses import StandardUse
from calscope.readers.readings.inbox_file import MethodIndex, read_inbox_file
from calscope.services.calibrations.evaluate import fitted_columns, outcomes, point_rows
from calscope.services.calibrations.inbox import point_columns, within_inbox
from calscope.services.calibrations.load import stored_calibrations
from calscope.services.definitions.methods import method_as_used, parse_stored
from calscope.services.scope.cmc import evidence_of
from calscope.services.scope.stored_curves import capability_as_used, stored_capability
from calscope.services.workspace.laboratory import Laboratory


@dataclass
class Verification:
    checked: dict[str, int] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)
    """Each with its subject."""
    notes: list[str] = field(default_factory=list)

    def count(self, kind: str, subject: str, problem: str) -> None:
        self.checked[kind] = self.checked.get(kind, 0) + 1
        if problem:
            self.problems.append((subject, problem))

    def check(self, kind: str, subject: str, test: Callable[[], str]) -> None:
        try:
            self.count(kind, subject, test())
        except CalscopeError as error:
            self.count(kind, subject, f"It cannot be recomputed: {error.reason}")


def verify(lab: Laboratory, tell: Callable[[str, int, int], None]) -> Verification:
    """In one snapshot, so that a run at the same time causes no false alarm."""
    found = Verification()
    with lab.transaction() as session:
        session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        tell("Checking the files", 0, 0)
        _files(lab, session, found)
        ids = session.scalars(select(CalibrationRow.id).order_by(CalibrationRow.id)).all()
        methods = _versions(session)
        for done, number in enumerate(ids):
            tell("Recomputing the calibrations", done, len(ids))
            _calibration(session, session.get_one(CalibrationRow, number), methods, found)
        tell("Recomputing the scope", 0, 0)
        _scope(session, found)
    found.notes = list(dict.fromkeys(found.notes))
    return found


def _files(lab: Laboratory, session: Session, found: Verification) -> None:
    fits = StoredFile.sha256 == func.encode(func.sha256(StoredFile.content), "hex")
    for sha256, is_intact in session.execute(select(StoredFile.sha256, fits)):
        problem = "" if is_intact else "Its content does not fit its hash."
        found.count("files", f"stored file {sha256[:16]}", problem)
    for key in session.scalars(select(StandardUse.fingerprint)).all():
        (use,) = stored_uses(session, [key])
        problem = "" if standard_fingerprint(use) == key else "Its stored values have been changed."
        found.count("standards", f"standard {use.id}, {use.certificate.number}", problem)
    documents = {row.path: row.sha256 for row in session.scalars(select(Publication))}
    for certificate in session.scalars(select(CertificateRow)):
        documents |= certificate.files
    for name, sha256 in documents.items():
        path = lab.workspace.root / name
        if path.is_file():
            is_same = sha256_of(path.read_bytes()) == sha256
            problem = "" if is_same else "It is not the document that was published."
            found.count("documents", name, problem)


def _versions(session: Session) -> dict[str, list[bytes]]:
    """Each method's files, the newest first."""
    query = select(MethodVersion.method_id, StoredFile.content).join(MethodVersion.file)
    found: dict[str, list[bytes]] = {}
    for name, content in session.execute(query.order_by(MethodVersion.id.desc())):
        found.setdefault(name, []).append(content)
    return found


def _calibration(
    session: Session, row: CalibrationRow, methods: dict[str, list[bytes]], found: Verification
) -> None:
    subject = f"calibration {row.id} ({row.path})"
    found.check("calibrations", subject, lambda: _readings(session, row, methods))
    budget = session.get(Evaluation, row.id)
    if row.state != CURRENT or budget is None or budget.failure:
        return
    stored = method_as_used(session, budget.version_id, budget.standard_uses)
    if stored.fingerprint != budget.fingerprint:
        found.notes.append(
            "Results of an earlier release were not recomputed; a run replaces them."
        )
        return

    def recomputed() -> str:
        (member,) = stored_calibrations(session, [row.id])
        (outcome,) = outcomes(stored, [member])
        if isinstance(outcome, str):
            return f"Its budget cannot be recomputed: {outcome}"
        points = _rows(session, PointResult, row.id)
        shared = [budget.shared_x, budget.shared_u, budget.shared_dof]
        fresh = [values.tolist() for values in vars(outcome.systematic).values()]
        if not _agree([points, shared], [[*point_rows(row.id, outcome)], fresh]):
            return "Its stored results differ from a fresh computation."
        function = session.get(Correction, row.id)
        if function and function.fingerprint == budget.fingerprint:
            (columns,) = fitted_columns(stored, {row.id: outcome})
            scale = (
                max(map(abs, columns.get("coefficients", [0]))) + abs(columns.get("high", 0)) * 1e-4
            )
            if not _agree(
                [getattr(function, key) for key in columns], [*columns.values()], 1e-9 * scale
            ):
                return "Its stored correction function differs from a fresh fit."
        return ""

    found.check("results", subject, recomputed)


def _rows(
    session: Session, table: type[PointRow | PointResult], number: int
) -> list[tuple[Any, ...]]:
    query = select(table.__table__).filter_by(calibration_id=number).order_by(table.number)
    return [tuple(row) for row in session.execute(query)]


def _readings(session: Session, row: CalibrationRow, methods: dict[str, list[bytes]]) -> str:
    """The file is read again, with each version of its method until one gives these readings."""
    content, stored = (
        session.get_one(StoredFile, row.sha256).content,
        _rows(session, PointRow, row.id),
    )
    for fresh in _readings_again(row, content, methods):
        if fresh == stored:
            return ""
    return "Its stored readings are not those of its stored file."


def _readings_again(
    row: CalibrationRow, content: bytes, methods: dict[str, list[bytes]]
) -> Iterator[list[tuple[Any, ...]]]:
    for age in range(max(map(len, methods.values()))):

        def as_then(name: str, age: int = age) -> Method:
            return parse_stored(methods[name][min(age, len(methods[name]) - 1)], name)

        try:
            index = MethodIndex(methods, as_then)
            calibrations = read_inbox_file(content, within_inbox(row.path), index).calibrations
        except CalscopeError:
            continue
        for item in calibrations:
            identity = item.method.id, item.instrument, item.day, item.digest
            if identity == (row.method_id, row.instrument, row.date, row.digest):
                yield [(row.id, *point) for point in point_columns(item)]


def _scope(session: Session, found: Verification) -> None:
    capabilities: set[int] = set()
    for revision in session.scalars(select(Revision).order_by(Revision.number)).all():
        if revision.state == SUPERSEDED and revision.approval is None:
            continue
        subject = f"revision {revision.number}"
        is_same = (
            not revision.approval or wording_digest(revision.as_value()) == revision.approval.digest
        )
        found.count("revisions", subject, "" if is_same else "It is not as it was approved.")
        for entry in (e for e in revision.entries if e.status != WITHDRAWN and e.capability_id):
            row = session.get_one(CapabilityRow, entry.capability_id)
            is_due = revision.state != SUPERSEDED and row.id not in capabilities
            capabilities |= {row.id} if is_due else set()
            test = partial(_entry, session, entry, row, found, is_due)
            found.check("entries", f"{subject}, {entry.method_id}", test)


def _entry(
    session: Session, entry: EntryRow, row: CapabilityRow, found: Verification, again: bool
) -> str:
    stored = method_as_used(session, row.version_id, row.standard_uses)
    curves = supporting = stored_capability(stored.method, row).curves
    if entry.basis_id is not None:
        basis = session.get_one(CapabilityRow, entry.basis_id)
        supporting = capability_as_used(session, basis).curves
    if shortfall := understatement(entry.statement.as_value(), supporting):
        return f"Its statement lies below its own curve. {shortfall}"
    if not again:
        return ""
    if capability_fingerprint(stored.fingerprint, row.calibration_ids) != row.fingerprint:
        found.notes.append("Curves of an earlier release were not recomputed.")
        return ""
    evidence = evidence_of(session, stored.method, row.calibration_ids)
    for old, new in zip(curves, find_capability(stored.method, evidence).curves, strict=True):
        if not np.allclose(np.interp(new.x, old.x, old.U), new.U, rtol=1e-4, atol=0):
            return "Its stored curve differs from a fresh computation."
    return ""


def _agree(stored: Any, fresh: Any, slack: float = 0.0) -> bool:
    """Another machine may round the last digits otherwise."""
    if isinstance(stored, list | tuple) and isinstance(fresh, Sequence):
        return len(stored) == len(fresh) and all(map(partial(_agree, slack=slack), stored, fresh))
    if isinstance(stored, dict) and isinstance(fresh, dict):
        return _agree([stored.get(key) for key in fresh], [*fresh.values()], slack)
    if isinstance(stored, float | int) and isinstance(fresh, float):
        stored = float(stored)
    if isinstance(stored, float) and isinstance(fresh, float | int):
        is_unknown = math.isnan(stored) and math.isnan(fresh)
        return is_unknown or math.isclose(stored, fresh, rel_tol=1e-7, abs_tol=slack)
    return bool(stored == fresh)
