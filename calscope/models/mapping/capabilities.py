"""A method's capability, to and from its rows in `capability` and `curve`."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.cmc.capability import Capability, cells_of
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.method import Method
from calscope.models.bulk import copy_rows
from calscope.models.capabilities import CapabilityRow, CurveRow
from calscope.models.mapping.best_device import device_columns, device_of
from calscope.models.mapping.notices import notice_columns, notices_in


def add_capability(
    session: Session,
    capability: Capability,
    *,
    run: int,
    version_id: int,
    fingerprint: str,
    calibrations: Sequence[int],
    standard_uses: Sequence[str],
) -> CapabilityRow:
    """Store it with its curves. The keywords say what it was computed from."""
    row = CapabilityRow(
        version_id=version_id,
        fingerprint=fingerprint,
        calibration_ids=list(calibrations),
        standard_uses=list(standard_uses),
        provisional=list(capability.provisional_reasons),
        why_no_type_a=capability.why_no_type_a,
        run_id=run,
        left_out=[_encoded_left_out(point) for point in capability.left_out],
        **notice_columns(capability.warnings),
    )
    session.add(row)
    session.flush()
    curves = [
        {
            "capability_id": row.id,
            "number": number,
            "x": curve.x.tolist(),
            "expanded": curve.U.tolist(),
            "ceiling": curve.ceiling.tolist(),
            "kinks": curve.kinks.tolist(),
            "has_one_k": curve.has_one_k,
            **device_columns(cell.device),
        }
        for number, (cell, curve) in enumerate(capability.cells, start=1)
    ]
    copy_rows(session, CurveRow, curves)
    return row


def stored_capability(method: Method, row: CapabilityRow) -> Capability:
    """`method` is the version that the row was computed from."""
    cells = []
    for (in_band, number), stored in zip(cells_of(method), row.curves, strict=True):
        cell = Cell(in_band, number, device_of(stored))
        curve = Curve(
            range=cell.range,
            x=floats(stored.x),
            U=floats(stored.expanded),
            ceiling=floats(stored.ceiling),
            kinks=floats(stored.kinks),
            band=cell.band,
            has_one_k=stored.has_one_k,
        )
        cells.append((cell, curve))
    return Capability(
        cells=tuple(cells),
        warnings=tuple(notices_in(row)),
        provisional_reasons=tuple(row.provisional),
        left_out=stored_left_out(row),
    )


def _encoded_left_out(point: LeftOut) -> dict[str, Any]:
    return {
        "calibration": point.calibration,
        "reason": point.reason,
        "x": point.x,
        "rows": list(point.rows),
        "readings": list(point.readings),
        "size": point.size,
        "usual": point.usual_deviation,
    }


def stored_left_out(row: CapabilityRow) -> tuple[LeftOut, ...]:
    return tuple(
        LeftOut(
            calibration=point["calibration"],
            reason=point["reason"],
            x=float(point["x"]),
            rows=tuple(point["rows"]),
            readings=tuple(map(float, point["readings"])),
            size=float(point["size"]),
            usual_deviation=float(point["usual"]),
        )
        for point in row.left_out
    )
