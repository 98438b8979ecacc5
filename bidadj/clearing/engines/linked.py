"""The engine for a market of several linked periods."""

from functools import cached_property
from typing import ClassVar

from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.linked.prices import linked_prices
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.model.arrays import Vector, typical
from bidadj.model.costs import Costs
from bidadj.model.offers import BID, SLOPE, Offers
from bidadj.model.problem import Problem
from bidadj.model.system import System
from bidadj.model.tolerances import FAR_OUT


class _OfBids(Problem):
    @cached_property
    def price_unit(self) -> float:
        """The lots that break ties among bids of 0 are too small to set the scale."""
        dearest = self.usual_marginals.max(keepdims=True)
        return max(super().price_unit, typical(dearest / FAR_OUT))


class LinkedEngine(Engine):
    """A tie goes to the first optimal vertex that HiGHS reaches; with slopes, it may be shared."""

    name: ClassVar[str] = "highs"
    takes_slopes = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._solver = LinkedSolver()

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        system = self.system if loads is None else self.system.at_loads(loads)
        system = system.with_slopes_and_capacities(offers)
        costs = Costs.of_offers(offers[BID], offers[SLOPE])
        self._cleared = cleared = self._solver.clear(_OfBids(system, costs))
        return cleared.variables[cleared.rows.outputs]

    def prices(self) -> Vector:
        return linked_prices(self._cleared)[0].chosen
