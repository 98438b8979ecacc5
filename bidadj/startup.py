"""Setting up a process that bidadj owns, before its heavy imports."""

import atexit
import gc
import os
import signal
import threading
import time


def tune_memory() -> None:
    # Importing the solvers makes many objects and no garbage, so searching them is wasted.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Once it has freed this much at once, glibc reuses each block's pages for the next.
    bytes(8 << 20)


def start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
