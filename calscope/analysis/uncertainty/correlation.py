"""Correlated inputs (GUM 5.2), gathered into groups that are independent of each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.uncertainty import gum
from calscope.analysis.uncertainty.coverage import Coverage
from calscope.analysis.uncertainty.distributions import (
    NORMAL,
    STUDENT,
    Distribution,
    UncertaintyComponent,
)
from calscope.analysis.uncertainty.model import Input
from calscope.analysis.uncertainty.type_a import correlation
from calscope.errors import CalscopeError, quote, suggest

Pair = tuple[str, str, float | None]
"""Two inputs and their r; None to estimate it from their observations."""


@dataclass(frozen=True)
class Group:
    """Correlated inputs, which count as one term. With equal ν they are one paired sample."""

    names: tuple[str, ...]
    matrix: Array
    """Their correlation coefficients."""
    dof: float
    """The least ν among them."""
    distribution: Distribution | None
    """The distribution of any weighted sum of them; None where r alone does not settle it."""
    has_t: bool

    def as_component(
        self, contributions: Mapping[str, Array], dofs: Mapping[str, Array]
    ) -> UncertaintyComponent:
        """Combine the group's inputs into one component, which is independent of the others."""
        signed = np.asarray([contributions[name] for name in self.names])
        return UncertaintyComponent(
            distribution=self.distribution or NORMAL,
            scale=gum.correlated_combined_standard_uncertainty(signed, self.matrix),
            dof=self._dof(signed, np.asarray([dofs[name] for name in self.names])),
        )

    def _dof(self, contributions: Array, dofs: Array) -> Array:
        """Return the degrees of freedom of the group's combined uncertainty.

        The GUM's Welch–Satterthwaite formula is for independent inputs. Here it runs over the
        group's samples instead, each with its half of the covariances.
        """
        shares = ratio(
            gum.correlated_variance_terms(contributions, self.matrix),
            gum.correlated_combined_variance(contributions, self.matrix),
        )
        # For each input, the share of the whole sample that it belongs to.
        sample_shares = np.asarray([np.sum(shares, axis=0, where=dofs == dof) for dof in dofs])
        effective = ratio(1, np.sum(shares * sample_shares / dofs, axis=0), np.inf).round(9)
        least = dofs.min(axis=0)
        is_one_sample = least == dofs.max(axis=0)
        return floats(np.where(is_one_sample, least, np.maximum(effective, least)))


def group_inputs(inputs: Mapping[str, Input], pairs: Sequence[Pair]) -> tuple[Group, ...]:
    """Gather the inputs that a chain of correlations joins. A stated r of 0 joins nothing."""
    coefficients: dict[frozenset[str], float] = {}
    name_sets: list[set[str]] = []
    for first, second, r in pairs:
        pair = frozenset((first, second))
        for name in (first, second):
            if name not in inputs:
                raise CalscopeError(f"{quote(name)} is not an input", suggest(name, inputs))
        if first == second or pair in coefficients:
            raise CalscopeError(
                f"the pair {first}, {second} is repeated",
                "List each pair of different inputs once.",
            )
        coefficients[pair] = _observed_r(inputs[first], inputs[second]) if r is None else r
        if r != 0:
            name_sets = _joined_by(pair, name_sets)

    groups = []
    for names in name_sets:
        members = [member for member in inputs.values() if member.name in names]
        groups.append(_group(members, coefficients))
    return tuple(groups)


def _joined_by(pair: frozenset[str], name_sets: Sequence[set[str]]) -> list[set[str]]:
    """Merge the pair and the sets that it touches into one set, which comes last."""
    merged = set(pair)
    untouched = []
    for names in name_sets:
        if names & pair:
            merged |= names
        else:
            untouched.append(names)
    return [*untouched, merged]


def _observed_r(first: Input, second: Input) -> float:
    for model_input in (first, second):
        if not model_input.observations:
            raise CalscopeError(
                f"r is missing, and {model_input.name} has no observations to estimate it from",
                "Give r, or give each input its observations.",
            )
    if len(first.observations) != len(second.observations):
        raise CalscopeError(
            f"{first.name} has {len(first.observations)} observations and {second.name} has "
            f"{len(second.observations)}, so they are not paired",
            "List the values that were taken together, in the same order.",
        )
    return correlation(first.observations, second.observations)


def require_joint_distributions(groups: Sequence[Group], coverage: Coverage) -> None:
    """Refuse a coverage method that needs a joint distribution which the inputs leave open."""
    for group in groups:
        has_copula = coverage.is_simulated and not group.has_t
        if group.distribution is None and coverage.uses_shapes and not has_copula:
            if group.has_t:
                alternative = 'give them all one dof and the distribution "t"'
            else:
                alternative = '"monte-carlo"'
            raise CalscopeError(
                f"r alone does not fix the joint distribution of {', '.join(group.names)}, "
                f"which the {coverage.method} method needs",
                f'Set coverage = "student", or {alternative}.',
                "correlations",
            )


def _group(members: Sequence[Input], coefficients: Mapping[frozenset[str], float]) -> Group:
    names = tuple(member.name for member in members)
    matrix = np.eye(len(names))
    for i, j in combinations(range(len(names)), 2):
        matrix[i, j] = matrix[j, i] = coefficients.get(frozenset((names[i], names[j])), 0.0)
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise CalscopeError(
            f"no correlation matrix exists with these coefficients between {', '.join(names)}",
            "Check their signs and sizes; a pair that is not listed has r = 0.",
        )
    distributions = {member.distribution for member in members}
    dofs = {member.dof for member in members}
    is_joint_normal = distributions == {NORMAL}
    is_joint_t = distributions == {STUDENT} and len(dofs) == 1
    return Group(
        names=names,
        matrix=matrix,
        dof=min(dofs),
        distribution=members[0].distribution if is_joint_normal or is_joint_t else None,
        has_t=STUDENT in distributions,
    )
