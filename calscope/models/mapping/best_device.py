"""A best existing device, to and from its columns in `curve`."""

from typing import Any

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.between_days import BetweenDays
from calscope.analysis.best_device.between_operators import BetweenOperators
from calscope.analysis.best_device.device import Device, Profile
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.variance_function import VarianceFunction
from calscope.models.capabilities import CurveRow


def device_columns(device: Device) -> dict[str, Any]:
    """An array is empty where the device has nothing of its kind."""
    scatter = device.point_variances
    operators = device.between_operators
    response = device.response
    resolution = device.resolution
    return {
        "instruments": list(device.instruments),
        "calibration_ids": sorted(device.calibrations),
        "shortfall": device.why_no_type_a,
        "studies": list(device.studies),
        "scatter_x": scatter.x.tolist() if scatter else [],
        "scatter_variance": scatter.variance.tolist() if scatter else [],
        "scatter_dof": scatter.dof.tolist() if scatter else [],
        "scatter_calibration_ids": scatter.calibration.astype(int).tolist() if scatter else [],
        "repeatability": _encoded_function(device.repeatability) if device.repeatability else None,
        "between_days": _encoded_days(device.between_days) if device.between_days else None,
        "operators_x": operators.x.tolist() if operators else [],
        "operators_deviation": operators.deviation.tolist() if operators else [],
        "operators_dof": operators.dof.tolist() if operators else [],
        "operators_size": operators.size.tolist() if operators else [],
        "operators_calibration_ids": sorted(operators.calibrations) if operators else [],
        "response_x": response.x.tolist() if response else [],
        "response_values": response.values.tolist() if response else [],
        "resolution": float(resolution.values.max()) if resolution else None,
        "resolution_x": resolution.x.tolist() if resolution else [],
        "resolution_values": resolution.values.tolist() if resolution else [],
        "supplied": {
            name: [profile.x.tolist(), profile.values.tolist()]
            for name, profile in device.columns.items()
        },
    }


def device_of(row: CurveRow) -> Device:
    scatter = None
    repeatability = None
    if row.scatter_x:
        scatter = PointVariances(
            x=floats(row.scatter_x),
            variance=floats(row.scatter_variance),
            dof=floats(row.scatter_dof),
            calibration=floats(row.scatter_calibration_ids or np.zeros(len(row.scatter_x))),
        )
        # Release 0.1.0 stored pooled points, and no function.
        stored = row.repeatability
        repeatability = _decoded_function(stored) if stored else VarianceFunction.through(scatter)
    operators = None
    if row.operators_x:
        operators = BetweenOperators(
            x=floats(row.operators_x),
            deviation=floats(row.operators_deviation),
            dof=floats(row.operators_dof),
            size=floats(row.operators_size),
            calibrations=tuple(row.operators_calibration_ids),
        )
    response = None
    if row.response_x:
        response = Profile(floats(row.response_x), floats(row.response_values))
    return Device(
        instruments=tuple(row.instruments),
        calibrations=tuple(row.calibration_ids),
        point_variances=scatter,
        repeatability=repeatability,
        resolution=_resolution(row),
        why_no_type_a=row.why_no_type_a,
        response=response,
        columns={
            name: Profile(floats(x), floats(values)) for name, (x, values) in row.supplied.items()
        },
        between_operators=operators,
        between_days=_decoded_days(row.between_days) if row.between_days else None,
        studies=tuple(row.studies),
    )


def _resolution(row: CurveRow) -> Resolution | None:
    if row.resolution_x:
        return Resolution(floats(row.resolution_x), floats(row.resolution_values))
    return None if row.resolution is None else Resolution.everywhere(row.resolution)


def _encoded_function(function: VarianceFunction) -> dict[str, Any]:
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


def _decoded_function(stored: dict[str, Any]) -> VarianceFunction:
    if "x" in stored:
        x = floats(stored["x"])
        points = PointVariances(
            x=x,
            variance=floats(stored["variance"]),
            dof=floats(stored["dof"]),
            calibration=np.zeros(x.size),
        )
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


def _encoded_days(days: BetweenDays) -> dict[str, Any]:
    return {
        "of_means": _encoded_function(days.of_means),
        "size": days.readings_per_day,
        "most_dof": days.most_dof,
        "calibrations": list(days.calibrations),
    }


def _decoded_days(stored: dict[str, Any]) -> BetweenDays:
    return BetweenDays(
        of_means=_decoded_function(stored["of_means"]),
        readings_per_day=float(stored["size"]),
        most_dof=float(stored["most_dof"]),
        calibrations=tuple(stored["calibrations"]),
    )
