"""A firm's best response to the others' offers, and how sure it is."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.mitigation import replace_failing_offers
from bidadj.auction.settlements.settlement import ExactResponse
from bidadj.clearing.engines.choice import choose_engine
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, Offers
from bidadj.model.tolerances import CERTIFICATE, FAR_OUT, NUDGE
from bidadj.responses.aiming import (
    in_format,
    off_their_ties,
    offers_reaching,
    sloping_offers,
    sure_payoff,
    surest,
    until,
)
from bidadj.responses.polishing import point_of, polished
from bidadj.responses.response import Response
from bidadj.responses.search import GRACE, searched
from bidadj.responses.steps import (
    as_whole_units,
    spread_over_steps,
    with_steps_in_order,
    with_whole_units,
)
from bidadj.responses.true_costs import at_true_costs
from bidadj.responses.unit import UnitResponder

if TYPE_CHECKING:
    from bidadj.responses.bilevel import Aim

TIME_LIMIT = 60.0  # seconds, for each firm of several units
SEARCH_SHARE = 0.1  # of the time limit, after SCIP has had the rest
SEARCH_SECONDS = 0.6  # that a search may have in any case, unless the limit is under twice that
MERGED_KEPT = 8
PROVEN = 10 * CERTIFICATE  # of the money at stake: a bound that is this near is reached


class Responder:
    """It finds best responses in one auction. `units` are the columns of one firm."""

    def __init__(self, auction: Auction, time_limit: float = TIME_LIMIT) -> None:
        self.auction, self.market, self.time_limit = auction, auction.market, time_limit
        self.unit, self.exact = UnitResponder(auction), auction.exact_response
        self._merged: dict[bytes, Responder] = {}  # by firm, for units that have steps
        self._money = self.market.money_unit

    def without_screen(self, offers: Offers) -> tuple["Responder", Offers]:
        """Return the same game with no conduct screen, and the offers that stand in it.

        An offer that fails is as good as one at cost, so the screen is a cap for each unit.
        """
        if self._unscreened is None:
            return self, offers
        self._unscreened.time_limit = self.time_limit
        self.auction.submit(offers)
        replace_failing_offers(self.auction.sale, self.auction.screen)
        return self._unscreened, self.auction.sale.standing.copy()

    @cached_property
    def _unscreened(self) -> "Responder | None":
        market, screen = self.market, self.auction.screen
        if not screen.is_on or self.exact is None:
            return None
        design = replace(market.design, mitigation=None, own_caps=screen.highest)
        return Responder(Auction(market.under(market.rules, design), type(self.auction.engine)))

    def is_quick(self, units: Indices) -> bool:
        """Say whether their exact best response needs no mixed-integer programme, and no search."""
        if self._unscreened:
            return self._unscreened.is_quick(units)
        if self.exact is ExactResponse.TRUE_COSTS:
            return True
        return self.has_a_curve(self._first_steps(units) if self._can_merge(units) else units)

    def has_a_curve(self, units: Indices) -> bool:
        """Say whether they are one unit, whose payoff follows from its own residual demand."""
        if len(units) > 1 or self.exact in (None, ExactResponse.TRUE_COSTS):
            return False
        bus = self.market.system.buses[units[0]]
        if not (contracts := self.market.contracts_of(units[0])):
            return True
        if self.exact is not ExactResponse.WITH_REDISPATCH:
            return set(contracts.buses) == {bus}
        hub = self.auction.sale.zoning.hub
        return set(hub[contracts.buses]) == {hub[bus]} and self.market.rules.format.is_price_only

    def _can_merge(self, units: Indices) -> bool:
        """Steps that have caps of their own can do what one bid cannot."""
        market = self.market
        has_steps = bool(market.book.step[units].any())
        has_one_cap = bool((market.bid_caps[units] == market.rules.price_cap).all())
        is_exact = self.exact in (ExactResponse.AS_BID, ExactResponse.AT_NODAL_PRICES)
        return has_steps and has_one_cap and is_exact

    def _first_steps(self, units: Indices) -> Indices:
        return units[self.market.book.step[units] == 0]

    def _best_with_whole_units(self, offers: Offers, units: Indices) -> Response:
        if (key := units.tobytes()) not in self._merged:
            if len(self._merged) >= MERGED_KEPT:
                self._merged.clear()
            merged = with_whole_units(self.market, units)
            self._merged[key] = Responder(Auction(merged, type(self.auction.engine)))
        responder = self._merged[key]
        responder.time_limit = self.time_limit
        whole = responder.best(*as_whole_units(self.market, responder.market, offers, units))
        return spread_over_steps(self.market, units, whole)

    def best(self, offers: Offers, units: Indices) -> Response:
        if self._unscreened:
            responder, standing = self.without_screen(offers)
            return responder.best(standing, units)
        if self._can_merge(units):
            return self._best_with_whole_units(offers, units)
        if not self.has_a_curve(units):
            return with_steps_in_order(self.market, units, self._jointly(offers, units))
        n = int(units[0])
        if not self.market.rules.format.is_price_only:
            best = self.unit.best_offer(offers, n)
            return self._pivotal(offers, units) if best is None else self._cleared(best, units)
        found = self.unit.best_bid(offers, n)
        offer = np.array([[found.bid], [0], self.market.system.maximum[units]])
        figures = np.array([found.allocation]), np.array([found.payoff])
        return Response(offer, *figures, found.payoff, found.payoff)

    def has_no_limit(self, offers: Offers, units: Indices) -> bool:
        """Say whether the firm's payoff has none. Nothing slow is solved."""
        if self.exact is None:  # then only its payoff at ever higher bids can tell
            is_held = self.market.rules.format.is_held_by(self.market.bid_caps[units])
            return not is_held and self._earns_ever_more(offers, units)
        if self.exact is ExactResponse.TRUE_COSTS or not self.is_quick(units):
            responder, standing = self.without_screen(offers)
            return responder._is_pivotal(standing, units)
        return math.isinf(self.best(offers, units).payoff)

    def to_play(self, offers: Offers, units: Indices, tick: float) -> Offers | None:
        """The units' best offers that need no luck, or None if there are no best ones.

        They stay as they are unless they can earn more. A bid settles a tie by the fraction `tick`.
        """
        if self._unscreened:
            responder, standing = self.without_screen(offers)
            return responder.to_play(standing, units, tick)
        if self.has_a_curve(units):
            best = self.unit.best_offer(offers, int(units[0]), tick)
        else:
            best = self._sure_of(offers, units, self.best(offers, units), tick)
        if best is None:
            return None
        now, then = (sure_payoff(self.auction, each, units) for each in (offers, best))
        needed = NUDGE * self._money if len(units) > 1 else 0.0  # SCIP's answers jitter
        return (best if then > now + needed else offers)[:, units]

    def _sure_of(
        self, offers: Offers, units: Indices, response: Response, tick: float
    ) -> Offers | None:
        if math.isinf(response.payoff):
            return None
        best = offers.copy()
        best[:, units] = response.offers
        if BID not in self.market.rules.format.chosen:
            return best
        trials = offers_reaching(
            self.market, offers, units, response.offers[BID], response.allocation, tick
        )
        best, earned = surest(
            self.auction, trials, units, best, sure_payoff(self.auction, best, units)
        )
        now = sure_payoff(self.auction, offers, units)
        cost_of_ticks = (2 * tick + PROVEN) * (self._money + self.revenue(response, units))
        if earned <= now < response.payoff - cost_of_ticks:
            # The best point needs a tie to be shared, so a surer one may lie elsewhere.
            deadline = time.monotonic() + SEARCH_SHARE * self.time_limit
            found = searched(self.auction, offers, units, deadline)
            best, earned = surest(self.auction, [found], units, best, earned)
        return best

    def _jointly(self, offers: Offers, units: Indices) -> Response:
        from bidadj.responses.bilevel import Bilevel

        if self.exact is not None and self._is_pivotal(offers, units):
            return self._pivotal(offers, units)
        market, deadline = self.market, time.monotonic() + self.time_limit
        start = in_format(market, offers.copy(), units)
        responses, bound = list[Response](), math.inf
        is_as_bid = self.exact is ExactResponse.AS_BID
        if is_as_bid or self.exact is ExactResponse.AT_NODAL_PRICES:
            ready = deadline - SEARCH_SHARE * self.time_limit
            with contextlib.suppress(TimeoutError):
                problem = Bilevel(market, offers, units, is_as_bid, ready)
                aim, bound = problem.solve()
                bound = bound if is_as_bid or self._has_a_top(offers, units) else math.inf
                responses += self._realised(offers, units, aim, deadline + GRACE) if aim else []
        if self.exact is ExactResponse.TRUE_COSTS:
            ideal = at_true_costs(self.auction, offers, units)
            responses, bound = [self._within_the_rules(ideal, offers, units)], ideal.payoff
        if not any(self.reaches(each, bound, units) for each in responses):
            end = max(deadline, time.monotonic() + min(SEARCH_SECONDS, self.time_limit / 2))
            responses.append(self._cleared(searched(self.auction, start, units, end), units))
        best = max(responses, key=lambda each: each.payoff)
        if self.reaches(best, bound, units):
            return best
        is_refuted = best.payoff > bound  # then rounding misled SCIP, and it has proved nothing
        return replace(best, upper_bound=math.inf if is_refuted else bound, exact=False)

    def _has_a_top(self, offers: Offers, units: Indices) -> bool:
        """Say whether the programme at nodal prices is bounded. SCIP may miss that it is not.

        A firm that is needed, and offers just what is needed, leaves the price open above any cap.
        """
        from bidadj.responses.bilevel import prices_within_reach

        highest = max(prices_within_reach(self.market, n, is_as_bid=False)[1] for n in units)
        return highest < math.inf or not self.could_name_any_price(offers, units)

    def _within_the_rules(self, ideal: Response, offers: Offers, units: Indices) -> Response:
        market, bids = self.market, ideal.offers[BID]
        if market.rules.format.is_price_only and (market.allowed(bids, units) == bids).all():
            return ideal
        trials = offers_reaching(market, offers, units, bids, ideal.allocation, NUDGE)
        return self._cleared(surest(self.auction, trials, units, offers, -math.inf)[0], units)

    def reaches(self, response: Response, bound: float, units: Indices) -> bool:
        return abs(bound - response.payoff) <= PROVEN * (
            self._money + self.revenue(response, units)
        )

    def revenue(self, response: Response, units: Indices) -> float:
        """Return the money that passes through these units either way; 0 for an endless payoff."""
        if math.isinf(response.payoff):
            return 0.0
        costs = self.market.costs.select(units).value(response.allocation)
        return float(np.abs(response.payoffs + costs).sum())

    def _realised(
        self, offers: Offers, units: Indices, aim: "Aim", deadline: float
    ) -> Iterator[Response]:
        """Yield responses that reach SCIP's point, which is only near the residual demand."""
        room = self.market.system.capacity[units] - aim.outputs
        reach = self._bids_for if self.market.rules.format.is_price_only else self._offers_for
        for inwards in (0, NUDGE):  # a unit that rests on its minimum sets no price
            yield reach(offers, units, replace(aim, outputs=aim.outputs + inwards * room), deadline)

    def _through(self, offers: Offers, units: Indices, asks: Vector, outputs: Vector) -> Offers:
        """Give the firm sloping offers through a point, which then meet the residual demand."""
        market, through = self.market, offers.copy()
        through[:, units] = sloping_offers(market, units, asks, outputs, market.typical_slope)
        return through

    def _bids_for(self, offers: Offers, units: Indices, aim: "Aim", deadline: float) -> Response:
        auction, is_nodal = self.sloping_auction, self.exact is ExactResponse.AT_NODAL_PRICES
        asks = self.market.allowed(aim.prices if is_nodal else aim.bids, units)
        through = self._through(offers, units, asks, aim.outputs)
        point = point_of(auction, through, units)
        if is_nodal:
            top = polished(auction, through, units, point, deadline)
            through = self._through(offers, units, top.asked, top.outputs)
            point = point_of(auction, through, units)  # which refills the sale
        return self._with_ties_won(units, point.asked, point.outputs)

    def _offers_for(self, offers: Offers, units: Indices, aim: "Aim", deadline: float) -> Response:
        through = self._through(offers, units, aim.prices, aim.outputs)
        asked, outputs, _ = point_of(self.sloping_auction, through, units)
        if self.exact is ExactResponse.AS_BID:  # on a limit, a bid is not its bus's price
            asked += aim.bids - aim.prices
        trials = until(deadline, offers_reaching(self.market, offers, units, asked, outputs, NUDGE))
        return self._cleared(surest(self.auction, trials, units, offers, -math.inf)[0], units)

    def _with_ties_won(self, units: Indices, asked: Vector, outputs: Vector) -> Response:
        """The sloping offers' allocation is also an optimum for flat bids at what they asked."""
        market, sale = self.market, self.sloping_auction.sale
        prices = bids = market.allowed(asked, units)
        if self.exact is ExactResponse.AT_NODAL_PRICES:
            prices = np.nan_to_num(sale.prices[sale.book.bus[units]]) + bids - asked
        payoffs = market.costs.select(units).payoff(prices, outputs)
        payoffs[0] += market.contracts_of(units[0]).gain_at_prices(sale.prices)
        total, bids = float(payoffs.sum()), market.book.in_rising_order(bids, units)
        return Response(
            sloping_offers(market, units, bids, outputs, 0), outputs, payoffs, total, total
        )

    @cached_property
    def sloping_auction(self) -> Auction:
        if self.auction.engine.takes_slopes:
            return self.auction
        return Auction(self.market, choose_engine("auto", [self.market.system], True))

    def _cleared(self, offers: Offers, units: Indices) -> Response:
        """Return what these offers earn. A tie that matters goes against the firm."""
        outcomes = []
        for each in (offers, *off_their_ties(self.market, offers, units)):
            payoffs = self.auction.payoffs(each)[units]
            total, allocation = float(payoffs.sum()), self.auction.sale.allocation[units]
            outcomes.append(Response(offers[:, units], allocation, payoffs, total, total))
        as_offered, worst = outcomes[0], min(outcomes, key=lambda response: response.payoff)
        return as_offered if self.reaches(worst, as_offered.payoff, units) else worst

    def _is_pivotal(self, offers: Offers, units: Indices) -> bool:
        """Say whether it can name any price for output that the ISO must take."""
        caps = self.market.bid_caps[units]
        if self.exact is ExactResponse.TRUE_COSTS or self.market.rules.format.is_held_by(caps):
            return False
        return self.could_name_any_price(offers, units)

    def could_name_any_price(self, offers: Offers, units: Indices) -> bool:
        """Say whether the firm's payoff would have no limit, if no cap held its bids."""
        system = self.market.system
        only_sell = units[system.minimum[units] >= 0]
        is_as_bid = self.exact is ExactResponse.AS_BID
        # What it buys, or has sold forward, may cost it as much as a high price earns.
        has_buyers = len(only_sell) < len(units)
        may_lose_as_much = (has_buyers and not is_as_bid) or self.market.contracts_of(units[0])
        if self._is_needed(offers, only_sell):
            return not may_lose_as_much or self._earns_ever_more(offers, units)
        can_sell = units[system.maximum[units] > 0]
        return (
            has_buyers
            and self._is_needed(offers, can_sell)
            and self._earns_ever_more(offers, units)
        )

    def _is_needed(self, offers: Offers, units: Indices) -> bool:
        """Say whether the ISO must take more from them than it does at a price that others set."""
        must_run = np.maximum(self.market.system.minimum[units], 0).sum()
        at_others_price = 0 if self.exact is ExactResponse.AS_BID else must_run
        least = self._extreme(offers, units).sum()
        return bool(least > at_others_price + self.unit.residual.negligible)

    def _earns_ever_more(self, offers: Offers, units: Indices) -> bool:
        """Say whether its payoff still rises with bids far above all others, for all or one."""
        payoffs = self.auction.payoffs
        far = FAR_OUT * max(np.abs(offers[BID]).max(), self.market.price_unit)
        for movers in (units, *units[:, None]):
            earned = []
            for bid in (far, 2 * far):
                trial = offers.copy()
                trial[:, units] = self.market.system.offers(offers[BID])[:, units]
                trial[BID, movers] = bid
                earned.append(payoffs(trial)[units].sum())
            if earned[1] - earned[0] > far * CERTIFICATE * self.market.system.power_unit:
                return True
        return False

    def _extreme(self, offers: Offers, units: Indices, sign: int = 1) -> Vector:
        """The least that these units can supply together; with a sign of −1, the most."""
        return self.unit.residual.extreme_dispatch(offers, units, sign)[units]

    def _pivotal(self, offers: Offers, units: Indices) -> Response:
        endless = np.full(len(units), math.inf)
        best = offers[:, units]
        best[self.market.rules.format.moved] = endless
        needed = self._extreme(offers, units)
        if needed.sum() < 0:  # a buyer, which the market needs to take power
            needed = self._extreme(offers, units, -1)
        return Response(best, needed, endless, math.inf, math.inf)
