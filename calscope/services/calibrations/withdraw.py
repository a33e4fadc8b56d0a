"""Taking a mistaken calibration out of use."""

from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.models.calibrations import CURRENT, WITHDRAWN, CalibrationRow
from calscope.services.workspace.laboratory import Laboratory, system_user

_LARGEST_NUMBER = 2**31 - 1
"""The database refuses even to look for a larger one."""


def withdraw_calibration(lab: Laboratory, number: int, reason: str, by: str = "") -> CalibrationRow:
    """Take a calibration out of use. Its record stays, and its file never brings it back."""
    if not reason.strip():
        raise CalscopeError("the reason is empty", "Say why; the audit log keeps it.")
    remedy = "'calscope results INSTRUMENT' shows the numbers in use."
    with lab.transaction() as session:
        row = None
        if number <= _LARGEST_NUMBER:
            row = session.get(CalibrationRow, number, with_for_update=True)
        if row is None:
            raise CalscopeError(f"there is no calibration {number}", remedy)
        if row.state != CURRENT:
            raise CalscopeError(f"calibration {number} is {row.state} already", remedy)
        row.state = WITHDRAWN
        event = audit.Event("calibration withdrawn", str(number), reason.strip())
        audit.record(session, by or system_user(), [event])
    return row
