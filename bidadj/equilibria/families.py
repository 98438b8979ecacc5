"""A firm's offers as a family with one number, its *level*, on which grids can be laid.

A firm of several units takes one markup for all of them, or fills them in the order of their costs.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from bidadj.auction.settlements.settlement import Needs
from bidadj.auction.tables.tabulator import Menu
from bidadj.equilibria.strategic_game import BESIDE, StrategicGame
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE

BEYOND = 2  # times the dearest cost or value: the highest bid of a first grid with no cap
STEEP = 0.98  # the highest level of a slope
DIGITS = 12  # so that two firms' bids which should tie do


class Family(ABC):
    lowest, highest = 0.0, 1.0

    def __init__(self, game: StrategicGame, units: Indices) -> None:
        self._game, self.units = game, units

    def menu(self, levels: Vector) -> Menu:
        offers = np.repeat(self._game.truthful[None, :, self.units], len(levels), axis=0)
        offers[:, self._game.market.rules.format.moved] = self._numbers(levels[:, None])
        offers[:, BID] = self._game.market.book.in_rising_order(offers[:, BID], self.units)
        return Menu(self.units, offers)

    @abstractmethod
    def _numbers(self, levels: Matrix) -> Matrix:
        """Return, by level and unit, the number that the format's rule moves."""

    @abstractmethod
    def level_of(self, numbers: Vector) -> float:
        """The level whose offers are most like these."""


class Bids(Family):
    """The level is the lowest bid, and the others keep their distance from it.

    The markup is on costs; or if they are paid as bid, on the competitive prices of their buses.
    """

    def __init__(self, game: StrategicGame, units: Indices) -> None:
        super().__init__(game, units)
        market, truthful = game.market, game.truthful[BID, units]
        system, rules, top = market.system, market.rules, highest_bid(game)
        at_least = market.costs.marginal_above(system.reachable_minimum)[units]
        at_most = market.costs.marginal_below(system.capacity)[units]
        gains_by_a_low_bid = (system.minimum[units] < 0) | _has_redispatch(game)
        gains_by_a_low_bid |= bool(market.contracts_of(units[0]))
        self._least = rules.allowed(np.where(gains_by_a_low_bid, rules.price_floor, at_least))
        self._most = rules.allowed(np.where(market.book.is_buyer[units], at_most, top))
        if (screen := game.auction.screen).is_on and not screen.tests_impact:
            self._most = np.minimum(self._most, screen.highest[units])  # more would be replaced
        # Where its own units would tie, the cheaper ones stay just under.
        ranks = np.searchsorted(np.unique(truthful), truthful)
        hair = BESIDE * game.usual_price
        self._most = np.maximum(self._most - hair * (ranks.max() - ranks), self._least)
        base = truthful
        if game.auction.settlement.pays_as_bid:
            base = np.nan_to_num(game.prices[units]) + hair * ranks
        self._offsets = base - base.min()
        self._set_range()

    def _set_range(self) -> None:
        self.lowest = float((self._least - self._offsets).min())
        self.highest = float((self._most - self._offsets).max())

    def _numbers(self, levels: Matrix) -> Matrix:
        bids = levels + self._offsets
        if self._offsets.any():
            bids = np.round(bids, DIGITS - math.ceil(math.log10(self._game.usual_price)))
        return np.clip(bids, self._least, self._most)

    def level_of(self, numbers: Vector) -> float:
        return float((numbers - self._offsets).mean())

    def widen_to(self, bids: Vector) -> None:
        """Take in these bids, which pay though they were left out."""
        rules, usual = self._game.market.rules, self._game.usual_price
        self._least = np.where(bids < self._least, rules.price_floor, self._least)
        further = rules.allowed(bids + np.maximum(np.abs(bids), usual))
        self._most = np.where(bids > self._most, further, self._most)
        self._set_range()


class Capacities(Family):
    """The level is the share of the firm's range that it offers, from its cheapest unit up."""

    def __init__(self, game: StrategicGame, units: Indices) -> None:
        super().__init__(game, units)
        system = game.market.system
        self._least = system.reachable_minimum[units]
        self._ranges = system.capacity[units] - self._least
        order = np.argsort(game.market.problem.usual_marginals[units], kind="stable")
        self._before = np.zeros(len(units))
        self._before[order] = np.cumsum(self._ranges[order]) - self._ranges[order]

    def _numbers(self, levels: Matrix) -> Matrix:
        return self._least + np.clip(levels * self._ranges.sum() - self._before, 0, self._ranges)

    def level_of(self, numbers: Vector) -> float:
        offered = np.minimum(numbers - self._least, self._ranges).sum()
        return float(offered / self._ranges.sum()) if self._ranges.any() else 0.0


class Slopes(Family):
    """Each slope is the true one, and more. At the level ½ that more is `usual_slope`."""

    highest = STEEP

    def _numbers(self, levels: Matrix) -> Matrix:
        true = self._game.truthful[SLOPE, self.units]
        return true + usual_slope(self._game) * levels / (1 - levels)

    def level_of(self, numbers: Vector) -> float:
        more = max(0.0, float((numbers - self._game.truthful[SLOPE, self.units]).mean()))
        return more / (more + usual_slope(self._game))


FAMILIES: dict[int, type[Family]] = {BID: Bids, SLOPE: Slopes, CAPACITY: Capacities}


def families_of(game: StrategicGame) -> list[Family]:
    return [FAMILIES[game.market.rules.format.moved](game, units) for units in game.firms]


def highest_bid(game: StrategicGame) -> float:
    """The cap, or else well beyond what anyone's power costs or is worth."""
    market = game.market
    if market.rules.price_cap < math.inf:
        return market.rules.price_cap
    dearest = np.r_[
        market.marginal_at_capacity[: market.book.bidders], market.demand.bids, game.usual_price
    ].max()
    return max(BEYOND * float(dearest), market.rules.price_floor + game.usual_price)


def usual_slope(game: StrategicGame) -> float:
    """Return the slope at which a firm asks the competitive price more for its market share."""
    system = game.market.system
    offered = np.maximum(system.capacity[: game.market.book.bidders], 0).sum()
    traded = min(system.most_needed, offered) or system.power_unit
    return game.usual_price * len(game.firms) / float(traded)


def _has_redispatch(game: StrategicGame) -> bool:
    """Say whether a bid can earn its unit something in the redispatch."""
    market, zones = game.market, game.market.design.zones
    is_at_cost = zones is not None and zones.redispatch == "cost"
    is_zonal = Needs.ZONAL_SALE in game.auction.settlement.needs
    return is_zonal and market.can_be_congested and not is_at_cost
