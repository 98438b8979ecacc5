"""The simplex engine against HiGHS, along a real run on each public case of under 1 MB."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.engines import moving_game
from benchmarks.timing import Rows
from bidadj.clearing.engines.highs import HighsEngine
from bidadj.formats.installed_cases import installed_cases
from bidadj.game.loop.playthrough import play

MOST_BYTES = 10**6
ITERATIONS, NEAR = 5000, 1e-4
COMPARED = 50  # every this many iterations, and the first few


def measure() -> Rows:
    yield [
        "case",
        "the ISO's cost differs by",
        "handed to HiGHS",
        "relative gap of 1e-4 after",
        "final gap",
    ]
    with threadpool_limits(1):
        for name, path in installed_cases().items():
            if path.stat().st_size < MOST_BYTES:
                try:
                    yield _row(name)
                except bidadj.BidadjError as error:
                    yield [name, "-", "-", "-", f"not played: {type(error).__name__}"]


def _row(name: str) -> list[str]:
    game, arrival = replace(moving_game(name), iterations=ITERATIONS), None
    stretch, worst, handed_over = game.stretches[0], 0.0, 0
    highs = HighsEngine(stretch.market.system)
    for block in play(game):
        handed_over += block.handed_over
        iterations = np.arange(block.first, block.last + 1)
        is_near = block.table.gap <= NEAR * stretch.gap_scale
        if arrival is None and is_near.any():
            arrival = int(iterations[is_near.argmax()])
        for row in np.flatnonzero((iterations % COMPARED == 0) | (iterations < COMPARED / 5)):
            bids = block.table.bids[row]
            allocation = highs.clear_bids(bids)
            size = bids @ np.abs(allocation) or 1.0
            worst = max(worst, abs(bids @ (block.table.allocation[row] - allocation)) / size)
    gap = block.table.gap[-1] / stretch.gap_scale
    return [
        name,
        f"{worst:.0e}",
        f"{handed_over / block.last:.2%}",
        str(arrival or "never"),
        f"{gap:.1e}",
    ]
