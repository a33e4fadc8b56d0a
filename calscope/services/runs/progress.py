"""How a run tells whoever started it how far it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]
"""It is called with the stage's name, the items done, and their total (0 if not counted)."""

_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("progress_listeners", default=())


def announce(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell every listener which stage is going on, and how many of its items are done."""
    for listener in _listeners.get():
        listener(stage, done, total)


@contextmanager
def also_telling(listener: Listener) -> Iterator[None]:
    """Add a listener for the time of a `with` block. Those added before it go on listening."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)
