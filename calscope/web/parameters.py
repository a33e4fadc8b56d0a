"""Parameters that the pages and the API share. Their limits are those of the database."""

from typing import Annotated

from fastapi import Depends, Path, Query

from calscope.services.review.listings import Window

_LARGEST = 2**31 - 1


def _window(
    offset: Annotated[int, Query(ge=0, le=_LARGEST)] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Window:
    return Window(offset=offset, limit=limit)


Paging = Annotated[Window, Depends(_window)]
Number = Annotated[int, Path(ge=1, le=_LARGEST)]
OtherRevision = Annotated[int | None, Query(ge=1, le=_LARGEST)]
Words = Annotated[str, Query(max_length=500)]
