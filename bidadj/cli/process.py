"""The command's hold on its process: signals that always stop it, and pipes that never do."""

import errno
import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from bidadj.errors import naming_full_disk
from bidadj.interrupts import is_echo, raising_on_stop_signal

INTERRUPTED = 130
PATIENCE_SECONDS = 1.5  # for Python to get to a signal, which it cannot do inside a solver
NO_READER = (errno.EPIPE, errno.EIO, errno.EINVAL)  # the last is a closed pipe on Windows
STOP_SIGNALS = {getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")}


class _Output:
    """A standard stream. Once its reader has gone, as after `| head`, it prints to nowhere."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream, self._name = stream, name
        if isinstance(stream, io.TextIOWrapper):  # any name prints in any locale
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with naming_full_disk(self._name, "Free some space there"):
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError as error:
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
                if error.errno not in NO_READER:
                    raise
        return len(text)


@contextmanager
def outliving_pipes() -> Iterator[None]:
    before = sys.stdout, sys.stderr
    sys.stdout = sys.stdout and _Output(sys.stdout, "standard output")
    sys.stderr = sys.stderr and _Output(sys.stderr, "standard error")
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """A stop signal raises KeyboardInterrupt; or if a solver holds Python up, ends the process.

    That loses no more than a kill does: a run's last checkpoint and a sweep's journal stay.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrivals, sender = socket.socketpair()
    sender.setblocking(False)
    is_over = threading.Event()

    def watch() -> None:
        with arrivals:
            while number := arrivals.recv(1):
                if number[0] in STOP_SIGNALS and not _is_heeded() and not is_over.is_set():
                    os.write(2, b"Interrupted.\n")
                    os._exit(INTERRUPTED)

    before = signal.set_wakeup_fd(sender.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        with raising_on_stop_signal():
            yield
    finally:
        is_over.set()
        signal.set_wakeup_fd(before)
        sender.close()


def _is_heeded() -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_echo():
        if time.monotonic() > deadline:
            return False
        time.sleep(PATIENCE_SECONDS / 100)
    return True
