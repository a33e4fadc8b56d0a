"""A table over many pages, in a time proportional to its length.

ReportLab lays out all that is left of a table again at each page, so this is many short ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.platypus import Flowable, Table

from calscope.reports.toolkit.pages import PAGE_HEIGHT, WIDTH


@dataclass(frozen=True)
class _Block:
    """A short table that has been laid out."""

    table: Table
    height: float


class _Stack(Flowable):
    """Blocks one below the other, of which the first is the head."""

    def __init__(self, blocks: list[_Block]) -> None:
        super().__init__()
        self.blocks = blocks
        self.width = WIDTH
        self.height = sum(block.height for block in blocks)

    def split(self, availWidth: float, availHeight: float) -> list[Flowable]:
        """Divide it into what fits on this page, and the rest under the same head."""
        fitting = 0
        room = availHeight
        for block in self.blocks:
            room -= block.height
            if room < 0:
                break
            fitting += 1
        if fitting < 2:
            # The head does not stay behind alone.
            return []
        head = self.blocks[0]
        return [_Stack(self.blocks[:fitting]), _Stack([head, *self.blocks[fitting:]])]

    def draw(self) -> None:
        bottom = self.height
        for block in self.blocks:
            bottom -= block.height
            block.table.drawOn(self.canv, 0, bottom)


def long_table(head: Table, blocks: Sequence[Table]) -> Flowable:
    """Stack short tables into a long one. Each page repeats the head, and no block is divided."""
    laid_out = []
    for table in (head, *blocks):
        _, height = table.wrap(WIDTH, PAGE_HEIGHT)
        laid_out.append(_Block(table, height))
    return _Stack(laid_out)
