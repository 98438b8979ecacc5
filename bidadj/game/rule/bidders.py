"""What the rule works on: the bidders' own data, and the rows of the block in play."""

from typing import NamedTuple

from bidadj.clearing.engines.clearing import Impacts
from bidadj.game.block import IterationTable
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.offers import Offers
from bidadj.model.payoffs import CostTable


class Bidders(NamedTuple):
    """What the generators know of themselves through a stretch."""

    offers: Offers  # the rule's, which it moves on after each iteration
    costs: CostTable
    online: Mask
    floor: Vector  # of the desired output
    ceiling: Vector
    # For the paper's rule:
    is_implicit: Mask  # it takes the step implicitly
    price_floor: float
    price_cap: float
    step: Indices  # as in the book; empty if no unit has steps whose prices must rise
    # For the rule that moves quantities or slopes:
    minimum: Vector
    maximum: Vector
    moves_slopes: bool
    steepest_slope: float
    impacts: Impacts


class Criteria(NamedTuple):
    """What the experimenter measures the bids against, and stops them by."""

    lowest_bids: Vector
    highest_bids: Vector
    optimal_cost: float  # the demand's included
    stop_bid: float  # bids above this have blown up
    stop_bid_change: float
    stop_gap: float
    stop_steady: float


class Rows(NamedTuple):
    """Iterations that are drawn, and not yet all played."""

    first_iteration: int
    table: IterationTable
    loads: Matrix  # empty without noise
    criteria: Criteria
