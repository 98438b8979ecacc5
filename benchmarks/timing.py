"""How the benchmarks time things."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

CONFIGS = Path(__file__).parent.parent / "configs"
IEEE9 = CONFIGS / "ieee9.yaml"
Rows = Iterator[list[str]]  # of a table, the headings first


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The median time of each piece of work. They take turns, so that all meet the same noise.

    The least time would favour the shortest work, which fits into a busy machine's quiet spells.
    """
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def command(*arguments: object, launcher: Sequence[str] = ()) -> str:
    """Run bidadj in a new process and a new folder, and return what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        words = [*launcher, sys.executable, "-m", "bidadj", *map(str, arguments)]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stdout


def peak_megabytes(*arguments: object) -> float:
    """A child inherits its parent's peak, so a small process stands between."""
    code = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    code += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    peak = int(command(*arguments, "--quiet", launcher=[sys.executable, "-c", code]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def duration(value: float) -> str:
    unit, size = ("s", 1) if value >= 1 else ("ms", 1e-3) if value >= 1e-3 else ("µs", 1e-6)
    return f"{value / size:.3g} {unit}"
