"""`prefect server start`, in a process that ends when its parent does, even by kill -9.

The parent holds this process's standard input open, and the system closes it for a dead parent.
"""

import os
import runpy
import signal
import threading
import time

GRACE_SECONDS = 10


def _end_with_parent() -> None:
    while os.read(0, 1024):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__", alter_sys=True)
