"""An uncertainty budget: the one result behind the terminal, the JSON and the PDF."""

import math
from dataclasses import dataclass

from calscope.analysis.arrays import Array, Indices
from calscope.analysis.rounding import UP, Direction, state_interval, state_result
from calscope.analysis.uncertainty.distributions import UncertaintyComponent
from calscope.analysis.uncertainty.linearisation import Estimate, Linearisation
from calscope.analysis.uncertainty.point_notices import PointNotice
from calscope.analysis.uncertainty.second_order import SecondOrder
from calscope.analysis.units import Unit
from calscope.notices import Notice, texts_of


@dataclass(frozen=True)
class Term(Estimate):
    """A line of the budget. Its `u` and `kurtosis` are as the coverage method counts them."""

    kurtosis: Array
    share: Array
    """Its share of the linearised variance. Correlation can make it negative; all add up to one."""


@dataclass(frozen=True)
class Budget:
    """A method's result and its uncertainty, with one array element for each point, in `unit`."""

    unit: Unit
    reference: Array
    value: Array
    u: Array
    dof: Array
    kurtosis: Array
    k: Array
    U: Array
    low: Array
    high: Array
    """The coverage interval. Only Monte Carlo can make it other than value ± U."""
    probability: Array
    """The method's coverage probability; for a fixed k, the one that k attains."""
    coverage: tuple[str, ...]
    """The coverage method that was used."""
    trials: Indices
    """The number of Monte Carlo trials; 0 under any other coverage method."""
    margin: Array
    """By how much U may be too small for numerical reasons."""
    terms: tuple[Term, ...]
    second_order: SecondOrder
    point_notices: tuple[PointNotice, ...]
    linear: Linearisation
    components: tuple[UncertaintyComponent, ...]
    """The independent components of u, with the readings' Type A term first."""

    def statement(self, point: int, rounding: Direction = UP) -> str:
        """Return the rounded result at a point, such as '(1.00 ± 0.10) mm'."""
        return state_result(self.value[point], self.U[point], self.unit.symbol, rounding)

    def interval_statement(self, point: int) -> str:
        """Return the rounded coverage interval at a point, such as '[0, 400] mm'."""
        return state_interval(self.low[point], self.high[point], self.U[point], self.unit.symbol)

    def notices(self, point: int) -> list[Notice]:
        """Return the warnings that hold at a point."""
        return [warning.notice for warning in self.point_notices if warning.where[point]]

    def warnings(self, point: int) -> list[str]:
        """Return the warnings that hold at a point, as English sentences."""
        return texts_of(self.notices(point))

    def second_order_contribution(self, point: int) -> float:
        """Return the root of the variance that the second-order terms add, where they apply."""
        return math.sqrt(max(self.second_order.variance[point], 0))

    def second_order_share(self, point: int) -> float:
        """Return the share of u² that the second-order terms have, where they apply."""
        contribution = self.second_order_contribution(point)
        if not contribution:
            return 0.0
        return float((contribution / self.u[point]) ** 2)
