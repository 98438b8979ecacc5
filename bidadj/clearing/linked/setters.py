"""Which ramps and stores set the prices that no offer of their own period accounts for."""

import numpy as np

from bidadj.clearing.linked.solver import LinkedAnswer
from bidadj.clearing.optimum.prices import RightPrices, price_noise
from bidadj.clearing.solvers.sparse_programme import free_steps_of_the_duals, free_variables
from bidadj.model.arrays import Mask
from bidadj.model.tolerances import ON_LIMIT


def price_setters(cleared: LinkedAnswer, prices: RightPrices) -> Mask:
    """Say, by period and unit, whether its links set one of these prices, which it was cleared at.

    They do if it would meet one more unit of load, and make up for that in another period.
    """
    system, rows, programme = cleared.problem.system, cleared.rows, cleared.programme
    assert system.links is not None
    unit, values = system.links.unit_of_column, cleared.point.values
    setters = np.zeros((len(system.links.hours), system.links.linking.units), np.bool_)
    could_set = system.links.is_linked & _unexplained(cleared, prices)[system.buses]
    is_inside = (programme.least < values) & (values < programme.most)
    is_marginal = (cleared.reduced_costs == 0) & (programme.least < programme.most)
    # A unit that is on a limit sets a price only where none between its limits does.
    for can_move, binding in (
        (is_inside, cleared.active_rows),
        (is_marginal, np.flatnonzero(cleared.is_pressed)),
    ):
        could_set[could_set] = setters.sum(axis=1)[unit[could_set] // setters.shape[1]] == 0
        if could_set.any():
            links = rows.matrix(binding[(rows.first_link <= binding) & (binding < rows.first_line)])
            moves = can_move & (np.bincount(links.indices, minlength=len(values)) > 0)
            moves[moves] = free_variables(links[:, moves])
            setters.ravel()[unit[could_set & moves[rows.outputs]]] = True
    return setters


def _unexplained(cleared: LinkedAnswer, prices: RightPrices) -> Mask:
    """Say of each bus whether its price does not follow from offers that ask just their price."""
    problem, rows, programme = cleared.problem, cleared.rows, cleared.programme
    system = problem.system
    assert system.links is not None
    asked = cleared.price_unit * programme.gradient(cleared.point.values)[rows.outputs]
    is_offered = (
        np.abs(asked - prices.chosen[system.buses])
        <= price_noise(problem, prices.chosen)[system.buses]
    )
    pins = np.zeros(len(programme.least), np.bool_)
    pins[rows.outputs] = is_offered & (system.minimum < system.maximum) & ~system.links.is_a_store
    pins[rows.free_flows] = ~prices.congested[rows.free]
    full = np.setdiff1d(np.flatnonzero(prices.congested), rows.free)
    of_the_grid = np.concatenate([np.arange(rows.first_link), rows.first_line + full])
    step = free_steps_of_the_duals(rows.matrix(of_the_grid)[:, pins])[0]
    return (np.abs(step @ rows.on_buses(of_the_grid)) > ON_LIMIT) & ~np.isnan(prices.chosen)
