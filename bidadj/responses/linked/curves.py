"""The price that a firm faces in each period, where that depends only on its own net output."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.network.line_limits import without_idle_limits
from bidadj.model.offers import CAPACITY, SLOPE
from bidadj.model.system import System
from bidadj.responses.best_points import pieces
from bidadj.responses.linked.firm_window import FirmInWindow
from bidadj.responses.residual_demand import Point, ResidualDemand

BEYOND = 1e-2  # of the firm's range: how far past each end the curve is traced


class CurvePiece(NamedTuple):
    """For an energy q from `least` to `most`, the price is  intercept + slope · q."""

    period: int
    least: float
    most: float
    intercept: float
    slope: float
    is_over_the_cap: bool  # so the firm's generators must be full


def faces_one_curve(firm: FirmInWindow) -> bool:
    """Say whether no rival links the periods, and all the firm's units get one price."""
    markets = firm.horizon.markets[: firm.baseline.periods]
    for unit in firm.horizon.linking.without(firm.units).linked_units:
        can_move = any(each.units.minimum[unit] < each.units.maximum[unit] for each in markets)
        if can_move and not _holds_nothing(firm, unit):
            return False
    buses = markets[0].units.buses[firm.units]
    if len(set(markets[0].network.islands[buses])) > 1:
        return False
    return len(set(buses)) == 1 or not any(_can_fill(each.system) for each in markets)


def _holds_nothing(firm: FirmInWindow, unit: int) -> bool:
    stores = firm.horizon.linking.stores
    is_it = stores.unit == unit
    return bool(is_it.any()) and not (
        stores.energy[is_it].any() or firm.horizon.inflows[:, is_it].any()
    )


def _can_fill(system: System) -> bool:
    network = without_idle_limits(system)
    reach = system.most_needed if network.model == "transport" else np.inf
    return bool((network.upper < reach).any() or (network.lower > -reach).any())


def pieces_faced(firm: FirmInWindow) -> Iterator[CurvePiece]:
    """Yield the straight pieces of each period's residual demand, within the firm's range."""
    limits, periods = firm.limits, firm.baseline.periods
    lowest = limits.lowest.reshape(periods, -1).min(axis=1)
    caps, highest = (each.reshape(periods, -1).max(axis=1) for each in limits[1:])
    least, most = (np.bincount(firm.period, each) for each in (firm.minimum, firm.maximum))
    for at, hours in enumerate(firm.horizon.hours[:periods].tolist()):
        curve, negligible = _curve(
            firm, at, least[at] / hours, most[at] / hours, lowest[at], highest[at]
        )
        in_energy = [(price, output * hours) for price, output in curve]
        straight = list(pieces(in_energy, lowest[at], highest[at], caps[at]))
        near = negligible * hours
        in_range = [
            ((low, more), (high, less))
            for (low, more), (high, less) in _worth_having(straight, near)
            if less <= most[at] + near and more >= least[at] - near
        ]
        if least[at] > 0:  # it cannot sell a hair less than that, to get the top of a jump
            in_range = [each for each in in_range if each[0][1] > least[at] + near] or in_range
        for (low, more), (high, less) in in_range:
            slope = (low - high) / (more - less) if more > less else 0.0
            start, end = np.clip([less, more], least[at], most[at])
            yield CurvePiece(at, start, end, high - slope * less, slope, high > caps[at])


def _worth_having(
    straight: list[tuple[Point, Point]], near: float
) -> Iterator[tuple[Point, Point]]:
    """Of a jump in the price, keep only the firm's best end, unless another piece has that."""
    wide = [each for each in straight if each[0][1] - each[1][1] > near]
    yield from wide
    ends = {point for each in wide for point in each}
    for low, high in (each for each in straight if each not in wide):
        if (best := high if high[1] > 0 else low) not in ends:
            yield best, best


def _curve(
    firm: FirmInWindow, period: int, least: float, most: float, low: float, high: float
) -> tuple[list[Point], float]:
    """Trace it with one column that stands for the whole firm. Give a negligible power too."""
    market = firm.horizon.markets[period].with_true_costs()
    system, offers = market.system, market.true_offers
    idle = [it for it in firm.horizon.linking.linked_units if _holds_nothing(firm, it)]
    own = np.flatnonzero(np.isin(market.book.unit, firm.units))
    minimum, maximum = system.minimum.copy(), system.maximum.copy()
    minimum[own] = maximum[own] = offers[SLOPE, own] = minimum[idle] = maximum[idle] = 0
    beyond = BEYOND * (most - least + system.power_unit)
    minimum[own[0]], maximum[own[0]] = least - beyond, most + beyond
    system, offers[CAPACITY] = replace(system, minimum=minimum, maximum=maximum), maximum
    if len(set(system.buses[own])) > 1:
        system = system.copper_plate
    engine = choose_engine("auto", [system], bool(offers[SLOPE].any()))(system)
    residual = ResidualDemand(engine, market)
    return residual.curve(offers, int(own[0]), low, high), residual.negligible
