"""The most that a single unit can earn against mixed rivals, by any value of its one number.

For each profile of the rivals, the unit's output and its price each move only one way as that
number rises. So between two values they lie within a box, whose best point bounds the payoff.
The cells whose bounds are highest are split until they come near to a payoff that is reached.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bidadj.auction.settlements.settlement import ExactResponse
from bidadj.auction.tables.filling import OUTPUT, PAYOFF, PRICE, UNCONSTRAINED_OUTPUT
from bidadj.auction.tables.tabulator import Figure, Menu, Tensor
from bidadj.equilibria.families import highest_bid, usual_slope
from bidadj.equilibria.findings import Deviation
from bidadj.equilibria.strategic_game import Mix, StrategicGame
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.offers import BID, CAPACITY
from bidadj.model.tolerances import ON_LIMIT
from bidadj.responses.firm import Responder

EVEN_POINTS = 33  # over the whole range, at first
PARTS, MOST_SPLITS = 4, 9
SLACK = 0.25  # of the allowed gain: a bound so near to what is reached is near enough
SLIVER = 2.5  # times the move that wins a tie
FAR = np.geomspace(2, 1000, 6)  # times the highest bid, where there is no cap


def has_a_bound(game: StrategicGame, units: Indices) -> bool:
    """A bid that fails a screen is replaced by a lower one, so there the output can rise again."""
    is_monotone = Responder(game.auction).has_a_curve(units) and not game.market.design.mitigation
    return is_monotone and len(game.market.rules.format.chosen) == 1


class UnitBound:
    def __init__(self, game: StrategicGame, rivals: Sequence[Mix], own: Mix) -> None:
        self._game, self._rivals, self._own, self._units = game, rivals, own, own.menu.units
        self._number = game.market.rules.format.moved
        self._paid = game.auction.exact_response
        # Under rising costs the best point of a tie's box is a share, which no lot can give.
        costs = game.market.costs.select(self._units)
        self._likes_a_share = bool(costs.quadratic.any() or costs.has_kinks)
        self._figures = [Figure(kind, self._units) for kind in (PAYOFF, OUTPUT)]
        if self._paid is not ExactResponse.AS_BID:
            self._figures.append(Figure(PRICE, self._units))
        if self._paid is ExactResponse.WITH_REDISPATCH:
            self._figures.append(Figure(UNCONSTRAINED_OUTPUT, self._units))

    def best(self, profit: float) -> Deviation:
        """There is no bound if a gain beyond the allowed one is found, as none is then needed."""
        allowed, values = self._game.allowed_gain(self._units, profit), self._first_values()
        payoffs, bounds, outputs = self._probe(values)
        is_bounded = not np.isnan(payoffs).any() and self._ends_idle(outputs[-1])
        tried, starts, ends, bounds = values, values[:-1], values[1:], bounds[:-1]
        for splits in range(MOST_SPLITS):
            reached = max(profit, np.nanmax(payoffs))
            is_loose = bounds > min(reached + SLACK * allowed, profit + allowed)
            is_loose &= ~self._is_sliver(starts, ends)
            if not is_loose.any() or (splits and reached > profit + allowed):
                break
            cells = [
                self._split(*cell) for cell in zip(starts[is_loose], ends[is_loose], strict=True)
            ]
            values = np.concatenate(cells)
            new_payoffs, new_bounds, _ = self._probe(values)
            starts_a_cell = np.delete(np.arange(len(values)), np.cumsum([*map(len, cells)]) - 1)
            tried, payoffs = np.r_[tried, values], np.r_[payoffs, new_payoffs]
            starts = np.r_[starts[~is_loose], values[starts_a_cell]]
            ends = np.r_[ends[~is_loose], values[starts_a_cell + 1]]
            bounds = np.r_[bounds[~is_loose], new_bounds[starts_a_cell]]
        best, reached = int(np.nanargmax(payoffs)), float(np.nanmax(payoffs))
        is_bounded = is_bounded and reached <= profit + allowed
        bound = float(bounds.max(initial=reached)) if is_bounded else math.inf
        return Deviation(self._menu(tried[[best]]), reached, bound)

    def _split(self, start: float, end: float) -> Vector:
        """Split a cell at each jump that it may hold, or else evenly."""
        inside = self._jumps[(self._jumps > start) & (self._jumps < end)]
        return np.r_[start, inside, end] if inside.size else np.linspace(start, end, PARTS + 1)

    @cached_property
    def _ties(self) -> Vector:
        others = [each.menu.offers[:, BID].ravel() for each in self._rivals]
        return np.unique(np.concatenate([self._game.fixed_flat_bids, *others]))

    @cached_property
    def _jumps(self) -> Vector:
        """Either side of every bid that it could tie with."""
        if self._number != BID:
            return np.zeros(0)
        sides = (-1, 0, 1) if self._likes_a_share else (-1, 1)
        return np.unique([self._game.beside(self._ties, side) for side in sides])

    def _is_sliver(self, starts: Vector, ends: Vector) -> Mask:
        """Say of each cell whether it only reaches from a tie to just beside it."""
        return (ends <= self._game.beside(starts, SLIVER)) & (self._number == BID)

    def _first_values(self) -> Vector:
        """They span the whole range."""
        game, market, (n,) = self._game, self._game.market, self._units
        played = self._own.menu.offers[:, self._number, 0]
        if self._number == CAPACITY:
            low, high = market.system.reachable_minimum[n], market.system.capacity[n]
            return np.unique(np.r_[np.linspace(low, high, EVEN_POINTS), played])
        if self._number != BID:
            slopes = usual_slope(game) * np.geomspace(1e-3, 1e3, EVEN_POINTS)
            return np.unique(np.r_[0, slopes, played, market.steepest_slope])
        low, high = market.rules.price_floor, self._ties.max(initial=highest_bid(game))
        even = np.linspace(low, min(high, market.rules.price_cap), EVEN_POINTS)
        return np.unique(market.rules.allowed(np.r_[even, abs(high) * FAR]))

    def _ends_idle(self, last_output: float) -> bool:
        """With no cap, bids beyond those tried pay no more if the unit has stopped selling."""
        market = self._game.market
        if self._number != BID or market.rules.price_cap < math.inf:
            return True
        least = max(0.0, float(market.system.minimum[self._units[0]]))
        return last_output <= least + ON_LIMIT * market.system.power_unit

    def _menu(self, values: Vector) -> Menu:
        offers = np.repeat(self._own.menu.offers[:1], len(values), axis=0)
        offers[:, self._number, 0] = values
        return Menu(self._units, offers)

    def _probe(self, values: Vector) -> Tensor:
        """Return each value's mean payoff, a bound on it up to the next value, and the output."""

        def with_bounds(slab: Tensor) -> Tensor:
            bounds = np.zeros_like(slab[0])
            bounds[:, :-1] = self._in_each_cell(values, *slab[1:])
            if self._likes_a_share:
                at_ends = np.maximum(*_both_ends(slab[0])) + np.diff(values) * np.abs(
                    slab[1, :, 1:]
                )
                is_sliver = self._is_sliver(values[:-1], values[1:])
                bounds[:, :-1] = np.where(is_sliver, at_ends, bounds[:, :-1])
            return np.array([slab[0], bounds, slab[1]])

        return self._game.means(self._rivals, self._menu(values), self._figures, with_bounds)

    def _in_each_cell(self, bids: Vector, outputs: Tensor, *more: Tensor) -> Tensor:
        """Bound each rivals' profile and cell. `more` has prices, and any unconstrained outputs."""
        least, most = np.minimum(*_both_ends(outputs)), np.maximum(*_both_ends(outputs))
        paid = more[0] if self._paid is ExactResponse.AT_NODAL_PRICES else bids
        gain, corners = self._game.market.contracts_of(self._units[0]).gain_at_one_price, []
        for price in _both_ends(paid):
            corner = self._best_payoff(price, least, most)
            if self._paid is ExactResponse.WITH_REDISPATCH:
                firsts, sales = _both_ends(more[0]), _both_ends(more[1])
                tops = [(p - price) * sold + gain(p) for p in firsts for sold in sales]
                corner += np.max(tops, axis=0)
            else:
                corner += gain(price)
            corners.append(corner)
        return np.maximum(*corners)

    def _best_payoff(self, prices: Tensor, least: Tensor, most: Tensor) -> Tensor:
        costs = self._game.market.costs.select(self._units)
        if costs.quadratic[0] > 0:
            desired = (prices - costs.slopes[0]) / (2 * costs.quadratic[0])
        else:
            desired = np.r_[-np.inf, costs.kinks][np.searchsorted(costs.slopes, prices)]
        return costs.payoff(prices, np.clip(desired, least, most))


def _both_ends(values: Tensor) -> tuple[Tensor, Tensor]:
    return values[..., :-1], values[..., 1:]
