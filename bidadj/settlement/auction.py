"""Clearing and settling one profile of offers after another, for callers in Python."""

from typing import Any

import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.model.arrays import Vector
from bidadj.model.compiled import compiled
from bidadj.model.market import Market
from bidadj.model.offers import BID, Offers
from bidadj.model.payoffs import CostTable, payoff
from bidadj.model.references import by_reference
from bidadj.settlement.nodal import Nodal
from bidadj.settlement.pay_as_bid import PayAsBid
from bidadj.settlement.sale import Payments, new_sale, settle_sale
from bidadj.settlement.uniform import Uniform

SETTLEMENTS = {"pay_as_bid": PayAsBid, "nodal": Nodal, "uniform": Uniform}


class Auction:
    """`sale` holds the latest clearing. Prices are found only where they are needed."""

    def __init__(self, market: Market, engine: type[Engine], wants_prices: bool = False) -> None:
        system, name = market.whole.system, market.rules.settlement
        self.market, self.sale = market, new_sale(market)
        self.settlement = SETTLEMENTS[name](self.sale)
        self.engine = engine(system)
        self.copper_plate = engine(system.copper_plate) if name == "uniform" else None
        self.has_nodal_prices = name == "nodal" or (wants_prices and name == "pay_as_bid")

    def clear(
        self, offers: Offers, loads: Vector | None = None, raised: Vector | None = None
    ) -> Vector:
        """The generators' allocation. The ISO goes by `raised` bids, if lots break its ties."""
        sale, generators = self.sale, offers.shape[1]
        sale.offers[:, :generators] = offers
        sale.allocation[:] = self.engine.clear(self.offered(raised), loads)
        if self.copper_plate:
            sale.first_allocation[:] = self.copper_plate.clear(sale.offers, loads)
            sale.prices[:] = self.copper_plate.prices()
        elif self.has_nodal_prices:
            if raised is not None:
                self.engine.clear(sale.offers, loads)  # lots must not show in the prices
            sale.prices[:] = self.engine.prices()
        return sale.allocation[:generators].copy()

    def offered(self, raised: Vector | None) -> Offers:
        if raised is None:
            return self.sale.offers
        offers = self.sale.offers.copy()
        offers[BID] = raised
        return offers

    def payments(self) -> Payments:
        """At the latest clearing, if that was of the market's own loads."""
        return _pay(self.settlement, self.market.system.loads, np.empty(len(self.market.online)))

    def payoffs(self, offers: Offers, raised: Vector | None = None) -> Vector:
        """Each generator's revenue less its true cost, once these offers are cleared."""
        self.clear(offers, None, raised)
        payoffs = self.revenue()
        _subtract_costs(self.market.costs.table, self.sale.allocation, payoffs)
        return payoffs

    def revenue(self, loads: Vector | None = None) -> Vector:
        """Each generator's, at the latest clearing."""
        revenue = np.empty(len(self.market.online))
        _pay(self.settlement, self.market.system.loads if loads is None else loads, revenue)
        return revenue


@compiled
def _pay(settlement: Any, loads: Vector, revenue: Vector) -> Payments:
    return settle_sale(by_reference(settlement), loads, revenue)


@compiled
def _subtract_costs(costs: CostTable, allocation: Vector, revenue: Vector) -> None:
    for n in range(len(revenue)):
        revenue[n] = payoff(costs, n, revenue[n], allocation[n])
