"""Budgets and CMCs straight from a method, with no workspace and no server."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.cmc.capability import excess_warnings, find_capability, state
from calscope.analysis.cmc.statement import Statement
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget, Points, evaluate
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.uncertainty.type_a import TypeA, from_observations
from calscope.errors import CalscopeError, located
from calscope.readers.quantities import parse_quantity

Value = float | str


@dataclass(frozen=True)
class Cmc:
    statement: Statement
    warnings: tuple[str, ...]


def evaluate_budget(
    method: Method,
    at: Sequence[Value] = (),
    readings: Sequence[Value] = (),
    resolution: Value | None = None,
) -> Budget:
    """The budget at the reference values `at`; by default, at the ends of the method's ranges.

    `readings` are the repeats at one point. A value is a number in the method's unit, or text
    such as "75 mm".
    """
    model = method.model
    with located(place="at"):
        reference = [parse_quantity(value).to(model.unit) for value in at]
    with located(place="readings"):
        repeats = [parse_quantity(value).to(model.reading_unit) for value in readings]
    needs_reference = REFERENCE in model.used or (READING in model.used and not repeats)
    if not reference and not (repeats and needs_reference):
        ends = (float(end) for span in method.ranges for end in (span.low, span.high))
        reference = [] if repeats else list(dict.fromkeys(ends))
    if not reference and (needs_reference or len(method.ranges) > 1):
        raise CalscopeError("the budget needs a reference value", "Give one with --at.")
    if repeats and len(reference) > 1:
        raise CalscopeError("readings belong to one point", "Give --at once with --reading.")

    x = floats(reference or np.nan)
    type_a: TypeA | None = from_observations(repeats) if repeats else None
    supplied = {}
    if resolution is not None:
        with located(place="resolution"):
            step = parse_quantity(resolution).to(model.reading_unit, difference=True)
        supplied[RESOLUTION] = np.full(x.shape, step)
    return evaluate(method, Points(x, type_a, supplied))


def state_cmc(method: Method) -> Cmc:
    """The CMC from the method alone, so without the best device's Type A term."""
    capability = find_capability(method)
    statement = state(method, capability.curves)
    warnings = [*capability.warnings, *excess_warnings(method, statement)]
    if READING in method.model.used:
        warnings.append(
            "This has no Type A term. In a workspace, 'calscope run' adds it from readings."
        )
    return Cmc(statement, tuple(warnings))
