"""A market and its optimum, in force for part of a run, with the scales that the rule needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidadj.clearing.optimum.optimum import Optimum, optimum_by_column
from bidadj.model.arrays import Indices, Mask, Vector, typical
from bidadj.model.market import Market
from bidadj.model.offers import Offers
from bidadj.model.tolerances import ROUNDING

SLACK = 2  # a limit this many times what the market can reach counts as none
JUMP = 10  # times the next lower cost; public cases have steps of up to this


@dataclass(frozen=True, eq=False)
class Stretch:
    """In force from iteration `start` until the next stretch."""

    start: int
    market: Market
    optimum: Optimum
    uncut: "Stretch | None" = None  # if its units are cut into steps

    @property
    def by_unit(self) -> "Stretch":
        """The same market and optimum, with each unit whole."""
        return self.uncut or self

    def in_steps(self, counts: Indices) -> "Stretch":
        """Return the stretch in which each unit bids a price for each of so many steps."""
        if (market := self.market.in_steps(counts)) is self.market:
            return self
        return Stretch(self.start, market, optimum_by_column(market, self.optimum), self)

    @cached_property
    def gap_scale(self) -> float:
        """What a gap is relative to: the optimal cost less its constants, or a typical cost."""
        if self.optimum.variable_cost:
            return abs(self.optimum.variable_cost)
        return self._typical_cost * self.market.system.most_needed or 1.0

    @cached_property
    def usual_price(self) -> float:
        """The size of the optimum's prices, weighed by the outputs, or else of the costs."""
        prices, outputs = self._sizes_of_prices, np.abs(self.optimum.dispatch[self._bidders])
        return float(prices @ outputs / outputs.sum()) if prices @ outputs else self._typical_cost

    @cached_property
    def _typical_cost(self) -> float:
        """The size of the bidders' marginal costs. What the demand is worth plays no part."""
        return typical(self.market.problem.usual_marginals[self._bidders])

    @cached_property
    def ceiling(self) -> Vector:
        """The most that each generator desires.

        A linear cost with no maximum would desire infinity, so it stops at all that the market can
        absorb. If the optimum takes that much, it goes further, or any higher bid would satisfy it.
        """
        system = self.market.system
        takes_all = self.optimum.dispatch >= system.absorbed_in_own_period * (1 - ROUNDING)
        reach = np.where(takes_all, SLACK * system.capacity, system.capacity)
        is_linear = self.market.costs.quadratic == 0
        return np.where(is_linear & self._has_no_maximum, reach, system.maximum)

    @cached_property
    def floor(self) -> Vector:
        """The least that each generator desires: what `ceiling` is to the maximum."""
        system = self.market.system
        is_linear = self.market.costs.quadratic == 0
        reach = SLACK * system.reachable_minimum
        return np.where(is_linear & self._has_no_minimum, reach, system.minimum)

    @cached_property
    def truthful_offers(self) -> Offers:
        """The allowed offers nearest to true costs. A flat one asks its optimal bid."""
        market, optimum = self.market, self.optimum
        return market.in_format(market.nearest_to_true_costs(optimum.bids, optimum.dispatch))

    @property
    def _bidders(self) -> slice:
        return slice(self.market.book.bidders)

    @property
    def _sizes_of_prices(self) -> Vector:
        """The size of the optimum's price at each bidder's bus."""
        return np.fmax(np.abs(self.optimum.prices[self.market.book.bus[self._bidders]]), 0)

    @cached_property
    def natural_stepsizes(self) -> Vector:
        """2a, or for a flatter cost what moves the bid by a typical price over the output range."""
        market, own = self.market, self._bidders
        curvature = market.costs.quadratic[own]
        marginals, never_needed = np.abs(market.marginal_at_capacity[own]), self._priced_out
        ordinary = marginals[market.book.online & ~never_needed]
        price = np.where(never_needed, marginals, ordinary.mean() if ordinary.any() else 1.0)
        span = (self.ceiling - self.floor)[own]
        is_bounded = (curvature == 0) | ~(self._has_no_maximum | self._has_no_minimum)[own]
        flat = np.divide(price, span, out=np.zeros_like(span), where=is_bounded & (span > 0))
        return np.maximum(2 * curvature, flat)

    @property
    def _has_no_maximum(self) -> Mask:
        system = self.market.system
        return system.maximum > SLACK * system.most_needed

    @property
    def _has_no_minimum(self) -> Mask:
        system = self.market.system
        return system.minimum < SLACK * np.minimum(system.reachable_minimum, 0)

    @property
    def _priced_out(self) -> Mask:
        """The bidders that rest on a limit, with costs beyond a jump above the optimum's prices."""
        market, system, optimum = self.market, self.market.system, self.optimum
        marginals = np.abs(market.marginal_at_capacity[self._bidders])
        rests = (optimum.dispatch <= system.minimum) | (optimum.dispatch >= system.maximum)
        moving = marginals[~rests[self._bidders]]
        level = (
            max(self._sizes_of_prices.max(), moving.max(initial=0)) or market.problem.finest_price
        )
        for marginal in np.sort(marginals[marginals > level]):
            if marginal > JUMP * level * (1 + ROUNDING):
                break
            level = marginal
        return marginals > level
