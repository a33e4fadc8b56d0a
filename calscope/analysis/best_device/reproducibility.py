"""The variance between operators along a range, for a CMC."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.scatter import same_points
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.operators import Anova, add_operators, analyse, is_significant
from calscope.analysis.uncertainty.type_a import TypeA


@dataclass(frozen=True)
class Reproducibility:
    """At ascending points; the figures are those of `Anova`."""

    x: Array
    deviation: Array
    dof: Array
    size: Array
    calibrations: tuple[int, ...]

    def added(self, readings: TypeA, x: Array) -> TypeA:
        """Routine work is one operator's, so no number of repeats averages it away."""
        known = (self.deviation, self.dof, self.size)
        deviation, dof, size = (np.interp(x, self.x, values) for values in known)
        return add_operators(readings, deviation**2, dof, size, np.ones(x.shape))


@dataclass(frozen=True)
class OperatorStudy:
    """An instrument's readings of one day, which may lie in one file for each operator."""

    members: list[Evidence]
    x: Array
    tables: list[Anova]


def operator_studies(
    method: Method, number: int, evidence: Sequence[Evidence], pool: Collection[str]
) -> list[OperatorStudy]:
    """The best device's own, if it has any, and else all the instruments'.

    An instrument that only one operator has read does not show that operators agree.
    """
    by_day: dict[object, list[Evidence]] = defaultdict(list)
    for item in evidence:
        if any(item.calibration.operators):
            by_day[item.instrument, item.day or item.id].append(item)
    found = (_study(method, number, members) for members in by_day.values())
    studies = [study for study in found if study.tables]
    return [study for study in studies if study.members[0].instrument in pool] or studies


def find_reproducibility(
    studies: Sequence[OperatorStudy], nearness: float
) -> Reproducibility | None:
    """None unless the operators differ."""
    if not is_significant([table for study in studies for table in study.tables]):
        return None
    rows = [
        (x, variance, dof, index, size)
        for index, study in enumerate(studies)
        for table in study.tables
        for x, variance, dof, size in zip(study.x[table.points], *table.at_points, strict=True)
    ]
    x, variance, dof, origin, size = floats(rows).T
    labels = same_points(x, origin, nearness)
    total = np.bincount(labels, dof)
    x, variance, size = (
        np.bincount(labels, dof * values) / total for values in (x, variance, size)
    )
    members = [item for study in studies for item in study.members]
    # More studies by the same people say no more about how people differ.
    people = len({name for item in members for name in item.calibration.operators})
    ids = tuple(item.id for item in members)
    return Reproducibility(
        x, np.sqrt(np.maximum(variance, 0)), np.minimum(total, people - 1), size, ids
    )


def _study(method: Method, number: int, members: list[Evidence]) -> OperatorStudy:
    if len({name for item in members for name in item.calibration.operators}) < 2:
        return OperatorStudy(members, floats(()), [])
    points: dict[tuple[float, str, float], int] = {}
    errors, labels, operators = [], [], []
    for item in members:
        readings = item.calibration
        ways = readings.directions or ("",) * readings.counts.size
        parameter = readings.supplied.get(method.parameter, np.zeros(readings.counts.size))
        for index in np.flatnonzero(item.points_in(method, number)[0][readings.point]):
            point = readings.point[index]
            labels.append(
                points.setdefault(
                    (readings.set_points[point], ways[point], parameter[point]), len(points)
                )
            )
            errors.append(readings.at_set_points[index])
            operators.append(readings.operators[index])
    tables = analyse(floats(errors), np.array(labels), np.unique(operators, return_inverse=True)[1])
    return OperatorStudy(members, floats([x for x, *_ in points]), tables)
