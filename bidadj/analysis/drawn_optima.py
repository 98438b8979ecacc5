"""Under load noise, each draw's own optimum: the benchmark for the accounts of the same draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from bidadj.clearing.choice import choose_engine
from bidadj.clearing.engine import set_loads, set_shapes, try_to_clear, try_to_price
from bidadj.game.block import CONSUMER_FIGURES, Block, Table
from bidadj.game.compiled_loop import settle
from bidadj.model.arrays import Matrix
from bidadj.model.compiled import compiled
from bidadj.model.market import Market
from bidadj.model.offers import BID
from bidadj.model.references import by_reference
from bidadj.model.true_offers import true_offers
from bidadj.settlement.auction import Auction


class DrawnOptima:
    """An optimum is what the ISO makes of true costs. It is settled at nodal prices."""

    def __init__(self, market: Market) -> None:
        self._costs = market.costs
        truth = true_offers(replace(market, rules=replace(market.rules, settlement="nodal")))
        self._offers, self._owners = truth.offers, truth.owners
        engine = choose_engine(
            "auto", [truth.market.whole.system], bool(market.costs.quadratic.any())
        )
        self._auction = Auction(truth.market, engine)
        self._auction.sale.is_buyer[:] = market.system.is_buyer[truth.owners]
        self._auction.sale.offers[:, : len(truth.owners)] = truth.offers

    def instead_of(self, block: Block) -> Block:
        """The block with the money and the outputs that its loads would have at their optima."""
        rows, auction = len(block.loads), self._auction
        bids, allocation, revenue = np.empty((3, rows, len(self._owners)))
        unused = np.empty((rows, 0))
        table = block.table._replace(
            bids=bids,
            slope=unused,
            price=unused,
            allocation=allocation,
            revenue=revenue,
            payment=np.empty(rows),
            consumers=np.empty((rows, len(CONSUMER_FIGURES))),
        )
        row = 0
        while row < rows:
            if auction.engine.state is not None:
                row = _clear_rows(auction.engine.state, auction.settlement, block.loads, table, row)
            if row < rows:
                auction.clear(self._offers, block.loads[row])
                settle(auction.settlement, block.loads[row], table, row)
                row += 1
        allocation, revenue = self._by_generator(allocation), self._by_generator(revenue)
        payoff = revenue - self._costs.value(allocation)
        table = table._replace(bids=block.table.bids, allocation=allocation, payoff=payoff)
        return replace(block, table=table)

    def _by_generator(self, by_segment: Matrix) -> Matrix:
        count = len(self._costs.quadratic)
        totals = by_segment[:, :count].copy()
        for column in range(count, len(self._owners)):
            totals[:, self._owners[column]] += by_segment[:, column]
        return totals


@compiled
def _clear_rows(engine: Any, settlement: Any, loads: Matrix, table: Table, first: int) -> int:
    """Return the first row that compiled code leaves undone."""
    engine, settlement, table = by_reference(engine), by_reference(settlement), by_reference(table)
    sale = settlement.sale
    for row in range(first, len(loads)):
        set_loads(engine, loads[row])
        set_shapes(engine, sale.offers)
        is_cleared = try_to_clear(engine, sale.offers[BID], sale.allocation)
        if not (is_cleared and try_to_price(engine, sale.prices)):
            return row
        settle(settlement, loads[row], table, row)
    return len(loads)
