"""Whether two records are of one calibration, and whether two names are of one instrument.

Two good instruments can read alike, so agreement counts as evidence only in readings that differ
from their references.
"""

import re
from collections import Counter

from calscope.analysis.calibrations.labels import LABELS
from calscope.analysis.calibrations.record import CalibrationRecord

# A near twin differs from the other in one reading, or in one for so many that agree in an error.
_AGREEMENTS_PER_DIFFERENCE = 3
# So many different readings that they have in common must show an error.
_LEAST_ERRORS = 3

_Readings = Counter[tuple[float, float]]


def plain_name(instrument: str) -> str:
    """Write an instrument's name in lower case, and without spaces, hyphens or underscores."""
    return re.sub(r"[\s_\-–]", "", instrument.casefold())


def _readings(record: CalibrationRecord) -> _Readings:
    """Count each pair of a reference and a reading."""
    pairs: _Readings = Counter()
    for point in record.points:
        for reference, reading in zip(point.references, point.readings, strict=True):
            pairs[float(reference), float(reading)] += 1
    return pairs


def _count_errors(pairs: _Readings) -> int:
    return sum(reference != reading for reference, reading in pairs)


def shows_an_error(record: CalibrationRecord) -> bool:
    """Tell whether any reading differs from its reference."""
    return _count_errors(_readings(record)) > 0


def have_same_readings(first: CalibrationRecord, second: CalibrationRecord) -> bool:
    return _readings(first) == _readings(second)


def are_labelled_apart(first: CalibrationRecord, second: CalibrationRecord) -> bool:
    """Tell whether they are of two states, channels, ranges, pieces or tests of an instrument."""
    if first.key.state and second.key.state and first.key.state != second.key.state:
        # A side test without a state belongs to both.
        return True
    for name in LABELS:
        first_texts = {point.labels.get(name, "").casefold() for point in first.points}
        second_texts = {point.labels.get(name, "").casefold() for point in second.points}
        if "" not in first_texts | second_texts and first_texts.isdisjoint(second_texts):
            return True
    return False


def share_a_point(first: CalibrationRecord, second: CalibrationRecord) -> bool:
    """Tell whether both give a result for one value, under the same conditions."""
    return not are_labelled_apart(first, second) and bool(_set_points(first) & _set_points(second))


def are_near_twins(first: CalibrationRecord, second: CalibrationRecord) -> bool:
    """Tell whether one seems to be the other, with at most a few readings corrected."""
    in_common = _readings(first) & _readings(second)
    differences = max(first.reading_count, second.reading_count) - in_common.total()
    agreements = sum(
        count for (reference, reading), count in in_common.items() if reference != reading
    )
    are_few = differences <= max(1, agreements / _AGREEMENTS_PER_DIFFERENCE)
    return are_few and _count_errors(in_common) >= _LEAST_ERRORS


def have_same_points(first: CalibrationRecord, second: CalibrationRecord) -> bool:
    """Tell whether they share half of their points at least, whatever was read there."""
    first_points = _set_points(first)
    second_points = _set_points(second)
    return 2 * len(first_points & second_points) >= max(len(first_points), len(second_points))


def _set_points(record: CalibrationRecord) -> set[float]:
    return {float(point.nominal or point.references[0]) for point in record.points}
