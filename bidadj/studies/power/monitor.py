"""The monitor's question: what can a firm gain, if the others offer their true costs?

A market that is paid as bid is examined at nodal prices, unless it is asked for as bid. Contracts
and mitigation count, and a firm may withhold capacity if the format lets it.
"""

import math
from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import by_firm, difference
from bidadj.analysis.surpluses import surpluses_of
from bidadj.auction.auction import Auction, exact_response
from bidadj.auction.ledger import CONSUMER_PAYMENT
from bidadj.auction.mitigation import new_screen
from bidadj.auction.settlements.registry import at_nodal_prices, settlement_of
from bidadj.auction.settlements.settlement import ExactResponse
from bidadj.auction.truthful import engine_for_true_costs, sold_at_the_optimum
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector, by_name
from bidadj.model.formats import FormatName
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, Offers
from bidadj.model.tolerances import CERTIFICATE, NUDGE, ON_LIMIT, ROUNDING
from bidadj.responses.aiming import offers_reaching, sloping_offers, sure_payoff, surest
from bidadj.responses.best_points import pieces
from bidadj.responses.firm import Responder
from bidadj.responses.residual_demand import ByDeadline
from bidadj.responses.response import Response
from bidadj.studies.power.record import Curve, FirmPower, Structure

NEARLY_FLAT = 1e-4  # of a typical slope: enough to settle a tie at one output
PAST_THE_CAP, NEAR_THE_CAP = 1e-3, 0.05  # of the cap


class Rivals:
    """A market in which all but one firm offer their true costs, and that firm's offers in it."""

    def __init__(self, market: Market) -> None:
        self.market, self.offers = market, market.true_offers
        responder = Responder(Auction(market, engine_for_true_costs(market)))
        self.responder = responder.without_screen(self.offers)[0]

    def against(self, units: Indices, bids: Vector, allocation: Vector, slope: float) -> Offers:
        """Return everyone's offers, where the firm asks these bids at just this allocation."""
        offers = self.offers.copy()
        offers[:, units] = sloping_offers(self.market, units, bids, allocation, slope)
        return offers

    def with_capacities(self, units: Indices, bids: Vector, capacities: Vector) -> Offers:
        offers = self.offers.copy()
        offers[:, units] = bids, np.zeros(len(units)), capacities
        return offers

    def with_ties_won(self, units: Indices, bids: Vector, allocation: Vector) -> Offers:
        return self.against(units, bids, allocation, NEARLY_FLAT * self.market.typical_slope)

    def with_flat_offers(
        self, units: Indices, bids: Vector, allocation: Vector
    ) -> tuple[Offers, float]:
        """Return offers that are just off any tie, and what the firm is then sure to earn."""
        auction, offers = self.responder.auction, self.against(units, bids, allocation, 0)
        market = auction.market
        if bids.max() > market.rules.price_cap:  # a firm may always ask its true cost
            market = market.under(replace(market.rules, price_cap=bids.max()), market.design)
        trials = offers_reaching(market, offers, units, bids, allocation, NUDGE)
        return surest(auction, trials, units, offers, sure_payoff(auction, offers, units))


