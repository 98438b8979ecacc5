"""All the prices that support a linked market's optimum, and the one set among them to report.

The rule for choosing is that of `optimum/prices.py`, where each period's island is an island. The
right duals are explored as steps from the solver's. Usually no step can move a price.
"""

import numpy as np
from scipy import sparse

from bidadj.clearing.linked.solver import Cleared
from bidadj.clearing.optimum.prices import RightPrices, lowest_in_island, price_noise, tidied
from bidadj.clearing.solvers.polytope import Polytope
from bidadj.clearing.solvers.sparse_programme import SparseProgramme, free_step_of_the_duals
from bidadj.model.arrays import Mask, Vector
from bidadj.model.tolerances import NO_EFFECT, ON_LIMIT, SOLVER

AT_A_TIME = 256  # objectives that are written out in full


def linked_prices(cleared: Cleared, with_own_ranges: bool = False) -> RightPrices:
    """Each column's own price is its bus's, with the shadow prices of its unit's links.

    The ranges of those can take long to find, and only the ranges of efficient bids need them.
    """
    problem, face, rows = cleared.problem, _Face(cleared), cleared.rows
    network, unit = problem.system.network, problem.price_unit
    on_buses = rows.on_buses(face.active)
    prices = unit * (face.duals @ on_buses)
    noise, step = price_noise(problem, prices), np.zeros(len(face.active))
    least, greatest = face.ranges(on_buses)
    is_open = unit * (greatest - least) > noise
    lowest, highest = (prices + unit * np.where(is_open, end, 0) for end in (least, greatest))
    target = lowest_in_island(network.islands, lowest, highest)
    if (movable := is_open & ~np.isnan(target)).any():
        wanted = (target - prices)[movable] / unit
        hours = _hours_by_bus(cleared)[movable]
        step = face.nearest(on_buses[:, movable], wanted, least[movable], greatest[movable], hours)
    chosen = prices + unit * (step @ on_buses)
    lowest, chosen, highest = (tidied(problem, each, noise) for each in (lowest, chosen, highest))
    chosen = np.where(np.isnan(target), np.nan, np.clip(chosen, lowest, highest))

    on_columns = face.matrix[:, rows.outputs]
    own = np.tile(unit * ((face.duals + step) @ on_columns), (3, 1))
    if with_own_ranges:
        own[1:] = unit * (face.duals @ on_columns + face.ranges(on_columns))
    return RightPrices(chosen, lowest, highest, face.congested(), own)


def _hours_by_bus(cleared: Cleared) -> Vector:
    system = cleared.problem.system
    assert system.links is not None
    return np.repeat(system.links.hours, len(system.loads) // len(system.links.hours))


class _Face:
    """The steps from the solver's duals that leave them right. Only an active row has a dual."""

    _polytope: Polytope | None = None

    def __init__(self, cleared: Cleared) -> None:
        programme, values = cleared.programme, cleared.point.values
        self._cleared, (at_lower, at_upper) = cleared, cleared.limits_reached
        self.active = np.flatnonzero(at_lower | at_upper | cleared.is_pressed)
        self.matrix, self.duals = cleared.rows.matrix(self.active), cleared.duals[self.active]
        can_fall, can_rise = values > programme.least, values < programme.most
        self._free_step = free_step_of_the_duals(self.matrix[:, can_fall & can_rise])
        self._moves = self._free_step != 0
        # A variable's price may rise only until it wants to, and a dual keeps its limit's sign.
        reduced, is_equality = cleared.reduced_costs, (at_lower & at_upper)[self.active]
        is_upper = (at_upper | (cleared.duals < 0) & ~at_lower)[self.active]
        self._fall = (
            np.where(can_fall, np.where(can_rise, 0, np.minimum(reduced, 0)), -np.inf),
            np.where(is_upper | is_equality, -np.inf, np.minimum(0, -self.duals))[self._moves],
        )
        self._rise = (
            np.where(can_rise, np.where(can_fall, 0, np.maximum(reduced, 0)), np.inf),
            np.where(~is_upper | is_equality, np.inf, np.maximum(0, -self.duals))[self._moves],
        )

    @property
    def polytope(self) -> Polytope:
        if self._polytope is None:
            signs = sparse.eye_array(int(self._moves.sum()), format="csr")
            rows = sparse.vstack([self.matrix[self._moves].T, signs], format="csr")
            self._polytope = Polytope(rows, np.concatenate(self._fall), np.concatenate(self._rise))
        return self._polytope

    def ranges(self, weights: sparse.csr_array) -> Vector:
        """Return how far each column of these weights on the duals can fall, and can rise."""
        ends = np.zeros((2, weights.shape[1]))
        if (can_move := np.flatnonzero(np.abs(self._free_step @ weights) > ON_LIMIT)).size:
            objectives = sparse.csr_array(weights[self._moves].T)
            for first in range(0, len(can_move), AT_A_TIME):
                some = can_move[first : first + AT_A_TIME]
                ends[:, some] = self.polytope.extremes(objectives[some].toarray())
        return ends

    def nearest(
        self,
        weights: sparse.csr_array,
        wanted: Vector,
        least: Vector,
        greatest: Vector,
        hours: Vector,
    ) -> Vector:
        """Return the step that moves these prices nearest to what is wanted, by least squares."""
        moves, polytope = sparse.csr_array(weights[self._moves].T), self.polytope
        step, best_alone = np.zeros(len(self.active)), np.clip(wanted, least, greatest)
        sides = 1.0 * (best_alone <= least + NO_EFFECT) - (best_alone >= greatest - NO_EFFECT)
        found = polytope.lowest_point(sides @ moves)
        if found is None or np.abs(moves @ found - best_alone).max() > SOLVER:
            weighed = sparse.diags_array(hours) @ moves
            no_limit = np.full(moves.shape[1], np.inf)
            limits = (
                -no_limit,
                no_limit,
                sparse.csr_array(polytope.rows),
                polytope.lower,
                polytope.upper,
            )
            found = SparseProgramme(-wanted @ weighed, moves.T @ weighed, *limits).solved().values
        step[self._moves] = found
        return step

    def congested(self) -> Mask:
        """Say of each line whether its limit has a shadow price at some right prices."""
        cleared, rows = self._cleared, self._cleared.rows
        noise = cleared.programme.price_noise(cleared.point)
        lines = self.active >= rows.first_line
        weights = sparse.hstack(
            [sparse.eye_array(len(lines), format="csr")[:, lines], self.matrix[:, rows.free_flows]],
            format="csr",
        )
        which = np.concatenate([self.active[lines] - rows.first_line, rows.free])
        congested = np.zeros(len(cleared.problem.system.network.lines), np.bool_)
        has_a_price = np.abs(self.duals @ weights) > noise
        could_have = np.abs(self.ranges(weights[:, ~has_a_price])).max(axis=0) > noise
        congested[which[has_a_price]] = congested[which[~has_a_price][could_have]] = True
        return congested
