"""The DC-OPF by the compiled active-set engine, for a long series of like markets.

True costs are offers, so the ISO's problem for them is the DC-OPF. The engine certifies its answer.
Whatever it is not sure of goes to the general solvers.
"""

import numpy as np

from bidadj.clearing.engines.active_set import ActiveSetEngine
from bidadj.clearing.network.power_flow import factorise
from bidadj.clearing.optimum.certificate import Solution
from bidadj.clearing.optimum.dc_opf import snapped_dispatch, snapped_flows, solve_dc_opf
from bidadj.model.arrays import Vector
from bidadj.model.cutting import in_segments, whole
from bidadj.model.offers import Offers
from bidadj.model.problem import Problem
from bidadj.model.system import System


class QuickOpf:
    """It starts from its last answer, so the last digits depend on the markets before."""

    def __init__(self) -> None:
        self._engine: ActiveSetEngine | None = None
        self._shape: object = None  # what an engine cannot change

    def __call__(self, problem: Problem) -> Solution:
        system, costs = problem.system, problem.costs
        has_one_flow = system.network.model == "transport" or factorise(system.network)
        if np.isinf(system.minimum).any() or not has_one_flow:
            return solve_dc_opf(problem)
        columns = whole(costs, system.minimum, system.maximum)
        if costs.has_kinks:
            columns = in_segments(columns, costs.is_piecewise)
        limits = columns.minimum, columns.maximum
        offered = System(system.network, system.loads, system.buses[columns.unit], *limits)
        outputs = self._clear(offered, columns.costs.as_offers(*limits), system.power_unit)
        if outputs is None or self._engine is None:
            return solve_dc_opf(problem)
        flows, prices, line_prices = self._engine.flows_and_duals()
        dispatch = snapped_dispatch(problem, np.bincount(columns.unit, outputs).astype(float))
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
