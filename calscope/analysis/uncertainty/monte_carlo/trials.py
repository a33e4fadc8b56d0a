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
"""How many standard errors the margin of U holds."""


@dataclass(frozen=True)
class Moments:
    """The mean, the standard deviation and the excess kurtosis of some trials."""

    mean: float
    u: float
    kurtosis: float


@dataclass(frozen=True)
class Simulation:
    """The result of the Monte Carlo method at one point."""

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
    """The significant digits of u, which set the numerical tolerance δ."""
    tightness: int = 1
    """The results must be stable to δ over this."""
    whole: bool = False
    """Whether to keep the whole distribution function, and not just its tails."""
    workers: int | None = None


def least_trials(probability: float) -> int:
    """Return the fewest trials for a probability: a batch of the adaptive procedure (7.9.4 b)."""
    return max(10**4, math.ceil(round(100 / (1 - probability), 6)))


def simulate(
    sampler: Sampler, coverage: Coverage, effort: Effort, known: Moments | None = None
) -> Simulation:
    """Run the method's fixed number of trials, or else go on until they are stable (7.9.4).

    `known` moments replace the trials' own.
    """
    probability = coverage.probability
    is_adaptive = not coverage.trials
    sizes = _batch_sizes(coverage, effort)
    first_batch = _batch(sampler, coverage.seed, 0, sizes[0])
    edges = Edges.of(first_batch, tail=0.5 if effort.whole else 1 - probability)
    power_sums = _PowerSums(first_batch)

    def summarise(number: int) -> tuple[Tally, Array]:
        values = _batch(sampler, coverage.seed, number, sizes[number]) if number else first_batch
        return edges.tally(values), power_sums.of(values)

    tally, sums = summarise(0)
    least_u = 0.0
    if known:
        # The u that stands in for a heavy-tailed result says too little of its width.
        least_u = float(np.ptp(edges.function(tally).interval(probability, "symmetric")) / 4)

    def tolerance(moments: Moments) -> float:
        return numerical_tolerance(max(moments.u, least_u), effort.digits)

    # For each batch, the figures that must settle: the mean, u and the interval's two ends.
    figures: list[list[float]] = []
    is_stable = False
    needed = _LEAST_BATCHES + 1 if is_adaptive else len(sizes)
    workers = effort.workers or cpu_count()
    for batch_tally, batch_sums in _in_order(summarise, len(sizes), needed, workers):
        tally = tally + batch_tally
        sums = sums + batch_sums
        if is_adaptive:
            batch_moments = known or power_sums.moments(batch_sums)
            low, high = edges.function(batch_tally).interval(probability, coverage.interval)
            figures.append([batch_moments.mean, batch_moments.u, low, high])
            allowed = tolerance(known or power_sums.moments(sums)) / effort.tightness
            is_stable = _is_stable(figures, allowed)
            if is_stable:
                break

    function = edges.function(tally)
    moments = known or power_sums.moments(sums)

    def expanded_for(level: float) -> float:
        low, high = function.interval(level, coverage.interval)
        return max((high - low) / 2, function.half_width_about(moments.mean, level))

    expanded = expanded_for(probability)
    # The count outside any interval is binomial, whatever the distribution.
    error_of_probability = math.sqrt(probability * (1 - probability) / tally.trials)
    margin_of_width = expanded_for(probability + _SIGMAS * error_of_probability) - expanded
    margin_of_mean = _SIGMAS * moments.u / math.sqrt(tally.trials)
    delta = tolerance(moments)
    if not is_adaptive:
        is_stable = 2 * margin_of_width / _SIGMAS <= delta / effort.tightness
    low, high = function.interval(probability, coverage.interval)
    return Simulation(
        moments=moments,
        low=low,
        high=high,
        U=expanded,
        margin=margin_of_width + margin_of_mean,
        trials=tally.trials,
        tolerance=delta,
        is_stable=is_stable,
        function=function,
    )


def _batch_sizes(coverage: Coverage, effort: Effort) -> list[int]:
    """Return the size of every batch that may be run. Only the last can be smaller."""
    size = max(_BATCH, least_trials(coverage.probability))
    limit = coverage.trials or _MOST_ADAPTIVE_TRIALS * effort.tightness
    return [min(size, limit - done) for done in range(0, limit, size)]


def _batch(sampler: Sampler, seed: int, number: int, size: int) -> Array:
    """Return the results of one batch, from the random stream that its number gives it."""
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
    """Work through the batches from the second on, in several threads, and give them in order.

    Few are begun beyond those known to be `needed`.
    """
    with ThreadPoolExecutor(workers) as pool:
        start = 1
        while start < count:
            wave = min(max(needed - start, 2 * workers), 32 * workers)
            yield from pool.map(work, range(start, min(start + wave, count)))
            start += wave


def _is_stable(figures: list[list[float]], tolerance: float) -> bool:
    """Tell whether twice the standard deviation of each figure's average is within δ (7.9.4 k)."""
    if len(figures) < _LEAST_BATCHES:
        return False
    deviations = np.std(np.subtract(figures, figures[0]), axis=0, ddof=1)
    return bool(2 * deviations.max() / math.sqrt(len(figures)) <= tolerance)


class _PowerSums:
    """Finds moments from the sums of the trials' powers, which add up from batch to batch.

    The powers are taken about the first batch's mean and in its width, so that no digits are lost.
    """

    def __init__(self, first_batch: Array) -> None:
        self.centre = float(first_batch[0] + np.mean(first_batch - first_batch[0]))
        self.width = float(np.ptp(first_batch)) or 1.0

    def of(self, values: Array) -> Array:
        """Return the sums of the powers 0 to 4 of a batch. This overwrites its values."""
        # Not np.dot: BLAS splits a sum by the number of cores.
        with np.errstate(all="ignore"):
            values -= self.centre
            values *= 1 / self.width
            squares = values * values
            sum_of_cubes = np.einsum("i,i", squares, values)
            sum_of_fourths = np.einsum("i,i", squares, squares)
            return np.array(
                [values.size, values.sum(), squares.sum(), sum_of_cubes, sum_of_fourths]
            )

    def moments(self, sums: Array) -> Moments:
        count = sums[0]
        with np.errstate(all="ignore"):
            mean, second, third, fourth = sums[1:] / count
            variance = max(second - mean**2, 0.0)
            central_fourth = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
            kurtosis = central_fourth / variance**2 - 3 if variance else 0.0
        return Moments(
            mean=float(self.centre + self.width * mean),
            u=self.width * math.sqrt(variance * count / max(count - 1, 1)),
            kurtosis=float(kurtosis),
        )
