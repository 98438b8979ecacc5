"""The auction of one market, for whoever needs a payoff."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bidadj.auction.ledger import Ledger
from bidadj.auction.links import NO_LINK, Link, PatientLink, compiled_link
from bidadj.auction.mitigation import Screen, new_screen
from bidadj.auction.pipeline import Pipeline, clear, hold
from bidadj.auction.sale import Sale, new_sale
from bidadj.auction.settlements.registry import PAYMENTS, settlement_of
from bidadj.auction.settlements.settlement import ExactResponse, Needs
from bidadj.auction.settlements.vcg import new_absence, warm_engines, with_sheds_as_offers
from bidadj.auction.ties import new_lottery
from bidadj.clearing.engines.clearing import (
    BY_RAISED_BIDS,
    FIND_IMPACTS,
    NEW_LOADS,
    NEW_SLOPES_AND_CAPACITIES,
    NO_IMPACTS,
    PRICE,
    Clearing,
    Impacts,
    new_impacts,
)
from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.engines.newton import MOST_UNKNOWNS
from bidadj.errors import InfeasibleError
from bidadj.jit.interpreting import expect_long_work
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Vector
from bidadj.model.book import NO_ONE
from bidadj.model.market import Market
from bidadj.model.offers import Offers
from bidadj.model.tolerances import ON_LIMIT


@dataclass(frozen=True, eq=False)
class Extras:
    """What a game may want of its auction, beyond the payoffs."""

    prices: bool = False  # nodal ones, if the settlement reads none
    impacts: bool = False  # for the rule that moves quantities and slopes
    clearing_at_mean_loads: bool = False
    without_dust: bool = False
    is_held_often: bool = False  # then more engines repay the time that they take to make


LONG_AUCTION = 100_000  # firms times columns, under VCG: Python would take seconds over one


class Auction:
    """`sale` holds the latest outcome. It may be given the bidders' offers alone."""

    def __init__(
        self,
        market: Market,
        engine: type[Engine],
        extras: Extras = Extras(),
        network: Engine | None = None,
    ) -> None:
        """Any `network` clears the real network, in place of an engine of the usual kind."""
        system, self.market = market.system, market
        self.settlement = settlement = settlement_of(market)
        self.sale = sale = new_sale(market, settlement)
        self.screen = screen = new_screen(market)
        self._absence = absence = new_absence(sale, system, Needs.SAVINGS in settlement.needs)
        self.impacts = _impacts(market) if extras.impacts else NO_IMPACTS
        self.engine, lottery = network or engine(system), new_lottery(sale)
        main = Clearing(
            sale.standing,
            lottery.raised,
            sale.loads,
            sale.allocation,
            sale.nodal_prices,
            self.impacts,
        )

        def link(own: Engine, **changes: Any) -> PatientLink:
            changes.setdefault("allocation", np.zeros_like(sale.allocation))
            return PatientLink(own, main._replace(**changes))

        self._links = links = {
            "network": PatientLink(self.engine, main),
            "at_true_bids": link(self.engine),
        }
        if Needs.ZONAL_SALE in settlement.needs:
            zonal = engine(system.in_zones(market.design.zones))
            sold = sale.unconstrained_allocation
            links["unconstrained"] = link(zonal, allocation=sold, prices=sale.prices)
        if extras.clearing_at_mean_loads:
            links["at_mean_loads"] = link(engine(system), loads=sale.loads.copy())
        if screen.tests_impact:
            submitted = screen.submitted_prices
            links["as_submitted"] = link(engine(system), offers=sale.offers, prices=submitted)
            links["all_replaced"] = link(engine(system), prices=screen.replaced_prices)
        if absence.is_on:
            if len(sale.savings) * len(sale.allocation) > LONG_AUCTION:
                expect_long_work()
            links["without_a_firm"] = link(
                engine(with_sheds_as_offers(system)),
                offers=absence.offers,
                loads=absence.loads,
                allocation=absence.allocation,
            )
        at_mean_loads = links.get("at_mean_loads", links["network"])
        self.pipeline = Pinned(
            Pipeline(
                sale=sale,
                lottery=lottery,
                screen=screen,
                absence=absence,
                payment=PAYMENTS.index(settlement.pay),
                price_tasks=self._price_tasks(extras),
                needs_unconstrained_clearing="unconstrained" in links,
                has_noise=extras.clearing_at_mean_loads,
                removes_dust=extras.without_dust,
                allocation_at_mean_loads=at_mean_loads.clearing.allocation,
                least_cost=np.zeros(1),
                **self._links_for_compiled_code(extras),
            )
        )

    def _price_tasks(self, extras: Extras) -> int:
        settlement, zones = self.settlement, self.market.design.zones
        is_priced = Needs.NODAL_PRICES in settlement.needs
        is_priced |= extras.prices and settlement.pays_as_bid
        is_priced |= self.market.units.stores.size > 0
        is_priced |= zones is not None and zones.redispatch == "nodal"
        return (PRICE if is_priced else 0) | (FIND_IMPACTS if extras.impacts else 0)

    def _links_for_compiled_code(self, extras: Extras) -> dict[str, Link]:
        links = {}
        for name, (engine, clearing) in self._links.items():
            engines = [engine]
            if name == "without_a_firm" and extras.is_held_often and engine.entry_point:
                count = warm_engines(self._absence, engine.system)
                engines += [type(engine)(engine.system) for _ in range(count - 1)]
            links[name] = compiled_link(engines, clearing) if engine.entry_point else NO_LINK
        return links

    @property
    def zonal_engine(self) -> Engine:
        """The engine that clears each zone as one bus, if the settlement needs that."""
        return self._links["unconstrained"].engine

    @cached_property
    def exact_response(self) -> ExactResponse | None:
        return exact_response(self.market, self.screen)

    @property
    def handed_over(self) -> int:
        """How many clearings its engines have left to a general solver."""
        return sum(engine.handed_over for engine in {link.engine for link in self._links.values()})

    def submit(self, offers: Offers) -> Offers:
        """Put these offers into the sale, and return all that it now holds."""
        self.sale.offers[:, : offers.shape[1]] = offers
        return self.sale.offers.copy()

    def hold(self, offers: Offers, loads: Vector | None = None, lots: Vector | None = None) -> Sale:
        """Clear and settle these offers. With no lots, the engine's own rule decides a tie."""
        sale, changes = self.sale, 0
        sale.offers[:, : offers.shape[1]] = offers
        sale.loads[:] = self.market.loads if loads is None else loads
        if lots is not None and lots.size:
            sale.lots[:] = lots
            changes = BY_RAISED_BIDS
        self.hold_as_submitted(changes)
        return sale

    def settle_instead(self, dispatch: Vector) -> Sale:
        """Settle the latest offers again, at the same prices, but for another dispatch.

        Output that moves among columns which the network did not redispatch is sold in the
        market too, and so is no redispatch either.
        """
        sale, near = self.sale, ON_LIMIT * self.market.system.power_unit
        was_as_sold = np.abs(sale.allocation - sale.unconstrained_allocation) <= near
        change = np.where(was_as_sold, dispatch - sale.allocation, 0)
        raised, lowered = change.clip(min=0).sum(), -change.clip(max=0).sum()
        if traded := min(raised, lowered):
            sale.unconstrained_allocation[:] += (
                change * traded / np.where(change > 0, raised, lowered)
            )
        sale.allocation[:] = dispatch
        hold(self.pipeline, 0, True)
        return sale

    @property
    def ledger(self) -> Ledger:
        """The accounts of the latest sale."""
        sale = self.sale
        return Ledger.of(self.market, self.settlement, sale.ledger, sale.allocation, sale.payoff)

    def hold_as_submitted(self, changes: int) -> None:
        """Clear and settle the offers and loads that are in the sale."""
        changes |= NEW_LOADS | NEW_SLOPES_AND_CAPACITIES
        if not hold(self.pipeline, changes, False):
            self.clear_patiently(changes)
            hold(self.pipeline, changes, True)

    def payoffs(self, offers: Offers) -> Vector:
        """Return each bidder's revenue less its true cost."""
        return self.hold(offers).payoff.copy()

    def clear_patiently(self, changes: int) -> None:
        """Make the sale's clearings in Python, where a general solver can step in."""
        self._absence.firm[0] = NO_ONE
        try:
            clear(self.pipeline.state._replace(**self._links), changes)  # type: ignore[arg-type]
        except InfeasibleError:
            if (absent := int(self._absence.firm[0])) == NO_ONE:
                raise
            raise NoReplacementError(
                f"{self.settlement.name} pays {self.market.units.firms[absent]} what the others "
                "would cost without it, but they cannot meet the load without it. Set "
                "market.lost_load, or add demand curves."
            ) from None


class NoReplacementError(InfeasibleError):
    """Under VCG, a pivotal firm's payment has no limit."""


def exact_response(market: Market, screen: Screen) -> ExactResponse | None:
    """Say which exact best response applies, under all the market's rules."""
    is_screened = np.isfinite(screen.highest).any()
    if is_screened and (screen.tests_impact or not market.rules.format.has_paper_rule):
        return None
    exact, zones = settlement_of(market).exact_response, market.design.zones
    if exact is ExactResponse.WITH_REDISPATCH and not market.can_be_congested:
        return ExactResponse.AT_NODAL_PRICES  # which the zonal prices then are
    return None if zones and zones.redispatch != "as_bid" else exact


def _impacts(market: Market) -> Impacts:
    firms = market.book.firm[: market.book.bidders].copy()
    contracts = market.design.contracts
    return new_impacts(firms, market.typical_slope, MOST_UNKNOWNS)._replace(
        contracted=np.array([each.quantity for each in contracts], dtype=float),
        contracted_at=np.array([market.column_at(each.bus) for each in contracts], dtype=np.int64),
        contracted_by=np.array([each.firm for each in contracts], dtype=np.int64),
    )
