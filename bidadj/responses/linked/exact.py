"""A firm's best schedule along its curves, as one small mixed-integer programme.

In each period it picks one piece of the curve, on which its revenue is concave. The variables are
its schedule, the links' own, an energy on each piece, and whether each piece is the one picked.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum
from scipy import sparse

from bidadj.clearing.solvers.sparse_programme import SparseProgramme
from bidadj.model.arrays import Vector, typical
from bidadj.model.offers import BID, SLOPE
from bidadj.responses.bilevel import FEASIBILITY, GAP
from bidadj.responses.linked.curves import CurvePiece, pieces_faced
from bidadj.responses.linked.firm_window import FirmInWindow
from bidadj.responses.scip import optimise

SHORTEST_TRY = 0.5  # seconds


class _Rows(NamedTuple):
    blocks: list[Any]  # one for each of the four kinds of variable, or None
    lower: Vector
    upper: Vector


def along_the_curves(firm: FirmInWindow, deadline: float) -> tuple[Vector | None, float]:
    """Return the best schedule found by the deadline, and a profit that none can beat."""
    faced = list(pieces_faced(firm))
    power, price = typical(np.r_[firm.minimum, firm.maximum]), firm.horizon.segmented.price_unit
    programme = _programme(firm, faced, power, price)
    picks, least = _picked(programme, len(faced), max(deadline - time.monotonic(), SHORTEST_TRY))
    bound = -least * power * price - firm.cost(0 * firm.minimum)
    if picks is None:
        return None, bound
    # With the pieces known the programme is convex, and can be solved to the last digit.
    programme.least[-len(faced) :] = programme.most[-len(faced) :] = picks
    return power * programme.solved().values[: len(firm.columns)], bound


def _programme(
    firm: FirmInWindow, faced: list[CurvePiece], power: float, price: float
) -> SparseProgramme:
    links, periods, count = firm.system.links, firm.baseline.periods, len(faced)
    assert links is not None
    period, least, most, intercept, slope, is_over_the_cap = map(np.array, zip(*faced, strict=True))
    in_period = sparse.csr_array((np.ones(count), (period, np.arange(count))), (periods, count))
    columns = np.arange(len(firm.columns))
    sold = sparse.csr_array((np.ones(len(columns)), (firm.period, columns)))
    generated = sparse.csr_array(sold * firm.is_a_generator)
    room = generated @ (firm.maximum - firm.minimum) / power

    # The firm's own links, where any output that it does not choose is the one it is held to.
    own = np.isin(links.layout.unit_of_row, firm.units)
    on_columns, on_own = links.on_columns[own], links.layout.on_own[own]
    held = on_columns @ np.where(
        np.isin(np.arange(firm.system.columns), firm.columns), 0, firm.system.minimum
    )
    used = np.unique(on_own.indices)
    own_lower, own_upper = ((it[own] - held) / power for it in links.row_limits)
    each, diagonal, no_limit = sparse.eye_array(count), sparse.diags_array, np.full(count, np.inf)
    rows = [
        _Rows([on_columns[:, firm.columns], on_own[:, used], None, None], own_lower, own_upper),
        _Rows([sold, None, -in_period, None], np.zeros(periods), np.zeros(periods)),
        _Rows([None, None, None, in_period], np.ones(periods), np.ones(periods)),
        _Rows([None, None, each, diagonal(-least / power)], np.zeros(count), no_limit),
        _Rows([None, None, each, diagonal(-most / power)], -no_limit, np.zeros(count)),
        _Rows(  # on a piece over the cap, its generators are full
            [generated, None, None, -diagonal(room) @ in_period * is_over_the_cap],
            generated @ firm.minimum / power,
            np.full(periods, np.inf),
        ),
    ]
    offers, no_cost = firm.horizon.segmented.true_offers[:, firm.columns], np.zeros(len(used))
    bends = np.r_[offers[SLOPE], no_cost, -2 * slope, np.zeros(count)] * power / price
    own_least, own_most = (it[used] for it in links.own_limits)
    return SparseProgramme(
        linear=np.r_[offers[BID], no_cost, -intercept, np.zeros(count)] / price,
        curvature=diagonal(bends, format="csr") if bends.any() else None,
        least=np.r_[np.r_[firm.minimum, own_least, np.minimum(least, 0)] / power, np.zeros(count)],
        most=np.r_[np.r_[firm.maximum, own_most, np.maximum(most, 0)] / power, np.ones(count)],
        rows=sparse.block_array([it.blocks for it in rows], format="csr"),
        lower=np.concatenate([it.lower for it in rows]),
        upper=np.concatenate([it.upper for it in rows]),
    )


def _picked(programme: SparseProgramme, count: int, seconds: float) -> tuple[Vector | None, float]:
    """Make the last variables 0 or 1. Return their best values, and a bound on the objective."""
    model, rows, first = Model(), programme.rows, len(programme.linear) - count
    variables = [
        model.addVar(vtype="B" if at >= first else "C", lb=least, ub=most, obj=cost)
        for at, (least, most, cost) in enumerate(
            zip(programme.least, programme.most, programme.linear, strict=True)
        )
    ]
    bends = programme.curvature.diagonal() if programme.curvature is not None else np.zeros(0)
    for at in np.flatnonzero(bends):
        model.addCons(variables[at] ** 2 <= model.addVar(obj=bends[at] / 2))
    for row in np.flatnonzero(np.isfinite(programme.lower) | np.isfinite(programme.upper)):
        entries = slice(*rows.indptr[row : row + 2])
        terms = zip(rows.indices[entries].tolist(), rows.data[entries].tolist(), strict=True)
        total = quicksum(weight * variables[at] for at, weight in terms)
        model.addCons((total >= programme.lower[row]) <= programme.upper[row])
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    limits = {"limits/time": seconds, "limits/gap": GAP, "limits/absgap": GAP}
    model.setParams(
        limits | {"numerics/feastol": FEASIBILITY, "misc/catchctrlc": False, "nlp/disable": True}
    )
    optimise(model)
    if model.getStatus() not in ("optimal", "gaplimit", "timelimit") or not model.getNSols():
        return None, -math.inf
    return np.round([model.getVal(each) for each in variables[first:]]), model.getDualbound()
