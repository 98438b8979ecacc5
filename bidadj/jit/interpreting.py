"""A short job need not wait for the compiler: Python runs its steps as they are written.

Only code that gives the same bytes either way may be run so. It has no reordered sum, no power and
no exponential. Once Python has spent `ALLOWANCE` on such code, the process compiles it after all.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

ALLOWANCE = 2.5  # seconds
_seconds_left = ALLOWANCE


def may_interpret() -> bool:
    return _seconds_left > 0


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    global _seconds_left
    before, started = _seconds_left, time.process_time()
    with np.errstate(all="ignore"):  # as in compiled code
        answer = function(*arguments)
    _seconds_left = min(_seconds_left, before - (time.process_time() - started))
    return answer


def expect_long_work() -> None:
    """From now on, compile at once."""
    global _seconds_left
    _seconds_left = 0
