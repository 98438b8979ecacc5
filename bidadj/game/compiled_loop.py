"""Iterations in which everyone follows the rule, played in compiled code on any compiled engine."""

from typing import Any, NamedTuple

from bidadj.clearing.engine import find_impacts, set_loads, set_shapes, try_to_clear, try_to_price
from bidadj.clearing.price_impacts import Impacts
from bidadj.game.block import CONSUMER_PAYMENT, DEMAND_COST, SHED, Table
from bidadj.game.rule import GO_ON, Yardsticks, conclude, respond
from bidadj.game.ties import Lottery, break_ties
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.compiled import compiled, step
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.references import by_reference
from bidadj.settlement.sale import offered_cost, pay


class Noise(NamedTuple):
    """A second engine stays at the mean loads, where the gap is measured."""

    loads: Matrix
    mean_engine: Any
    at_mean_loads: Vector


@step
def settle(settlement: Any, loads: Vector, table: Table, row: int) -> None:
    """Write the sale, and who pays what for it, into the table."""
    sale, generators, shed = settlement.sale, table.bids.shape[1], 0.0
    for n in range(generators):
        table.bids[row, n], table.allocation[row, n] = sale.offers[BID, n], sale.allocation[n]
    for n in range(table.slope.shape[1]):
        table.slope[row, n], table.capacity[row, n] = (
            sale.offers[SLOPE, n],
            sale.offers[CAPACITY, n],
        )
    for n in range(table.price.shape[1]):
        table.price[row, n] = sale.prices[sale.bus[n]]
    for n in range(generators, len(sale.allocation)):
        shed += sale.allocation[n] if sale.is_lost_load[n] else 0.0
    table.consumers[row, CONSUMER_PAYMENT] = pay(settlement, loads, table.revenue[row])
    table.consumers[row, SHED] = shed
    table.consumers[row, DEMAND_COST] = offered_cost(sale, sale.allocation, generators)


@compiled
def follow_the_rule(
    engine: Any,
    settlement: Any,
    mean_loads: Vector,
    bidders: Any,
    yardsticks: Yardsticks,
    table: Table,
    first_row: int,
    offers: Offers,
    lottery: Lottery | None,
    noise: Noise | None,
    nodal_prices: Vector | None,
    copper_plate: Any | None,
    shapes: Offers | None,
    impacts: Impacts | None,
) -> tuple[int, int]:
    """Return the first row not played, and any reason to stop. An engine may leave a row undone.

    For each of the last six arguments that is None, the code is not even compiled. `shapes` are the
    sale's offers, if a generator chooses more than a bid.
    """
    engine, settlement, table = by_reference(engine), by_reference(settlement), by_reference(table)
    bidders, yardsticks = by_reference(bidders), by_reference(yardsticks)
    sale, loads = settlement.sale, mean_loads
    bids = sale.offers[BID]
    set_loads(engine, loads)
    if noise is not None:
        set_loads(by_reference(noise.mean_engine), loads)
    if copper_plate is not None:
        set_loads(by_reference(copper_plate), loads)
    for row in range(first_row, len(table.bids)):
        for n in range(offers.shape[1]):
            sale.offers[BID, n] = offers[BID, n]
        if shapes is not None:
            for n in range(offers.shape[1]):
                shapes[SLOPE, n], shapes[CAPACITY, n] = offers[SLOPE, n], offers[CAPACITY, n]
            set_shapes(engine, shapes)
            if noise is not None:
                set_shapes(by_reference(noise.mean_engine), shapes)
            if copper_plate is not None:
                set_shapes(by_reference(copper_plate), shapes)
        offered, at_mean_loads = bids, sale.allocation
        if lottery is not None:
            break_ties(lottery, offers[BID], table.lots[row])
            offered = lottery.raised

        if noise is not None:
            loads, at_mean_loads = noise.loads[row], noise.at_mean_loads
            set_loads(engine, loads)
            if copper_plate is not None:
                set_loads(by_reference(copper_plate), loads)
            if not try_to_clear(by_reference(noise.mean_engine), offered, at_mean_loads):
                return row, GO_ON
        if not try_to_clear(engine, offered, sale.allocation):
            return row, GO_ON
        if nodal_prices is not None:
            if lottery is not None:  # noqa: SIM102  (numba prunes only a bare test for None)
                if not try_to_clear(engine, bids, sale.first_allocation):  # lots must not show
                    return row, GO_ON
            if not try_to_price(engine, nodal_prices):
                return row, GO_ON
        if impacts is not None:
            find_impacts(engine, by_reference(impacts))
        if copper_plate is not None:
            is_cleared = try_to_clear(by_reference(copper_plate), bids, sale.first_allocation)
            if not (is_cleared and try_to_price(by_reference(copper_plate), sale.prices)):
                return row, GO_ON

        settle(settlement, loads, table, row)

        respond(bidders, yardsticks, table, row, offered_cost(sale, at_mean_loads, 0), offers)
        stop = conclude(yardsticks, table, row, offers)
        if stop != GO_ON:
            return row + 1, stop
    return len(table.bids), GO_ON
