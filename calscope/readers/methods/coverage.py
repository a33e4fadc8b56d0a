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


def read_coverage(file: MethodFile, model: Model, *, has_ranges: bool) -> Coverage:
    """Read how the expanded uncertainty is to be found."""
    if (file.coverage == "fixed") != (file.k is not None):
        raise CalscopeError(
            'k and coverage = "fixed" go together', "Give both or neither.", place="k"
        )
    least = least_trials(file.probability)
    if file.trials is not None and file.trials < least:
        raise CalscopeError(
            "too few trials would fall outside an interval of this probability",
            f"Give at least {least}, or leave the key out.",
            place="trials",
        )
    return Coverage(
        method=file.coverage,
        probability=file.probability,
        k=file.k,
        truncate_dof=not has_ranges,
        trials=file.trials,
        interval=file.interval,
        seed=_default_seed(model) if file.seed is None else file.seed,
    )


def _default_seed(model: Model) -> int:
    """Make a seed from the equation alone: a new comment or title must not move a result."""
    text = "".join(model.equation.text.split())
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:7])


def read_groups(file: MethodFile, model: Model, coverage: Coverage) -> tuple[Group, ...]:
    """Read the [[correlations]] tables as groups of correlated inputs."""
    with located(place="correlations"):
        correlations = []
        for table in file.correlations:
            names = [canonical_name(name) for name in table.between]
            for first, second in combinations(names, 2):
                correlations.append((first, second, table.r))
        groups = group_inputs(model.inputs, correlations)
        if groups and file.order == 2:
            raise CalscopeError(
                "second-order terms need independent inputs",
                'Set order = 1; coverage = "monte-carlo" takes the full model.',
            )
    require_joint_distributions(groups, coverage)
    return groups
