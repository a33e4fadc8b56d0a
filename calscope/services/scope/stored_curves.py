"""Curves and their best devices, between their values and their rows."""

from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.days import BetweenDays
from calscope.analysis.best_device.device import Device, Profile
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.reproducibility import Reproducibility
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import Scatter
from calscope.analysis.best_device.variance_function import VarianceFunction
from calscope.analysis.cmc.capability import Capability, cells_of
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.method import Method
from calscope.models.capabilities import CapabilityRow, CurveRow
from calscope.services.definitions.methods import method_as_used


def curve_columns(capability: int, number: int, device: Device, curve: Curve) -> dict[str, Any]:
    scatter, operators, response = device.scatter, device.reproducibility, device.response
    arrays = {"x": curve.x, "expanded": curve.U, "ceiling": curve.ceiling, "kinks": curve.kinks}
    for key in ("x", "variance", "dof"):
        arrays[f"scatter_{key}"] = getattr(scatter, key, floats(()))
    for key in ("x", "deviation", "dof", "size"):
        arrays[f"operators_{key}"] = getattr(operators, key, floats(()))
    for key in ("x", "values"):
        arrays[f"response_{key}"] = getattr(response, key, floats(()))
        arrays[f"resolution_{key}"] = getattr(device.resolution, key, floats(()))
    return dict(
        capability_id=capability,
        number=number,
        has_one_k=curve.has_one_k,
        instruments=list(device.instruments),
        calibration_ids=sorted(device.calibrations),
        shortfall=device.shortfall,
        resolution=float(device.resolution.values.max()) if device.resolution else None,
        scatter_calibration_ids=scatter.calibration.astype(int).tolist() if scatter else [],
        repeatability=_function_json(device.repeatability) if device.repeatability else None,
        between_days=_days_json(device.between_days) if device.between_days else None,
        studies=list(device.studies),
        operators_calibration_ids=sorted(operators.calibrations) if operators else [],
        supplied={n: [one.x.tolist(), one.values.tolist()] for n, one in device.columns.items()},
        **{key: values.tolist() for key, values in arrays.items()},
    )


def stored_capability(method: Method, row: CapabilityRow) -> Capability:
    cells = []
    for (in_band, number), stored in zip(cells_of(method), row.curves, strict=True):
        cell = Cell(in_band, number, _device(stored))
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
        warnings=tuple(row.warnings),
        provisional=tuple(row.provisional),
        left_out=stored_left_out(row),
    )


def capability_as_used(session: Session, row: CapabilityRow) -> Capability:
    """With the method and the standards that it was computed from."""
    method = method_as_used(session, row.version_id, row.standard_uses).method
    return stored_capability(method, row)


def left_out_json(point: LeftOut) -> dict[str, Any]:
    return {
        "calibration": point.calibration,
        "reason": point.reason,
        "x": point.x,
        "rows": list(point.rows),
        "readings": list(point.readings),
        "size": point.size,
        "usual": point.usual,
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
            usual=float(point["usual"]),
        )
        for point in row.left_out
    )


def _function_json(function: VarianceFunction) -> dict[str, Any]:
    if (points := function.points) is not None:
        return {
            "form": function.form,
            "x": points.x.tolist(),
            "variance": points.variance.tolist(),
            "dof": points.dof.tolist(),
            "rival": function.rival,
        }
    return {
        "form": function.form,
        "coefficients": list(function.coefficients),
        "covariance": list(function.covariance),
        "held_at": function.held_at,
        "floor": function.floor,
        "rival": function.rival,
    }


def _function(stored: dict[str, Any]) -> VarianceFunction:
    if "x" in stored:
        x = floats(stored["x"])
        points = Scatter(x, floats(stored["variance"]), floats(stored["dof"]), np.zeros(x.size))
        return VarianceFunction(stored["form"], points=points, rival=float(stored["rival"]))
    first, second = map(float, stored["coefficients"])
    of_first, of_both, of_second = map(float, stored["covariance"])
    return VarianceFunction(
        form=stored["form"],
        coefficients=(first, second),
        covariance=(of_first, of_both, of_second),
        held_at=float(stored["held_at"]),
        floor=float(stored["floor"]),
        rival=float(stored["rival"]),
    )


def _days_json(days: BetweenDays) -> dict[str, Any]:
    return {
        "of_means": _function_json(days.of_means),
        "size": days.size,
        "most_dof": days.most_dof,
        "calibrations": list(days.calibrations),
    }


def _days(stored: dict[str, Any]) -> BetweenDays:
    return BetweenDays(
        of_means=_function(stored["of_means"]),
        size=float(stored["size"]),
        most_dof=float(stored["most_dof"]),
        calibrations=tuple(stored["calibrations"]),
    )


def _device(row: CurveRow) -> Device:
    scatter = repeatability = operators = response = None
    if row.scatter_x:
        scatter = Scatter(
            x=floats(row.scatter_x),
            variance=floats(row.scatter_variance),
            dof=floats(row.scatter_dof),
            calibration=floats(row.scatter_calibration_ids or np.zeros(len(row.scatter_x))),
        )
        # Release 0.1.0 stored pooled points, and no function.
        stored = row.repeatability
        repeatability = _function(stored) if stored else VarianceFunction.through(scatter)
    if row.operators_x:
        operators = Reproducibility(
            x=floats(row.operators_x),
            deviation=floats(row.operators_deviation),
            dof=floats(row.operators_dof),
            size=floats(row.operators_size),
            calibrations=tuple(row.operators_calibration_ids),
        )
    if row.response_x:
        response = Profile(floats(row.response_x), floats(row.response_values))
    return Device(
        instruments=tuple(row.instruments),
        calibrations=tuple(row.calibration_ids),
        scatter=scatter,
        repeatability=repeatability,
        resolution=_resolution(row),
        shortfall=row.shortfall,
        response=response,
        columns={name: Profile(*map(floats, pair)) for name, pair in row.supplied.items()},
        reproducibility=operators,
        between_days=_days(row.between_days) if row.between_days else None,
        studies=tuple(row.studies),
    )


def _resolution(row: CurveRow) -> Resolution | None:
    if row.resolution_x:
        return Resolution(floats(row.resolution_x), floats(row.resolution_values))
    return None if row.resolution is None else Resolution.everywhere(row.resolution)
