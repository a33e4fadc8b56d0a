"""The answer of a route that lists things a page at a time."""

from collections.abc import Callable
from typing import Generic, Self, TypeVar

from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.review.listings import Page

Item = TypeVar("Item")
Value = TypeVar("Value")


class Paged(JsonModel, Generic[Item]):
    """One page of a list."""

    items: list[Item]
    """Those on this page."""
    total: int
    """How many the whole list has."""
    offset: int
    """How many come before this page."""
    limit: int
    """The most that this page may have."""

    @classmethod
    def of(cls, page: Page[Value], item_of: Callable[[Value], Item]) -> Self:
        return cls(
            items=[item_of(value) for value in page.items],
            total=page.total,
            offset=page.offset,
            limit=page.limit,
        )
