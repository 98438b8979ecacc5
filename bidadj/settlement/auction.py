"""Clearing and settling one profile of bids after another, for callers in Python."""

from typing import Any

import numpy as np

from bidadj.clearing.engine import Engine
from bidadj.model.arrays import Vector
from bidadj.model.compiled import compiled
from bidadj.model.market import Market
from bidadj.settlement.nodal import Nodal
from bidadj.settlement.pay_as_bid import PayAsBid
from bidadj.settlement.sale import new_sale, pay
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
        self, bids: Vector, loads: Vector | None = None, raised: Vector | None = None
    ) -> Vector:
        """The generators' allocation. The ISO goes by `raised`, if lots have broken its ties."""
        sale = self.sale
        sale.bids[: len(bids)] = bids
        sale.allocation[:] = self.engine.clear(self.offered(raised), loads)
        if self.copper_plate:
            sale.first_allocation[:] = self.copper_plate.clear(sale.bids, loads)
            sale.prices[:] = self.copper_plate.prices()
        elif self.has_nodal_prices:
            if raised is not None:
                self.engine.clear(sale.bids, loads)  # lots must not show in the prices
            sale.prices[:] = self.engine.prices()
        return sale.allocation[: len(bids)].copy()

    def offered(self, raised: Vector | None) -> Vector:
        return self.sale.bids if raised is None else raised

    def revenue(self, loads: Vector | None = None) -> Vector:
        """Each generator's, at the latest clearing."""
        revenue = np.empty(len(self.market.online))
        _pay(self.settlement, self.market.system.loads if loads is None else loads, revenue)
        return revenue


@compiled
def _pay(settlement: Any, loads: Vector, revenue: Vector) -> None:
    pay(settlement, loads, revenue)
