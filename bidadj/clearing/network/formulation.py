"""The network's constraints, written once. Each problem adds its own objective."""

import operator

import cvxpy as cp
import numpy as np
from scipy import sparse

from bidadj.model.arrays import Indices, Vector, typical
from bidadj.model.costs import Costs
from bidadj.model.system import System


class Bounded:
    """A vector of variables between limits, some of which may be infinite or equal."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.size = len(lower)
        self.variable = x = cp.Variable(max(self.size, 1))
        free = lower != upper
        limits = (
            (np.flatnonzero(~free), 1, operator.eq, upper),
            (np.flatnonzero(free & (upper < np.inf)), 1, operator.le, upper),
            (np.flatnonzero(free & (lower > -np.inf)), -1, operator.ge, lower),
        )
        self._limits = [
            (at, sign, relation(x[at], limit[at]))
            for at, sign, relation, limit in limits
            if at.size
        ]
        self.constraints = [constraint for _, _, constraint in self._limits]

    def value(self) -> Vector:
        return self.variable.value if self.size else np.zeros(0)

    def pressure(self) -> Vector:
        """Return the limits' shadow prices: positive at an upper limit, negative at a lower one."""
        pressure = np.zeros(self.size)
        for at, sign, constraint in self._limits:
            pressure[at] += sign * constraint.dual_value
        return pressure


class Formulation:
    """Outputs and flows that meet the loads, all counted in a power unit: by default the system's.

    Both models have limits and a balance at each bus; `dc` adds voltage angles. If the system has
    several periods, its `links` add rows on the outputs.
    """

    def __init__(
        self, system: System, loads: cp.Expression | None = None, power_unit: float | None = None
    ) -> None:
        self._network = network = system.network
        self.power_unit = unit = power_unit or system.power_unit
        self.output = Bounded(system.minimum / unit, system.maximum / unit)
        self.flow = Bounded(network.lower / unit, network.upper / unit)

        supply = system.placement @ self.output.variable
        if network.lines:
            supply -= network.incidence.T @ self.flow.variable
        self.balance = supply == (system.loads / unit if loads is None else loads)
        self.constraints = [self.balance, *self.output.constraints, *self.flow.constraints]

        self._ac_lines = ac = np.flatnonzero(~network.is_dc_line)
        self._has_angles = network.model == "dc" and ac.size > 0
        if self._has_angles:
            self._angle, self._ohm = cp.Variable(len(network.buses)), typical(network.reactance)
            drop = cp.multiply(network.reactance[ac] / self._ohm, self.flow.variable[ac])
            shift = network.shift[ac] / (self._ohm * unit)
            self._voltage_law = drop == network.incidence[ac] @ self._angle - shift
            self.constraints += [self._voltage_law, self._angle[network.references] == 0]

        if links := system.links:
            self.own = Bounded(*(limit / unit for limit in links.own_limits))
            self.links = Bounded(*(limit / unit for limit in links.row_limits))
            rows = links.on_columns @ self.output.variable + links.layout.on_own @ self.own.variable
            self.constraints += [self.links.variable == rows]
            self.constraints += self.own.constraints + self.links.constraints

    def angles(self) -> Vector:
        """Return each bus's voltage angle, in the user's units; zero under the transport model."""
        if not self._has_angles:
            return np.zeros(len(self._network.buses))
        return self._angle.value * self._ohm * self.power_unit

    def loop_prices(self) -> Vector:
        """Return the shadow price of each line's voltage law; zero under the transport model."""
        prices = np.zeros(len(self._network.lines))
        if self._has_angles:
            prices[self._ac_lines] = self._voltage_law.dual_value / self._ohm
        return prices

    def prices(self) -> Vector:
        """Return what one more unit of load at each bus adds to the objective."""
        return -np.atleast_1d(self.balance.dual_value)

    def costs(self, costs: Costs, price_unit: float) -> cp.Expression:
        """Return each column's cost less its constant, in power units × price units."""
        output, power = self.output.variable, self.power_unit
        total = cp.multiply(costs.linear / price_unit, output)
        rises = np.diff(costs.slopes / price_unit, append=0)
        if (bent := np.flatnonzero(np.isfinite(costs.kinks) & (rises != 0))).size:
            owners = costs.owners[bent]
            hinges = cp.pos(output[owners] - costs.kinks[bent] / power)
            total += self._summed_by_column(owners, rises[bent]) @ hinges
        if (curved := np.flatnonzero(costs.quadratic)).size:
            weights = costs.quadratic[curved] * power / price_unit
            total += self._summed_by_column(curved, weights) @ cp.square(output[curved])
        return total

    def _summed_by_column(self, columns: Indices, weights: Vector) -> sparse.csr_array:
        """Return the matrix that weighs some terms, and adds each into its own column's row."""
        places = columns, np.arange(len(columns))
        return sparse.csr_array((weights, places), shape=(self.output.size, len(columns)))
