"""What starting and stopping any server needs."""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = "127.0.0.1"
STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if hasattr(signal, "SIGHUP"):  # Windows has none.
    STOP_SIGNALS.append(signal.SIGHUP)


def free_port() -> int:
    """Ask the system for a port on loopback that is free just now."""
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and its like, so that a server is never left half started or stopped."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []

    def hold(number: int, _frame: object) -> None:
        held.append(number)

    usual_handlers = {}
    for number in STOP_SIGNALS:
        usual_handlers[number] = signal.signal(number, hold)
    try:
        yield
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


def last_lines(log: Path, count: int = 3) -> str:
    """Give the end of a log as one line, to stand in a message."""
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    return " | ".join(line.strip() for line in lines[-count:])
