"""Where a step of demand is worth just what a step of supply costs, exchanges let them trade."""

import numpy as np

from bidadj.clearing.optimum.prices import price_noise
from bidadj.model.arrays import Mask, Vector
from bidadj.model.book import DEMAND_CURVE, NO_ONE
from bidadj.model.market import Market


def most_traded(
    market: Market, dispatch: Vector, prices: Vector, is_held: Mask | bool = False
) -> Vector | None:
    """Return the optimal dispatch after all such trade within each bus.

    It is None if there is no more to trade. Equal offers share it in proportion to their room.
    A column that `is_held` takes no part.
    """
    system, costs, book = market.system, market.costs, market.book
    is_flat = costs.quadratic == 0
    is_step_of_demand = is_flat & (book.role == DEMAND_CURVE)
    if not is_step_of_demand.any():
        return None
    price, noise = prices[system.buses], price_noise(market.problem, prices)[system.buses]
    limits = system.minimum, system.maximum
    could_sell = costs.best_output(price + noise, *limits) - dispatch
    could_buy = dispatch - costs.best_output(price - noise, *limits)
    could_sell[~is_flat | (book.unit == NO_ONE) | is_held] = could_buy[~is_step_of_demand] = 0
    rooms = [np.clip(each, 0, system.absorbed_in_own_period) for each in (could_sell, could_buy)]
    rooms = [np.where(np.isnan(price), 0, room) for room in rooms]
    totals = [np.bincount(system.buses, room, len(prices))[system.buses] for room in rooms]
    if not (traded := np.minimum(*totals)).any():
        return None
    sold, bought = (
        room * np.divide(traded, total, out=np.zeros_like(room), where=total > 0)
        for room, total in zip(rooms, totals, strict=True)
    )
    return np.clip(dispatch + sold - bought, *limits)
