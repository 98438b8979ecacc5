"""What a researcher would write without bidadj."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from bidadj.game.setup import Game
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.offers import BID

Clear = Callable[[Vector], Vector]


def plain_loop(game: Game, clear: Clear, iterations: int) -> None:
    """The bare rule, with the default stepsize and nothing recorded."""
    stretch, bids = game.stretches[0], game.initial_offers[BID]
    bidders = np.arange(len(bids))
    natural, costs = stretch.natural_stepsizes[bidders], stretch.market.costs.select(bidders)
    floor, ceiling = stretch.floor[bidders], stretch.ceiling[bidders]
    for k in range(1, iterations + 1):
        desired = costs.best_output(bids, floor, ceiling)
        bids = np.maximum(0, bids + natural * 2 / (k + 2) * (clear(bids) - desired))


def one_solve(game: Game) -> Callable[[], object]:
    """Of a cvxpy problem that is already built, for bids that differ a little each time."""
    stretch = game.stretches[0]
    clear, bids = with_cvxpy(stretch.market), stretch.optimum.bids[: stretch.market.book.bidders]
    random = np.random.default_rng(0)
    clear(bids)
    return lambda: clear(bids * random.uniform(0.99, 1.01, len(bids)))


def with_cvxpy(market: Market) -> Clear:
    """One problem with the bids as a parameter, solved again by HiGHS; with slopes, by OSQP."""
    system = market.system
    network, bids = system.network, cp.Parameter(system.columns)
    output = cp.Variable(system.columns, bounds=[system.minimum, system.maximum])
    flow = cp.Variable(len(network.lines), bounds=[network.lower, network.upper])
    constraints = [system.placement @ output - network.incidence.T @ flow == system.loads]
    if network.model == "dc":
        angle = cp.Variable(len(network.buses))
        drop = network.incidence @ angle - network.shift
        constraints += [cp.multiply(1 / network.reactance, drop) == flow, angle[0] == 0]
    objective = bids @ output
    if system.slopes.size:
        objective += system.slopes @ cp.square(output) / 2
    problem = cp.Problem(cp.Minimize(objective), constraints)

    def clear(offered: Vector) -> Vector:
        bids.value = np.r_[offered, market.demand.bids]
        problem.solve(cp.OSQP if system.slopes.size else cp.HIGHS)
        return output.value[: len(offered)]

    return clear
