"""A table over many pages, in a time proportional to its length.

ReportLab lays out all that is left of a table again at each page, so this is many short ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

from reportlab.platypus import Flowable, Table

from calscope.reports.toolkit.pages import PAGE_HEIGHT, WIDTH


class _Part(NamedTuple):
    table: Table
    height: float


class _Stack(Flowable):
    def __init__(self, parts: list[_Part]) -> None:
        super().__init__()
        self.parts, self.width, self.height = parts, WIDTH, sum(part.height for part in parts)

    def split(self, availWidth: float, availHeight: float) -> list[Flowable]:
        count, room = 0, availHeight
        while count < len(self.parts) and (room := room - self.parts[count].height) >= 0:
            count += 1
        if count < 2:
            return []
        return [_Stack(self.parts[:count]), _Stack([self.parts[0], *self.parts[count:]])]

    def draw(self) -> None:
        top = self.height
        for table, height in self.parts:
            top -= height
            table.drawOn(self.canv, 0, top)


def long_table(head: Table, blocks: Sequence[Table]) -> Flowable:
    """Each page repeats the head, and no block is divided."""
    return _Stack([_Part(table, table.wrap(WIDTH, PAGE_HEIGHT)[1]) for table in (head, *blocks)])
