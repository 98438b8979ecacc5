"""The offers that a firm may make, and random moves of several of its units at once."""

from typing import Any, NamedTuple

import numpy as np

from bidadj.auction.tables.tabulator import Tensor
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers

SECOND_MOVE = 0.4  # how often an offer is changed twice
NEVER_UNDER_COST = 0.8  # how often a moved bid is kept on the safe side of its cost
STEPS = (0.02, 0.1, 0.3)  # the sizes of a small move, as shares of the number
ALIKE = 1e-3  # of a usual price: two of a firm's bids that are this near may move together
OVERBIDS = 0.2  # how often a bid goes just over a rival's, and not just under it


class Scales(NamedTuple):
    price: float
    slope: float
    highest_bid: float
    hair: float  # of a bid: a move that wins or loses a tie


class Moves:
    """A trial is an array of offers for the firm's units alone. `truthful` is one such."""

    def __init__(self, market: Market, units: Indices, truthful: Offers, scales: Scales) -> None:
        self.units, self.truthful, self.scales = units, truthful, scales
        self.chosen = market.rules.format.chosen
        self.lowest = np.zeros((3, len(units)))
        self.highest = np.full((3, len(units)), market.steepest_slope)
        self.lowest[BID], self.highest[BID] = market.rules.price_floor, market.bid_caps[units]
        self.lowest[CAPACITY] = market.system.reachable_minimum[units]
        self.highest[CAPACITY] = market.system.capacity[units]
        self._book, self._buses = market.book, market.system.buses[units]
        self._ranks = np.argsort(np.argsort(truthful[BID], kind="stable"))
        costs, is_buyer = market.costs.select(units), market.book.is_buyer[units]
        first_cost = market.allowed(costs.marginal_above(self.lowest[CAPACITY]), units)
        last_value = market.allowed(costs.marginal_below(self.highest[CAPACITY]), units)
        # A truthful bid is safe, even where the format fixes it under the cost.
        least_safe = np.minimum(first_cost, truthful[BID])
        self._least_safe = np.where(self.lowest[CAPACITY] < 0, -np.inf, least_safe)
        self._most_safe = np.where(is_buyer, np.maximum(last_value, truthful[BID]), np.inf)

    def beside(self, bids: Vector, side: float | Indices | Matrix) -> Vector:
        return bids + side * self.scales.hair * np.maximum(np.abs(bids), self.scales.price)

    def with_values(self, trials: Tensor, number: int, movers: Mask, values: Matrix) -> Tensor:
        """Return the trials with one number of the movers at the nearest allowed values."""
        trials = trials.copy()
        allowed = np.clip(values, self.lowest[number], self.highest[number])
        trials[:, number] = np.where(movers, allowed, trials[:, number])
        trials[:, BID] = self._book.in_rising_order(trials[:, BID], self.units)
        return trials

    def are_under_cost(self, trials: Tensor) -> Mask:
        """Say of each trial whether it has a bid at which any trade would lose money."""
        bids, margin = trials[:, BID], ALIKE * self.scales.price
        is_risky = (bids < self._least_safe - margin) | (bids > self._most_safe + margin)
        return np.asarray(is_risky.any(axis=1))

    def off_ties(self, trials: Tensor, random: np.random.Generator) -> Tensor:
        """Move each flat bid by a hair of its own, since a tie costs a clearing for each order.

        Bids that the format fixes have their hairs too, which stand in for lots.
        """
        moved, bids = trials.copy(), trials[:, BID]
        sides = np.where(self.beside(bids, 1) > self.highest[BID], -1, 1)
        hairs = sides * random.random(bids.shape) * (trials[:, SLOPE] == 0)
        moved[:, BID] = self._book.in_rising_order(self.beside(bids, hairs), self.units)
        return moved

    def shaken(self, trials: Tensor, jumps: Vector, random: np.random.Generator) -> Tensor:
        """Change each trial at random. The payoff may jump at the bids in `jumps`."""
        for chance in (1, SECOND_MOVE):
            numbers = random.choice(self.chosen, len(trials))
            movers = self._groups(trials, random) & (random.random((len(trials), 1)) < chance)
            for number in self.chosen:
                values = self._values(trials[:, number], number, jumps, random)
                is_moved = movers & (numbers == number)[:, None]
                trials = self.with_values(trials, number, is_moved, values)
        return trials

    def _groups(self, trials: Tensor, random: np.random.Generator) -> Mask:
        """Pick one unit; or with it the dearer ones, those alike in bid or bus, or any others."""
        count, bids = len(trials), trials[:, BID]
        one = random.integers(len(self.units), size=(count, 1))
        alone = np.arange(len(self.units)) == one
        groups = [
            alone,
            self._ranks >= self._ranks[one],
            np.abs(bids - np.take_along_axis(bids, one, 1)) < ALIKE * self.scales.price,
            self._buses == self._buses[one],
            alone | (random.random(bids.shape) < 0.5),
        ]
        return _one_of(groups, random)

    def _values(
        self, now: Matrix, number: int, jumps: Vector, random: np.random.Generator
    ) -> Matrix:
        column, scales = (len(now), 1), self.scales
        step = random.normal(size=column) * random.choice(STEPS, column)
        truthful, share = np.broadcast_to(self.truthful[number], now.shape), random.random(column)
        if number == CAPACITY:
            least, most = self.lowest[CAPACITY], self.highest[CAPACITY]
            nearby = np.minimum(now, most) + step * (most - least)
            anywhere = least + share * (most - least)
            return _one_of([truthful, least, most, anywhere, nearby, nearby, nearby], random)
        nearby = now * np.exp(step)
        if number == SLOPE:
            return _one_of(
                [truthful, scales.slope * 100 ** (2 * share - 1), nearby, nearby], random
            )
        floor, top = self.lowest[BID], np.minimum(scales.highest_bid, self.highest[BID])
        rival = random.choice(jumps if jumps.size else [scales.price], column)
        overbid = self.beside(rival, (len(self.units) + 3) * (random.random(column) < OVERBIDS))
        own = np.take_along_axis(now, random.integers(len(self.units), size=column), 1)
        anywhere = floor + share * (top - floor)
        usual = scales.price / np.e * np.maximum(np.e * top / scales.price, 1) ** share
        choices = [truthful, top, overbid, overbid, own, anywhere, anywhere, usual, nearby, nearby]
        bids = np.minimum(_one_of(choices, random), self.highest[BID])
        # Of a firm's bids at one price, those of its cheaper units stay just under.
        bids = self.beside(bids, self._ranks - len(self.units) - random.random(now.shape))
        least = self.beside(np.maximum(self._least_safe, floor), random.random(now.shape))
        is_kept_safe = random.random(column) < NEVER_UNDER_COST
        return np.where(is_kept_safe, np.clip(bids, least, self._most_safe), bids)


def _one_of(choices: list[Matrix] | list[Mask], random: np.random.Generator) -> Any:
    """Take each row from one of these arrays, at random."""
    stacked = np.array(np.broadcast_arrays(*choices))
    rows = np.arange(stacked.shape[1])
    return stacked[random.integers(len(choices), size=len(rows)), rows]
