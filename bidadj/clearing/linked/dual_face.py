"""All the duals that are right for an optimum, explored as steps from the solver's."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bidadj.clearing.linked.solver import LinkedAnswer
from bidadj.clearing.solvers.polytope import Polytope
from bidadj.clearing.solvers.sparse_programme import SparseProgramme, free_steps_of_the_duals
from bidadj.model.arrays import Indices, Mask, Matrix, Vector
from bidadj.model.tolerances import NO_EFFECT, ON_LIMIT, SOLVER

DIGITS_OF_A_DIRECTION = 8


class DualFace:
    """Only a row that is `active`, on a limit, can have a dual."""

    def __init__(self, cleared: LinkedAnswer) -> None:
        programme, values = cleared.programme, cleared.point.values
        self._cleared, self.active = cleared, cleared.active_rows
        self.matrix, self.duals = cleared.rows.matrix(self.active), cleared.duals[self.active]
        self._can_fall, self._can_rise = values > programme.least, values < programme.most
        # A variable between its limits pins its price. These steps move no such price.
        self.samples = free_steps_of_the_duals(self.matrix[:, self._can_fall & self._can_rise])

    def of(self, weights: sparse.csr_array) -> "OpenSums":
        """Explore some sums of the duals. Each is a column of `weights`, such as a bus's price."""
        return OpenSums(self, weights)

    def polytope(self, moving: Mask) -> Polytope:
        """A variable's price may move only until it would itself, and a dual keeps its sign."""
        cleared, can_fall, can_rise = self._cleared, self._can_fall, self._can_rise
        reduced, duals = cleared.reduced_costs, self.duals[moving]
        at_lower, at_upper = (each[self.active[moving]] for each in cleared.limits_reached)
        fall = np.concatenate(
            [
                np.where(can_fall, np.where(can_rise, 0, np.minimum(reduced, 0)), -np.inf),
                np.where(at_upper, -np.inf, np.minimum(0, -duals)),
            ]
        )
        rise = np.concatenate(
            [
                np.where(can_rise, np.where(can_fall, 0, np.maximum(reduced, 0)), np.inf),
                np.where(at_lower, np.inf, np.maximum(0, -duals)),
            ]
        )
        signs = sparse.eye_array(len(duals), format="csr")
        rows = sparse.vstack([self.matrix[moving].T, signs], format="csr")
        # Of limits that move in proportion, such as those of a bus's units, the nearest will do.
        samples = (rows @ self.samples[:, moving].T).T
        limiting = np.flatnonzero(_can_move(samples) & (fall < rise))
        leaders, kinds, ratios = _in_proportion(samples[:, limiting])
        lower, upper = np.sort(np.array([fall[limiting], rise[limiting]]) / ratios, axis=0)
        leaders = limiting[leaders]
        np.maximum.at(fall, leaders[kinds], lower)
        np.minimum.at(rise, leaders[kinds], upper)
        kept = np.union1d(leaders, np.flatnonzero(fall == rise))
        return Polytope(rows[kept], fall[kept], rise[kept])

    def tied_to(self, rows: Mask) -> Mask:
        """Return the duals that can move, and can limit those of these rows."""
        moving = _can_move(self.samples)
        matrix = abs(self.matrix[moving][:, self._can_fall | self._can_rise])
        _, parts = connected_components(matrix @ matrix.T, directed=False)
        moving[moving] = np.isin(parts, parts[rows[moving]])
        return moving


class OpenSums:
    """How far each of some sums of the duals can move. Usually none can."""

    def __init__(self, face: DualFace, weights: sparse.csr_array) -> None:
        self._face, self._weights = face, weights
        self._samples = face.samples @ weights
        self._can_move = _can_move(self._samples)

    @cached_property
    def _moving(self) -> Mask:
        return self._face.tied_to(abs(self._weights) @ self._can_move > 0)

    @cached_property
    def _polytope(self) -> Polytope:
        return self._face.polytope(self._moving)

    @cached_property
    def _by_sum(self) -> sparse.csr_array:
        return sparse.csr_array(self._weights[self._moving].T)

    @cached_property
    def ranges(self) -> Matrix:
        """How far each can fall, and how far it can rise."""
        ends = np.zeros((2, len(self._can_move)))
        if (sums := np.flatnonzero(self._can_move)).size:
            leaders, kinds, ratios = _in_proportion(self._samples[:, sums])
            objectives = (self._by_sum[[each]].toarray() for each in sums[leaders])
            of_leaders = np.hstack([self._polytope.extremes(each) for each in objectives])
            ends[:, sums] = np.sort(of_leaders[:, kinds] * ratios, axis=0)
        return ends

    def nearest(self, which: Mask, wanted: Vector, importance: Vector) -> Vector:
        """Return the step that moves these sums nearest to what is wanted, by least squares."""
        moves, polytope, (least, greatest) = (
            self._by_sum[which],
            self._polytope,
            self.ranges[:, which],
        )
        step, best_alone = np.zeros(len(self._moving)), np.clip(wanted, least, greatest)
        sides = 1.0 * (best_alone <= least + NO_EFFECT) - (best_alone >= greatest - NO_EFFECT)
        found = polytope.lowest_point(sides @ moves)
        if found is None or np.abs(moves @ found - best_alone).max() > SOLVER:
            weighed, no_limit = (
                sparse.diags_array(importance) @ moves,
                np.full(moves.shape[1], np.inf),
            )
            programme = SparseProgramme(
                linear=-wanted @ weighed,
                curvature=moves.T @ weighed,
                least=-no_limit,
                most=no_limit,
                rows=sparse.csr_array(polytope.rows),
                lower=polytope.lower,
                upper=polytope.upper,
            )
            found = programme.solved().values
        step[self._moving] = found
        return step


def _can_move(samples: Matrix) -> Mask:
    return np.abs(samples).max(axis=0) > ON_LIMIT


def _in_proportion(samples: Matrix) -> tuple[Indices, Indices, Vector]:
    """Group the columns that keep one proportion in every sample, and so always do.

    Return each group's largest, then each column's group, and its ratio to that largest one.
    """
    sizes = np.linalg.norm(samples, axis=0) * np.where(samples[0] < 0, -1, 1)
    directions = (samples / sizes).round(DIGITS_OF_A_DIRECTION)
    order = np.lexsort((-np.abs(sizes), *directions))
    is_first = np.diff(directions[:, order], prepend=np.inf).any(axis=0)
    leaders, kinds = order[is_first], np.zeros(len(sizes), np.int64)
    kinds[order] = np.cumsum(is_first) - 1
    return leaders, kinds, sizes / sizes[leaders[kinds]]
