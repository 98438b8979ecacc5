"""A firm's good offers by trial, for where no exact method reaches. They prove nothing.

From each start, each chosen number is tried over its whole range, for all the firm's units together
and for each alone. Random moves of several units at once follow, and then ever smaller ones.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.mitigation import threshold
from bidadj.auction.tables.tabulator import Tensor
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers, changed
from bidadj.model.tolerances import FAR_OUT, NUDGE, ROUNDING
from bidadj.responses.aiming import sure_payoff
from bidadj.responses.moves import Moves, Scales

EVEN_POINTS = 17  # along a number's range
SLOPES = np.geomspace(1e-2, 1e2, 41)  # times a usual one
PASSES = 2
MOVES = np.array([-4, -3, -2, -1, 1, 2, 3, 4]) / 4  # of a round's reach
ROUNDS, NARROWING = 10, 4  # each round looks this many times more closely
GRACE = 0.3  # seconds past the deadline, so that a search that starts late still tries something
SHAKES, SHAKEN = 10, 60  # rounds of random moves, and the trials from each kind of start
MOST_JUMPS = 40
HIGHEST_BID = 4  # times the highest price or bid, where there is no cap


class Scan:
    """A search for one firm. A trial is an array of offers for the firm's units alone."""

    def __init__(self, moves: Moves, payoffs: Callable[[Tensor], Vector], jumps: Vector) -> None:
        """`payoffs` says what each of some trials earns. That may jump at the bids in `jumps`."""
        self._moves, self._payoffs, self._jumps, self._scales = moves, payoffs, jumps, moves.scales
        self._lowest, self._highest, count = moves.lowest, moves.highest, len(moves.units)
        # Which number moves, and for which units: all of them, and then each alone.
        groups = [np.ones(count), *(np.eye(count) if count > 1 else ())]
        self._lines_to_try = [(number, each) for number in moves.chosen for each in groups]
        self._peaks: list[tuple[float, Offers]] = []

    @property
    def peaks(self) -> list[Offers]:
        """The best of each batch of trials so far, in falling order of payoff."""
        return [offers for _, offers in sorted(self._peaks, key=lambda peak: -peak[0])]

    def best(self, starts: Tensor, rounds: int, shakes: int = 0) -> tuple[float, Offers]:
        """Return the greatest payoff that is found, and the offers that earn it.

        In each of the `shakes`, it also tries many random moves of several units at once.
        """
        for start in starts:
            self._climb_from(start)
        climbed = max(self._peaks, key=lambda peak: peak[0])
        payoff, offers = self._shaken(climbed, shakes)
        if payoff > climbed[0]:
            payoff, offers = self._climb_from(offers)
        for round_number in range(rounds):
            for number, movers in self._lines_to_try:
                trials = self._near(offers, number, movers, NARROWING**round_number)
                payoff, offers = _better((payoff, offers), self._best_of(trials))
        return payoff, offers

    def _climb_from(self, start: Offers) -> tuple[float, Offers]:
        payoff, offers = self._best_of(start[None])
        for _ in range(PASSES):
            before = payoff
            for number, movers in self._lines_to_try:
                trials = np.concatenate([*self._lines(offers, number, movers)])
                payoff, offers = _better((payoff, offers), self._best_of(trials))
            if payoff == before:
                break
        return payoff, offers

    def _shaken(self, best: tuple[float, Offers], shakes: int) -> tuple[float, Offers]:
        """Shake the best offers so far, and the last trials, which so wander ever further."""
        random = np.random.default_rng(0)
        wanderers = np.repeat(self._moves.truthful[None], SHAKEN, axis=0)
        for _ in range(shakes):
            parents = np.concatenate([wanderers, np.repeat(best[1][None], SHAKEN, axis=0)])
            trials = self._moves.shaken(parents, self._jumps, random)
            best, wanderers = _better(best, self._best_of(trials)), trials[:SHAKEN]
        return best

    def _values(self, number: int) -> Vector:
        if number == BID:
            even = np.linspace(self._lowest[BID, 0], self._scales.highest_bid, EVEN_POINTS)
            return np.r_[
                even, self._moves.beside(self._jumps, -1), self._moves.beside(self._jumps, 1)
            ]
        if number == SLOPE:
            return np.r_[0, self._scales.slope * SLOPES]
        return np.linspace(0, 1, EVEN_POINTS)

    def _lines(self, offers: Offers, number: int, movers: Vector) -> Iterator[Tensor]:
        """Give the movers one value at a time; for bids, also with the cheaper ones just under."""
        values = self._values(number)[:, None] * np.ones(len(movers))
        if number == CAPACITY:
            values = self._lowest[number] + values * (self._highest - self._lowest)[number]
        truthful = self._moves.truthful[number]
        if number == BID and movers.sum() > 1:
            ranks = np.searchsorted(np.unique(truthful), truthful)
            values = self._moves.beside(np.minimum(values, self._highest[BID]), ranks - ranks.max())
            yield self._with(offers, number, movers, np.maximum(values, truthful))
        yield self._with(offers, number, movers, np.vstack([truthful, values]))

    def _near(self, offers: Offers, number: int, movers: Vector, closer: float) -> Tensor:
        now = np.minimum(offers[number], self._highest[number])
        reach = {
            BID: np.maximum(np.abs(now), self._scales.price) / 4,
            SLOPE: (now + self._scales.slope / EVEN_POINTS) / 2,
            CAPACITY: (self._highest - self._lowest)[CAPACITY] / EVEN_POINTS,
        }
        return self._with(offers, number, movers, now + MOVES[:, None] * reach[number] / closer)

    def _with(self, offers: Offers, number: int, movers: Vector, values: Tensor) -> Tensor:
        trials = np.repeat(offers[None], len(values), axis=0)
        return self._moves.with_values(trials, number, movers > 0, values)

    def _best_of(self, trials: Tensor) -> tuple[float, Offers]:
        """Return the best of these trials; of several that earn the same, the first."""
        payoffs = self._payoffs(trials)
        most = payoffs.max()
        best = int(np.argmax(payoffs >= most - ROUNDING * abs(most))) if most > -np.inf else 0
        self._peaks.append((float(payoffs[best]), trials[best]))
        return self._peaks[-1]


