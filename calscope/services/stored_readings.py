"""Stored calibrations as arrays in their method's present units."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibration import Calibration, to_model_unit
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.units import parse_unit
from calscope.models.calibrations import CalibrationRow, PointValues, points_of
from calscope.readers.headers import name_in_model
from calscope.services.methods import StoredMethod, active_methods

Stored = tuple[CalibrationRow, list[PointValues]]


def by_method(
    session: Session, ids: Collection[int]
) -> Iterator[tuple[StoredMethod, list[Stored]]]:
    query = select(CalibrationRow).where(CalibrationRow.id.in_(ids))
    rows = session.scalars(query.order_by(CalibrationRow.method_id, CalibrationRow.id)).all()
    methods = active_methods(session, {row.method_id for row in rows})
    points = points_of(session, ids)
    for method_id, members in groupby(rows, lambda row: row.method_id):
        yield methods[method_id], [(row, points[row.id]) for row in members]


def as_calibration(
    method: Method, row: CalibrationRow, points: Sequence[PointValues]
) -> Calibration:
    """Refuses if the method's units have since changed into another kind."""

    def converted(role: str, values: Sequence[float]) -> Array:
        unit = parse_unit(row.units.get(role, ""))
        return to_model_unit(method, name_in_model(role), floats(values), unit)

    def per_point(name: str) -> Array:
        columns = [[float(text) for text in point.supplied[name]] for point in points]
        return converted(name, [max(c) if name == RESOLUTION else sum(c) / len(c) for c in columns])

    return Calibration(
        converted(REFERENCE, [value for point in points for value in point.reference]),
        converted(READING, [value for point in points for value in point.reading]),
        np.array([len(point.reading) for point in points]),
        converted("nominal", [np.nan if p.nominal is None else p.nominal for p in points]),
        {name: per_point(name) for name in points[0].supplied if name in method.model.used},
        method.model.is_sensor,
    )
