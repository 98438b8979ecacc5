"""How near the bids came to the equilibrium, and how fast."""

from dataclasses import dataclass, replace

import numpy as np

from bidadj.analysis.history import History, second_half

BAND = 2.0  # settled bids stay within this many tail radii
NEARLY_THERE = 0.05  # of the greatest distance
STEEP = 4.0  # a fall through the last half; the endless 1/k to 1/k² of own_cost gives about 2 to 3
SHORTEST = 16  # iterations; fewer show no trend


@dataclass(frozen=True)
class Convergence:
    tail_radius: float
    """The largest distance in the last half."""
    settled_at: int | None
    """From here on the distance stays within twice the tail radius. None while it is on its way."""
    rate: float | None
    """The mean factor by which the distance shrank in an iteration, until it settled."""


def measure_run(distances: History, last_event: int, last: int) -> Convergence:
    """An event unsettles the bids, so the settling and the rate are those after the last one."""
    latest = measure_convergence(distances, last_event, last)
    if last_event == 1:
        return latest
    return replace(latest, tail_radius=float(distances.greatest(second_half(1, last), last)[0]))


def measure_convergence(distances: History, first: int, last: int) -> Convergence:
    half = second_half(first, last)
    tail_radius = float(distances.greatest(half, last)[0])
    settled_at = None
    if last + 1 - first >= SHORTEST and not _on_its_way(distances, first, last, tail_radius):
        settled_at = first
        for start, rows in distances.chunks(first, half):
            if (outside := np.flatnonzero(rows > BAND * tail_radius)).size:
                settled_at = start + int(outside[-1]) + 1
    end = settled_at or last
    initial, reached = float(distances.at(first)[0]), float(distances.at(end)[0])
    rate = (reached / initial) ** (1 / (end - first)) if end > first and initial > 0 else None
    return Convergence(tail_radius, settled_at, rate)


def _on_its_way(distances: History, first: int, last: int, tail_radius: float) -> bool:
    """Whether the distance wholly rises or falls through the last half, and is large or steep."""
    half, eighth = second_half(first, last), (last + 1 - first) // 8
    early, late = (half, half + eighth - 1), (last + 1 - eighth, last)
    is_large = tail_radius > NEARLY_THERE * distances.greatest(first, last)[0]
    is_steep = tail_radius > STEEP * distances.greatest(*late)[0]
    return (is_large or is_steep) and any(
        1.001 * distances.greatest(*lower)[0] < distances.least(*upper)[0]
        for lower, upper in ((late, early), (early, late))
    )
