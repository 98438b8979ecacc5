"""External regret: what the best fixed bid on a grid would have earned, less what was earned."""

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.game.stretch import Stretch
from bidadj.model.offers import BID
from bidadj.summary.run import Regret


class RegretMeter:
    """Clears each iteration again for each bid on the grid, with the others' bids as they were."""

    def __init__(self, game: Game, name: str, grid: list[float], start: int) -> None:
        self._game, self._n, self._start = game, game.generators.index(name), start
        self._grid, self._totals = np.array(grid), np.zeros(len(grid))
        self._rounds = 0
        self._average_after: dict[str, float] = {}
        self._stretch: Stretch | None = None

    def add(self, block: Block) -> None:
        market, n, grid = block.stretch.market, self._n, self._grid
        if block.stretch is not self._stretch:
            self._stretch, self._auction = block.stretch, Auction(market, self._game.engine)
        if not market.book.online[n]:
            return
        for row in range(max(0, self._start - block.first), len(block.table.bids)):
            offers, lots = block.offers(row), block.table.lots[row]
            loads = block.loads[row] if self._game.load_noise else None
            for point, bid in enumerate(grid):
                # Clearing the played bid again could end a tie differently, so it is left out.
                if bid != block.table.bids[row, n]:
                    offers[BID, n] = bid
                    earned = self._auction.hold(offers, loads, lots).payoff[n]
                    self._totals[point] += earned - block.table.payoff[row, n]
            self._rounds += 1
            if self._rounds == 10 ** (1 + len(self._average_after)):
                self._average_after[str(self._rounds)] = self.regret().average

    def regret(self) -> Regret:
        total, best_bid = float(self._totals.max()), float(self._grid[self._totals.argmax()])
        return Regret(total, total / max(1, self._rounds), best_bid, self._average_after)