class Monitor:
    def __init__(self, stretch: Stretch, cap: float, as_bid: bool) -> None:
        market = stretch.market
        if settlement_of(market).pays_as_bid and not as_bid:
            market = at_nodal_prices(market)
        offers = format_examined(market)
        rules = replace(market.rules, offers=offers, price_floor=lowest_bid(market), price_cap=cap)
        chosen = rules.format.beyond_bids(market.true_offers, market.book.names)
        self.may_withhold = bool(chosen["capacities"])
        self._is_as_bid = settlement_of(market).pays_as_bid
        self.stretch = stretch
        self.market = market.under(rules, market.design)
        at_cost = np.arange(market.book.bidders) if self._is_as_bid else None
        self._truthful = sold_at_the_optimum(self.market, stretch.optimum, at_cost)
        ledger = self._truthful.ledger
        self.competitive_payment = ledger["consumer_payment"]
        self._competitive_profits = by_firm(market, ledger.payoff)
        self._with_no_kinks: Rivals | None = None
        # Then a slight slope settles a tie, and changes nothing else.
        self.takes_slopes = (
            exact_response(self.market, new_screen(self.market)) is ExactResponse.AT_NODAL_PRICES
        )

    def rivals_of(self, units: Indices) -> Rivals:
        """Return the market that this firm faces. Those whose costs have no kinks share one."""
        others = np.delete(np.arange(self.market.book.bidders), units)
        if self.market.costs.is_piecewise[units].any():
            return Rivals(self.market.with_true_costs(others))
        if self._with_no_kinks is None:
            self._with_no_kinks = Rivals(self.market.with_true_costs())
        return self._with_no_kinks

    def examine(self, firm: str, units: Indices, now: Structure, seconds: float) -> FirmPower:
        market, optimum, rivals = self.market, self.stretch.optimum, self.rivals_of(units)
        rivals.responder.time_limit = seconds
        response = rivals.responder.best(rivals.offers, units)
        competitive = self._competitive_profits[firm]
        (bids, _, capacities), allocation = response.offers, response.allocation
        if self._is_no_gain(response, competitive, units):
            response = replace(
                response, payoff=competitive, upper_bound=max(competitive, response.upper_bound)
            )
            bids, allocation = optimum.bids[units], optimum.dispatch[units]
            capacities = self.stretch.truthful_offers[CAPACITY, units]
            by_bus, payment, at_cap = self._truthful.sale.prices, self.competitive_payment, False
        else:
            bids = self._with_idle_units_at_cost(rivals, units, response)
            auction, offers = self._played(rivals, units, bids, capacities, allocation)
            sale = auction.hold(offers)
            by_bus, payment = sale.prices.copy(), float(sale.ledger[CONSUMER_PAYMENT])
            at_cap = self._is_at_cap(rivals, auction, offers, units, response)
        names = tuple(market.book.names[n] for n in units)
        allocation = market.system.without_dust(allocation)
        prices = bids if self._is_as_bid else by_bus[market.book.bus[units]]
        costs = market.costs.select(units)
        revenue = response.payoff + float(costs.value(allocation).sum())  # with any redispatch
        revenue -= market.contracts_of(units[0]).gain_at_prices(by_bus)
        revenue = revenue if abs(revenue) > CERTIFICATE * market.money_unit else 0.0
        at_marginal_cost = float(costs.marginal_below(allocation) @ allocation)
        return FirmPower(
            units=list(names),
            **now.size_of(firm),
            competitive_profit=competitive,
            best_profit=response.payoff,
            upper_bound=response.payoff if response.exact else response.upper_bound,
            exact=response.exact,
            gain=response.payoff - competitive,
            bids=by_name(names, bids),
            allocation=by_name(names, allocation),
            prices=by_name(names, prices),
            lerner_index=_lerner_index(revenue, at_marginal_cost),
            consumer_payment=payment,
            payment_change=difference(payment, self.competitive_payment),
            at_cap=at_cap,
            capacities=by_name(names, capacities) if self.may_withhold else {},
        )

    def _with_idle_units_at_cost(
        self, rivals: Rivals, units: Indices, response: Response
    ) -> Vector:
        """Return the best bids, but with no idle unit under its cost unless the gain needs that."""
        market, allocation = self.market, response.allocation
        bids, slopes, capacities = response.offers
        system, costs = market.system, market.costs.select(units)
        is_idle = np.abs(allocation - system.minimum[units]) <= ON_LIMIT * system.power_unit
        at_cost = rivals.responder.market.allowed(costs.marginal_above(allocation), units)
        raised = market.book.in_rising_order(np.where(is_idle, np.fmax(bids, at_cost), bids), units)
        wanted = np.array([raised, slopes, capacities])
        raised = market.rules.format.only_chosen(wanted, response.offers)[BID]
        if len(units) == 1 or (raised == bids).all():
            return bids
        earned = []
        for each in (bids, raised):
            auction, offers = self._played(rivals, units, each, capacities, allocation)
            earned.append(auction.payoffs(offers)[units].sum())
        is_as_good = abs(earned[1] - earned[0]) <= CERTIFICATE * (
            market.money_unit + abs(earned[0])
        )
        return raised if is_as_good else bids

    def surpluses(self, power: FirmPower) -> Vector:
        """Return who gets what if this firm makes its best offers, and ties go its way."""
        auction = self._truthful
        if power.gain > 0:
            units = self.market.book.indices(power.units)
            bids, capacities, allocation = (
                np.array([*each.values()])
                for each in (power.bids, power.capacities, power.allocation)
            )
            auction, offers = self._played(
                self.rivals_of(units), units, bids, capacities, allocation, needs_outputs=True
            )
            auction.hold(offers)
        return surpluses_of(auction.market, auction.ledger)

    def _is_at_cap(
        self, rivals: Rivals, auction: Auction, offers: Offers, units: Indices, response: Response
    ) -> bool:
        """Say whether it bids the cap, and would earn more if its highest bids could pass that."""
        bids, allocation = response.offers[BID], response.allocation
        cap = self.market.rules.price_cap
        size = max(abs(cap), self.stretch.usual_price)
        if bids.max() < cap - PAST_THE_CAP * size / 10:
            return False
        if self.takes_slopes and rivals.responder.could_name_any_price(rivals.offers, units):
            return True
        highest, high = (bids >= cap - each * size for each in (PAST_THE_CAP / 10, NEAR_THE_CAP))
        # It may need to raise one bid alone, or all of them with a chosen unit giving way.
        alone = np.eye(len(units))[highest]
        needed = response.payoff + CERTIFICATE * size * np.abs(allocation).sum()
        for rises in (highest, high, bids / size, *alone, *(highest + alone / 2)):
            raised = offers.copy()
            raised[BID, units] += PAST_THE_CAP * size * rises
            if auction.payoffs(raised)[units].sum() > needed:
                return True
        return False

    def _is_no_gain(self, response: Response, competitive: float, units: Indices) -> bool:
        """Say whether the firm does as well by keeping to its true costs, which it always may.

        SCIP's rounding is coarser than an engine's.
        """
        market = self.market
        money = market.price_unit * (market.system.power_unit + np.abs(response.allocation).sum())
        return (
            response.payoff - competitive <= (ROUNDING if len(units) == 1 else CERTIFICATE) * money
        )

    def _played(
        self,
        rivals: Rivals,
        units: Indices,
        bids: Vector,
        capacities: Vector,
        allocation: Vector,
        needs_outputs: bool = False,
    ) -> tuple[Auction, Offers]:
        """Return an auction and offers that give this response's prices, and the loads served.

        Who wins a tie changes no price. So a lone unit before fixed loads needs no slope, which
        on a congested network would make a quick LP a slow QP, unless the outputs are needed too.
        """
        responder = rivals.responder
        if self.may_withhold:  # its best offers need no luck in a tie
            return responder.auction, rivals.with_capacities(units, bids, capacities)
        if not self.takes_slopes:
            return responder.auction, rivals.with_flat_offers(units, bids, allocation)[0]
        has_buyers = self.market.demand.buses.size or (self.market.book.minimum < 0).any()
        if len(units) > 1 or has_buyers or needs_outputs:
            return responder.sloping_auction, rivals.with_ties_won(units, bids, allocation)
        return responder.auction, rivals.against(units, bids, allocation, 0)

    def curve(self, power: FirmPower, name: str, deadline: float) -> Curve:
        """Trace a unit's curve, with its firm's other units at their best bids, by a deadline."""
        market, optimum = self.market, self.stretch.optimum
        units, (n,) = market.book.indices(power.units), market.book.indices([name])
        rivals, bids = self.rivals_of(units), np.array([*power.bids.values()])
        offers = rivals.against(units, bids, np.zeros(len(units)), 0)
        highest = float(rivals.responder.market.bid_caps[n])
        if self.may_withhold:  # then it can take the price beyond the cap
            offers[CAPACITY, units] = [*power.capacities.values()]
            offers[CAPACITY, n] = market.system.maximum[n]
            highest = float(np.fmax(highest, power.prices[name]))
        limits = market.rules.price_floor, highest
        curve = rivals.responder.unit.residual.curve(offers, n, *limits, ByDeadline(deadline))
        corners = dict.fromkeys(point for piece in pieces(curve, *limits) for point in piece)

        lowest, highest = market.system.reachable_minimum[n], market.system.capacity[n]
        costs, marginal = market.costs.select(np.array([n])), []
        for output in np.unique(np.clip([lowest, *costs.kinks], lowest, highest)).tolist():
            below, above = (
                each(np.array([output]))[0] for each in (costs.marginal_below, costs.marginal_above)
            )
            marginal += [[output, float(below)], [output, float(above)]]
        return Curve(
            residual_demand=[[output, bid] for bid, output in corners],
            marginal_cost=marginal[1:-1] or marginal,
            competitive=[float(optimum.dispatch[n]), float(optimum.prices[market.system.buses[n]])],
            best=[power.allocation[name], power.prices[name]],
        )


def format_examined(market: Market) -> FormatName:
    demand = market.demand
    return market.rules.format.as_examined(bool((demand.is_curve | demand.sheds).any()))


def lowest_bid(market: Market) -> float:
    """Return the floor, lowered if need be so that every generator can offer its true cost."""
    system, bidders = market.system, market.book.bidders
    asks = market.costs.marginal_above(system.reachable_minimum)[:bidders]
    has_room = (system.minimum < system.maximum)[:bidders]
    return float(asks[has_room].min(initial=market.rules.price_floor))


def _lerner_index(revenue: float, at_marginal_cost: float) -> float:
    if revenue <= 0:
        return math.nan
    index = 1 - at_marginal_cost / revenue
    return index if abs(index) > ROUNDING else 0.0
