"""Correlated inputs (GUM 5.2), gathered into groups that are independent of each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT, Distribution, Part
from calscope.analysis.uncertainty.model import Input
from calscope.errors import CalscopeError, quote, suggest


@dataclass(frozen=True)
class Group:
    """Inputs that count as one term. With equal ν they are one paired sample."""

    names: tuple[str, ...]
    matrix: Array
    dof: float
    """The least ν among them, which errs on the safe side where they differ."""
    distribution: Distribution | None
    """That of any weighted sum of them; None where r alone does not settle it."""

    def part(self, contributions: Mapping[str, Array]) -> Part:
        signed = np.asarray([contributions[name] for name in self.names])
        variance = np.einsum("ip,ij,jp->p", signed, self.matrix, signed)
        scale = np.sqrt(np.maximum(variance, 0))
        return Part(self.distribution or NORMAL, scale, np.full(scale.shape, self.dof))


def group_inputs(
    inputs: Mapping[str, Input], correlations: Sequence[tuple[str, str, float]]
) -> tuple[Group, ...]:
    coefficients: dict[frozenset[str], float] = {}
    members: list[set[str]] = []
    for one, other, r in correlations:
        pair = frozenset((one, other))
        for name in (one, other):
            if name not in inputs:
                raise CalscopeError(f"{quote(name)} is not an input", suggest(name, inputs))
        if one == other or pair in coefficients:
            raise CalscopeError(
                f"the pair {one}, {other} is repeated", "List each pair of different inputs once."
            )
        coefficients[pair] = r
        if r:
            joined = set(pair).union(*(names for names in members if names & pair))
            members = [*(names for names in members if not names & pair), joined]
    return tuple(
        _group([item for item in inputs.values() if item.name in names], coefficients)
        for names in members
    )


def _group(inputs: Sequence[Input], coefficients: Mapping[frozenset[str], float]) -> Group:
    names = tuple(item.name for item in inputs)
    matrix = np.array(
        [[coefficients.get(frozenset((a, b)), float(a == b)) for b in names] for a in names]
    )
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise CalscopeError(
            f"no correlation matrix exists with these coefficients between {', '.join(names)}",
            "Check their signs and sizes; a pair that is not listed has r = 0.",
        )
    shapes = {item.distribution for item in inputs}
    dofs = {item.dof for item in inputs}
    is_known = shapes == {NORMAL} or (shapes == {STUDENT} and len(dofs) == 1)
    return Group(names, matrix, min(dofs), inputs[0].distribution if is_known else None)
