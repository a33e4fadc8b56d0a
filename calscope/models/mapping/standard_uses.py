"""Standards as results used them, between their values and their rows."""

from collections.abc import Iterable

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from calscope.analysis.standards.in_use import Certificate, Drift, StandardInUse, Table
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.standard_uses import StandardUse


def on_withdrawn(session: Session, standards: Iterable[StandardInUse]) -> list[str]:
    rows = (
        session.get_one(CalibrationRow, s.certificate.calibration)
        for s in standards
        if s.certificate.calibration
    )
    return [
        f"This rests on calibration {row.id}, which is {row.state} now. Run again."
        for row in rows
        if row.state != CURRENT
    ]


def store_use(session: Session, use: StandardInUse, fingerprint: str, version_id: int) -> None:
    if session.get(StandardUse, fingerprint):
        return
    certificate = use.certificate
    columns = {
        **vars(certificate.table),
        **{f"drift_{key}": value for key, value in vars(use.drift).items()},
        **{key: getattr(use, key) for key in ("name", "serial", "unit", "is_expired")},
        **{
            key: value
            for key, value in vars(certificate).items()
            if key not in ("table", "calibration", "response")
        },
    }
    statement = insert(StandardUse).values(
        fingerprint=fingerprint,
        version_id=version_id,
        standard_id=use.id,
        calibration_id=certificate.calibration,
        **{key: list(v) if isinstance(v, tuple) else v for key, v in columns.items()},
    )
    session.execute(statement.on_conflict_do_nothing())


def stored_uses(session: Session, fingerprints: Iterable[str]) -> list[StandardInUse]:
    return [_as_use(session.get_one(StandardUse, fingerprint)) for fingerprint in fingerprints]


def chain_of(session: Session, fingerprints: Iterable[str]) -> list[StandardInUse]:
    """These standards, each followed by those above it."""
    found: list[StandardInUse] = []
    for use in stored_uses(session, fingerprints):
        found += [use, *chain_of(session, use.certificate.above)]
    return list(dict.fromkeys(found))


def _as_use(row: StandardUse) -> StandardInUse:
    x, correction, u, dof, kinks = map(tuple, (row.x, row.correction, row.u, row.dof, row.kinks))
    table = Table(x, correction, u, dof, kinks, row.relative_u, row.holds_everywhere)
    certificate = Certificate(
        *(row.number, row.issuer),
        *(row.date, row.valid_until),
        table,
        row.is_adjusted,
        row.calibration_id,
        *(tuple(row.above), tuple(row.ancestors), tuple(row.flaws)),
    )
    drift = Drift(
        tuple(row.drift_x), tuple(row.drift_half_width), row.drift_relative, row.drift_source
    )
    identity = row.standard_id, row.name, row.serial, row.unit
    return StandardInUse(*identity, certificate, drift, row.is_expired)
