"""Some periods as one market: each period's market side by side, and the rows that link them.

In that market each period is an island, with its own copy of every bus, line and unit. Its
quantities are energies, so its costs and payments are sums over the periods, and its prices are
those of the periods as they stand.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.costs import Costs
from bidadj.model.design import Design
from bidadj.model.links import Linking, Links
from bidadj.model.market import Market
from bidadj.model.network import Network
from bidadj.model.rules import Demand
from bidadj.model.units import Units

PERIOD_MARK = "@"  # between a name and the number of its period, as in coal@2


@dataclass(frozen=True, eq=False)
class Horizon:
    """The periods' markets have the same network and the same units, each of them whole."""

    markets: Sequence[Market]
    hours: Vector
    inflows: Matrix  # by period and store
    linking: Linking

    def __len__(self) -> int:
        return len(self.markets)

    def first(self, count: int) -> "Horizon":
        """Return the first periods, after which the stores may end at any level."""
        linking = self.linking.with_a_free_end()
        return Horizon(self.markets[:count], self.hours[:count], self.inflows[:count], linking)

    def unlinking(self, units: Indices) -> "Horizon":
        """Return it with no link among these units' outputs."""
        inflows = self.inflows[:, ~np.isin(self.linking.stores.unit, units)]
        return Horizon(self.markets, self.hours, inflows, self.linking.without(units))

    def holding(self, units: Indices, energies: Matrix) -> "Horizon":
        """Return it with these units' outputs fixed. `energies` is by period, and by those."""
        markets = [
            replace(market, units=market.units.holding(units, outputs))
            for market, outputs in zip(self.markets, energies / self.hours[:, None], strict=True)
        ]
        return replace(self.unlinking(units), markets=markets)

    @cached_property
    def market(self) -> Market:
        markets, hours, first = self.markets, self.hours, self.markets[0]
        buses = len(first.loads)
        units = side_by_side([each.units for each in markets], hours, buses)
        return Market(
            network=_networks(first.network, tuple(hours.tolist())),
            loads=np.ravel([each.loads for each in markets] * hours[:, None]),
            units=units,
            demand=_demands([each.demand for each in markets], hours, buses),
            rules=first.rules,
            design=Design(),
            links=Links(self.linking, hours, self.inflows, np.arange(len(units))),
        )

    @cached_property
    def segmented(self) -> Market:
        """The same market, with each unit cut at the kinks of its cost."""
        return self.market.with_true_costs()

    @cached_property
    def columns(self) -> list[Indices]:
        """For each period, where the columns of its own book stand in the whole market's."""
        count = self.linking.units
        ends = count * len(self) + np.cumsum([0, *(len(it.demand.buses) for it in self.markets)])
        return [
            np.concatenate([np.arange(at * count, (at + 1) * count), np.arange(*ends[at : at + 2])])
            for at in range(len(self))
        ]


@lru_cache(maxsize=16)
def in_each_period(names: tuple[str, ...], periods: int) -> tuple[str, ...]:
    return tuple(f"{name}{PERIOD_MARK}{at}" for at in range(1, periods + 1) for name in names)


def side_by_side(periods: Sequence[Units], hours: Vector, buses: int) -> Units:
    """Return the units of all these periods. A firm owns its units in every period."""
    first, count = periods[0], len(periods)
    own_hours = np.repeat(hours, len(first))
    return Units(
        names=in_each_period(first.names, count),
        buses=_shifted(first.buses, count, buses),
        costs=Costs.joined([each.costs for each in periods]).over(own_hours),
        minimum=np.concatenate([each.minimum for each in periods]) * own_hours,
        maximum=np.concatenate([each.maximum for each in periods]) * own_hours,
        online=np.tile(first.online, count),
        firms=first.firms,
        owners=np.tile(first.owners, count),
        emissions=np.tile(first.emissions, count),
        carbon_price=np.repeat([each.carbon_price for each in periods], len(first)),
        stores=_shifted(first.stores, count, len(first)),
    )


def _shifted(positions: Indices, periods: int, count: int) -> Indices:
    """Return the same positions in each period, where a period has so many in all."""
    return (positions + count * np.arange(periods)[:, None]).ravel()


def _demands(periods: list[Demand], hours: Vector, buses: int) -> Demand:
    period = np.repeat(np.arange(len(periods)), [len(each.buses) for each in periods])
    whole = Demand.joined(periods)
    return replace(
        whole,
        buses=whole.buses + buses * period,
        slopes=whole.slopes / hours[period],
        minimum=whole.minimum * hours[period],
    )


@lru_cache(maxsize=8)
def _networks(network: Network, hours: tuple[float, ...]) -> Network:
    count, buses = len(hours), len(network.buses)
    return Network(
        model=network.model,
        buses=in_each_period(network.buses, count),
        lines=in_each_period(network.lines, count),
        sources=_shifted(network.sources, count, buses),
        targets=_shifted(network.targets, count, buses),
        lower=np.outer(hours, network.lower).ravel(),
        upper=np.outer(hours, network.upper).ravel(),
        reactance=np.tile(network.reactance, count),
        shift=np.outer(hours, network.shift).ravel(),
        is_dc_line=np.tile(network.is_dc_line, count),
    )
