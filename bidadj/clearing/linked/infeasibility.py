"""Where linked periods first have no feasible dispatch, and which ramp or store is to blame."""

import bisect
from dataclasses import replace

import cvxpy as cp
import numpy as np

from bidadj.clearing.linked.price_taker import UnitOverTime, best_outputs
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.clearing.network.formulation import Bounded, Formulation
from bidadj.clearing.optimum.infeasibility import amount_in_words, explain_infeasibility
from bidadj.clearing.solvers.methods import by_crossover, by_simplex, solve
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices
from bidadj.model.costs import Costs
from bidadj.model.horizon import Horizon
from bidadj.model.tolerances import SAME_PRICE, SOLVER
from bidadj.words import listed

LAST_RESORT = 1e3  # the weight of an imbalance in an earlier period
STORES_AT_FULL_POWER = " That counts each store as a generator, at its full power."


def feasible_periods(horizon: Horizon) -> int:
    """Count the first periods that have a dispatch, if the stores may end at any level."""
    counts = range(1, len(horizon) + 1)
    return bisect.bisect_left(
        counts, True, key=lambda count: not _is_feasible(horizon.first(count))
    )


def _is_feasible(horizon: Horizon) -> bool:
    problem = horizon.market.problem
    nothing = np.zeros(problem.system.columns)
    try:
        LinkedSolver().clear(replace(problem, costs=Costs.of_offers(nothing, nothing)))
    except InfeasibleError:
        return False
    return True


def why_infeasible(horizon: Horizon, feasible: int) -> str:
    """Say what fails in the period after the `feasible` ones, or else at the very end."""
    names, stores = horizon.markets[0].units.names, horizon.linking.stores
    if feasible == len(horizon):
        has_an_end = stores.is_cyclic | ~np.isnan(stores.final)
        ends = listed(names[unit] for unit in stores.unit[has_an_end])
        return (
            f"the final level of {ends} is out of reach, if the load is to be met too. Choose "
            "another, or lengthen any horizon.look_ahead so that the ISO sees it sooner."
        )
    horizon, market = horizon.first(feasible + 1), horizon.markets[feasible]
    if reason := explain_infeasibility(market.system, names):
        return reason + STORES_AT_FULL_POWER * bool(len(stores))
    for unit in horizon.linking.linked_units.tolist():
        if _can_keep_to_its_limits(horizon, unit):
            continue
        if unit in stores.unit:
            return (
                f"the schedule of {names[unit]} would take its level under 0, or over its energy. "
                "Change the schedule, or its initial level."
            )
        return (
            f"the ramp of {names[unit]} is too slow to bring its output between its min and its "
            "max, or to follow any schedule. Raise the ramp, or widen those limits."
        )
    shortage, culprits = _least_imbalance(horizon)
    is_store, causes = np.isin(culprits, stores.unit), []
    for link, units in (("ramp", culprits[~is_store]), ("level", culprits[is_store])):
        if units.size:
            causes.append(f"the {link} of {listed(names[unit] for unit in units)}")
    amount, cause = amount_in_words(abs(shortage)), listed(causes) or "the ramps and the stores"
    if shortage > 0:
        mend = "Set market.lost_load, or loosen that"
        return f"the load cannot be met: {amount} is lacking, because of {cause}. {mend}."
    if shortage < 0:
        mend = "Add demand that can take it, or loosen that"
        return f"there is too much power: {amount} is left over, because of {cause}. {mend}."
    return (
        f"the outputs that earlier periods need cannot come within this one's limits, because of "
        f"{cause}. Loosen that, or widen the limits."
    )


def _can_keep_to_its_limits(horizon: Horizon, unit: int) -> bool:
    units, own = horizon.market.units, np.arange(len(horizon)) * horizon.linking.units + unit
    nothing = np.zeros(len(own))
    alone = UnitOverTime(
        costs=Costs.of_offers(nothing, nothing),
        minimum=units.minimum[own],
        maximum=units.maximum[own],
        linking=horizon.linking.of_only(unit),
        hours=horizon.hours,
        inflows=horizon.inflows[:, horizon.linking.stores.unit == unit],
    )
    try:
        best_outputs(alone, nothing)
    except InfeasibleError:
        return False
    return True


def _least_imbalance(horizon: Horizon) -> tuple[float, Indices]:
    """Return the power that the last period lacks, and the units whose links cause that.

    It is negative for a surplus, and 0 if no imbalance in that period alone would be enough.
    """
    system, links = horizon.market.system, horizon.market.links
    assert links is not None
    zero, unit = np.zeros(len(system.loads)), system.power_unit
    last, weights = slice(-len(horizon.markets[-1].loads), None), zero + LAST_RESORT
    weights[last] = 1
    shed, spilt = Bounded(zero, zero + np.inf), Bounded(zero, zero + np.inf)
    grid = Formulation(system, system.loads / unit - shed.variable + spilt.variable)
    constraints = grid.constraints + shed.constraints + spilt.constraints
    imbalance = cp.Minimize(weights @ (shed.variable + spilt.variable))
    solve(cp.Problem(imbalance, constraints), (by_simplex, by_crossover))
    lacking, left_over = shed.value()[last].sum(), spilt.value()[last].sum()
    shortage = (lacking if lacking >= left_over else -left_over) * unit / horizon.hours[-1]
    if (shed.value() + spilt.value())[: last.start].sum() > SOLVER:
        shortage = 0
    is_binding = np.abs(grid.links.pressure()) > SAME_PRICE
    return float(shortage), np.unique(links.layout.unit_of_row[is_binding])
