"""The most that one store, or one unit with a ramp, can earn over some periods at given prices."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bidadj.clearing.solvers.sparse_programme import SparseProgramme, add_rows
from bidadj.model.arrays import Mask, Matrix, Vector, typical
from bidadj.model.costs import Costs
from bidadj.model.cutting import in_segments, whole
from bidadj.model.links import Linking, Links
from bidadj.model.offers import BID
from bidadj.model.tolerances import SOLVER


class UnitOverTime(NamedTuple):
    """One unit's cost and limits in each period, as energies, and its `Linking.of_only`."""

    costs: Costs
    minimum: Vector
    maximum: Vector
    linking: Linking
    hours: Vector
    inflows: Matrix

    def profit(self, prices: Vector, outputs: Vector) -> float:
        return float(prices @ outputs - self.costs.value(outputs).sum())


def best_outputs(unit: UnitOverTime, prices: Vector) -> Vector:
    """Raises InfeasibleError if the unit has no schedule at all, whatever the prices."""
    is_cut = np.ones(len(prices), np.bool_)
    columns = in_segments(whole(unit.costs, unit.minimum, unit.maximum), is_cut)
    links = Links(unit.linking, unit.hours, unit.inflows, columns.unit)
    power, price = typical(np.r_[unit.minimum, unit.maximum]), typical(prices)
    (least, most), (lower, upper) = links.own_limits, links.row_limits
    nothing, matters = np.zeros(len(least)), np.isfinite(lower) | np.isfinite(upper)
    asked = columns.costs.as_offers(columns.minimum, columns.maximum)[BID]
    bends = np.r_[2 * columns.costs.quadratic * power / price, nothing]
    programme = SparseProgramme(
        linear=np.r_[(asked - prices[columns.unit]) / price, nothing],
        curvature=sparse.diags_array(bends, format="csr") if bends.any() else None,
        least=np.r_[columns.minimum, least] / power,
        most=np.r_[columns.maximum, most] / power,
        rows=sparse.hstack([links.on_columns, links.layout.on_own], format="csr")[matters],
        lower=lower[matters] / power,
        upper=upper[matters] / power,
    )
    is_held = (programme.lower == programme.upper) | (not unit.linking.stores)
    outputs = power * _solved(programme, is_held)[: len(columns.unit)]
    return np.bincount(columns.unit, outputs, len(prices)).astype(float)


def _solved(programme: SparseProgramme, is_held: Mask) -> Vector:
    """Solve with these rows at first, and add any other once the answer breaks it."""
    if programme.curvature is not None:
        return programme.solved().values
    held = np.flatnonzero(is_held)
    lp = programme.with_rows(held).as_highs()
    while True:
        values = programme.with_rows(held).solved_in(lp).values
        sums = programme.rows @ values
        broken = np.maximum(sums - programme.upper, programme.lower - sums) > SOLVER
        if not (new := np.setdiff1d(np.flatnonzero(broken), held)).size:
            return values
        add_rows(lp, programme.rows[new], programme.lower[new], programme.upper[new])
        held = np.concatenate([held, new])
