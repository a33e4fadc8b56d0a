"""A standard as a result used it, to and from its row in `standard_use`."""

from collections.abc import Iterable

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from calscope.analysis.standards.in_use import Certificate, CorrectionTable, Drift, StandardInUse
from calscope.models.standard_uses import StandardUse


def store_use(session: Session, use: StandardInUse, fingerprint: str, version_id: int) -> None:
    """Store it, unless it is there already or another worker is storing it."""
    if session.get(StandardUse, fingerprint):
        return
    certificate = use.certificate
    table = certificate.table
    statement = insert(StandardUse).values(
        fingerprint=fingerprint,
        version_id=version_id,
        standard_id=use.id,
        name=use.name,
        serial=use.serial,
        unit=use.unit,
        number=certificate.number,
        issuer=certificate.issuer,
        date=certificate.date,
        valid_until=certificate.valid_until,
        is_expired=use.is_expired,
        is_adjusted=certificate.is_adjusted,
        calibration_id=certificate.calibration,
        above=list(certificate.above),
        ancestors=list(certificate.ancestors),
        provisional_reasons=list(certificate.provisional_reasons),
        x=list(table.x),
        correction=list(table.correction),
        u=list(table.u),
        dof=list(table.dof),
        kinks=list(table.kinks),
        relative_u=table.relative_u,
        holds_everywhere=table.holds_everywhere,
        drift_x=list(use.drift.x),
        drift_half_width=list(use.drift.half_width),
        drift_relative=use.drift.relative,
        drift_source=use.drift.source,
    )
    session.execute(statement.on_conflict_do_nothing())


def stored_uses(session: Session, fingerprints: Iterable[str]) -> list[StandardInUse]:
    return [use_of(session.get_one(StandardUse, fingerprint)) for fingerprint in fingerprints]


def chain_of(session: Session, fingerprints: Iterable[str]) -> list[StandardInUse]:
    """These standards, each followed by those above it."""
    chain: list[StandardInUse] = []
    for use in stored_uses(session, fingerprints):
        chain.append(use)
        chain += chain_of(session, use.certificate.above)
    return list(dict.fromkeys(chain))


def use_of(row: StandardUse) -> StandardInUse:
    table = CorrectionTable(
        x=tuple(row.x),
        correction=tuple(row.correction),
        u=tuple(row.u),
        dof=tuple(row.dof),
        kinks=tuple(row.kinks),
        relative_u=row.relative_u,
        holds_everywhere=row.holds_everywhere,
    )
    certificate = Certificate(
        number=row.number,
        issuer=row.issuer,
        date=row.date,
        valid_until=row.valid_until,
        table=table,
        is_adjusted=row.is_adjusted,
        calibration=row.calibration_id,
        above=tuple(row.above),
        ancestors=tuple(row.ancestors),
        provisional_reasons=tuple(row.provisional_reasons),
    )
    drift = Drift(
        x=tuple(row.drift_x),
        half_width=tuple(row.drift_half_width),
        relative=row.drift_relative,
        source=row.drift_source,
    )
    return StandardInUse(
        id=row.standard_id,
        name=row.name,
        serial=row.serial,
        unit=row.unit,
        certificate=certificate,
        drift=drift,
        is_expired=row.is_expired,
    )
