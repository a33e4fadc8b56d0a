"""The variance between operators along a range, for a CMC."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.scatter import same_points
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.operators import Anova, add_operators, analyse, is_significant
from calscope.analysis.uncertainty.type_a import TypeA


@dataclass(frozen=True)
class BetweenOperators:
    """The term between operators at ascending points. The figures are those of `Anova`."""

    x: Array
    deviation: Array
    dof: Array
    size: Array
    calibrations: tuple[int, ...]

    def added_to(self, readings: TypeA, x: Array) -> TypeA:
        """Add the whole term. Routine work is one operator's, so no repeats average it away."""
        deviation = np.interp(x, self.x, self.deviation)
        dof = np.interp(x, self.x, self.dof)
        size = np.interp(x, self.x, self.size)
        weight = np.ones(x.shape)
        return add_operators(readings, deviation**2, dof, size, weight)


@dataclass(frozen=True)
class OperatorStudy:
    """An instrument's readings of one day, which may lie in one file for each operator."""

    members: list[Evidence]
    x: Array
    tables: list[Anova]


def operator_studies(
    method: Method, range_index: int, evidence: Sequence[Evidence], pool: Collection[str]
) -> list[OperatorStudy]:
    """Give the best device's own studies, if it has any, and else all the instruments'.

    An instrument that only one operator has read does not show that operators agree.
    """
    # A calibration without a date is a study by itself.
    by_instrument_and_day: dict[tuple[str, date | int], list[Evidence]] = defaultdict(list)
    for item in evidence:
        if any(item.calibration.operators):
            by_instrument_and_day[item.instrument, item.day or item.id].append(item)

    studies = []
    for members in by_instrument_and_day.values():
        if _count_operators(members) > 1:
            study = _study(method, range_index, members)
            if study.tables:
                studies.append(study)
    of_best_device = [study for study in studies if study.members[0].instrument in pool]
    return of_best_device or studies


def find_reproducibility(
    studies: Sequence[OperatorStudy], nearness: float
) -> BetweenOperators | None:
    """Pool the studies point by point. The answer is None unless the operators differ."""
    tables: list[Anova] = []
    members: list[Evidence] = []
    x: list[float] = []
    study_of_point: list[int] = []
    for index, study in enumerate(studies):
        tables += study.tables
        members += study.members
        for table in study.tables:
            x += study.x[table.points].tolist()
            study_of_point += [index] * table.points.size
    if not is_significant(tables):
        return None

    variance, dof, size = np.concatenate([table.at_points for table in tables], axis=1)
    labels = same_points(floats(x), floats(study_of_point), nearness)
    total_dof = np.bincount(labels, dof)

    def pooled(values: Array) -> Array:
        return floats(np.bincount(labels, dof * values) / total_dof)

    # More studies by the same people say no more about how people differ.
    most_dof = _count_operators(members) - 1
    return BetweenOperators(
        x=pooled(floats(x)),
        deviation=np.sqrt(np.maximum(pooled(variance), 0)),
        dof=np.minimum(total_dof, most_dof),
        size=pooled(size),
        calibrations=tuple(item.id for item in members),
    )


def _count_operators(members: Sequence[Evidence]) -> int:
    names: set[str] = set()
    for item in members:
        names.update(item.calibration.operators)
    return len(names)


def _study(method: Method, range_index: int, members: list[Evidence]) -> OperatorStudy:
    """Analyse the readings. Points are the same if they agree in value, labels and band."""
    label_of_point: dict[tuple[float, object, float], int] = {}
    x: list[float] = []
    errors = []
    labels = []
    operators = []
    for item in members:
        calibration = item.calibration
        parameter = calibration.supplied.get(method.parameter, np.zeros(calibration.counts.size))
        counted = item.points_in(method, range_index).counted
        for reading in np.flatnonzero(counted[calibration.point]):
            point = calibration.point[reading]
            labelled = calibration.conditions_at(point)
            conditions = (calibration.set_points[point], labelled, parameter[point])
            if conditions not in label_of_point:
                label_of_point[conditions] = len(x)
                x.append(calibration.set_points[point])
            labels.append(label_of_point[conditions])
            errors.append(calibration.at_set_points[reading])
            operators.append(calibration.operators[reading])
    _, operator_labels = np.unique(operators, return_inverse=True)
    tables = analyse(floats(errors), np.array(labels), operator_labels)
    return OperatorStudy(members=members, x=floats(x), tables=tables)
