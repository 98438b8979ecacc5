"""The auction of one market, for whoever needs a payoff."""

from dataclasses import dataclass

import numpy as np

from bidadj.auction.pipeline import Link, PatientLink, Pipeline, add_up, clear, hold
from bidadj.auction.sale import Sale, new_sale
from bidadj.auction.settlements.registry import EVERY_SETTLEMENT, SETTLEMENTS
from bidadj.auction.settlements.settlement import Prices, Settlement
from bidadj.auction.ties import new_lottery
from bidadj.clearing.engines.clearing import (
    BY_RAISED_BIDS,
    FIND_IMPACTS,
    NEW_LOADS,
    NEW_SLOPES_AND_CAPACITIES,
    NO_IMPACTS,
    PRICE,
    Clearing,
    new_impacts,
)
from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.engines.newton import MOST_UNKNOWNS
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Indices, Vector
from bidadj.model.market import Market
from bidadj.model.offers import Offers


@dataclass(frozen=True, eq=False)
class Extras:
    """What a game may want of its auction, beyond the payoffs."""

    prices: bool = False  # nodal ones, if the settlement reads none
    impacts: bool = False  # for the rule that moves quantities and slopes
    clearing_at_mean_loads: bool = False
    without_dust: bool = False
    firms: Indices | None = None  # by unit


class Auction:
    """`sale` holds the latest outcome. Offers are those of the bidders' columns."""

    def __init__(self, market: Market, engine: type[Engine], extras: Extras = Extras()) -> None:
        system = market.with_demand_columns.system
        self.market, self.settlement = market, SETTLEMENTS[market.rules.settlement]
        self.sale = sale = new_sale(market, extras.firms)
        self.engine, self.impacts, prices = engine(system), NO_IMPACTS, self.settlement.prices
        self.unconstrained_engine = (
            engine(system.copper_plate) if prices is Prices.UNCONSTRAINED else None
        )
        mean_engine = engine(system) if extras.clearing_at_mean_loads else None
        self._engines = [
            each for each in (self.engine, self.unconstrained_engine, mean_engine) if each
        ]
        price_tasks = (
            PRICE if prices is Prices.NODAL or (extras.prices and prices is Prices.NONE) else 0
        )
        if extras.impacts:
            price_tasks |= FIND_IMPACTS
            firms = sale.book.firm[: sale.book.units].copy()
            self.impacts = new_impacts(firms, market.typical_slope, MOST_UNKNOWNS)

        lottery = new_lottery(sale)
        main = Clearing(
            sale.offers, lottery.raised, sale.loads, sale.allocation, sale.prices, self.impacts
        )
        at_true_bids = main._replace(allocation=np.zeros_like(sale.allocation))
        unconstrained = main._replace(allocation=sale.unconstrained_allocation)
        at_mean_loads = main._replace(
            loads=sale.loads.copy(), allocation=np.zeros_like(sale.allocation)
        )
        self._links = {
            "network": PatientLink(self.engine, main),
            "at_true_bids": PatientLink(self.engine, at_true_bids),
            "unconstrained": PatientLink(self.unconstrained_engine or self.engine, unconstrained),
            "at_mean_loads": PatientLink(mean_engine or self.engine, at_mean_loads),
        }
        self.pipeline = Pinned(
            Pipeline(
                sale=sale,
                lottery=lottery,
                costs=market.costs.table,
                minimum=system.minimum,
                settlement=EVERY_SETTLEMENT.index(self.settlement),
                price_tasks=price_tasks,
                needs_unconstrained_clearing=self.unconstrained_engine is not None,
                has_noise=mean_engine is not None,
                removes_dust=extras.without_dust,
                allocation_at_mean_loads=at_mean_loads.allocation
                if mean_engine
                else sale.allocation,
                **{name: _for_compiled_code(link) for name, link in self._links.items()},
            )
        )

    @property
    def handed_over(self) -> int:
        """How many clearings its engines have left to a general solver."""
        return sum(each.handed_over for each in self._engines)

    def hold(self, offers: Offers, loads: Vector | None = None, lots: Vector | None = None) -> Sale:
        """Clear and settle these offers. With no lots, the engine's own rule decides a tie."""
        sale, changes = self.sale, 0
        sale.offers[:, : offers.shape[1]] = offers
        sale.loads[:] = self.market.system.loads if loads is None else loads
        if lots is not None and lots.size:
            sale.lots[:] = lots
            changes = BY_RAISED_BIDS
        self.hold_as_submitted(changes)
        return sale

    def hold_as_submitted(self, changes: int) -> None:
        """Clear and settle the offers and loads that are in the sale."""
        changes |= NEW_LOADS | NEW_SLOPES_AND_CAPACITIES
        if not hold(self.pipeline, changes, False):
            self.clear_patiently(changes)
            hold(self.pipeline, changes, True)

    def payoffs(self, offers: Offers) -> Vector:
        """Each unit's revenue less its true cost."""
        return self.hold(offers).payoff.copy()

    def clear_patiently(self, changes: int) -> None:
        """Make the sale's clearings in Python, where a general solver can step in."""
        clear(self.pipeline.state._replace(**self._links), changes)  # type: ignore[arg-type]


def _for_compiled_code(link: PatientLink) -> Link:
    return Link(link.engine.entry_point, link.engine.pinned, Pinned(link.clearing))


def settle_as_given(sale: Sale, market: Market, settlement: Settlement) -> None:
    """Settle an allocation that came from elsewhere, such as the optimum. Nothing is compiled."""
    add_up(sale, market.costs.table, settlement.pay(sale))
