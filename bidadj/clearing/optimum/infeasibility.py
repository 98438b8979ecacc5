"""Why a system has no feasible dispatch, in words."""

import cvxpy as cp
import numpy as np

from bidadj.clearing.network.formulation import Bounded, Formulation
from bidadj.clearing.solvers.methods import by_clarabel_refined, by_crossover, by_simplex, solve
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Mask, names_where
from bidadj.model.system import System
from bidadj.model.tolerances import SAME_PRICE, SOLVER
from bidadj.words import listed, named

MOST_BUSES_FOR_A_VERTEX = 500  # it names the fewest lines, but can take minutes on a large grid


def explain_infeasibility(system: System, names: tuple[str, ...]) -> str | None:
    """Find the least load to shed and power to spill; None if the system needs neither.

    The buses where more load would all be shed are short together, and the limits with a shadow
    price are those that keep them so.
    """
    network, unit = system.network, system.power_unit
    zero = np.zeros(len(system.loads))
    needed = np.maximum(system.loads, 0) - system.placement @ np.minimum(system.maximum, 0)
    forced = np.maximum(-system.loads, 0) + system.placement @ np.maximum(system.minimum, 0)
    shed, spilt = Bounded(zero, needed / unit), Bounded(zero, forced / unit)
    grid = Formulation(system, system.loads / unit - shed.variable + spilt.variable)
    constraints = grid.constraints + shed.constraints + spilt.constraints
    problem = cp.Problem(cp.Minimize(cp.sum(shed.variable + spilt.variable)), constraints)
    is_small = len(system.loads) <= MOST_BUSES_FOR_A_VERTEX
    try:
        solve(
            problem,
            (by_simplex, by_clarabel_refined) if is_small else (by_clarabel_refined, by_crossover),
        )
    except InfeasibleError:
        forcing = (network.shift != 0) | (network.lower > 0) | (network.upper < 0)
        return (
            "no flow fits the limits, whatever the load: the phase shifts or angle limits of "
            f"{named('line', names_where(network.lines, forcing))} "
            "force more than the lines can carry."
        )

    prices, binding = grid.prices(), np.abs(grid.flow.pressure()) > SAME_PRICE
    reasons = []
    for sign, slack, eligible in ((1, shed.value(), needed > 0), (-1, spilt.value(), forced > 0)):
        if slack.sum() > SOLVER:
            island = np.isin(network.islands, network.islands[slack > 0])
            region = island & (sign * prices > 1 - SAME_PRICE)
            lines = names_where(network.lines, binding & island[network.sources])
            describe = _shortage if sign > 0 else _surplus
            buses = names_where(network.buses, region & eligible)
            reasons.append(describe(system, names, region, buses, slack.sum() * unit, lines))
    return "; and ".join(reasons) + "." if reasons else None


def amount_in_words(power: float) -> str:
    """On a large grid, only four digits of the least shortage are sure."""
    return f"{float(f'{power:.4g}'):g}"


def _shortage(
    system: System,
    names: tuple[str, ...],
    region: Mask,
    buses: list[str],
    lack: float,
    lines: list[str],
) -> str:
    who = f"{named('bus', buses)} {'needs' if len(buses) == 1 else 'need'} {amount_in_words(lack)}"
    full = region[system.buses] & (system.maximum > 0) & np.isfinite(system.maximum)
    full[len(names) :] = False
    sources = [named("line", lines)] if lines else []
    if full.any():
        capacity = f"(capacity {system.maximum[full].sum():.6g})"
        sources.append(f"{named('generator', names_where(names, full))} {capacity}")
    if not sources:
        return f"the load cannot be met: {who}, and no line leads there from a running generator"
    return f"the load cannot be met: {who} more than {listed(sources)} can bring"


def _surplus(
    system: System,
    names: tuple[str, ...],
    region: Mask,
    buses: list[str],
    rest: float,
    lines: list[str],
) -> str:
    held = names_where(names, (region[system.buses] & (system.minimum > 0))[: len(names)])
    cause = f"the minimum of {named('generator', held)}" if held else "the negative load"
    outlets = f"the load and {named('line', lines)}" if lines else "the load"
    return (
        f"there is too much power: {cause} leaves {amount_in_words(rest)} more at "
        f"{named('bus', buses)} than {outlets} can take"
    )
