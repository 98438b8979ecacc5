"""The markups of some periods, as terms of their one programme."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bidadj.clearing.optimum.markups import Markups
from bidadj.clearing.solvers.sparse_programme import PrimalDual, SparseProgramme
from bidadj.model.horizon import Horizon
from bidadj.model.links import summing_columns


def over_the_horizon(horizon: Horizon, by_period: Sequence[Markups]) -> Markups:
    """Return them for the horizon's segments of cost, whose outputs are energies."""
    units, unit = horizon.linking.units, horizon.segmented.book.unit
    on_units = sparse.block_diag([each.members[:, :units] for each in by_period], format="csr")
    segments = summing_columns(unit, on_units.shape[1])
    hours = np.repeat(horizon.hours, [len(each.slopes) for each in by_period])
    return Markups(
        members=sparse.csr_array(on_units @ segments),
        slopes=np.concatenate([each.slopes for each in by_period]) / hours,
        contracted=np.concatenate([each.contracted for each in by_period]) * hours,
    )


def solved_with_markups(
    programme: SparseProgramme, markups: Markups, power_unit: float, price_unit: float
) -> tuple[SparseProgramme, PrimalDual]:
    """Return the programme with the markups that it leads to among its costs, and its optimum.

    Each group's output, less its contract, is a further variable. That keeps the curvature sparse.
    """
    count, rows, groups = len(programme.linear), len(programme.lower), len(markups.slopes)
    members, contracted = markups.members.copy(), markups.contracted / power_unit
    members.resize((groups, count))
    own_bends = np.zeros(count) if programme.curvature is None else programme.curvature.diagonal()
    bends, no_limit = markups.slopes * power_unit / price_unit, np.full(groups, np.inf)
    blocks = [[programme.rows, None], [members, -sparse.eye_array(groups)]]
    values, duals = SparseProgramme(
        linear=np.r_[programme.linear, np.zeros(groups)],
        curvature=sparse.diags_array(np.r_[own_bends, bends], format="csr"),
        least=np.r_[programme.least, -no_limit],
        most=np.r_[programme.most, no_limit],
        rows=sparse.block_array(blocks, format="csr"),
        lower=np.r_[programme.lower, contracted],
        upper=np.r_[programme.upper, contracted],
    ).solved()
    marked_up = programme._replace(linear=programme.linear - duals[rows:] @ members)
    return marked_up, PrimalDual(values[:count], duals[:rows])
