"""A unit's best bid and capacity under the uniform settlement, where it faces two curves.

It sells its capacity q at the price P(q) of the curve with no line limits. If its bid b is then
redispatched along the network's curve to x(b), it earns b · x(b) − f(x(b)) + q · (P(q) − b). On a
pair of straight pieces that is a quadratic in two variables, whose peak is found in closed form.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from bidadj.model.costs import Cost, Costs
from bidadj.model.payoffs import payoff
from bidadj.responses.best_points import pieces
from bidadj.responses.residual_demand import Point

Piece = tuple[Point, Point]


def redispatch_candidates(
    costs: Costs, n: int, network: list[Point], copper_plate: list[Point], low: float, high: float
) -> Iterator[tuple[float, float, float]]:
    """Yield candidates, each with its payoff, a bid from `low` to `high`, and a capacity."""
    cost = costs.of(n)
    sales = list(pieces(copper_plate, -math.inf, math.inf))
    for bids, sale in product(pieces(network, low, high), sales):
        for s, t in _peaks(cost, bids, sale):
            (bid, output), (price, capacity) = _along(bids, s), _along(sale, t)
            if bid <= price:
                output = min(output, capacity)
                revenue = bid * output + capacity * (price - bid)
                yield payoff(costs.table, n, revenue, output), bid, capacity


def _along(piece: Piece, share: float) -> Point:
    (price, output), end = piece
    return price + share * (end[0] - price), output + share * (end[1] - output)


def _peaks(cost: Cost, bids: Piece, sale: Piece) -> Iterator[tuple[float, float]]:
    """Yield shares of the way along both pieces: at their ends, or where the payoff is level."""
    (b, x), (p, q) = bids[0], sale[0]
    db, dx, dp, dq = bids[1][0] - b, bids[1][1] - x, sale[1][0] - p, sale[1][1] - q
    a = cost.quadratic
    # The payoff's gradient is (rise_s + ss · s + st · t, rise_t + st · s + tt · t).
    ss, st, tt = 2 * dx * (db - a * dx), -db * dq, 2 * dp * dq
    rise_t = dq * (p - b) + q * dp
    stops = [0.0, 1.0, *((kink - x) / dx for kink in cost.kinks if dx)]
    found = [(s, t) for s in stops for t in (0.0, 1.0)]
    if tt:
        found += [(s, -(rise_t + st * s) / tt) for s in stops if math.isfinite(s)]
    for slope in np.unique(cost.slopes):
        rise_s = db * (x - q) + dx * (b - slope - 2 * a * x)
        if ss:
            found += [(-(rise_s + st * t) / ss, t) for t in (0.0, 1.0)]
        if determinant := ss * tt - st * st:
            peak = st * rise_t - tt * rise_s, st * rise_s - ss * rise_t
            found.append((peak[0] / determinant, peak[1] / determinant))
    return ((s, t) for s, t in found if 0 <= s <= 1 and 0 <= t <= 1)
