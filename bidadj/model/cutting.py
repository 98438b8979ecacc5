"""Cutting units' ranges into columns of the offer book, each with one segment of cost.

A unit is cut into steps if it bids a price for each. It is cut at the kinks of its cost if it
offers that cost, since one offer is a straight line. Either way, the column that holds the output
nearest to zero keeps the unit's own scale. Each column above it runs from 0 to its size, and each
below it buys. So a unit's output is the sum of its columns', and if they fill in order, so is its
cost.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.model.costs import Costs

USUAL_STEPS = 4  # of a quadratic cost
MOST_STEPS = 10_000  # of a unit
MOST_STEPS_IN_ALL = 100_000


class UnitColumns(NamedTuple):
    """The units' part of the offer book. `Book` says what each array holds."""

    unit: Indices
    step: Indices
    origin: Vector
    minimum: Vector
    maximum: Vector
    costs: Costs


class _Pieces(NamedTuple):
    """Parts of the units' ranges. A unit's stand side by side, from its lowest output up."""

    unit: Indices
    rank: Indices
    lower: Vector
    upper: Vector


def whole(costs: Costs, minimum: Vector, maximum: Vector) -> UnitColumns:
    """Give each unit one column."""
    zeros = np.zeros(len(minimum))
    return UnitColumns(
        np.arange(len(zeros)), zeros.astype(np.int64), zeros, minimum, maximum, costs
    )


def in_steps(units: UnitColumns, counts: Indices, least: Vector, most: Vector) -> UnitColumns:
    """Cut a piecewise cost at its kinks, and any other into equal steps from `least` to `most`."""
    return _columns(units, _pieces(units, counts, least, most), is_cut=counts > 1)[0]


def in_segments(units: UnitColumns, which: Mask) -> UnitColumns:
    """Cut these units at their kinks. Each keeps its place, and its further segments come last.

    The order of the columns decides ties, so no unit moves when another is cut.
    """
    is_cut = which & units.costs.is_piecewise & (units.minimum < units.maximum)
    unused = np.zeros(len(units.unit))
    pieces = _pieces(units, np.where(is_cut, units.costs.counts, 1), unused, unused)
    has_size = (pieces.lower < pieces.upper) | ~is_cut[pieces.unit]
    columns, own = _columns(units, _Pieces._make(each[has_size] for each in pieces), is_cut)
    order = np.concatenate([own, np.delete(np.arange(len(columns.unit)), own)])
    return UnitColumns(
        unit=columns.unit[order],
        step=np.zeros(len(order), np.int64),
        origin=columns.origin[order],
        minimum=columns.minimum[order],
        maximum=columns.maximum[order],
        costs=columns.costs.select(order),
    )


def _pieces(units: UnitColumns, counts: Indices, least: Vector, most: Vector) -> _Pieces:
    """Cut each unit into so many pieces. The first and the last run on to its limits."""
    unit = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(unit)) - (np.cumsum(counts) - counts)[unit]
    equal = least[unit] + (most - least)[unit] * (rank + 1) / counts[unit]
    kinks = units.costs.kinks[_segments(units.costs, unit, rank)]
    upper = np.where(units.costs.is_piecewise[unit], kinks, equal)
    upper[rank == counts[unit] - 1] = np.inf
    upper = np.clip(upper, units.minimum[unit], units.maximum[unit])
    return _Pieces(unit, rank, np.where(rank == 0, units.minimum[unit], np.roll(upper, 1)), upper)


def _segments(costs: Costs, unit: Indices, rank: Indices) -> Indices:
    """Return each piece's segment. A unit with more pieces than segments repeats its last."""
    return costs.firsts[unit].astype(np.int64) + np.minimum(rank, costs.counts[unit] - 1)


def _columns(units: UnitColumns, pieces: _Pieces, is_cut: Mask) -> tuple[UnitColumns, Indices]:
    """Return a column for each piece, and the column that keeps each unit's own scale."""
    (unit, rank, lower, upper), costs = pieces, units.costs
    positions, firsts = np.arange(len(unit)), np.searchsorted(unit, np.arange(len(units.unit)))
    nearest_to_zero = np.clip(0, units.minimum, units.maximum)
    own = firsts + np.add.reduceat(upper < nearest_to_zero[unit], firsts)
    is_spare = lower == np.inf  # it comes after a step with no end
    is_below, is_above = positions < own[unit], positions > own[unit]
    origin = np.select([is_spare, is_below, is_above], [0, upper, lower])

    quadratic = costs.quadratic[unit]
    slopes = costs.slopes[_segments(costs, unit, rank)] + 2 * quadratic * origin
    constants = np.zeros(len(unit))
    constants[own] = costs.value(nearest_to_zero)
    constants[own] -= (quadratic[own] * nearest_to_zero + slopes[own]) * nearest_to_zero
    of_pieces = replace(Costs.of_offers(slopes, 2 * quadratic), intercepts=constants)
    chosen = np.where(is_cut[unit], len(units.unit) + positions, unit)

    minimum, maximum = (np.where(is_spare, 0, end - origin) for end in (lower, upper))
    column_costs = costs.followed_by(of_pieces).select(chosen)
    return UnitColumns(unit, rank, origin, minimum, maximum, column_costs), own
