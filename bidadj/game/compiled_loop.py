"""Iterations of the rule and the learners, played in compiled code on any compiled engine."""

from typing import Any, NamedTuple

from bidadj.clearing.engine import find_impacts, set_loads, set_shapes, try_to_clear, try_to_price
from bidadj.clearing.price_impacts import Impacts
from bidadj.game.block import BUYERS_PAYMENT, CONSUMER_PAYMENT, DEMAND_COST, SERVED, SHED, Table
from bidadj.game.learning import Learning, lay_over, pin_choices, price_in_row
from bidadj.game.memo import NO_KEY, Memo, exchange, key_of
from bidadj.game.rule import GO_ON, GREEDY_STEADY, Yardsticks, conclude, respond
from bidadj.game.ties import Lottery, break_ties
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.compiled import compiled, step
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.references import by_reference
from bidadj.model.tolerances import DUST
from bidadj.settlement.sale import Sale, offered_cost, settle_sale


class Noise(NamedTuple):
    """A second engine stays at the mean loads, where the gap is measured."""

    loads: Matrix
    mean_engine: Any
    at_mean_loads: Vector


class Strategists(NamedTuple):
    """The learners, and with them any strategies that never move."""

    learning: Learning
    memo: Memo
    minimum: Vector
    first_iteration: int  # that of row 0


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
    payments = settle_sale(settlement, loads, table.revenue[row])
    table.payment[row] = payments.to_sellers
    table.consumers[row, CONSUMER_PAYMENT] = payments.by_consumers
    table.consumers[row, BUYERS_PAYMENT] = payments.by_buyers
    table.consumers[row, SERVED] = payments.served
    table.consumers[row, SHED] = shed
    table.consumers[row, DEMAND_COST] = offered_cost(sale, sale.allocation, generators)


@step
def remove_dust(allocation: Vector, minimum: Vector, maximum: Vector) -> None:
    """Put an output that only rounding keeps off a limit on it: a strategy may ask if it ran."""
    dust = 0.0
    for output in allocation:
        dust += DUST * abs(output)
    for n in range(len(maximum)):
        if allocation[n] - minimum[n] <= dust:
            allocation[n] = minimum[n]
        elif maximum[n] - allocation[n] <= dust:
            allocation[n] = maximum[n]


@compiled
def play_rows(
    engine: Any,
    settlement: Any,
    mean_loads: Vector,
    bidders: Any,
    yardsticks: Yardsticks,
    table: Table,
    rows: tuple[int, int],
    rule: Offers,
    offers: Offers,
    lottery: Lottery | None,
    noise: Noise | None,
    nodal_prices: Vector | None,
    copper_plate: Any | None,
    shapes: Offers | None,
    impacts: Impacts | None,
    strategists: Strategists | None,
) -> tuple[int, int]:
    """Return the first row not played, and any reason to stop. An engine may leave a row undone.

    For each of the last seven arguments that is None, the code is not even compiled. `shapes` are
    the sale's offers, if a generator chooses more than a bid.
    """
    engine, settlement, table = by_reference(engine), by_reference(settlement), by_reference(table)
    bidders, yardsticks = by_reference(bidders), by_reference(yardsticks)
    drawn, unlimited, sigma = by_reference(noise), by_reference(copper_plate), by_reference(impacts)
    sale, players = settlement.sale, by_reference(strategists)
    loads, at_mean_loads = mean_loads, sale.allocation
    _set_all_loads(engine, unlimited, loads)
    if noise is not None:
        set_loads(drawn.mean_engine, loads)
    for row in range(*rows):
        for number in range(1 if shapes is None else len(offers)):
            for n in range(offers.shape[1]):
                sale.offers[number, n] = offers[number, n]
        if noise is not None:
            loads, at_mean_loads = noise.loads[row], noise.at_mean_loads
            _set_all_loads(engine, unlimited, loads)

        key, is_known = NO_KEY, False
        if strategists is not None:
            key = key_of(players.memo, players.learning, offers[BID], table.lots[row])
            is_known = key != NO_KEY and players.memo.is_known[key]
        if not is_known and not _try_all(
            engine, sale, table.lots[row], lottery, nodal_prices, shapes, drawn, unlimited, sigma
        ):
            return row, GO_ON
        if strategists is not None:
            if key != NO_KEY:
                exchange(players.memo, key, sale, sigma)
            remove_dust(sale.allocation, players.minimum, offers[CAPACITY])

        settle(settlement, loads, table, row)

        respond(bidders, yardsticks, table, row, offered_cost(sale, at_mean_loads, 0), rule)
        if strategists is not None:
            coming, learning = players.first_iteration + row + 1, players.learning
            pin_choices(learning, coming, table.payoff[row], price_in_row(table, row))
            lay_over(rule, learning.pinned, offers)
        stop = conclude(yardsticks, table, row, offers)
        if strategists is not None:  # noqa: SIM102  (numba prunes only a bare test for None)
            if stop == GO_ON and players.learning.minds.steady[0] >= yardsticks.stop_steady:
                stop = GREEDY_STEADY
        if stop != GO_ON:
            return row + 1, stop
    return rows[1], GO_ON


@step
def _set_all_loads(engine: Any, copper_plate: Any | None, loads: Vector) -> None:
    set_loads(engine, loads)
    if copper_plate is not None:
        set_loads(copper_plate, loads)


@step
def _try_all(
    engine: Any,
    sale: Sale,
    lots: Vector,
    lottery: Lottery | None,
    nodal_prices: Vector | None,
    shapes: Offers | None,
    noise: Noise | None,
    copper_plate: Any | None,
    impacts: Impacts | None,
) -> bool:
    """Every clearing that the sale needs; False if an engine leaves one undone."""
    offered = bids = sale.offers[BID]
    if lottery is not None:
        break_ties(lottery, bids[: len(lots)], lots)
        offered = lottery.raised
    if noise is not None:  # noqa: SIM102
        if not _try_one(noise.mean_engine, shapes, offered, noise.at_mean_loads):
            return False
    if not _try_one(engine, shapes, offered, sale.allocation):
        return False
    if nodal_prices is not None:
        if lottery is not None:  # noqa: SIM102
            if not try_to_clear(engine, bids, sale.first_allocation):  # lots must not set prices
                return False
        if not try_to_price(engine, nodal_prices):
            return False
    if impacts is not None:
        find_impacts(engine, impacts)
    if copper_plate is not None:
        is_cleared = _try_one(copper_plate, shapes, bids, sale.first_allocation)
        return is_cleared and try_to_price(copper_plate, sale.prices)
    return True


@step
def _try_one(engine: Any, shapes: Offers | None, bids: Vector, allocation: Vector) -> bool:
    if shapes is not None:
        set_shapes(engine, shapes)
    return try_to_clear(engine, bids, allocation)
