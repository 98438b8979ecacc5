"""One unit's exact best response, in any format: the best point that it can reach on its curve."""

import math
import sys

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.sale import price_paid
from bidadj.auction.settlements.settlement import ExactResponse
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers, changed
from bidadj.model.tolerances import NUDGE, SAME_PRICE
from bidadj.responses.aiming import offers_reaching, surest
from bidadj.responses.best_points import Candidate, InTheBest, TopUp, best_points
from bidadj.responses.redispatch import redispatch_candidates
from bidadj.responses.residual_demand import IN_ALL, Point, ResidualDemand

UNKNOWN = sys.float_info.max  # in place of a payoff, for a point that is always tried


class UnitResponder:
    """It finds the best responses of single columns in one auction."""

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.market = auction.market
        self._exact = auction.exact_response
        self.residual = ResidualDemand(auction.engine, self.market)

    def best_bid(self, offers: Offers, n: int) -> Candidate:
        """The most that a flat bid on all its output can earn, if ties go its way."""
        return self._flat_bids(offers, n, only_the_best=True)[0]

    def best_offer(self, offers: Offers, n: int, tick: float = NUDGE) -> Offers | None:
        """Return the offers with n's best, which needs no luck in a tie; None if there is none.

        To win or lose a tie, its bid moves by the fraction `tick`.
        """
        candidates = sorted(
            dict.fromkeys(self._candidates(offers, n)), key=lambda each: -each.payoff
        )
        if math.isinf(candidates[0].payoff):
            return None
        units, best, earned = np.array([n]), offers, -math.inf
        for candidate in candidates:
            if candidate.payoff <= earned:
                break
            aim = np.array([candidate.bid]), np.array([candidate.allocation])
            trials = offers_reaching(self.market, offers, units, *aim, tick)
            best, earned = surest(self.auction, trials, units, best, earned)
        return best

    def _flat_bids(self, offers: Offers, n: int, only_the_best: bool = False) -> list[Candidate]:
        market = self.market
        rules = self.market.rules
        offers = self._all_at_one_price(offers, n)
        cap, contracts = float(market.bid_caps[n]), market.contracts_of(n)
        high = cap if cap < math.inf else self._above_any_rival(offers, n)
        full_at, full = self._price_taken(offers, n, rules.price_floor)
        top_up = TopUp(full_at, full, *self._price_taken(offers, n, high), contracts)
        if cap == math.inf:
            least = float(self.residual.extreme_dispatch(offers, np.array([n]))[n])
            is_price_taker = top_up.idle_at < high - SAME_PRICE * abs(high)
            unmoved = top_up.idle if is_price_taker else contracts.quantity
            if least - unmoved > self.residual.negligible:
                return [Candidate(math.inf, least, math.inf)]
        bids = rules.price_floor, high
        interest = InTheBest(market.costs, n, *bids, top_up) if only_the_best else IN_ALL
        curve = self.residual.curve(offers, n, *bids, interest)
        return best_points(market.costs, n, curve, *bids, top_up)

    def _above_any_rival(self, offers: Offers, n: int) -> float:
        """Return a bid at which it sells the least that it can, and no rival sets a higher price.

        A unit whose output cannot fall sells its least at any bid, even one below its price.
        """
        bid = self.residual.far_enough(offers, n)
        price = self._price_taken(offers, n, bid)[0]
        return 2 * price if price > bid + SAME_PRICE * bid else bid

    def _price_taken(self, offers: Offers, n: int, bid: float) -> tuple[float, float]:
        """Return the price under this bid, and how much is sold at that and not at the bid."""
        if self._exact is ExactResponse.AS_BID:
            return bid, 0.0
        sale = self.auction.hold(changed(offers, BID, n, bid))
        is_nodal = self._exact is ExactResponse.AT_NODAL_PRICES
        sold = sale.allocation[n] if is_nodal else sale.unconstrained_allocation[n]
        return float(price_paid(sale, n)), float(sold)

    def _candidates(self, offers: Offers, n: int) -> list[Candidate]:
        """Prices and outputs to aim for, each with no less than the payoff that it will give."""
        market, rules = self.market, self.market.rules
        candidates = self._flat_bids(offers, n) if BID in rules.format.chosen else []
        if rules.format.is_price_only or (candidates and math.isinf(candidates[0].payoff)):
            return candidates
        if self._exact is ExactResponse.AT_NODAL_PRICES:
            return candidates + self._at_any_price(offers, n)

        # A capacity also opens the points under the curve, of which the best is at an extreme bid.
        units = np.array([n])
        limits = self.residual.extreme_dispatch(offers, units)[units], market.system.capacity[units]
        for bid in filter(math.isfinite, (rules.price_floor, float(market.bid_caps[n]))):
            wanted = market.costs.select(units).best_output(np.array([bid]), *limits)
            candidates.append(Candidate(bid, float(wanted[0]), UNKNOWN))
        if self._exact is ExactResponse.WITH_REDISPATCH:
            candidates += self._with_redispatch(offers, n)
        return candidates

    def _at_any_price(self, offers: Offers, n: int) -> list[Candidate]:
        """A cap bounds only bids, so a capacity or a slope can take the price beyond it."""
        market, residual = self.market, self.residual
        low = market.rules.price_floor
        high = max(low, residual.far_enough(offers, n))
        if SLOPE in market.rules.format.chosen:
            low = min(low, residual.far_enough(offers, n, -1))
            if any(self._names_its_price(offers, n, far) for far in (low, high)):
                return [Candidate(math.inf, math.nan, math.inf)]
        curve = residual.curve(offers, n, low, high)
        top_up = TopUp(contracts=market.contracts_of(n))
        return best_points(market.costs, n, curve, low, high, top_up)

    def _names_its_price(self, offers: Offers, n: int, far: float) -> bool:
        """Say whether the price follows its ask to this far end, and that earns it money.

        The market must then buy from it at any price; or at the low end, pay it to take power.
        """
        price, output = self._price_taken(self._all_at_one_price(offers, n), n, far)
        follows = abs(price - far) <= SAME_PRICE * abs(far)
        exposed, way = output - self.market.contracts_of(n).quantity, math.copysign(1, far)
        # A slope moves its ask only where it has an output, and only in that output's direction.
        return follows and min(way * output, way * exposed) > self.residual.negligible

    def _all_at_one_price(self, offers: Offers, n: int) -> Offers:
        return changed(changed(offers, SLOPE, n, 0), CAPACITY, n, self.market.system.maximum[n])

    def _with_redispatch(self, offers: Offers, n: int) -> list[Candidate]:
        market, floor = self.market, self.market.rules.price_floor
        first = ResidualDemand(self.auction.zonal_engine, market)
        high = max(floor, self.residual.far_enough(offers, n), first.far_enough(offers, n))
        curves = [each.curve(offers, n, floor, high) for each in (self.residual, first)]
        top = min(high, float(market.bid_caps[n]))
        found = redispatch_candidates(market.costs, n, curves[0], curves[1], floor, top)
        candidates = [Candidate(bid, capacity, earned) for earned, bid, capacity in found]
        # If it is not redispatched, it earns the first price alone, and may as well bid the floor.
        most = max(output for bid, output in curves[0] if bid <= floor)
        for each in best_points(market.costs, n, _up_to(curves[1], most), floor, high):
            candidates.append(Candidate(floor, each.allocation, each.payoff))
        return candidates


def _up_to(curve: list[Point], most: float) -> list[Point]:
    """Return the part of the curve with no more output than this."""
    bids, outputs = np.transpose(curve[::-1])
    start = float(np.interp(most, outputs, bids)), min(most, float(outputs[-1]))
    beyond = [(bid, output) for bid, output in curve if bid >= start[0] and output <= start[1]]
    return [start, *beyond, curve[-1]]
