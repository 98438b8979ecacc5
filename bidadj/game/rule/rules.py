"""What the rule needs to move each number of an offer: a bid, a quantity or a slope.

A bid moves as in the paper. The others move part of the way to a local best response.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from bidadj.game.rule.local_responses import respond_locally
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Matrix, Vector, names_where
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.tolerances import FAR_OUT

CIRCLING = 1e-2  # of their size: how near to the last the late bids must be
BLOWN_UP = 1e9  # times the largest of the first bids and the optimum's prices


class Rule(ABC):
    moved: ClassVar[int]
    local_response: ClassVar[Any] = None  # the entry point, which needs the ISO's price impacts
    circling: ClassVar[float] = -np.inf  # of their size: how widely offers at rest may still move

    @abstractmethod
    def first_offers(self, stretch: Stretch) -> Offers:
        """Return the offers with which play starts, unless the scenario says otherwise."""

    @abstractmethod
    def usual_range(self, stretch: Stretch) -> tuple[Vector, Vector]:
        """Return the ends between which each column's first number is drawn at random."""

    @abstractmethod
    def natural_stepsizes(self, stretch: Stretch) -> Vector:
        """Return the size of step that suits each bidder."""

    @abstractmethod
    def own_cost_stepsizes(self, k: Matrix, stretch: Stretch, generators: Indices) -> Matrix:
        """Return the stepsizes of the kind `own_cost`, in the column of iterations k."""

    @abstractmethod
    def blown_up(self, stretch: Stretch, scale: float) -> float:
        """Return the size beyond which offers have diverged, given that of the ordinary bids."""

    def implicit_stepsizes(self, k: Matrix, stretch: Stretch, generators: Indices) -> Matrix:
        return self.own_cost_stepsizes(k, stretch, generators)

    def steepest_slope(self, market: Market) -> float:
        """Return where a slope or a price impact counts as endless. Bids need neither."""
        return 0.0

    def check_stepsize(self, greatest: float, market: Market) -> None:  # noqa: B027
        """Raise ValueError if a stepsize this great has no meaning."""

    def check_guarantee(self, market: Market) -> None:
        """Raise ValueError unless the paper's theorem can speak of this rule in this market."""
        raise ValueError(f"is for bids, not {market.rules.offers} offers. Use implicit")

    def start_from(self, offers: Offers, columns: Indices, bid: float) -> None:  # noqa: B027
        """Give these columns the first bid that the user wrote, if a bid is what moves."""

    def fit(self, offers: Offers, market: Market) -> Offers:
        """Return the followers' offers, fitted to the limits and the costs of a new market."""
        offers[CAPACITY] = market.book.maximum[: market.book.bidders]
        return market.in_format(offers)


class BidRule(Rule):
    moved = BID
    circling = CIRCLING  # it never stands still, but circles ever closer

    def first_offers(self, stretch: Stretch) -> Offers:
        return stretch.market.flat_offers(stretch.market.marginal_at_capacity)

    def usual_range(self, stretch: Stretch) -> tuple[Vector, Vector]:
        market = stretch.market
        return market.costs.marginal_above(market.system.minimum), 2 * market.marginal_at_capacity

    def natural_stepsizes(self, stretch: Stretch) -> Vector:
        return stretch.natural_stepsizes

    def own_cost_stepsizes(self, k: Matrix, stretch: Stretch, generators: Indices) -> Matrix:
        # For few generators, this outer product is four times as quick as broadcasting.
        return np.dot(2 / (k + 2), stretch.natural_stepsizes[None, generators])

    def implicit_stepsizes(self, k: Matrix, stretch: Stretch, generators: Indices) -> Matrix:
        """The factor max(c, b) is left to the compiled rule, which knows the bid."""
        stepsizes = self.own_cost_stepsizes(k, stretch, generators)
        is_flat = stretch.market.costs.quadratic[generators] == 0
        if not is_flat.any():
            return stepsizes
        span = (stretch.ceiling - stretch.floor)[generators]
        per_span = np.divide(2, span, out=np.zeros_like(span), where=span > 0)
        return np.where(is_flat, per_span / np.sqrt(k), stepsizes)

    def blown_up(self, stretch: Stretch, scale: float) -> float:
        return BLOWN_UP * scale

    def check_guarantee(self, market: Market) -> None:
        units = market.units
        if flat := names_where(units.names, units.online & (units.costs.quadratic == 0)):
            raise ValueError(f"needs quadratic costs, but {flat[0]} has none. Use implicit")

    def start_from(self, offers: Offers, columns: Indices, bid: float) -> None:
        offers[BID, columns] = bid


class _LocalRule(Rule):
    local_response = respond_locally

    @abstractmethod
    def _stepsize(self, market: Market) -> float:
        """Return γ, the share of the way to its local best response that a unit goes."""

    def first_offers(self, stretch: Stretch) -> Offers:
        return stretch.truthful_offers

    def steepest_slope(self, market: Market) -> float:
        return market.steepest_slope

    def natural_stepsizes(self, stretch: Stretch) -> Vector:
        return np.full(stretch.market.book.bidders, self._stepsize(stretch.market))

    def own_cost_stepsizes(self, k: Matrix, stretch: Stretch, generators: Indices) -> Matrix:
        return np.full_like(k, self._stepsize(stretch.market))

    def blown_up(self, stretch: Stretch, scale: float) -> float:
        """A slope stops at the steepest, and so never goes as far as a bid can."""
        return FAR_OUT * float(np.abs(stretch.market.demand.bids).max(initial=scale))

    def check_stepsize(self, greatest: float, market: Market) -> None:
        if greatest > 1:
            raise ValueError(
                f"reaches {greatest:g}, but under {market.rules.offers} offers it is the "
                "share of the way to a best response. Make it 1 or less"
            )


class QuantityRule(_LocalRule):
    moved = CAPACITY

    def _stepsize(self, market: Market) -> float:
        """All the units move at once, so the more there are, the smaller it is."""
        movers = int((market.units.minimum < market.units.maximum).sum())
        return 2 / (max(2, movers) + 2)

    def usual_range(self, stretch: Stretch) -> tuple[Vector, Vector]:
        return stretch.market.system.reachable_minimum, stretch.market.system.capacity

    def fit(self, offers: Offers, market: Market) -> Offers:
        return market.in_format(offers)


class SlopeRule(_LocalRule):
    moved = SLOPE

    def _stepsize(self, market: Market) -> float:
        return 0.5

    def usual_range(self, stretch: Stretch) -> tuple[Vector, Vector]:
        true = stretch.truthful_offers[SLOPE]
        return true, 2 * true + stretch.market.typical_slope


RULES = {each.moved: each for each in (BidRule(), QuantityRule(), SlopeRule())}


def rule_of(market: Market) -> Rule:
    return RULES[market.rules.format.moved]
