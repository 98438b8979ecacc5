"""The problem of least cost: a system, and a cost for each of its columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidadj.model.arrays import EqualByValue, Vector, typical
from bidadj.model.costs import Costs
from bidadj.model.system import System
from bidadj.model.tolerances import FAR_OUT


@dataclass(frozen=True, eq=False)
class Problem(EqualByValue):
    """The costs may be true ones, or what some offers ask."""

    system: System
    costs: Costs
    names: tuple[str, ...] = ()  # of the first columns, for saying why the load cannot be met

    @cached_property
    def usual_marginals(self) -> Vector:
        """Each column's marginal cost at an ordinary output."""
        system = self.system
        return self.costs.marginal_below(np.clip(system.power_unit, system.minimum, system.maximum))

    @cached_property
    def finest_price(self) -> float:
        """The size of the smallest cost, which a check of prices must still be able to see."""
        sizes = np.abs(self.usual_marginals)
        return float(sizes[sizes > 0].min()) if sizes.any() else 1.0

    @cached_property
    def price_unit(self) -> float:
        """A typical price, which is to prices what `power_unit` is to power.

        It leaves out costs far above that of the last column needed with no network.
        """
        system, marginals = self.system, self.usual_marginals
        lowest = np.maximum(system.reachable_minimum, -FAR_OUT * system.power_unit)
        merit_order = np.argsort(marginals)
        supplied = lowest.sum() + np.cumsum((system.maximum - lowest)[merit_order])
        last_needed = merit_order[
            min(np.searchsorted(supplied, system.loads.sum()), len(lowest) - 1)
        ]
        reference = max(abs(marginals[last_needed]), self.finest_price)
        return typical(marginals[np.abs(marginals) <= FAR_OUT * reference])
