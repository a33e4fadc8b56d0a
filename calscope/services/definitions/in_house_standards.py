"""Standards that rest on a calibration of the laboratory's own."""

from collections.abc import Iterable

from sqlalchemy.orm import Session

from calscope.analysis.standards.in_use import StandardInUse
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.notices import Notice, NoticeKind

RESTS_ON_OLD_CALIBRATION = NoticeKind(
    "rests-on-old-calibration",
    "This rests on calibration {number}, which is {state} now. Run again.",
)


def on_withdrawn(session: Session, standards: Iterable[StandardInUse]) -> list[Notice]:
    """Warn of each standard whose own calibration has since been withdrawn or superseded."""
    warnings = []
    for standard in standards:
        if standard.certificate.calibration:
            row = session.get_one(CalibrationRow, standard.certificate.calibration)
            if row.state != CURRENT:
                warnings.append(RESTS_ON_OLD_CALIBRATION(number=row.id, state=row.state))
    return warnings
