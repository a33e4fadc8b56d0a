"""A published figure beside the one that calscope computes."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from numpy.typing import ArrayLike

from calscope.analysis.arrays import floats
from calscope.analysis.rounding import plain, to_place


@dataclass(frozen=True)
class ComparedFigure:
    """One number that calscope computes, and the number that it should be."""

    name: str
    published: str
    """The number as its source prints it. It is empty if the source does not give it."""
    computed: float
    """What calscope computes."""
    recomputed: str = ""
    """What follows from the source's data, without calscope. If given, it is the target."""
    within: float | None = None
    """The tolerance, if it is not half a unit in the target's last digit."""
    remark: str = ""

    @property
    def _target_text(self) -> str:
        return self.recomputed or self.published

    @property
    def target(self) -> Decimal:
        return Decimal(self._target_text)

    @property
    def tolerance(self) -> float:
        if self.within:
            return self.within
        return float(Decimal(5).scaleb(self._last_place - 1))

    @property
    def _last_place(self) -> int:
        """The power of ten of the target's last digit."""
        return int(self.target.as_tuple().exponent)

    @property
    def agrees(self) -> bool:
        return abs(self.computed - float(self.target)) <= self.tolerance * (1 + 1e-9)

    @property
    def shown(self) -> str:
        """The computed number in the target's notation.

        It has no digits that another machine could give otherwise.
        """
        place = max(self._last_place - 1, Decimal(self.tolerance * 1.01).adjusted() - 1)
        value = to_place(self.computed, Decimal(1).scaleb(place))
        if "e" in self._target_text and value != 0:
            return f"{value:e}"
        return plain(value)


def figure(
    name: str,
    computed: ArrayLike,
    *,
    published: str = "",
    recomputed: str = "",
    within: float | None = None,
    remark: str = "",
) -> ComparedFigure:
    """Make a figure of a computed number, or of the first in an array."""
    return ComparedFigure(
        name=name,
        published=published,
        computed=float(floats(computed)[0]),
        recomputed=recomputed,
        within=within,
        remark=remark,
    )


@dataclass(frozen=True)
class Example:
    """One worked example of a source, with its figures."""

    title: str
    description: str
    figures: Sequence[ComparedFigure]


@dataclass(frozen=True)
class Section:
    """The examples of one subject."""

    title: str
    examples: Sequence[Example]


def all_figures(sections: Sequence[Section]) -> list[tuple[Example, ComparedFigure]]:
    """List every figure, each with its example."""
    pairs = []
    for section in sections:
        for example in section.examples:
            pairs += [(example, compared) for compared in example.figures]
    return pairs
