"""The ledger: a sale's accounts, by name.

Compiled code keeps them in one row of numbers, so that the loop can store a sale and a meter can
average many without knowing what they hold. Only this file knows where each lies in that row.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from bidadj.auction.settlements.settlement import Settlement
from bidadj.model.arrays import Vector, by_name
from bidadj.model.market import Market

# Every sale has these accounts. Dispatchable loads count among the consumers, not the sellers.
ENTRIES = (
    "consumer_payment",
    "served",
    "generator_revenue",
    "production_cost",
    "social_cost",  # all true costs, less what the power is worth to those who may go without
    "shed",
    "contract_payment",
)
(
    CONSUMER_PAYMENT,
    SERVED,
    GENERATOR_REVENUE,
    PRODUCTION_COST,
    SOCIAL_COST,
    SHED,
    CONTRACT_PAYMENT,
) = range(len(ENTRIES))


class RowParts(NamedTuple):
    """The parts of a market's row that follow the `ENTRIES`."""

    own_accounts: slice  # those that its settlement declares
    zone_prices: slice
    contract_gains: slice
    replaced: slice  # under mitigation, 1 for each bidder whose offer was replaced

    @classmethod
    def of(cls, market: Market, settlement: Settlement) -> Self:
        design = market.design
        zones = len(design.zones.names) if design.zones else 0
        screened = market.book.bidders if design.mitigation else 0
        sizes = len(ENTRIES), len(settlement.accounts), zones, len(design.contracts), screened
        ends = accumulate(sizes)
        return cls(*(slice(start, end) for start, end in pairwise(ends)))

    @property
    def length(self) -> int:
        return int(self.replaced.stop)


@dataclass(frozen=True, eq=False)
class Ledger:
    """The accounts of one sale, or their means over several."""

    totals: dict[str, float]
    zone_prices: dict[str, float]
    output: Vector  # by unit, as are the rest
    payoff: Vector
    contract_gain: Vector  # the part of its payoff that comes of its firm's contracts
    replaced: Vector  # how often any of its offers was

    @classmethod
    def of(
        cls, market: Market, settlement: Settlement, row: Vector, output: Vector, payoff: Vector
    ) -> Self:
        """Name the parts of a row. `output` and `payoff` are by column."""
        book, places, zones = market.book, RowParts.of(market, settlement), market.design.zones
        names, replaced = (*ENTRIES, *settlement.accounts), row[places.replaced]
        holders = book.unit[market.contract_holders]
        gains = np.bincount(holders, row[places.contract_gains], len(book.units))
        return cls(
            totals=by_name(names, row[: len(names)]),
            zone_prices=by_name(zones.names if zones else (), row[places.zone_prices]),
            output=book.by_unit(output.copy()),
            payoff=book.by_unit(payoff.copy()),
            contract_gain=gains.astype(float),
            replaced=replaced[book.firsts] if replaced.size else np.zeros(len(book.units)),
        )

    def __getitem__(self, account: str) -> float:
        return self.totals[account]
