"""Are these offers efficient, and are they a Nash equilibrium as the paper defines one?"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.equilibria.efficiency import are_efficient
from bidadj.equilibria.optimal_face import fairest_dispatch, optimal_face, tied_bids
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.problem import Problem
from bidadj.model.tolerances import CERTIFICATE, LONG_SUM, ROUNDING, SAME_PRICE
from bidadj.responses.firm import Responder
from bidadj.responses.limits import best_within_the_limits
from bidadj.responses.response import Response

TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`distance` is NaN except under the price format."""

    efficient: bool
    distance: float
    dispatch: Vector  # by column
    payoff: Vector
    responses: list[Response]  # by firm, as are the rest
    firm_payoffs: Vector
    tempted: Mask  # gains more than the tolerance explains
    doubtful: Mask  # might, for all that is proved

    @property
    def gains(self) -> Vector:
        return np.array([response.payoff for response in self.responses]) - self.firm_payoffs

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
    (responder, offers), responses = responder.without_screen(offers), []
    for units in firms:
        responses.append(best_within_the_limits(responder, offers, units))
        progress(len(responses), len(firms))
    profile = _Profile(responder, offers, firms, responses, tolerance)
    market, allocation = responder.market, responder.auction.sale.allocation.copy()
    optimum, count = solve_problem(market.problem), market.book.bidders

    efficient, distance = False, math.nan
    may_share_ties = responder.exact is not None  # or what other optima would pay is not known
    if market.rules.format.has_paper_rule:
        efficient = profile.has_efficient_bids()  # then each gets the output that it wants
        if may_share_ties:
            allocation = optimum.dispatch if efficient else profile.most_agreeable_dispatch()
    elif may_share_ties and profile.has_a_tie():
        allocation = profile.most_agreeable_dispatch()
    if market.rules.format.is_price_only:
        bids = profile.flat_bids()[:count]
        nearest = np.clip(bids, optimum.lowest_bids[:count], optimum.highest_bids[:count])
        distance = float(np.linalg.norm(bids - nearest))
    else:
        loss = market.costs.value(allocation).sum() - optimum.cost
        turnover = market.price_unit * np.abs(optimum.dispatch).sum() or market.money_unit
        efficient = bool(loss <= CERTIFICATE * turnover)
    return replace(profile.judged(allocation), efficient=efficient, distance=distance)


class _Profile:
    """A profile of offers, and the best responses to it."""

    def __init__(
        self,
        responder: Responder,
        offers: Offers,
        firms: list[Indices],
        responses: list[Response],
        tolerance: float,
    ) -> None:
        self._auction = responder.auction
        self._market = responder.market
        self._offers = offers
        self._firms = firms
        self._responses = responses
        self._tolerance = tolerance
        self._bid_tolerance = self._market.rules.format.bid_tolerance(tolerance)
        self._revenue = responder.revenue
        self._bidders = own = slice(self._market.book.bidders)
        # At any of the ISO's optima, a generator gets the same beyond its bid for its output.
        sale = self._auction.hold(offers)
        self._top_up = sale.payoff - self._market.costs.payoff(offers[BID], sale.allocation)[own]
        self._prices = sale.prices.copy()

    def has_a_tie(self) -> bool:
        """Say whether two flat offers with room both ask just the nodal price of their bus."""
        system, offers = self._market.system, self._offers
        margins = np.abs(self._prices[system.buses] - offers[BID])
        is_flat = (offers[SLOPE] == 0) & (offers[CAPACITY] > system.minimum)
        return (
            int(np.count_nonzero(is_flat & (margins <= SAME_PRICE * self._market.price_unit))) > 1
        )

    def judged(self, dispatch: Vector) -> Equilibrium:
        allocation = dispatch[self._bidders]
        payoffs = (
            self._market.costs.payoff(self._offers[BID], dispatch)[self._bidders] + self._top_up
        )
        responses, totals, tempted, doubtful = [], [], [], []
        for units, response in zip(self._firms, self._responses, strict=True):
            payoff = float(payoffs[units].sum())
            now = Response(
                self._offers[:, units], allocation[units], payoffs[units], payoff, payoff
            )
            explained = self._explained(units, now, response)
            tempted.append(response.payoff - payoff > explained)
            doubtful.append(response.upper_bound - payoff > explained)
            if response.payoff <= payoff + LONG_SUM * (
                abs(payoff) + self._revenue(response, units)
            ):
                response = replace(
                    now, upper_bound=max(payoff, response.upper_bound), exact=response.exact
                )
            responses.append(response)
            totals.append(payoff)
        by_firm = map(np.array, (totals, tempted, doubtful))
        return Equilibrium(False, math.nan, dispatch, payoffs, responses, *by_firm)

    def _explained(self, units: Indices, now: Response, best: Response) -> float:
        """Moving a bid by the tolerance moves a revenue by as much; moving an output, a margin."""
        market, tolerance = self._market, self._tolerance
        quantity = market.system.power_unit + np.abs(np.r_[now.allocation, best.allocation]).sum()
        explained = ROUNDING * market.price_unit * quantity
        revenue = max(self._revenue(each, units) for each in (now, best))
        explained += 2 * self._bid_tolerance * revenue
        if not self._market.rules.format.is_price_only:
            fixed_cost = self._market.costs.select(units).value(np.zeros(len(units))).sum()
            explained += 2 * tolerance * abs(now.payoff + fixed_cost)
            explained += CERTIFICATE * market.price_unit * quantity
        return float(explained)

    def has_efficient_bids(self) -> bool:
        if (self._offers[CAPACITY] != self._market.system.maximum).any():
            return False
        return are_efficient(
            self._market.problem, self._auction.engine, self.flat_bids(), self._slack()
        )

    def flat_bids(self) -> Vector:
        """Where the format has no slopes, only a true cost has one. It asks its optimal bid."""
        bids, sloping = self._offers[BID].copy(), np.flatnonzero(self._offers[SLOPE, self._bidders])
        if sloping.size:
            bids[sloping] = solve_problem(self._market.problem).bids[sloping]
        return bids

    def _slack(self) -> Vector:
        """Return how far each bid may be from a tie and count as tied. A fixed bid is exact."""
        slack = self._bid_tolerance * np.abs(self._offers[BID]) + ROUNDING * self._market.price_unit
        return np.r_[slack[self._bidders], np.zeros(len(self._market.demand.bids))]

    def most_agreeable_dispatch(self) -> Vector:
        """Return the ISO's cheapest optimum, or if that tempts a firm, the one that does least."""
        market, bids = self._market, self._offers[BID]
        offered = market.system.with_slopes_and_capacities(self._offers)
        face = optimal_face(offered, tied_bids(offered, bids, self._slack()))
        on_the_face = Problem(face, market.costs)
        cheapest = solve_problem(on_the_face).dispatch
        if not self.judged(cheapest).tempted.any():
            return cheapest
        owners, best = np.full(len(bids), len(self._firms)), []  # the demand has no choice
        for position, (units, response) in enumerate(
            zip(self._firms, self._responses, strict=True)
        ):
            owners[units] = position
            best.append(response.payoff - self._top_up[units].sum())
        return fairest_dispatch(on_the_face, bids, owners, np.array([*best, math.inf]), cheapest)
