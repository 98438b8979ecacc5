"""The DC-OPF by the compiled active-set engine, for a long series of like markets.

True costs are offers, so the ISO's problem for them is the DC-OPF. The engine certifies its answer.
Whatever it is not sure of goes to the general solvers.
"""

from dataclasses import replace

import numpy as np

from bidadj.clearing.engines.active_set import ActiveSetEngine
from bidadj.clearing.network.power_flow import factorise
from bidadj.clearing.optimum.certificate import Solution
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows, solve_dc_opf
from bidadj.model.arrays import Vector
from bidadj.model.market import Market, System
from bidadj.model.offers import Offers
from bidadj.model.true_offers import true_offers


class QuickOpf:
    """It starts from its last answer, so the last digits depend on the markets before."""

    def __init__(self) -> None:
        self._engine: ActiveSetEngine | None = None
        self._shape: object = None  # what an engine cannot change

    def __call__(self, market: Market) -> Solution:
        system, costs, count = market.system, market.costs, len(market.online)
        has_one_flow = system.network.model == "transport" or factorise(system.network)
        if np.isinf(system.minimum).any() or not has_one_flow:
            return solve_dc_opf(market)
        offered, owners = system, np.arange(count)
        offers = np.array([costs.slopes[:, 0], 2 * costs.quadratic, system.maximum])
        if system.sheds.size:  # their offers say all, at these loads
            offered = replace(system, slopes=np.zeros(0), sheds=system.sheds[:0])
        if costs.kinks.shape[1] > 1:
            truth = true_offers(replace(market, system=replace(offered, slopes=np.zeros(0))))
            offered, offers = truth.market.system, truth.offers
            owners = np.concatenate([owners, truth.market.further_offers_of])
        outputs = self._clear(offered, offers, system.power_unit)
        if outputs is None or self._engine is None:
            return solve_dc_opf(market)
        flows, prices, line_prices = self._engine.flows_and_duals()
        dispatch = snapped_dispatch(market, np.bincount(owners, outputs, count).astype(float))
        unused = np.zeros(0)
        return Solution(dispatch, snapped_flows(system, flows), unused, prices, unused, line_prices)

    def _clear(self, system: System, offers: Offers, power_unit: float) -> Vector | None:
        shape = system.network, system.buses.tobytes(), system.minimum.tobytes(), power_unit
        if self._engine and shape == self._shape:
            outputs = self._engine.clear_if_sure(offers, system.loads)
            if outputs is not None:
                return outputs
        self._engine, self._shape = ActiveSetEngine(system), shape
        return self._engine.clear_if_sure(offers)
