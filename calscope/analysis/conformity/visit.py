"""A certificate's sections taken together: as found beside as left, and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT, without_state
from calscope.analysis.conformity.certificate import Section
from calscope.analysis.conformity.reported import ReportedPoint
from calscope.analysis.conformity.rules import worst

# A reference is set to the same point twice within this share of its value.
_SAME_POINT = 0.01


@dataclass(frozen=True)
class SideBySide:
    """The sections that share a table of results: one alone, or one as found and one as left."""

    sections: tuple[Section, ...]
    rows: tuple[tuple[int | None, ...], ...]
    """For each row, the index of its point in each section, if that has one."""

    def point_in(self, row: int) -> tuple[Section, ReportedPoint]:
        """Give the first point that a row has."""
        for section, index in zip(self.sections, self.rows[row], strict=True):
            if index is not None:
                return section, section.results.points[index]
        raise AssertionError("each row has a point")

    def number_of(self, position: int, point: int) -> int:
        """Give the printed number of a point of the section at that position."""
        return 1 + [row[position] for row in self.rows].index(point)


def side_by_side(sections: Sequence[Section]) -> list[SideBySide]:
    """Pair each section as found with the one as left that shares its points, if there is one."""
    tables = []
    paired: set[int] = set()
    for section in sections:
        if section.calibration in paired:
            continue
        table = SideBySide((section,), tuple((i,) for i in range(len(section.results.points))))
        for other in sections:
            is_its_sequel = section.state == AS_FOUND and other.state == AS_LEFT
            if is_its_sequel and other.method.id == section.method.id:
                rows = _rows_of(section.results.points, other.results.points)
                if other.calibration not in paired and any(None not in row for row in rows):
                    table = SideBySide((section, other), rows)
                    paired.add(other.calibration)
                    break
        tables.append(table)
    return tables


def _rows_of(
    found: Sequence[ReportedPoint], left: Sequence[ReportedPoint]
) -> tuple[tuple[int | None, ...], ...]:
    partners: dict[int, int] = {}
    candidates = [
        (abs(first.at - second.at), index, other)
        for index, first in enumerate(found)
        for other, second in enumerate(left)
        if _are_one_point(first, second)
    ]
    for _distance, index, other in sorted(candidates):
        if index not in partners and other not in partners.values():
            partners[index] = other
    only_left = [other for other in range(len(left)) if other not in partners.values()]
    return (
        *[(index, partners.get(index)) for index in range(len(found))],
        *[(None, other) for other in only_left],
    )


def _are_one_point(first: ReportedPoint, second: ReportedPoint) -> bool:
    reach = max(_SAME_POINT * abs(first.at), float(first.uncertainty.U))
    return (
        abs(first.at - second.at) <= reach
        and (first.direction, first.parameter) == (second.direction, second.parameter)
        and without_state(first.labels) == without_state(second.labels)
    )


def verdict_as_found(sections: Sequence[Section]) -> str | None:
    found = [section.conformity for section in sections if section.state == AS_FOUND]
    return worst(conformity.verdict for conformity in found if conformity)


def final_verdict(sections: Sequence[Section]) -> str | None:
    """Give the verdict on the instrument as it leaves the laboratory.

    A point that was not read again as left keeps the verdict that it had as found.
    """
    verdicts = []
    for table in side_by_side(sections):
        first = table.sections[0].conformity
        last = table.sections[-1].conformity
        if last:
            verdicts.append(last.verdict)
        if first and len(table.sections) > 1:
            not_again = [found for found, left in table.rows if left is None and found is not None]
            verdicts += [first.verdict_at(index) for index in not_again]
    return worst(verdicts)


def final_probability(sections: Sequence[Section]) -> float | None:
    """Give the least probability of conformity of the points that the final verdict is about."""
    probabilities = []
    for table in side_by_side(sections):
        for row in table.rows:
            position = 0 if row[-1] is None else -1
            conformity = table.sections[position].conformity
            index = row[position]
            if conformity and index is not None:
                probabilities.append(conformity.probability_at(index))
    return min((each for each in probabilities if each is not None), default=None)
