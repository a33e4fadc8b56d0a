"""An [inputs.…] table of a method file as an input quantity."""

import math
from collections.abc import Container, Iterator

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.expression import literal, parse_expression
from calscope.analysis.uncertainty.distributions import BOUNDED, STUDENT, Distribution
from calscope.analysis.uncertainty.model import REFERENCE, Input, drift_of
from calscope.analysis.uncertainty.outliers import common_step, find_outliers, outlier_warning
from calscope.analysis.uncertainty.type_a import from_observations
from calscope.analysis.units import PLAIN, Quantity
from calscope.errors import CalscopeError, located
from calscope.readers.methods.schema import InputTable
from calscope.readers.quantities import parse_field, parse_quantity

_SPREADS = ("u", "half_width", "U", "observations", "standard")


def read_inputs(name: str, table: InputTable, names: Container[str]) -> list[Input]:
    """One input; or for a standard, its certificate's and its drift."""
    if table.standard is None or any(getattr(table, key) is not None for key in _SPREADS[:-1]):
        return [_read_input(name, table, names)]
    surplus = sorted(table.model_fields_set - {"standard", "value"})
    if surplus:
        cause = f"{surplus[0]} follows from the standard's certificate"
        raise CalscopeError(cause, "Leave it out.", f"inputs.{name}")
    with located(place=f"inputs.{name}.value"):
        given = None if _is_zero(table.value) else table.value
        value = None if given is None else parse_field(given, names)
    # The spreads come from the certificate. This difference only gives them their unit.
    like = name if value else REFERENCE
    spread = parse_expression(f"{like} - {like}")
    flat = Distribution("rectangular")
    return [
        Input(name, value, spread, "standard", standard=table.standard.casefold()),
        Input(drift_of(name), None, spread, "standard", flat.divisor, flat),
    ]


def _read_input(name: str, table: InputTable, names: Container[str]) -> Input:
    place = f"inputs.{name}"
    with located(place=place):
        given = [key for key in _SPREADS if getattr(table, key) is not None]
        if len(given) != 1:
            raise CalscopeError(
                f"it has both {given[0]} and {given[1]}" if given else "it has no uncertainty",
                "Give one of u, half_width, U with k, observations or standard. "
                "An exact value belongs under [constants].",
            )
        (key,) = given
        if (key == "U") != (table.k is not None):
            raise CalscopeError("U and k go together", "Give both, as the certificate does.")
        if table.observations is not None:
            return _observed(name, table, table.observations)
        distribution = _distribution(table)
    with located(place=f"{place}.value"):
        value = None if table.value is None else parse_field(table.value, names)
    with located(place=f"{place}.{key}"):
        spread = parse_field(getattr(table, key), names)
        if spread.literal and spread.literal.magnitude < 0:
            raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.")
        if spread.literal and spread.literal.unit.is_ratio and _is_zero(table.value):
            value = None
    divisor = distribution.divisor if key == "half_width" else table.k or 1.0
    return Input(name, value, spread, key, divisor, distribution, table.dof)


def _is_zero(value: float | str | None) -> bool:
    """A percentage beside a plain zero is the input's own size, not a share of nothing."""
    try:
        return value is not None and float(value) == 0
    except ValueError:
        return False


def _distribution(table: InputTable) -> Distribution:
    name = table.distribution or "normal"
    if table.half_width is not None and name not in BOUNDED:
        raise CalscopeError(
            f"a {name} distribution has no half_width",
            f'Add distribution = "rectangular" (or {", ".join(BOUNDED[1:])}), or give u.',
        )
    if (name == "trapezoidal") != (table.beta is not None):
        raise CalscopeError(
            "beta and the trapezoidal distribution go together",
            "Give both; beta is the trapezoid's top over its base, from 0 to 1.",
        )
    if name == "t" and "dof" not in table.model_fields_set:
        raise CalscopeError("a t distribution needs its degrees of freedom", "Add dof.")
    return Distribution(name, table.beta or 0.0)


def _observed(name: str, table: InputTable, observations: list[float | str]) -> Input:
    surplus = sorted(table.model_fields_set - {"observations"})
    if surplus:
        raise CalscopeError(f"{surplus[0]} follows from the observations", "Leave it out.")
    quantities = [parse_quantity(observation) for observation in observations]
    unit = next((quantity.unit for quantity in quantities if quantity.unit != PLAIN), PLAIN)
    numbers = tuple(quantity.to(unit) for quantity in quantities)
    sample = from_observations(numbers)
    mean, u = (literal(Quantity(float(values[0]), unit)) for values in (sample.mean, sample.u))
    dof = float(sample.dof[0]) or math.inf
    return Input(name, mean, u, "observations", distribution=STUDENT, dof=dof, observations=numbers)


def on_observations(item: Input) -> Iterator[str]:
    values = floats(item.observations)
    if values.size == 1:
        yield f"{item.name} has one observation only, so it has no Type A term."
    if values.size:
        for index in find_outliers(values, np.array([values.size]), common_step(values)):
            yield outlier_warning(f"Observation {index + 1} of {item.name}")
