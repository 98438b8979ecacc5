"""What a summary says, as plain sentences and tables for the terminal and the page alike."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bidadj.model.tolerances import ROUNDING
from bidadj.words import listed, shortened

HAIR = 5e-6  # of an offer
LONGEST_IN_FULL = 1e10  # a greater number is written with an exponent
MOST_NAMED = 4  # units, in a sentence
MOST_ROWS, NOTEBOOK_ROWS, PAGE_ROWS = 8, 12, 40  # of a table; the first is for the terminal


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
    if value is None or not math.isfinite(value):
        return "-"
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < LONGEST_IN_FULL:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def upper_bound(value: float | None, digits: int) -> str:
    """Rounded up, so that it is still a bound."""
    return _rounded(value, digits, math.ceil)


def lower_bound(value: float | None, digits: int) -> str:
    """Rounded down, so that it is still a bound."""
    return _rounded(value, digits, math.floor)


def _rounded(value: float | None, digits: int, to_whole: Callable[[float], int]) -> str:
    """A value that is only a hair off a round number counts as that number."""
    if not value or not math.isfinite(value):
        return number(value, digits)
    nearest = float(number(value, digits).replace(",", ""))
    if abs(value - nearest) <= HAIR * abs(value):
        return number(value, digits)
    last_place = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    if abs(value) < LONGEST_IN_FULL:
        last_place = min(last_place, 1)
    return number(to_whole(value / last_place) * last_place, digits)


def offered(value: float) -> str:
    """An offer that is a hair off a round number says so, as that number may earn far less."""
    round_number = float(f"{value:.3g}")
    if ROUNDING * abs(value) < abs(value - round_number) < HAIR * abs(value):
        return f"just {'under' if value < round_number else 'over'} {number(round_number)}"
    return number(value)


def percent(share: float, written: Callable[[float, int], str] = number) -> str:
    return f"{written(100 * share, 2 if share < 0.1 else 3)}%"


def limitless(value: float, digits: int = 5) -> str:
    """Write a figure that may be infinite, which a stored summary gives as NaN."""
    return number(value, digits) if math.isfinite(value) else "no limit"


def signed(value: float, digits: int = 3) -> str:
    return ("+" if value > 0 else "") + number(value, digits)


def more_or_less(change: float, digits: int = 5) -> str:
    return f"{number(abs(change), digits)} {'less' if change < 0 else 'more'}"


def span(lowest: float, highest: float, digits: int = 5) -> str:
    """A range in words. An end that is not finite is open."""
    low, high = number(lowest, digits), number(highest, digits)
    if not math.isfinite(lowest):
        return f"up to {high}" if math.isfinite(highest) else "any"
    if not math.isfinite(highest):
        return f"{low} up"
    return low if low == high else f"{low} to {high}"


def for_each_unit(values: Mapping[str, float], written: Callable[[float], str] = number) -> str:
    """Give a firm's bids or sizes with the names of its units; or of many units, their range."""
    texts = {name: written(each) for name, each in values.items()}
    if len(set(texts.values())) == 1:
        return next(iter(texts.values())) + f" for each of its {len(texts):,} units" * (
            len(texts) > 1
        )
    if len(texts) <= MOST_NAMED:
        return listed(f"{text} for {shortened(name, 24)}" for name, text in texts.items())
    least, most = (texts[pick(values, key=values.__getitem__)] for pick in (min, max))
    at_the_top = sum(each == most for each in texts.values())
    return (
        f"{most} for {at_the_top:,} of its {len(texts):,} units, and down to {least} for the rest"
    )


def period_name(period: Any) -> str:
    """Name a period by its time, or else by its first and last iterations."""
    return shortened(period.time, 30) if period.time else f"{period.start:,} to {period.end:,}"


def known(value: float) -> float:
    """Return a value for ranking, in which one that is not known counts as zero."""
    return 0.0 if math.isnan(value) else value


def excerpt(
    names: Iterable[str], size: Callable[[str], Any], most: int, what: str
) -> tuple[list[str], str]:
    """Return the names if they fit; or those of greatest `size`, and a caption that says so."""
    names = list(names)
    if len(names) <= most:
        return names, ""
    shown = sorted(names, key=size, reverse=True)[: most - 1]  # the caption takes a line
    return shown, f"{len(shown)} of {len(names):,} {what}"


def verdict_in_words(verdict: str) -> str:
    """Word a verdict for a table. One says "equilibrium" of bids that may only be competitive."""
    return "there throughout" if verdict == "started_at_equilibrium" else verdict.replace("_", " ")
