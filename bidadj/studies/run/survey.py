"""What is worth a note in any of a timeline's stretches, gathered as each is solved."""

from collections.abc import Callable

import numpy as np

from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.tolerances import FAR_OUT, ROUNDING

Concern = Callable[[Stretch], Mask]


def is_flat(stretch: Stretch) -> Mask:
    system = stretch.market.system
    return (stretch.market.costs.quadratic == 0) & (system.minimum < system.maximum)


def has_ceiling_for_no_maximum(stretch: Stretch) -> Mask:
    has_no_maximum = np.isinf(stretch.market.system.maximum)
    return has_no_maximum & np.isfinite(stretch.ceiling) if has_no_maximum.any() else has_no_maximum


def reaches_far_out_minimum(stretch: Stretch) -> Mask:
    system = stretch.market.system
    return system.reachable_minimum < -FAR_OUT * system.power_unit * system.columns


def needs_bid_under_floor(stretch: Stretch) -> Mask:
    market = stretch.market
    return stretch.optimum.highest_bids < market.rules.price_floor - ROUNDING * market.price_unit


def needs_bid_over_cap(stretch: Stretch) -> Mask:
    market = stretch.market
    return stretch.optimum.lowest_bids > market.rules.price_cap + ROUNDING * market.price_unit


def is_held_on_a_tie(stretch: Stretch) -> Mask:
    """It would bid over the price so as to sell no more, but the price is the cap."""
    market, optimum = stretch.market, stretch.optimum
    cap, rounding = market.rules.price_cap, ROUNDING * market.price_unit
    is_at_the_cap = (cap - rounding <= optimum.lowest_bids) & ~needs_bid_over_cap(stretch)
    return is_at_the_cap & (optimum.highest_bids > cap + rounding)


def has_fixed_load(stretch: Stretch) -> Mask:
    """This concern is by bus, and the others are by column."""
    demand, is_fixed = stretch.market.demand, stretch.market.loads > 0
    is_fixed[demand.buses[demand.sheds & (demand.slopes > 0)]] = False
    return is_fixed


CONCERNS = (
    is_flat,
    has_ceiling_for_no_maximum,
    reaches_far_out_minimum,
    needs_bid_under_floor,
    needs_bid_over_cap,
    is_held_on_a_tie,
    has_fixed_load,
)


class Survey:
    def __init__(self) -> None:
        self.since: dict[Concern, Indices] = {}  # the first iteration that each concerns, or 0
        self.least_curvatures: list[tuple[int, Vector]] = []  # each positive a so far, as it falls

    def add(self, stretch: Stretch) -> None:
        units = stretch.market.units
        for concern in CONCERNS:
            applies = concern(stretch)[: None if concern is has_fixed_load else len(units)]
            if concern is not has_fixed_load:
                applies = applies & ~units.is_store
            if concern not in self.since:
                self.since[concern] = np.zeros(len(applies), np.int64)
            self.since[concern][applies & (self.since[concern] == 0)] = stretch.start
        curvature = units.costs.quadratic
        least = np.where((curvature > 0) & (units.minimum < units.maximum), curvature, np.inf)
        before = self.least_curvatures[-1][1] if self.least_curvatures else np.inf
        if not self.least_curvatures or (least < before).any():
            self.least_curvatures.append((stretch.start, np.minimum(least, before)))
