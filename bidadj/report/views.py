"""What a summary says, as plain sentences and tables for the terminal and the page alike."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

Summary = dict[str, Any]
MOST_ROWS = 8


@dataclass(frozen=True)
class Listing:
    """A table. Its first `labels` columns are names, and the rest are figures."""

    headings: list[str]
    rows: list[list[str]]
    labels: int = 1
    caption: str = ""


@dataclass(frozen=True)
class Fact:
    label: str
    text: str
    is_bad: bool = False


Part = str | Listing | list[Fact]


def number(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "-"
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e10:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def excerpt(names: Iterable[str], size: Any, most: int, what: str) -> tuple[list[str], str]:
    """All the names if they fit; else those of greatest `size`, and a caption that says so."""
    names = list(names)
    if len(names) <= most:
        return names, ""
    return sorted(names, key=size, reverse=True)[:most], f"{most} of {len(names):,} {what}"
