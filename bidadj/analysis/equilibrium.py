"""Is a bid profile efficient, and is it a Nash equilibrium as the paper defines one?"""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from bidadj.analysis.best_response import Responder
from bidadj.analysis.optimal_face import fairest_dispatch, optimal_face, tied_bids
from bidadj.clearing.engine import Engine
from bidadj.clearing.optimum import Optimum, solve_optimum
from bidadj.model.arrays import Mask, Vector
from bidadj.model.costs import Costs
from bidadj.model.market import Market
from bidadj.model.tolerances import LONG_SUM, ROUNDING
from bidadj.settlement.auction import Auction

TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """For a pivotal generator, the best bid, best payoff and gain are infinite."""

    efficient: bool
    distance: float
    allocation: Vector
    payoff: Vector
    best_bid: Vector
    best_allocation: Vector
    best_payoff: Vector
    tempted: Mask  # gains more than the tolerance explains

    @property
    def nash(self) -> bool:
        return not self.tempted.any()


def examine(
    auction: Auction, own_bids: Vector, tolerance: float, progress: Callable[[int, int], None]
) -> Equilibrium:
    """`tolerance` is a fraction of each bid: a bid that near to a tie counts as tied."""
    responder, responses, count = Responder(auction), [], len(own_bids)
    for n in range(count):
        responses.append(astuple(responder.best(own_bids, n)))
        progress(n + 1, count)
    # Whichever optimum the ISO chooses, a generator gets the same beyond its bid for its output.
    cleared = auction.clear(own_bids)
    top_up = auction.revenue() - own_bids * cleared

    # The demand's offers join in as generators that have no choice of bid.
    market, engine, demand = auction.market.whole, auction.engine, auction.market.demand
    optimum, costs, bids = solve_optimum(market), market.costs, np.r_[own_bids, demand.bids]
    no_choice = [(0.0, 0.0, np.inf)] * len(demand.bids)
    best_bid, best_allocation, best_payoff = np.array(responses + no_choice, dtype=float).T
    best_payoff[:count] -= top_up
    is_bidder = np.arange(len(bids)) < count
    slack = np.where(is_bidder, tolerance * np.abs(bids) + ROUNDING * market.price_unit, 0)

    nearest = np.where(
        is_bidder, np.clip(bids, *_efficient_at_reported_prices(market, optimum)), bids
    )
    if (np.abs(nearest - bids) <= slack).all():
        tied, efficient = nearest, True
    else:  # where the optimum's prices are not unique, other bids are efficient too
        tied = tied_bids(market.system, bids, slack)
        efficient = _is_wanted(market, optimum, bids, np.where(is_bidder, slack, np.inf)) and any(
            _is_cheapest(market, engine, optimum, profile) for profile in (bids, tied)
        )
    best_revenue = np.where(np.isfinite(best_bid), best_bid, 0) * best_allocation

    def tempted(allocation: Vector) -> Mask:
        """Moving a bid by the tolerance moves each of the two revenues by as much."""
        explained = 2 * tolerance * np.maximum(np.abs(bids * allocation), np.abs(best_revenue))
        quantity = market.system.power_unit + np.abs(allocation) + np.abs(best_allocation)
        explained += ROUNDING * market.price_unit * quantity
        return is_bidder & (best_payoff - costs.payoff(bids, allocation) > explained)

    allocation = optimum.dispatch
    if not efficient:  # an efficient profile already gives each generator the output that it wants
        face = Market(optimal_face(market.system, tied), costs, market.online)
        allocation = solve_optimum(face).dispatch
        if tempted(allocation).any():
            allocation = fairest_dispatch(face, bids, best_payoff, allocation)

    payoff = costs.payoff(bids, allocation)
    content = best_payoff <= payoff + LONG_SUM * (np.abs(payoff) + np.abs(best_revenue))
    offsets = bids - np.clip(bids, optimum.lowest_bids, optimum.highest_bids)
    return Equilibrium(
        efficient=efficient,
        distance=float(np.linalg.norm(offsets[:count])),
        allocation=allocation[:count],
        payoff=payoff[:count] + top_up,
        best_bid=np.where(content[:count], own_bids, best_bid[:count]),
        best_allocation=np.where(content, allocation, best_allocation)[:count],
        best_payoff=np.where(content, payoff, best_payoff)[:count] + top_up,
        tempted=tempted(allocation)[:count],
    )


def _efficient_at_reported_prices(market: Market, optimum: Optimum) -> tuple[Vector, Vector]:
    """Ranges within which every profile is efficient: from each marginal cost to its price."""
    system, price = market.system, optimum.prices[market.system.buses]
    is_fixed = system.minimum == system.maximum
    return (
        np.where(is_fixed, -np.inf, np.fmin(price, optimum.bids)),
        np.where(is_fixed, np.inf, np.fmax(price, optimum.bids)),
    )


def _is_wanted(market: Market, optimum: Optimum, bids: Vector, slack: Vector) -> bool:
    """At these bids, no generator would rather produce less or more than the optimal dispatch."""
    dispatch, system, costs = optimum.dispatch, market.system, market.costs
    less = (dispatch > system.minimum) & (bids + slack < costs.marginal_below(dispatch))
    more = (dispatch < system.maximum) & (bids - slack > costs.marginal_above(dispatch))
    return not (less | more).any()


def _is_cheapest(market: Market, engine: Engine, optimum: Optimum, bids: Vector) -> bool:
    """At these bids, the optimal dispatch is one of the ISO's optima."""
    offers = Costs.of_offers(bids, market.system.offer_slopes)
    saving = (offers.value(optimum.dispatch) - offers.value(engine.clear(bids))).sum()
    return bool(saving <= ROUNDING * np.abs(bids) @ np.abs(optimum.dispatch))
