"""What a researcher would write without bidadj."""

from collections.abc import Callable
from importlib.util import find_spec

import cvxpy as cp
import numpy as np

from bidadj.game.setup import Game
from bidadj.model.arrays import Vector
from bidadj.model.market import System

Clear = Callable[[Vector], Vector]


def plain_loop(game: Game, clear: Clear, iterations: int) -> None:
    """The bare rule, with the default stepsize and nothing recorded."""
    stretch, bids = game.stretches[0], game.initial_bids
    natural = stretch.natural_stepsizes
    for k in range(1, iterations + 1):
        desired = stretch.market.costs.best_output(bids, stretch.floor, stretch.ceiling)
        bids = np.maximum(0, bids + natural * 2 / (k + 2) * (clear(bids) - desired))


def with_cvxpy(system: System) -> Clear:
    """One problem with the bids as a parameter, solved again by HiGHS."""
    network, bids = system.network, cp.Parameter(len(system.generators))
    output = cp.Variable(len(system.generators), bounds=[system.minimum, system.maximum])
    flow = cp.Variable(len(network.lines), bounds=[network.lower, network.upper])
    constraints = [system.placement @ output - network.incidence.T @ flow == system.loads]
    if network.model == "dc":
        angle = cp.Variable(len(network.buses))
        drop = network.incidence @ angle - network.shift
        constraints += [cp.multiply(1 / network.reactance, drop) == flow, angle[0] == 0]
    problem = cp.Problem(cp.Minimize(bids @ output), constraints)

    def clear(offered: Vector) -> Vector:
        bids.value = offered
        problem.solve(cp.HIGHS)
        return output.value

    return clear


def with_pypower(system: System) -> Clear | None:
    """PYPOWER's DC-OPF with the bids as linear costs; None if it does not apply."""
    network = system.network
    if network.model != "dc" or not find_spec("pypower"):
        return None
    from pypower.api import opf, ppoption

    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], (len(network.buses), 1))
    bus[:, 0], bus[:, 2], bus[0, 1] = 1 + np.arange(len(bus)), system.loads, 3
    gen = np.tile([0, 0, 0, 0, 0, 1, 100, 1.0, *[0] * 13], (len(system.generators), 1))
    gen[:, 0], gen[:, 8], gen[:, 9] = 1 + system.buses, system.capacity, system.minimum
    branch = np.tile([*[0.0] * 10, 1, -360, 360], (len(network.lines), 1))
    branch[:, 0], branch[:, 1] = 1 + network.sources, 1 + network.targets
    branch[:, 3], branch[:, 9] = 100 * network.reactance, np.degrees(network.shift)
    branch[:, 5] = np.nan_to_num(network.upper, posinf=0)
    case = {"version": "2", "baseMVA": 100, "bus": bus, "gen": gen, "branch": branch}
    options = ppoption(VERBOSE=0, OUT_ALL=0, PF_DC=True)

    def clear(bids: Vector) -> Vector:
        solved = opf(case | {"gencost": np.array([[2, 0, 0, 2, bid, 0] for bid in bids])}, options)
        if not solved["success"]:
            raise ArithmeticError
        return solved["gen"][:, 1]

    return clear
