"""A firm's good offers against mixed rivals, by trial, where no bound reaches. It proves nothing.

From a few starts, each number is tried over its whole range, for all the firm's units together and
for each alone. The best offers are then improved by ever smaller moves.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.families import highest_bid, usual_slope
from bidadj.equilibria.findings import Deviation
from bidadj.equilibria.strategic_game import Mix, StrategicGame
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.tolerances import ROUNDING

EVEN_POINTS, MOST_TIES = 17, 24  # along a line: evenly, and beside the others' bids
STARTS = (0.1, 0.5, 0.9)  # quantiles of the firm's own play
PASSES = 2
MOVES = np.array([-1, -0.5, -0.25, 0.25, 0.5, 1])  # of a round's reach
NARROWING = 4


class Scan:
    def __init__(self, game: StrategicGame, rivals: Sequence[Mix], own: Mix) -> None:
        self._game, self._rivals, self._own, self._units = game, rivals, own, own.menu.units
        market, system, units = game.market, game.market.system, own.menu.units
        self._lowest = np.zeros((3, len(units)))
        self._highest = np.full((3, len(units)), market.steepest_slope)
        self._lowest[BID], self._highest[BID] = market.rules.price_floor, market.rules.price_cap
        self._lowest[CAPACITY] = system.reachable_minimum[units]
        self._highest[CAPACITY] = system.capacity[units]
        self._chosen = list(market.rules.format.chosen)
        self._ties = self._likeliest_ties()
        self._peaks: list[tuple[float, Offers]] = []  # the best of each line that was tried

    def best(self, narrowings: int) -> Deviation:
        """Its menu has the peaks that were met on the way, the best first."""
        reached = np.cumsum(self._own.probabilities)
        for choice in dict.fromkeys(np.searchsorted(reached, STARTS).tolist()):
            payoff, offers = self._best_of(self._own.menu.offers[[choice]])
            for _ in range(PASSES):
                before = payoff
                for number in self._chosen:
                    for movers in self._groups():
                        trials = np.concatenate([*self._lines(offers, number, movers)])
                        payoff, offers = _better((payoff, offers), self._best_of(trials))
                if payoff == before:
                    break
        payoff, offers = max(self._peaks, key=lambda peak: peak[0])
        for round_number in range(narrowings):
            for number in self._chosen:
                for movers in self._groups():
                    trials = self._near(offers, number, movers, NARROWING**round_number)
                    payoff, offers = _better((payoff, offers), self._best_of(trials))
        peaks = [each for _, each in sorted(self._peaks, key=lambda peak: -peak[0])]
        return Deviation(Menu(self._units, np.array([offers, *peaks])), payoff, math.inf)

    def _groups(self) -> list[Vector]:
        """Which units move: all of them, and then each alone."""
        count = len(self._units)
        return [np.ones(count), *(np.eye(count) if count > 1 else ())]

    def _likeliest_ties(self) -> Vector:
        game, ties = self._game, [self._game.fixed_flat_bids]
        for rival in self._rivals:
            reached = np.cumsum(rival.probabilities)
            quantiles = np.linspace(0, 1, MOST_TIES // len(self._rivals) + 2)[1:-1]
            ties.append(rival.menu.offers[np.searchsorted(reached, quantiles), BID].ravel())
        bids = np.unique(np.concatenate(ties))
        return np.r_[game.beside(bids, -1), game.beside(bids, 1)]

    def _values(self, number: int) -> Vector:
        game = self._game
        if number == BID:
            even = np.linspace(game.market.rules.price_floor, highest_bid(game), EVEN_POINTS)
            return np.r_[even, self._ties]
        if number == SLOPE:
            return np.r_[0, usual_slope(game) * np.geomspace(1e-2, 1e2, EVEN_POINTS - 1)]
        return np.linspace(0, 1, EVEN_POINTS)

    def _lines(self, offers: Offers, number: int, movers: Vector) -> Iterator[Tensor]:
        """The movers all take one value; for bids, also with the cheaper ones just under it."""
        values = self._values(number)[:, None] * np.ones(len(movers))
        if number == CAPACITY:
            values = self._lowest[number] + values * (self._highest - self._lowest)[number]
        truthful = self._game.truthful[number, self._units]
        if number == BID and movers.sum() > 1:
            ranks = np.searchsorted(np.unique(truthful), truthful)
            values = self._game.beside(np.minimum(values, self._highest[BID]), ranks - ranks.max())
            yield self._with(offers, number, movers, np.maximum(values, truthful))
        yield self._with(offers, number, movers, np.vstack([truthful, values]))

    def _near(self, offers: Offers, number: int, movers: Vector, closer: float) -> Tensor:
        now = np.minimum(offers[number], self._highest[number])
        reach = {
            BID: np.maximum(np.abs(now), self._game.usual_price) / 4,
            SLOPE: (now + usual_slope(self._game) / EVEN_POINTS) / 2,
            CAPACITY: (self._highest - self._lowest)[CAPACITY] / EVEN_POINTS,
        }
        return self._with(offers, number, movers, now + MOVES[:, None] * reach[number] / closer)

    def _with(self, offers: Offers, number: int, movers: Vector, values: Tensor) -> Tensor:
        trials = np.repeat(offers[None], len(values), axis=0)
        allowed = np.clip(values, self._lowest[number], self._highest[number])
        trials[:, number] = np.where(movers > 0, allowed, offers[number])
        trials[:, BID] = self._game.market.book.in_rising_order(trials[:, BID], self._units)
        return trials

    def _best_of(self, trials: Tensor) -> tuple[float, Offers]:
        """Of several that earn the same, the first."""
        payoffs = self._game.payoffs(self._rivals, Menu(self._units, trials))
        most = payoffs.max()
        best = int(np.argmax(payoffs >= most - ROUNDING * abs(most))) if most > -np.inf else 0
        self._peaks.append((float(payoffs[best]), trials[best]))
        return self._peaks[-1]


def _better(old: tuple[float, Offers], new: tuple[float, Offers]) -> tuple[float, Offers]:
    return new if new[0] - ROUNDING * abs(new[0]) > old[0] else old
