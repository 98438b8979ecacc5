"""Are these offers efficient, and are they a Nash equilibrium as the paper defines one?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bidadj.analysis.efficiency import are_efficient
from bidadj.analysis.optimal_face import fairest_dispatch, optimal_face, tied_bids
from bidadj.clearing.optimum import solve_optimum
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.tolerances import CERTIFICATE, LONG_SUM, ROUNDING, SAME_PRICE
from bidadj.responses.firm import Reply, Responder

TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`distance` is NaN except under the price format."""

    efficient: bool
    distance: float
    allocation: Vector
    payoff: Vector
    replies: list[Reply]  # by firm, as are the rest
    firm_payoffs: Vector
    tempted: Mask  # gains more than the tolerance explains
    doubtful: Mask  # might, for all that is proved

    @property
    def gains(self) -> Vector:
        return np.array([reply.payoff for reply in self.replies]) - self.firm_payoffs

    @property
    def nash(self) -> bool | None:
        """None if no gain was found, but that there is none is not proved."""
        if self.tempted.any():
            return False
        return None if self.doubtful.any() else True


def examine(
    responder: Responder,
    offers: Offers,
    firms: list[Indices],
    tolerance: float,
    progress: Callable[[int, int], None],
) -> Equilibrium:
    """`tolerance` is a fraction of each bid: a bid that near to a tie counts as tied."""
    replies = []
    for units in firms:
        replies.append(responder.best(offers, units))
        progress(len(replies), len(firms))
    profile = _Profile(responder, offers, firms, replies, tolerance)
    market, allocation = responder.market, responder.auction.sale.allocation.copy()
    optimum, count = solve_optimum(market.whole), offers.shape[1]

    efficient, distance = False, math.nan
    if market.rules.has_paper_rule:
        efficient = profile.has_efficient_bids()  # then each gets the output that it wants
        allocation = optimum.dispatch if efficient else profile.most_agreeable_dispatch()
    elif profile.has_a_tie():
        allocation = profile.most_agreeable_dispatch()
    if market.rules.offers == "price":
        nearest = np.clip(offers[BID], optimum.lowest_bids[:count], optimum.highest_bids[:count])
        distance = float(np.linalg.norm(offers[BID] - nearest))
    else:
        loss = market.whole.costs.value(allocation).sum() - optimum.cost
        turnover = market.whole.price_unit * np.abs(optimum.dispatch).sum()
        efficient = bool(loss <= CERTIFICATE * turnover)
    return replace(profile.judged(allocation), efficient=efficient, distance=distance)


class _Profile:
    """Offers and the best replies to them. Dispatches and bids are those of the whole market."""

    def __init__(
        self,
        responder: Responder,
        offers: Offers,
        firms: list[Indices],
        replies: list[Reply],
        tolerance: float,
    ) -> None:
        self._auction, self._market, self._whole = (
            responder.auction,
            responder.market,
            responder.market.whole,
        )
        self._offers, self._firms, self._replies, self._tolerance = (
            offers,
            firms,
            replies,
            tolerance,
        )
        self._revenue = responder.revenue
        self._all_offers = self._market.with_demand_offers(offers)
        # At any of the ISO's optima, a generator gets the same beyond its bid for its output.
        cleared = self._auction.clear(offers)
        self._top_up = self._auction.revenue() - offers[BID] * cleared
        self._prices = self._auction.sale.prices.copy()

    def has_a_tie(self) -> bool:
        """At nodal prices: whether two flat offers with room both ask just their bus's price."""
        system, offers = self._whole.system, self._all_offers
        margins = np.abs(self._prices[system.buses] - offers[BID])
        is_flat = (offers[SLOPE] == 0) & (offers[CAPACITY] > system.minimum)
        return int(np.count_nonzero(is_flat & (margins <= SAME_PRICE * self._whole.price_unit))) > 1

    def judged(self, dispatch: Vector) -> Equilibrium:
        allocation = dispatch[: self._offers.shape[1]]
        payoffs = self._market.costs.payoff(self._offers[BID], allocation) + self._top_up
        replies, totals, tempted, doubtful = [], [], [], []
        for units, reply in zip(self._firms, self._replies, strict=True):
            payoff = float(payoffs[units].sum())
            now = Reply(self._offers[:, units], allocation[units], payoffs[units], payoff, payoff)
            explained = self._explained(units, now, reply)
            tempted.append(reply.payoff - payoff > explained)
            doubtful.append(reply.upper_bound - payoff > explained)
            if reply.payoff <= payoff + LONG_SUM * (abs(payoff) + self._revenue(reply, units)):
                reply = replace(now, upper_bound=max(payoff, reply.upper_bound), exact=reply.exact)
            replies.append(reply)
            totals.append(payoff)
        by_firm = map(np.array, (totals, tempted, doubtful))
        return Equilibrium(False, math.nan, allocation, payoffs, replies, *by_firm)

    def _explained(self, units: Indices, now: Reply, best: Reply) -> float:
        """Moving a bid by the tolerance moves a revenue by as much; moving an output, a margin."""
        whole, tolerance = self._whole, self._tolerance
        quantity = whole.system.power_unit + np.abs(np.r_[now.allocation, best.allocation]).sum()
        explained = ROUNDING * whole.price_unit * quantity
        if self._market.rules.has_paper_rule:
            explained += 2 * tolerance * max(self._revenue(each, units) for each in (now, best))
        if self._market.rules.offers != "price":
            fixed_cost = self._market.costs.select(units).value(np.zeros(len(units))).sum()
            explained += 2 * tolerance * abs(now.payoff + fixed_cost)
            explained += CERTIFICATE * whole.price_unit * quantity
        return float(explained)

    def has_efficient_bids(self) -> bool:
        whole, offers = self._whole, self._all_offers
        if whole.system.shaped(offers) is not whole.system:
            return False
        return are_efficient(whole, self._auction.engine, offers[BID], self._slack())

    def _slack(self) -> Vector:
        """How far each bid may be from a tie and count as tied. A bid that is fixed is exact."""
        tolerance = self._tolerance if self._market.rules.has_paper_rule else 0.0
        slack = tolerance * np.abs(self._offers[BID]) + ROUNDING * self._whole.price_unit
        return np.r_[slack, np.zeros(len(self._market.demand.bids))]

    def most_agreeable_dispatch(self) -> Vector:
        """Of the ISO's optima: the cheapest, or if that tempts a firm, the one that does least."""
        whole, bids = self._whole, self._all_offers[BID]
        offered = whole.system.shaped(self._all_offers)
        face = optimal_face(offered, tied_bids(offered, bids, self._slack()))
        face_market = Market(face, whole.costs, whole.online)
        cheapest = solve_optimum(face_market).dispatch
        if not self.judged(cheapest).tempted.any():
            return cheapest
        owners, best = np.full(len(bids), len(self._firms)), []  # the demand has no choice
        for position, (units, reply) in enumerate(zip(self._firms, self._replies, strict=True)):
            owners[units] = position
            best.append(reply.payoff - self._top_up[units].sum())
        return fairest_dispatch(face_market, bids, owners, np.array([*best, math.inf]), cheapest)
