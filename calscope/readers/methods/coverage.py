"""The keys of a method file that say how its inputs combine: coverage and correlations."""

import hashlib
from itertools import combinations

from calscope.analysis.expression import canonical_name
from calscope.analysis.uncertainty.correlation import (
    Group,
    group_inputs,
    require_joint_distributions,
)
from calscope.analysis.uncertainty.coverage import Coverage
from calscope.analysis.uncertainty.model import Model
from calscope.analysis.uncertainty.monte_carlo.trials import least_trials
from calscope.errors import CalscopeError, located
from calscope.readers.methods.schema import MethodFile


def read_coverage(file: MethodFile, model: Model, *, is_bare: bool) -> Coverage:
    if (file.coverage == "fixed") != (file.k is not None):
        raise CalscopeError('k and coverage = "fixed" go together', "Give both or neither.", "k")
    least = least_trials(file.probability)
    if file.trials is not None and file.trials < least:
        raise CalscopeError(
            "too few trials would fall outside an interval of this probability",
            f"Give at least {least}, or leave the key out.",
            "trials",
        )
    seed = _seed(model) if file.seed is None else file.seed
    return Coverage(
        file.coverage, file.probability, file.k, is_bare, file.trials, file.interval, seed
    )


def _seed(model: Model) -> int:
    """From the equation alone: a new comment or title must not move a result by its noise."""
    text = "".join(model.equation.text.split())
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:7])


def read_groups(file: MethodFile, model: Model, coverage: Coverage) -> tuple[Group, ...]:
    with located(place="correlations"):
        pairs = [
            (one, other, table.r)
            for table in file.correlations
            for one, other in combinations(map(canonical_name, table.between), 2)
        ]
        groups = group_inputs(model.inputs, pairs)
        if groups and file.order == 2:
            raise CalscopeError(
                "second-order terms need independent inputs",
                'Set order = 1; coverage = "monte-carlo" takes the full model.',
            )
    require_joint_distributions(groups, coverage)
    return groups
