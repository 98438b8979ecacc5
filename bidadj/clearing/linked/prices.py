"""All the prices that support a linked market's optimum, and the one set among them to report.

The rule for choosing is that of `optimum/prices.py`, where each period's island is an island.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bidadj.clearing.linked.dual_face import DualFace
from bidadj.clearing.linked.solver import LinkedAnswer
from bidadj.clearing.optimum.prices import RightPrices, lowest_in_island, price_noise, tidied
from bidadj.model.arrays import Mask


def linked_prices(
    cleared: LinkedAnswer, periods: int | None = None, with_own_ranges: bool = False
) -> tuple[RightPrices, LinkedAnswer]:
    """Choose the prices of the first `periods`, by default all. The others' are merely right.

    The optimum comes back with duals that give those prices.

    Each column's own price is its bus's, with the shadow prices of its unit's links. The ranges of
    those can take long to find, and only the ranges of efficient bids need them.
    """
    problem, face, rows = cleared.problem, DualFace(cleared), cleared.rows
    system, unit = problem.system, cleared.price_unit
    assert system.links is not None
    hours, buses = system.links.hours, len(system.loads) // len(system.links.hours)
    on_buses, wanted = rows.on_buses(face.active), slice(periods and periods * buses)
    prices, moves = unit * (face.duals @ on_buses), face.of(on_buses[:, wanted])
    noise, ranges = price_noise(problem, prices), np.zeros((2, len(prices)))
    ranges[:, wanted] = unit * moves.ranges
    is_open = ranges[1] - ranges[0] > noise
    lowest, highest = prices + np.where(is_open, ranges, 0)
    target, step = lowest_in_island(system.network.islands, lowest, highest), 0 * face.duals
    if (movable := is_open & ~np.isnan(target)).any():
        change, importance = (target - prices)[movable] / unit, np.repeat(hours, buses)[movable]
        step = moves.nearest(movable[wanted], change, importance)
    chosen = prices + unit * (step @ on_buses)
    lowest, highest = (np.where(is_open, end, chosen) for end in (lowest, highest))
    lowest, chosen, highest = (tidied(problem, each, noise) for each in (lowest, chosen, highest))
    chosen = np.where(np.isnan(target), np.nan, np.clip(chosen, lowest, highest))

    own = np.tile(unit * ((face.duals + step) @ face.matrix)[rows.outputs], (3, 1))
    if with_own_ranges:
        on_columns = face.matrix[:, rows.outputs]
        own[1:] = unit * (face.duals @ on_columns + face.of(on_columns).ranges)
        own = tidied(problem, own, noise[system.buses])
    right = RightPrices(chosen, lowest, highest, _congested(cleared, face), own)
    if not step.any():
        return right, cleared
    limits = {"lower": cleared.lower[face.active], "upper": cleared.upper[face.active]}
    programme = cleared.programme._replace(rows=face.matrix, **limits)
    point = cleared.point._replace(duals=face.duals + step)
    return right, replace(cleared, held=face.active, programme=programme, point=point)


def _congested(cleared: LinkedAnswer, face: DualFace) -> Mask:
    """Say of each line whether its limit has a shadow price at some right prices."""
    rows, noise = cleared.rows, cleared.programme.price_noise(cleared.point)
    is_a_line = face.active >= rows.first_line
    weights = sparse.eye_array(len(is_a_line), format="csr")[:, is_a_line]
    if rows.free.size:
        weights = sparse.hstack([weights, face.matrix[:, rows.free_flows]], format="csr")
    lines = np.concatenate([face.active[is_a_line] - rows.first_line, rows.free])
    has_a_price = np.abs(face.duals @ weights) > noise
    if not has_a_price.all():
        ranges = face.of(weights[:, ~has_a_price]).ranges
        has_a_price[~has_a_price] = np.abs(ranges).max(axis=0) > noise
    congested = np.zeros(len(cleared.problem.system.network.lines), np.bool_)
    congested[lines[has_a_price]] = True
    return congested
