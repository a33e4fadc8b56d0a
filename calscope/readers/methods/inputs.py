"""An [inputs.…] table of a method file as an input quantity."""

import math
from collections.abc import Container
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.expression import literal, parse_expression
from calscope.analysis.uncertainty.distributions import BOUNDED, STUDENT, Distribution
from calscope.analysis.uncertainty.model import REFERENCE, Input, drift_of
from calscope.analysis.uncertainty.outliers import common_step, find_outliers
from calscope.analysis.uncertainty.type_a import from_observations
from calscope.analysis.units import PLAIN, Quantity
from calscope.errors import CalscopeError, located
from calscope.notices import Notice, NoticeKind
from calscope.readers.methods.schema import InputTable
from calscope.readers.quantities import parse_field, parse_quantity

ONE_OBSERVATION = NoticeKind(
    "one-observation", "{name} has one observation only, so it has no Type A term."
)
OUTLYING_OBSERVATION = NoticeKind(
    "outlying-observation",
    "Observation {n} of {name} is an outlier by Grubbs's test "
    "at 1 %. It still counts; if it is a mistake, correct it in the file.",
)


def read_inputs(name: str, table: InputTable, names: Container[str]) -> list[Input]:
    """Read a table as one input; or for a standard as two, its certificate's and its drift.

    `names` are those that its expressions may use.
    """
    if table.standard is not None and table.uncertainty_keys == ["standard"]:
        inputs = _inputs_of_standard(name, table.standard, table, names)
        return [_described(model_input, table) for model_input in inputs]
    with located(place=f"inputs.{name}"):
        _require_one_uncertainty(table)
        if table.pieces or table.function:
            raise CalscopeError("pieces and function are those of a standard", "Name the standard.")
        if table.observations is not None:
            return [_described(_observed_input(name, table, table.observations), table)]
        return [_described(_stated_input(name, table, names), table)]


def _described(model_input: Input, table: InputTable) -> Input:
    usual_type = "A" if model_input.observations else "B"
    return replace(
        model_input,
        description=table.description,
        source=table.source,
        evaluation_type=table.type.upper() if table.type else usual_type,
        translations={
            language: texts.description
            for language, texts in table.translations.items()
            if texts.description
        },
    )


def _require_one_uncertainty(table: InputTable) -> None:
    keys = table.uncertainty_keys
    if len(keys) != 1:
        raise CalscopeError(
            f"it has both {keys[0]} and {keys[1]}" if keys else "it has no uncertainty",
            "Give one of u, half_width, U with k, observations or standard. "
            "An exact value belongs under [constants].",
        )
    if (table.U is None) != (table.k is None):
        raise CalscopeError("U and k go together", "Give both, as the certificate does.")


def _inputs_of_standard(
    name: str, standard: str, table: InputTable, names: Container[str]
) -> list[Input]:
    surplus_keys = sorted(table.keys_for_figures - {"standard", "value", "pieces", "function"})
    if surplus_keys:
        raise CalscopeError(
            f"{surplus_keys[0]} follows from the standard's certificate",
            "Leave it out.",
            place=f"inputs.{name}",
        )
    value = None
    if table.value is not None and not _is_plain_zero(table.value):
        with located(place=f"inputs.{name}.value"):
            value = parse_field(table.value, names)
    # The uncertainties come from the certificate. This difference only gives them their unit.
    quantity = REFERENCE if value is None else name
    zero_difference = parse_expression(f"{quantity} - {quantity}")
    rectangular = Distribution("rectangular")
    certified = Input(
        name=name,
        value=value,
        uncertainty=zero_difference,
        uncertainty_key="standard",
        standard=standard.casefold(),
        pieces=table.pieces,
        function=table.function,
    )
    drift = Input(
        name=drift_of(name),
        value=None,
        uncertainty=zero_difference,
        uncertainty_key="standard",
        divisor=rectangular.divisor,
        distribution=rectangular,
    )
    return [certified, drift]


def _stated_input(name: str, table: InputTable, names: Container[str]) -> Input:
    """Read an input whose uncertainty is stated as u, as a half-width, or as U with k."""
    distribution = _distribution(table)
    with located(place=f"inputs.{name}.value"):
        value = None if table.value is None else parse_field(table.value, names)
    key = table.uncertainty_keys[0]
    with located(place=f"inputs.{name}.{key}"):
        uncertainty = parse_field(table.stated_uncertainties[key], names)
        if uncertainty.literal and uncertainty.literal.magnitude < 0:
            raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.")
    if uncertainty.literal and uncertainty.literal.unit.is_ratio and _is_plain_zero(table.value):
        # A percentage beside a plain zero is the input's own size, not a share of nothing.
        value = None
    if key == "half_width":
        divisor = distribution.divisor
    elif table.k is not None:
        divisor = table.k
    else:
        divisor = 1.0
    return Input(
        name=name,
        value=value,
        uncertainty=uncertainty,
        uncertainty_key=key,
        divisor=divisor,
        distribution=distribution,
        dof=table.dof,
    )


def _is_plain_zero(value: float | str | None) -> bool:
    """Tell whether a value is 0 without a unit."""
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
    return Distribution(name, beta=table.beta or 0.0)


def _observed_input(name: str, table: InputTable, observations: list[float | str]) -> Input:
    """Evaluate an input from its observations (Type A), in the first unit that they give."""
    surplus_keys = sorted(table.keys_for_figures - {"observations"})
    if surplus_keys:
        raise CalscopeError(f"{surplus_keys[0]} follows from the observations", "Leave it out.")
    quantities = [parse_quantity(observation) for observation in observations]
    unit = next((quantity.unit for quantity in quantities if quantity.unit != PLAIN), PLAIN)
    numbers = tuple(quantity.to(unit) for quantity in quantities)
    sample = from_observations(numbers)
    return Input(
        name=name,
        value=literal(Quantity(float(sample.mean[0]), unit)),
        uncertainty=literal(Quantity(float(sample.u[0]), unit)),
        uncertainty_key="observations",
        distribution=STUDENT,
        # A single observation has no degrees of freedom, and no Type A term that they could limit.
        dof=float(sample.dof[0]) or math.inf,
        observations=numbers,
    )


def warnings_on_observations(quantity: Input) -> list[Notice]:
    """Warn of an input that has a single observation, or outliers among several."""
    values = floats(quantity.observations)
    if values.size == 0:
        return []
    if values.size == 1:
        return [ONE_OBSERVATION(name=quantity.name)]
    outliers = find_outliers(values, np.array([values.size]), common_step(values))
    return [OUTLYING_OBSERVATION(n=int(index) + 1, name=quantity.name) for index in outliers]
