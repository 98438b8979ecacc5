"""Ctrl-C, SIGTERM and SIGHUP as one request to stop, which waits while results are written."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

ECHO_SECONDS = 2.0  # `timeout` and shells pass a signal on, so it may come twice


class _Latest:
    """When a signal was last heeded. Handlers belong to the process, so there is only one."""

    time = -ECHO_SECONDS
    has_raised = False  # a library may have swallowed the KeyboardInterrupt, so it is remembered


def is_echo() -> bool:
    return time.monotonic() - _Latest.time < ECHO_SECONDS


@contextmanager
def on_stop_signal(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` for each signal that is no echo. Under nohup, SIGHUP stays ignored."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: Any) -> None:
        if not is_echo():
            _Latest.time = time.monotonic()
            action()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def raising_on_stop_signal() -> Iterator[None]:
    """A stop signal raises KeyboardInterrupt at once, and again before any later droppable work."""

    def interrupt_now() -> None:
        _Latest.has_raised = True
        raise KeyboardInterrupt

    try:
        with on_stop_signal(interrupt_now):
            yield
    finally:
        _Latest.has_raised = False


class Interrupt:
    """A request to stop. It breaks into work that can be dropped, and waits for the rest."""

    def __init__(self) -> None:
        self.is_requested = self._may_break_in = False

    def request(self) -> None:
        """A second request waits for nothing."""
        is_second, self.is_requested = self.is_requested, True
        if self._may_break_in or is_second:
            raise KeyboardInterrupt

    @contextmanager
    def droppable(self) -> Iterator[None]:
        """Raises KeyboardInterrupt if a request has come, or comes meanwhile."""
        try:
            self._may_break_in = True
            if self.is_requested or _Latest.has_raised:
                raise KeyboardInterrupt
            yield
        finally:
            self._may_break_in = False
