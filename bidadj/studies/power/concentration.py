"""The indices of a market's structure: HHI, the residual supply index, and pivotal quantities."""

import math
from dataclasses import replace

import numpy as np

from bidadj.clearing.engines.choice import choose_engine
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.book import DEMAND_CURVE
from bidadj.responses.residual_demand import ResidualDemand
from bidadj.studies.power.record import Structure


def structure(stretch: Stretch, firms: dict[str, Indices], wanted: list[str]) -> Structure:
    """Work out a period's indices. A unit with no maximum counts for all that can be absorbed."""
    market = stretch.market
    system, flat = market.system, replace(market.system, slopes=np.zeros(0))
    sizes = np.maximum(0, np.where(np.isinf(system.maximum), system.capacity, system.maximum))
    capacity = {firm: float(sizes[units].sum()) for firm, units in firms.items()}
    total = float(sizes[: market.book.bidders].sum())
    load = float(
        system.loads.sum() - stretch.optimum.dispatch[market.book.role == DEMAND_CURVE].sum()
    )
    residual = ResidualDemand(choose_engine("auto", [flat])(flat), market)
    offers, least, pivotal = flat.offers(np.zeros(flat.columns)), {}, []
    for firm in wanted:
        units = firms[firm]
        quantity = float(residual.extreme_dispatch(offers, units)[units].sum())
        is_needed = quantity > np.maximum(0, system.minimum[units]).sum() + residual.negligible
        least[firm] = quantity if is_needed else 0.0
        if is_needed:
            pivotal.append(firm)
    return Structure(
        load=load,
        hhi=sum((100 * each / total) ** 2 for each in capacity.values()) if total else math.nan,
        capacity=capacity,
        rsi={
            firm: (total - own) / load if load > 0 else math.nan for firm, own in capacity.items()
        },
        pivotal_quantity=least,
        pivotal=pivotal,
    )
