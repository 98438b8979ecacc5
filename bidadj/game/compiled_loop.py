"""Iterations in which everyone follows the rule, played in compiled code on any compiled engine."""

from typing import Any, NamedTuple

from bidadj.clearing.engine import set_loads, try_to_clear
from bidadj.game.block import Table
from bidadj.game.rule import GO_ON, Bidders, Yardsticks, conclude, correct_gap, respond
from bidadj.game.ties import Lottery, break_ties
from bidadj.model.arrays import Matrix, Vector
from bidadj.model.compiled import compiled
from bidadj.settlement.pay_as_bid import pay_as_bid


class Noise(NamedTuple):
    """A second engine stays at the mean loads, where the gap is measured."""

    loads: Matrix
    mean_engine: Any
    at_mean_loads: Vector


@compiled
def follow_the_rule(
    engine: Any,
    mean_loads: Vector,
    bidders: Bidders,
    yardsticks: Yardsticks,
    table: Table,
    first_row: int,
    bids: Vector,
    lottery: Lottery | None,
    noise: Noise | None,
) -> tuple[int, int]:
    """Return the first row not played, and any reason to stop. The engine may leave a row undone.

    Where `lottery` or `noise` is None, the code for it is not even compiled.
    """
    set_loads(engine, mean_loads)
    if noise is not None:
        set_loads(noise.mean_engine, mean_loads)
    for row in range(first_row, len(table.bids)):
        for n in range(len(bids)):
            table.bids[row, n] = bids[n]
        offered = bids
        if lottery is not None:
            break_ties(lottery, bids, table.lots[row])
            offered = lottery.raised

        if noise is not None:
            set_loads(engine, noise.loads[row])
            if not try_to_clear(noise.mean_engine, offered, noise.at_mean_loads):
                return row, GO_ON
        if not try_to_clear(engine, offered, table.allocation[row]):
            return row, GO_ON

        pay_as_bid(bids, table.allocation[row], table.revenue[row])

        respond(bidders, yardsticks, table, row, bids)
        if noise is not None:
            correct_gap(table, row, noise.at_mean_loads)
        stop = conclude(yardsticks, table, row, bids)
        if stop != GO_ON:
            return row + 1, stop
    return len(table.bids), GO_ON
