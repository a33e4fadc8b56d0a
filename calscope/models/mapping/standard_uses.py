"""A standard as a result used it, to and from its row in `standard_use`."""

import math
from collections.abc import Iterable
from typing import Any

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from calscope.analysis.standards.data_sheet import DataSheet, DataSheetRow
from calscope.analysis.standards.in_use import Certificate, CorrectionTable, Drift, StandardInUse
from calscope.analysis.standards.pieces import Piece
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
        details=_details(use),
    )
    session.execute(statement.on_conflict_do_nothing())


def _details(use: StandardInUse) -> dict[str, Any]:
    table = use.certificate.table
    details: dict[str, Any] = {"k": use.certificate.k}
    if table.pieces:
        details["pieces"] = [
            {
                "id": piece.id,
                "nominal": piece.nominal,
                "correction": piece.correction,
                "u": piece.u,
                "dof": piece.dof if math.isfinite(piece.dof) else None,
                "drift": piece.drift,
                "mpe": piece.mpe,
            }
            for piece in table.pieces
        ]
        details["drift_of_pieces"] = [list(pair) for pair in use.drift.of_pieces]
    if table.data_sheet:
        details["data_sheet_k"] = table.data_sheet.k
        details["data_sheet"] = [
            {
                "function": row.function,
                "unit": row.unit,
                "low": row.low,
                "high": row.high,
                "band": row.band,
                "band_unit": row.band_unit,
                "share": row.share,
                "floor": row.floor,
            }
            for row in table.data_sheet.rows
        ]
    return details


def _pieces_in(details: dict[str, Any]) -> tuple[Piece, ...]:
    return tuple(
        Piece(
            id=piece["id"],
            nominal=float(piece["nominal"]),
            correction=float(piece["correction"]),
            u=float(piece["u"]),
            dof=float(piece["dof"] or math.inf),
            drift=float(piece["drift"]),
            mpe=None if piece["mpe"] is None else float(piece["mpe"]),
        )
        for piece in details.get("pieces", ())
    )


def _data_sheet_in(details: dict[str, Any]) -> DataSheet | None:
    if "data_sheet" not in details:
        return None
    rows = tuple(
        DataSheetRow(
            function=row["function"],
            unit=row["unit"],
            low=float(row["low"]),
            high=float(row["high"]),
            band=(float(row["band"][0]), float(row["band"][1])) if row["band"] else None,
            band_unit=row["band_unit"],
            share=float(row["share"]),
            floor=float(row["floor"]),
        )
        for row in details["data_sheet"]
    )
    return DataSheet(rows=rows, k=details["data_sheet_k"])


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
    details = row.details or {}
    table = CorrectionTable(
        x=tuple(row.x),
        correction=tuple(row.correction),
        u=tuple(row.u),
        dof=tuple(row.dof),
        kinks=tuple(row.kinks),
        relative_u=row.relative_u,
        holds_everywhere=row.holds_everywhere,
        pieces=_pieces_in(details),
        data_sheet=_data_sheet_in(details),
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
        k=details.get("k"),
    )
    drift = Drift(
        x=tuple(row.drift_x),
        half_width=tuple(row.drift_half_width),
        relative=row.drift_relative,
        source=row.drift_source,
        of_pieces=tuple((name, float(drift)) for name, drift in details.get("drift_of_pieces", ())),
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
