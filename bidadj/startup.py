"""Setting up a process that bidadj owns, before its heavy imports."""

import atexit
import contextlib
import gc
import os
import signal
import threading
from typing import Any


def tune_memory() -> None:
    # Importing the solvers makes many objects and no garbage, so searching them is wasted.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Once it has freed this much at once, glibc reuses each block's pages for the next.
    bytes(8 << 20)


def start_local_worker(lifeline: Any) -> None:
    """Leave signals to the parent, and end when its end of the lifeline closes."""
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    tune_memory()

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
