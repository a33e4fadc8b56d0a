"""A model turned into a graph of its value, its spreads and its derivatives.

Each uncertain quantity is its value plus a deviation that is zero at the estimate. Derivatives
are taken by the deviations, so an input whose value is an expression of others carries their
uncertainty too.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

from calscope.analysis.arrays import Array
from calscope.analysis.dimensions import infer, offset_to_celsius
from calscope.analysis.expression import CELSIUS, MPE, Expression
from calscope.analysis.graph import Graph
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION, Model, drift_of

Formula = Callable[[Mapping[str, Array | float]], Array | float]
"""Gives one node's value from the data."""


def _deviation_of(name: str) -> str:
    return f"δ {name}"


def correction_of(name: str) -> str:
    """Name the variable for what a standard's certificate adds to this input."""
    return f"correction of {name}"


def spread_of(name: str) -> str:
    """Name the variable for the uncertainty that a standard gives this input."""
    return f"spread of {name}"


def mpe_of(name: str) -> str:
    """Name the variable for the maximum permissible error of this input's standard."""
    return f"mpe of {name}"


class Program:
    """The nodes of a model's graph, by what they mean.

    The `supplied` names take their values from the data, and not from their definitions.
    """

    def __init__(self, model: Model, supplied: frozenset[str]) -> None:
        graph = Graph()
        self.model = model
        self.graph = graph
        self.uncertain = (READING, *model.inputs)
        """The names that have a deviation."""

        self.values = {
            REFERENCE: graph.variable(REFERENCE),
            RESOLUTION: graph.variable(RESOLUTION),
            READING: self._with_deviation(READING, graph.variable(READING)),
        }
        self._magnitudes = {name: graph.apply("abs", node) for name, node in self.values.items()}
        self.lookups: dict[str, Formula] = {}
        """For each input with a standard, the value at which its certificate is read."""
        for name in model.order:
            self._define(name, is_supplied=name in supplied)
        self.result = self._node_of(model.equation)
        self.beside = {key: self._node_of(expression) for key, expression in model.beside.items()}

        self.sums = {
            name: self._by_magnitudes(model_input.uncertainty)
            for name, model_input in model.inputs.items()
            if model_input.uncertainty.operator == "+"
        }
        """The spreads that are sums. One that is negative has passed through zero."""
        self.spreads = {name: self._spread(name) for name in model.inputs}

        self.slopes = {name: self._derive(self.result, name) for name in self.uncertain}
        self.by_reference = graph.derivative(self.result, REFERENCE)
        self.reference_term = self._reference_term(model.equation)
        """The largest term of the model's sum that has the reference and not the reading."""
        self.reference_term_slope = graph.derivative(self.reference_term, REFERENCE)

        self.second: dict[tuple[str, str], int] = {}
        """∂²f/∂xᵢ∂xⱼ for each pair (i, j) where it need not be zero."""
        for i, slope in self.slopes.items():
            for j in self.uncertain:
                if _deviation_of(j) in graph.variables(slope):
                    self.second[i, j] = self._derive(slope, j)
        self.third = {(i, j): self._derive(node, j) for (i, j), node in self.second.items()}
        """∂³f/∂xᵢ∂xⱼ² for the same pairs."""

        self.uncertainty_nodes = [*self.slopes.values(), *self.spreads.values()]
        self.kinks, self.poles = graph.switches([self.result, *self.spreads.values()])

        self._compute_all = graph.function(self._named_nodes())
        self._compute_result = graph.function([self.result])
        self._at_estimates = {_deviation_of(name): 0.0 for name in self.uncertain}
        self._at_estimates[RESOLUTION] = math.nan  # Unless the data give one.

    def uncertainty_depends_on(self, name: str) -> bool:
        return any(name in self.graph.variables(node) for node in self.uncertainty_nodes)

    def run(self, data: Mapping[str, Array]) -> dict[int, Array | float]:
        """Return the named nodes' values at the estimates, for data in the model's own scale."""
        return self._compute_all({**self._at_estimates, **data})

    def result_at(
        self, data: Mapping[str, Array | float], deviations: Mapping[str, Array]
    ) -> Array | float:
        """Return the full model's result, with inputs moved away from their estimates."""
        moved = {_deviation_of(name): values for name, values in deviations.items()}
        return self._compute_result({**self._at_estimates, **data, **moved})[self.result]

    def _define(self, name: str, is_supplied: bool) -> None:
        """Add a constant or an input. The names that it uses must be defined already."""
        graph = self.graph
        definition = self.model.definition(name)
        model_input = self.model.inputs.get(name)

        node = graph.zero if definition is None else self._node_of(definition)
        if is_supplied:
            node = graph.variable(name)
        if model_input and model_input.standard:
            self.lookups[name] = self._formula(node if definition else self.values[REFERENCE])
            node = graph.apply("+", node, graph.variable(correction_of(name)))
            node = self._with_deviation(drift_of(name), node)
        if model_input:
            node = self._with_deviation(name, node)
        self.values[name] = node

        if definition and not is_supplied and not model_input:
            self._magnitudes[name] = self._by_magnitudes(definition)
        else:
            self._magnitudes[name] = graph.apply("abs", node)

    def _named_nodes(self) -> list[int]:
        nodes = [self.result, self.by_reference, self.reference_term, self.reference_term_slope]
        nodes += [self.values[name] for name in self.uncertain]
        nodes += self.uncertainty_nodes
        nodes += self.beside.values()
        nodes += self.sums.values()
        nodes += self.second.values()
        nodes += self.third.values()
        nodes += self.kinks
        nodes += self.poles
        return nodes

    def _reference_term(self, expression: Expression) -> int:
        node = self._node_of(expression)
        variables = self.graph.variables(node)
        if REFERENCE in variables and READING not in variables:
            return node
        with_reference = [
            operand
            for operand in expression.operands
            if REFERENCE in self.graph.variables(self._node_of(operand))
        ]
        if expression.operator in ("+", "-", "neg") and len(with_reference) == 1:
            return self._reference_term(with_reference[0])
        return self.values[REFERENCE]

    def _formula(self, node: int) -> Formula:
        compute = self.graph.function([node])
        return lambda data: compute({**self._at_estimates, **data})[node]

    def _with_deviation(self, name: str, node: int) -> int:
        return self.graph.apply("+", node, self.graph.variable(_deviation_of(name)))

    def _derive(self, node: int, name: str) -> int:
        return self.graph.derivative(node, _deviation_of(name))

    def _node_of(self, expression: Expression) -> int:
        """Return the expression's node, which is added to the graph if it is new."""
        if expression.literal is not None:
            return self.graph.number(expression.literal.magnitude * expression.literal.unit.scale)
        if expression.operator == "name":
            return self.values[expression.text]
        if expression.operator == MPE:
            return self.graph.variable(mpe_of(expression.operands[0].text))
        operands = [self._node_of(operand) for operand in expression.operands]
        if expression.operator == CELSIUS:
            offset = offset_to_celsius(infer(expression.operands[0], self.model.kinds))
            return self.graph.apply("+", operands[0], self.graph.number(offset))
        return self.graph.apply(expression.operator, *operands)

    def _by_magnitudes(self, expression: Expression) -> int:
        """Return the expression with measured values by their magnitudes, outside differences."""
        if expression.operator == "name":
            return self._magnitudes[expression.text]
        if expression.operator in ("+", "*", "/", "sqrt", "min", "max"):
            operands = [self._by_magnitudes(operand) for operand in expression.operands]
            return self.graph.apply(expression.operator, *operands)
        return self._node_of(expression)

    def _spread(self, name: str) -> int:
        """Return the node of an input's spread.

        In "floor + gain * reference", a negative reference must not cancel the floor.
        """
        graph = self.graph
        drifts = [drift_of(with_standard) for with_standard in self.lookups]
        if name in self.lookups or name in drifts:
            return graph.variable(spread_of(name))
        expression = self.model.inputs[name].uncertainty
        node = self._node_of(expression)
        by_magnitudes = self._by_magnitudes(expression)
        if by_magnitudes != node:
            node = graph.apply("max", graph.apply("abs", node), graph.apply("abs", by_magnitudes))
        if name in self.model.relative:
            return graph.apply("*", node, self.values[name])
        return node


@lru_cache(maxsize=64)
def program_for(model: Model, supplied: frozenset[str]) -> Program:
    """Return the model's program. It is kept, because differentiating takes long."""
    return Program(model, supplied)
