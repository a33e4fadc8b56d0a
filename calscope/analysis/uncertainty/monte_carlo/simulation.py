"""A method's full model under the Monte Carlo method, at one of a budget's points."""

import math
import threading
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT
from calscope.analysis.uncertainty.linearisation import Linearisation
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.monte_carlo.sampling import JointSampler, draw
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, Sampler, Simulation, simulate

# A t distribution with so few degrees of freedom has no usable fourth moment, so the trials'
# standard deviation never settles.
_HEAVY_DOF = 5


def simulate_point(linear: Linearisation, point: int, effort: Effort) -> Simulation:
    """Every point of a method uses the same random numbers, so its curve is smooth.

    With a heavy-tailed t term, the interval comes from that distribution, and the mean and u
    from a normal one of the same standard deviation.
    """
    coverage = linear.method.coverage
    heavy = frozenset(
        term.name
        for term in linear.terms
        if term.distribution == STUDENT and term.dof[point] < _HEAVY_DOF and term.u[point]
        if term.name in linear.method.model.used
    )
    full = _sampler(linear, point, frozenset())
    if not heavy:
        return simulate(full, coverage, effort)
    tamed = simulate(_sampler(linear, point, heavy), coverage, replace(effort, whole=False))
    return simulate(full, coverage, effort, replace(tamed.moments, kurtosis=math.inf))


def _sampler(linear: Linearisation, point: int, as_normal: frozenset[str]) -> Sampler:
    model = linear.method.model
    data = {name: float(values[point]) for name, values in linear.data.items()}
    terms = {term.name: term for term in linear.terms if term.name in model.used}
    scales = {
        name: float((term.deviation if name in as_normal else term.u)[point])
        * model.scale(term.unit)
        for name, term in terms.items()
    }
    groups = {
        group.names: JointSampler(
            [model.inputs[name].distribution for name in group.names],
            group.matrix,
            math.inf if as_normal & {*group.names} else group.dof,
        )
        for group in linear.method.groups
    }
    alone = [name for name in terms if name != READING and not any(name in g for g in groups)]
    # It comes last, so that leaving it out moves no other input's random numbers.
    alone += [READING] if scales.get(READING) else []
    own = threading.local()

    def sample(random: np.random.Generator, out: Array) -> None:
        if not hasattr(own, "space") or own.space.shape[1] != out.size:
            own.space = np.empty((len(alone), out.size))
        deviations: dict[str, Array] = {}
        for names, joint in groups.items():
            for name, values in zip(names, joint.draw(random, out.size), strict=True):
                deviations[name] = values * scales.get(name, 0.0)
        for name, row in zip(alone, own.space, strict=True):
            shape = NORMAL if name in as_normal else terms[name].distribution
            draw(shape, scales[name], float(terms[name].dof[point]), random, row)
            deviations[name] = row
        with np.errstate(over="ignore"):
            np.multiply(
                linear.program.result_at(data, deviations), 1 / model.scale(model.unit), out
            )

    return sample
