"""Which ramps and stores set the prices that no offer in their own period accounts for."""

import numpy as np

from bidadj.clearing.linked.solver import Cleared
from bidadj.clearing.solvers.sparse_programme import free_step_of_the_duals, free_variables
from bidadj.model.arrays import Mask
from bidadj.model.tolerances import ON_LIMIT


def price_setters(cleared: Cleared) -> Mask:
    """Say, by period and unit, whether its links set a price.

    Offers account for a price if it follows from those that are marginal, whatever lines are full.
    Any other is set by the units that would meet one more unit of load, and make up for that in
    another period.
    """
    system, rows, programme = cleared.problem.system, cleared.rows, cleared.programme
    assert system.links is not None
    links, unit = system.links, system.links.unit_of_column
    pressed = np.flatnonzero(cleared.is_pressed)
    is_a_link = (rows.first_link <= pressed) & (pressed < rows.first_line)
    of_links, of_the_grid = rows.matrix(pressed[is_a_link]), pressed[~is_a_link]

    is_marginal = (cleared.reduced_costs == 0) & (programme.least < programme.most)
    is_held = np.bincount(of_links.indices, minlength=len(is_marginal)) > 0
    step = free_step_of_the_duals(rows.matrix(of_the_grid)[:, is_marginal & ~is_held])
    is_unexplained = np.abs(step @ rows.on_buses(of_the_grid)) > ON_LIMIT
    could_set = (is_marginal & is_held)[rows.outputs] & is_unexplained[system.buses]

    setters = np.zeros((len(links.hours), links.linking.units), np.bool_)
    values = cleared.point.values
    is_inside = (programme.least < values) & (values < programme.most)
    # A unit that is on a limit sets a price only where none between its limits does.
    for can_move in (is_marginal & is_held & is_inside, is_marginal & is_held):
        could_set[could_set] = setters.sum(axis=1)[unit[could_set] // setters.shape[1]] == 0
        if could_set.any():
            can_move[can_move] = free_variables(of_links[:, can_move])
            setters.ravel()[unit[could_set & can_move[rows.outputs]]] = True
    return setters
