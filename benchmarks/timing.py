"""How the benchmarks time things."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

CONFIGS = Path(__file__).parent.parent / "configs"
IEEE9 = CONFIGS / "ieee9.yaml"
Rows = Iterator[list[str]]  # of a table, the headings first


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The least time of each piece of work. They take turns, so that all meet the same noise."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def command(*arguments: object) -> float:
    """Run bidadj in a new process and a new folder, and return its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "bidadj", *map(str, arguments)]
        process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def duration(value: float) -> str:
    unit, size = ("s", 1) if value >= 1 else ("ms", 1e-3) if value >= 1e-3 else ("µs", 1e-6)
    return f"{value / size:.3g} {unit}"
