"""What the summary of every study begins with, and what each of its periods does."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from platform import python_version

from bidadj.summary.documents import FORMAT
from bidadj.summary.welfare import Welfare
from bidadj.version import __version__

LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy", "pyscipopt", "numba")


@cache
def versions() -> dict[str, str]:
    return {"bidadj": __version__, "python": python_version()} | {
        name: version(name) for name in LIBRARIES
    }


@dataclass(frozen=True, kw_only=True)
class Heading:
    format: int = FORMAT
    kind: str = ""
    """The command that made it."""
    name: str
    versions: dict[str, str]
    table_format: str
    complete: bool = True
    """False if it was interrupted, or if some period has no answer."""
    left_out: list[str] = field(default_factory=list)
    """Those of the notes that say what is missing."""
    notes: list[str] = field(default_factory=list)
    welfare: Welfare | None = None
    """Who gets what, if the study says so and is whole."""


@dataclass(frozen=True, kw_only=True)
class InPeriod:
    """What a study found in one period. The driver fills in these fields."""

    start: int = 1
    end: int = 1
    time: str | None = None
    hours: float = 1.0
    reason: str | None = None
    """Why the period has no answer, if it has none."""
