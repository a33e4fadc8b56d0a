"""The terms that a first-order budget leaves out (GUM 5.1.2, for independent inputs)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.uncertainty.program import Program


@dataclass(frozen=True)
class SecondOrder:
    shift: Array
    variance: Array

    def matters(self, u: Array) -> Mask:
        """The test of Zakharov et al.: they are negligible below u/3 and u²/9."""
        return ~((np.abs(self.shift) <= u / 3) & (np.abs(self.variance) <= u**2 / 9))


def second_order(
    program: Program,
    nodes: Mapping[int, Array | float],
    u: Mapping[str, Array],
    kurtosis: Mapping[str, Array],
) -> SecondOrder:
    """The shift of the mean and the added variance; NaN where a derivative is undefined."""
    shape = next(iter(u.values())).shape
    shift, variance = np.zeros(shape), np.zeros(shape)
    with np.errstate(all="ignore"):
        for (one, other), node in program.second.items():
            weight = (u[one] * u[other]) ** 2
            curvature = nodes[node]
            skew = nodes[program.slopes[one]] * nodes[program.third[one, other]]
            if one == other:
                eta = np.where(np.isfinite(kurtosis[one]), kurtosis[one], 0.0)
                shift += np.where(weight > 0, curvature * u[one] ** 2 / 2, 0.0)
                factor = np.square(curvature) * (eta + 2) / 4 + skew * (eta + 3) / 3
            else:
                factor = np.square(curvature) / 2 + skew
            variance += np.where(weight > 0, factor * weight, 0.0)
    return SecondOrder(shift, variance)
