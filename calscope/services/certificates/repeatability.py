"""Finding a repeatability for the points of a calibration that were read only once."""

from sqlalchemy.orm import Session

from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.calibrations import borrowing
from calscope.analysis.calibrations.calibration import BorrowedRepeatability, Calibration
from calscope.analysis.calibrations.evaluated import evaluate_record
from calscope.analysis.calibrations.record import CalibrationRecord
from calscope.analysis.method import Method
from calscope.models.calibrations import HAS_REPEATS, CalibrationRow
from calscope.services.scope.cmc import evidence_of
from calscope.services.scope.left_out import nearest_in_time

_MOST_CALIBRATIONS = 20


def borrow_repeatability(
    session: Session, row: CalibrationRow, method: Method, record: CalibrationRecord
) -> tuple[BorrowedRepeatability, ...]:
    """Give one for each such point, as far as repeats elsewhere can serve it."""
    if all(len(point.readings) > 1 for point in record.points):
        return ()
    evaluated = evaluate_record(method, record)
    calibration = evaluated.calibration
    by_point = {
        point: borrowing.from_other_points(method, calibration, point)
        for point in evaluated.points_without_repeatability
    }
    if not all(by_point.values()):
        for source, history in _histories(session, row, method).items():
            for point, borrowed in by_point.items():
                if borrowed is None:
                    by_point[point] = borrowing.from_history(
                        method, calibration, point, history, source
                    )
    return tuple(borrowed for borrowed in by_point.values() if borrowed)


def _histories(
    session: Session, row: CalibrationRow, method: Method
) -> dict[str, dict[int, Calibration]]:
    """Load the calibrations with repeats that lie nearest in time, but for those with a slip."""
    is_same_instrument = CalibrationRow.instrument == row.instrument
    conditions = {
        borrowing.SAME_INSTRUMENT: is_same_instrument & (CalibrationRow.id != row.id),
        borrowing.OTHER_INSTRUMENTS: ~is_same_instrument,
    }
    numbers = {
        source: nearest_in_time(session, row, _MOST_CALIBRATIONS, condition & HAS_REPEATS)
        for source, condition in conditions.items()
    }
    evidence = evidence_of(session, method, set().union(*numbers.values()))
    with_slips = {point.calibration for point in find_slips(method, evidence)}
    sound = [item for item in evidence if item.id not in with_slips]
    return {
        source: {item.id: item.calibration for item in sound if item.id in numbers[source]}
        for source in numbers
    }
