"""The Monte Carlo method of JCGM 101:2008, for one point.

Trials come in batches. Each batch has a random stream of its own, and batches are added up in
their order, so the result is the same on any number of cores.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import cpu_count

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.rounding import numerical_tolerance
from calscope.analysis.uncertainty.coverage import Coverage
from calscope.analysis.uncertainty.monte_carlo.distribution_function import (
    DistributionFunction,
    Edges,
    Tally,
)
from calscope.errors import CalscopeError

Sampler = Callable[[np.random.Generator, Array], None]
"""Fills the array with simulated results."""

_BATCH = 50_000
# The scatter of two or three batches is too often small by chance.
_LEAST_BATCHES = 10
_MOST_ADAPTIVE_TRIALS = 10**7
_SIGMAS = 4


@dataclass(frozen=True)
class Moments:
    mean: float
    u: float
    kurtosis: float


@dataclass(frozen=True)
class Simulation:
    moments: Moments
    low: float
    high: float
    U: float
    """Half the interval's width, or more if mean ± U would otherwise cover too little."""
    margin: float
    """U plus this is at least what endless trials would give, by four standard errors."""
    trials: int
    tolerance: float
    """δ of clause 7.9.2."""
    is_stable: bool
    function: DistributionFunction


@dataclass(frozen=True)
class Effort:
    """What is asked of a simulation, beyond its method's own keys."""

    digits: int = 2
    """Of u, which set the numerical tolerance δ."""
    tightness: int = 1
    """The results must be stable to δ over this."""
    whole: bool = False
    """Keep the whole distribution function, and not just its tails."""
    workers: int | None = None


def least_trials(probability: float) -> int:
    """A batch of the adaptive procedure (7.9.4 b)."""
    return max(10**4, math.ceil(round(100 / (1 - probability), 6)))


def simulate(
    sampler: Sampler, coverage: Coverage, effort: Effort, known: Moments | None = None
) -> Simulation:
    """With fixed trials, or else adaptively (7.9.4). `known` moments replace the trials' own."""
    probability = coverage.probability
    size = max(_BATCH, least_trials(probability))
    limit = coverage.trials or _MOST_ADAPTIVE_TRIALS * effort.tightness
    sizes = [min(size, limit - done) for done in range(0, limit, size)]
    first = _batch(sampler, coverage.seed, 0, sizes[0])
    edges = Edges.of(first, 0.5 if effort.whole else 1 - probability)
    sums = _PowerSums(first)

    def summarise(number: int) -> tuple[Tally, Array]:
        values = _batch(sampler, coverage.seed, number, sizes[number]) if number else first
        return edges.tally(values), sums.of(values)

    total, powers = summarise(0)
    # The u that stands in for a heavy-tailed result says too little of its width.
    width = np.ptp(edges.function(total).interval(probability, "symmetric")) / 4 if known else 0

    def tolerance(moments: Moments) -> float:
        return numerical_tolerance(max(moments.u, float(width)), effort.digits)

    figures: list[tuple[float, ...]] = []
    is_stable = False
    needed = len(sizes) if coverage.trials else _LEAST_BATCHES + 1
    for tally, own in _in_order(summarise, len(sizes), needed, effort.workers or cpu_count()):
        total, powers = total + tally, powers + own
        if not coverage.trials:
            moments = known or sums.moments(own)
            ends = edges.function(tally).interval(probability, coverage.interval)
            figures.append((moments.mean, moments.u, *ends))
            allowed = tolerance(known or sums.moments(powers)) / effort.tightness
            if is_stable := _is_stable(figures, allowed):
                break

    function, moments = edges.function(total), known or sums.moments(powers)

    def expanded(level: float) -> float:
        low, high = function.interval(level, coverage.interval)
        return max((high - low) / 2, function.half_width_about(moments.mean, level))

    # The count outside any interval is binomial, whatever the distribution.
    error = math.sqrt(probability * (1 - probability) / total.trials)
    found, bound = expanded(probability), expanded(probability + _SIGMAS * error)
    margin = bound - found + _SIGMAS * moments.u / math.sqrt(total.trials)
    delta = tolerance(moments)
    if coverage.trials:
        is_stable = 2 * (bound - found) / _SIGMAS <= delta / effort.tightness
    low, high = function.interval(probability, coverage.interval)
    return Simulation(moments, low, high, found, margin, total.trials, delta, is_stable, function)


def _batch(sampler: Sampler, seed: int, number: int, size: int) -> Array:
    generator = np.random.Generator(np.random.SFC64([seed, number]))
    values = np.empty(size)
    for start in range(0, size, _BATCH):
        sampler(generator, values[start : start + _BATCH])
    if not -1e100 < values.min() <= values.max() < 1e100:
        raise CalscopeError(
            "the model has no finite value in some Monte Carlo trials",
            "An input's distribution reaches where a root or a logarithm is undefined. "
            "Give that input a bounded distribution.",
            "model",
        )
    return values


def _in_order(
    work: Callable[[int], tuple[Tally, Array]], count: int, needed: int, workers: int
) -> Iterator[tuple[Tally, Array]]:
    """Batches from the second on. Few are begun beyond those known to be `needed`."""
    with ThreadPoolExecutor(workers) as pool:
        start = 1
        while start < count:
            wave = min(max(needed - start, 2 * workers), 32 * workers)
            yield from pool.map(work, range(start, min(start + wave, count)))
            start += wave


def _is_stable(figures: list[tuple[float, ...]], tolerance: float) -> bool:
    """Twice the standard deviation of each figure's average is within δ (7.9.4 k)."""
    if len(figures) < _LEAST_BATCHES:
        return False
    spread = np.std(np.subtract(figures, figures[0]), axis=0, ddof=1)
    return bool(2 * spread.max() / math.sqrt(len(figures)) <= tolerance)


class _PowerSums:
    """Taken about the first batch's mean and in its width, so that no digits are lost."""

    def __init__(self, first: Array) -> None:
        self.centre = float(first[0] + np.mean(first - first[0]))
        self.width = float(np.ptp(first)) or 1.0

    def of(self, values: Array) -> Array:
        """It uses the values up."""
        # Not np.dot: BLAS splits a sum by the number of cores.
        with np.errstate(all="ignore"):
            values -= self.centre
            values *= 1 / self.width
            square = values * values
            higher = (np.einsum("i,i", square, factor) for factor in (values, square))
            return np.array([values.size, values.sum(), square.sum(), *higher])

    def moments(self, sums: Array) -> Moments:
        with np.errstate(all="ignore"):
            count, (mean, second, third, fourth) = sums[0], sums[1:] / sums[0]
            variance = max(second - mean**2, 0.0)
            central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
            kurtosis = central / variance**2 - 3 if variance else 0.0
        u = self.width * math.sqrt(variance * count / max(count - 1, 1))
        return Moments(float(self.centre + self.width * mean), u, float(kurtosis))
