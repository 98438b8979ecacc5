"""Markups that rise with each firm's output, as terms of the ISO's problem."""

from dataclasses import dataclass, replace

import cvxpy as cp
from scipy import sparse

from bidadj.clearing.network.formulation import Formulation
from bidadj.model.arrays import Vector
from bidadj.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Markups:
    """Each group of columns adds slope / 2 × (its output − what it has contracted)² to the cost."""

    members: sparse.csr_array  # by group and column
    slopes: Vector  # by group
    contracted: Vector

    def cost(self, grid: Formulation, price_unit: float) -> cp.Expression:
        exposed = self.members @ grid.output.variable - self.contracted / grid.power_unit
        return (self.slopes * grid.power_unit / (2 * price_unit)) @ cp.square(exposed)

    def held_at(self, problem: Problem, dispatch: Vector) -> Problem:
        """Return the problem with this dispatch's markups added to the marginal costs.

        A dispatch is best under the markups just if it is an optimum of that, at the same prices.
        """
        by_group = self.slopes * (self.members @ dispatch - self.contracted)
        return replace(problem, costs=problem.costs.plus(self.members.T @ by_group))