def _better(old: tuple[float, Offers], new: tuple[float, Offers]) -> tuple[float, Offers]:
    return new if new[0] - ROUNDING * abs(new[0]) > old[0] else old


def searched(auction: Auction, offers: Offers, units: Indices, deadline: float) -> Offers:
    """Return the offers with the best for these units that a search finds by the deadline."""
    market, found = auction.market, offers.copy()
    end = max(deadline, time.monotonic()) + GRACE

    def sure_payoffs(trials: Tensor) -> Vector:
        payoffs = np.full(len(trials), -np.inf)
        for at, trial in enumerate(trials):
            if time.monotonic() < end:
                found[:, units] = trial
                payoffs[at] = sure_payoff(auction, found, units)
        return payoffs

    top = market.rules.price_cap
    if top == np.inf:
        top = HIGHEST_BID * max(market.price_unit, np.abs(offers[BID]).max())
    scales = Scales(market.price_unit, market.typical_slope, top, NUDGE)
    truthful = market.in_format(market.true_offers)[:, units]
    moves = Moves(market, units, truthful, scales)
    scan = Scan(moves, sure_payoffs, _jumps(auction, offers, units))
    shakes = SHAKES if len(units) * len(moves.chosen) > 1 else 0
    found[:, units] = scan.best(offers[None, :, units], ROUNDS, shakes)[1]
    return found


def _jumps(auction: Auction, offers: Offers, units: Indices) -> Vector:
    """Return the bids at which the firm's payoff may jump; of many rivals' bids, the nearest."""
    market, screen = auction.market, auction.screen
    jumps = np.delete(offers[BID], units)
    if screen.is_on:  # a rival's bid may be replaced
        jumps = np.r_[jumps, screen.at_cost[BID]]
    jumps = np.unique(jumps)
    jumps = jumps[np.argsort(np.abs(jumps - offers[BID, units].mean()))[:MOST_JUMPS]]
    if screen.is_on:
        jumps = np.r_[jumps, screen.highest[units]]
    if screen.tests_impact:
        with contextlib.suppress(InfeasibleError):
            failing = market.bid_caps[units].clip(max=FAR_OUT * market.price_unit)
            auction.hold(changed(offers, BID, units.tolist(), failing))
            prices = screen.replaced_prices[market.system.buses[units]]
            impact = partial(threshold, screen.impact_factor, screen.impact_amount)
            jumps = np.r_[jumps, [*map(impact, prices)]]
    return np.unique(jumps[np.isfinite(jumps)])
