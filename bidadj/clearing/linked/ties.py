"""One dispatch to report, where several of a linked market have the least cost.

As in a lone period, it is the most even: it has the least sum of squared powers, over the periods'
hours. A store's charge, discharge and spill each count, so it does nothing that is not needed.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bidadj.clearing.linked.solver import LinkedAnswer, broken_rows
from bidadj.clearing.solvers.sparse_programme import SparseProgramme, free_variables
from bidadj.model.arrays import Mask, Vector


def evened(cleared: LinkedAnswer) -> tuple[LinkedAnswer, Mask]:
    """Return the evenest optimum, and the variables that were not on their only optimal values."""
    programme, rows, values = cleared.programme, cleared.rows, cleared.point.values
    is_indifferent = (cleared.reduced_costs == 0) & (programme.least < programme.most)
    if programme.curvature is not None:
        is_indifferent &= programme.curvature.diagonal() == 0
    if cleared.markups:  # a change in these outputs would change the markups
        is_indifferent[cleared.markups.members.indices] = False
    is_pressed, is_tied = cleared.is_pressed, is_indifferent.copy()
    is_tied[is_tied] = free_variables(rows.matrix(np.flatnonzero(is_pressed))[:, is_indifferent])
    squared = _squared_terms(cleared)
    if not (terms := squared[:, is_tied]).nnz:
        return cleared, np.zeros_like(is_tied)

    # Solving for the change keeps "no change" exactly feasible, however the optimum was rounded.
    lower = np.where(is_pressed, 0, np.minimum(0, cleared.lower - cleared.row_values))
    upper = np.where(is_pressed, 0, np.maximum(0, cleared.upper - cleared.row_values))
    least, most = (programme.least - values)[is_tied], (programme.most - values)[is_tied]
    objective = (squared @ values) @ terms, terms.T @ terms
    held, change = np.union1d(cleared.active_rows, cleared.held), 0 * values
    while True:
        matrix = rows.matrix(held)[:, is_tied]
        matters = np.diff(matrix.indptr) > 0
        limits = matrix[matters], lower[held[matters]], upper[held[matters]]
        change[is_tied] = SparseProgramme(*objective, least, most, *limits).solved().values
        moved = rows.values(change)
        moved[held] = 0
        if not (new := broken_rows(rows, moved, lower, upper, len(moved))).size:
            point = cleared.point._replace(values=programme.snapped(values + change))
            return replace(cleared, point=point), is_tied
        held = np.concatenate([held, new])


def _squared_terms(cleared: LinkedAnswer) -> sparse.csr_array:
    """Return a row for each term whose square counts: a unit's energy, over its hours' root."""
    system = cleared.problem.system
    assert system.links is not None
    links, places, count = system.links, system.links.layout.places, len(cleared.point.values)
    weights: Vector = np.zeros(count)
    root = np.sqrt(links.hours)
    weights[cleared.rows.outputs] = 1 / root[system.buses * len(root) // len(system.loads)]
    for part in (places.charge, places.discharge, places.spill):
        weights[system.columns + part] = 1 / root[:, None]
    term = np.arange(count)  # a unit's segments share the term that has the unit's own number
    term[cleared.rows.outputs] = np.where(
        links.unit_of_column >= 0, links.unit_of_column, term[cleared.rows.outputs]
    )
    return sparse.csr_array((weights, (term, np.arange(count))), (count, count))
