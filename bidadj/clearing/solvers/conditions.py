"""The optimality conditions of  min ½x'Px + c'x, Ax ≤ b,  solved as linear equations.

An interior point tells which limits are active. The answer counts only if it meets every
condition, so it is a certificate as well.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bidadj.model.arrays import Mask, Vector
from bidadj.model.tolerances import DUST, SOLVER

MOST_ACTIVE_SETS, REFINEMENTS = 8, 6  # tries at the right limits, and corrections of each solve
SETS_KEPT = 32  # with their factors


class Conditions:
    """`data` is a programme as cvxpy hands it to Clarabel. Its c may change between solves."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._rows, self._bounds = sparse.csr_array(data["A"]), data["b"]
        self._size = size = len(data["c"])
        self._curvature = sparse.csr_array(data.get("P", (size, size)))
        self._is_equality = np.arange(len(self._bounds)) < data["dims"].zero
        self._factored: dict[bytes, tuple[Any, Any, Callable[[Vector], Vector]]] = {}

    def refined(self, linear: Vector, found: Any) -> tuple[Vector, Vector] | None:
        """Return the exact primal and dual solutions near to what Clarabel found, if there are."""
        if "Infeasible" in str(found.status):
            return None
        primal, dual = np.array(found.x), np.array(found.z)
        return self._from(linear, primal, dual, self._is_equality | (dual > np.array(found.s)))

    def guessed(self, linear: Vector) -> tuple[Vector, Vector] | None:
        """Look for the solutions with no solver, starting as if no limit were active."""
        nothing = np.zeros(self._size), np.zeros(len(self._bounds))
        return self._from(linear, *nothing, self._is_equality)

    def _from(
        self, linear: Vector, primal: Vector, dual: Vector, active: Mask
    ) -> tuple[Vector, Vector] | None:
        size, bounds = self._size, self._bounds
        for _ in range(MOST_ACTIVE_SETS):
            matrix, sizes, solve = self._equations(active)
            right = np.concatenate([-linear, bounds[active]])
            point = np.concatenate([primal, dual[active]])
            for _ in range(REFINEMENTS):
                point += solve(right - matrix @ point)
            multipliers = np.zeros(len(bounds))
            multipliers[active] = point[size:]
            broken = ~active & (self._rows @ point[:size] > bounds + SOLVER)
            released = ~self._is_equality & (multipliers < -SOLVER)
            if not broken.any() and not released.any():
                allowed = SOLVER + DUST * (sizes @ np.abs(point))
                is_met = (np.abs(right - matrix @ point) <= allowed).all()
                return (point[:size], multipliers) if is_met else None
            active = (active | broken) & ~released
        return None

    def _equations(self, active: Mask) -> tuple[Any, Any, Callable[[Vector], Vector]]:
        """Return the matrix for these active limits, the sizes of its entries, and its solver."""
        if (key := active.tobytes()) not in self._factored:
            if len(self._factored) >= SETS_KEPT:
                self._factored.clear()
            tight = self._rows[np.flatnonzero(active)]
            matrix = sparse.block_array([[self._curvature, tight.T], [tight, None]], format="csc")
            # Damping makes degenerate conditions solvable; refinement then removes its error.
            damping = np.where(np.arange(matrix.shape[0]) < self._size, SOLVER, -SOLVER)
            factors = splu((matrix + sparse.diags_array(damping)).tocsc())
            self._factored[key] = matrix, abs(matrix), factors.solve
        return self._factored[key]
