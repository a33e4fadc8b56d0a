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
    """Run the Monte Carlo method at one point of a budget.

    Every point of a method uses the same random numbers, so its curve is smooth. With a
    heavy-tailed t term, the interval comes from that distribution, and the mean and u from a
    normal one of the same standard deviation.
    """
    coverage = linear.method.coverage
    sampler = _sampler(linear, point, as_normal=set())
    heavy_tailed = _heavy_tailed_names(linear, point)
    if not heavy_tailed:
        return simulate(sampler, coverage, effort)
    normal_sampler = _sampler(linear, point, as_normal=heavy_tailed)
    moments = simulate(normal_sampler, coverage, replace(effort, whole=False)).moments
    return simulate(sampler, coverage, effort, known=replace(moments, kurtosis=math.inf))


def _heavy_tailed_names(linear: Linearisation, point: int) -> set[str]:
    names = set()
    for term in linear.terms:
        is_heavy = term.distribution == STUDENT and term.dof[point] < _HEAVY_DOF
        if is_heavy and term.u[point] and term.name in linear.method.model.used:
            names.add(term.name)
    return names


def _sampler(linear: Linearisation, point: int, as_normal: set[str]) -> Sampler:
    """Make the sampler of the result. The inputs named in `as_normal` are drawn as normal."""
    model = linear.method.model
    data = {name: float(values[point]) for name, values in linear.data.items()}
    terms = {term.name: term for term in linear.terms if term.name in model.used}
    scales = {}
    for name, term in terms.items():
        scale = term.deviation if name in as_normal else term.u
        scales[name] = float(scale[point]) * model.scale(term.unit)

    joint_samplers = {}
    correlated: set[str] = set()
    for group in linear.method.groups:
        correlated.update(group.names)
        joint_samplers[group.names] = JointSampler(
            shapes=[model.inputs[name].distribution for name in group.names],
            matrix=group.matrix,
            dof=group.dof if as_normal.isdisjoint(group.names) else math.inf,
        )
    independent = [name for name in terms if name != READING and name not in correlated]
    if scales.get(READING):
        # It comes last, so that leaving it out moves no other input's random numbers.
        independent.append(READING)
    # Each thread keeps its arrays from batch to batch.
    per_thread = threading.local()

    def sample(random: np.random.Generator, out: Array) -> None:
        if not hasattr(per_thread, "rows") or per_thread.rows.shape[1] != out.size:
            per_thread.rows = np.empty((len(independent), out.size))
        deviations: dict[str, Array] = {}
        for names, joint_sampler in joint_samplers.items():
            for name, values in zip(names, joint_sampler.draw(random, out.size), strict=True):
                deviations[name] = values * scales.get(name, 0.0)
        for name, row in zip(independent, per_thread.rows, strict=True):
            distribution = NORMAL if name in as_normal else terms[name].distribution
            draw(distribution, scales[name], float(terms[name].dof[point]), random, row)
            deviations[name] = row
        with np.errstate(over="ignore"):
            results = linear.program.result_at(data, deviations)
            np.multiply(results, 1 / model.scale(model.unit), out)

    return sample
