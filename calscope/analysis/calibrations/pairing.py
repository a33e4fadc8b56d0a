"""Paired differences: the scatter of repeats whose reference or other columns vary with them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array, ratio
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.linearisation import Points, bind
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.type_a import TypeA, centre


def stacks_by_input(method: Method, calibration: Calibration) -> dict[str, tuple[str | None, ...]]:
    """Give each input with a standard the pieces that the sheet lists, if there is a sheet."""
    if not calibration.rows:
        return {}
    not_listed = (None,) * calibration.counts.size
    return {
        name: calibration.stacks.get(model_input.pieces, not_listed)
        for name, model_input in method.model.inputs.items()
        if model_input.standard
    }


def paired(method: Method, calibration: Calibration, columns: Mapping[str, Array]) -> Calibration:
    """Set the calibration's `pairing`, so that its readings scatter as the model's results do.

    `columns` hold each supplied name's value beside each reading. The slope must be the model's:
    one that was fitted to the repeats would absorb their scatter.
    """
    model = method.model
    point = calibration.point
    # From here on, every array has one element for each reading.
    set_points = calibration.set_points[point]
    means = {name: values[point] for name, values in calibration.supplied.items()}
    is_steady = all(np.array_equal(values, means[name]) for name, values in columns.items())
    if is_steady and np.array_equal(calibration.reference, set_points):
        return calibration

    mean_readings, _ = centre(calibration.reading, calibration.counts)
    usual = Points(
        reference=set_points,
        readings=TypeA.absent(mean_readings[point]),
        supplied=means,
        ranges=method.range_of(set_points),
        stacks={
            name: tuple(stacks[index] for index in point)
            for name, stacks in stacks_by_input(method, calibration).items()
        },
    )
    actual = replace(usual, reference=calibration.reference, supplied={**means, **columns})
    bound = bind(method, usual)
    program = bound.program
    nodes = program.run(bound.data)
    with np.errstate(all="ignore"):
        change = program.result_at(bind(method, actual).data, {}) - nodes[program.result]
        if program.by_reference == program.graph.zero:
            # The model gives the measured value, which should follow the reference.
            change = change - (calibration.reference - set_points) * model.scale(model.unit)
        slope = nodes[program.slopes[READING]] * model.scale(model.reading_unit)
        moved = np.broadcast_to(-ratio(change, slope), point.shape)
    return replace(calibration, pairing=np.where(np.isfinite(moved), moved, 0.0))
