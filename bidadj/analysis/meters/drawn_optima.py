"""Under load noise, each draw's own optimum: the benchmark for the accounts of the same draws."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.auction.pipeline import Pipeline, hold
from bidadj.auction.settlements.registry import at_nodal_prices
from bidadj.auction.truthful import engine_for_true_costs
from bidadj.clearing.engines.clearing import NEW_LOADS, NEW_SLOPES_AND_CAPACITIES
from bidadj.game.block import Block
from bidadj.game.stretch import Stretch
from bidadj.jit.compiling import EntryPoint, PortableEntryPoint, call
from bidadj.jit.pinning import Pinned, at
from bidadj.model.arrays import Matrix


class _Draws(NamedTuple):
    """Each array has a row for each draw."""

    hold: EntryPoint
    loads: Matrix
    output: Matrix
    payoff: Matrix
    ledger: Matrix


class DrawnOptima:
    """An optimum is what the ISO makes of true costs. It is settled at nodal prices."""

    def __init__(self, stretch: Stretch) -> None:
        market = at_nodal_prices(stretch.market)
        self._stretch, truth = replace(stretch, market=market), market.with_true_costs()
        self._auction = Auction(truth, engine_for_true_costs(truth))
        self._offers = self._auction.submit(truth.true_offers)

    def instead_of(self, block: Block) -> Block:
        """Return the block with the money and outputs that its loads would have at their optima."""
        auction, count, truth = self._auction, len(block.loads), self._auction.market
        output, payoff = np.empty((2, count, truth.book.bidders))
        ledger = np.empty((count, len(auction.sale.ledger)))
        draws, row = Pinned(_Draws(hold, block.loads, output, payoff, ledger)), 0
        while (row := _hold_each(auction.pipeline, draws, row)) < count:
            sale = auction.hold(self._offers, block.loads[row])
            output[row], payoff[row] = sale.allocation[: truth.book.bidders], sale.payoff
            ledger[row], row = sale.ledger, row + 1
        if truth.is_segmented is not None:
            output, payoff = truth.book.by_unit(output), truth.book.by_unit(payoff)
        table = block.table._replace(allocation=output, payoff=payoff, ledger=ledger)
        return replace(block, stretch=self._stretch, table=table)


@PortableEntryPoint
def _hold_each(pipeline: Pinned[Pipeline], pinned: Pinned[_Draws], first: int) -> int:
    """Return the first row that compiled code leaves undone."""
    sale, draws = at(pipeline, Pipeline).sale, at(pinned, _Draws)
    for row in range(first, len(draws.loads)):
        for bus in range(len(sale.loads)):
            sale.loads[bus] = draws.loads[row, bus]
        if not call(draws.hold, pipeline, NEW_LOADS | NEW_SLOPES_AND_CAPACITIES, 0):
            return row
        for n in range(sale.book.bidders):
            draws.output[row, n], draws.payoff[row, n] = sale.allocation[n], sale.payoff[n]
        for figure in range(len(sale.ledger)):
            draws.ledger[row, figure] = sale.ledger[figure]
    return len(draws.loads)
