"""A small dense system of linear equations, solved in place by compiled code."""

import numpy as np

from bidadj.jit.compiling import large_step
from bidadj.model.arrays import Matrix, Vector


@large_step
def eliminate(equations: Matrix, right: Vector, size: int) -> float:
    """Gaussian elimination, which leaves the solution in `right`. Return the least pivot."""
    least = np.inf
    for column in range(size):
        best = column
        for i in range(column + 1, size):
            if abs(equations[i, column]) > abs(equations[best, column]):
                best = i
        for j in range(column, size):
            equations[column, j], equations[best, j] = equations[best, j], equations[column, j]
        right[column], right[best] = right[best], right[column]
        least = min(least, abs(equations[column, column]))
        if least == 0:
            return 0.0
        for i in range(column + 1, size):
            factor = equations[i, column] / equations[column, column]
            if factor != 0:
                right[i] -= factor * right[column]
                for j in range(column + 1, size):
                    equations[i, j] -= factor * equations[column, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            right[i] -= equations[i, j] * right[j]
        right[i] /= equations[i, i]
    return least
