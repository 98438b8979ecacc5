"""The time of a search for equilibria, in solves of the cvxpy loop on the same market."""

import math
from functools import partial
from typing import Any

import bidadj
from benchmarks.baselines import one_solve
from benchmarks.engines import moving_game, per_iteration
from benchmarks.timing import CONFIGS, Rows, duration, median_of, peak_megabytes
from bidadj.equilibria.clock import Clock
from bidadj.equilibria.grids import Grids
from bidadj.scenario.timeline.solving import solved
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.setting import Setting
from bidadj.studies.run.preparation import prepare

TIME_LIMIT = 30.0


def _equal_firms(count: int) -> dict[str, Any]:
    """Each has 40, and half of one firm's capacity is spare."""
    return {
        "network": {"buses": [1]},
        "loads": {1: 40 * count - 20},
        "generators": [{"bus": 1, "cost": {"c": 20}, "max": 40}] * count,
        "market": {"price_cap": 100},
    }


def measure() -> Rows:
    yield ["game", "found", "time", "cvxpy solves"]
    duopoly = CONFIGS / "strategic.yaml"
    yield _row("two firms, paid as bid", bidadj.load(duopoly), None, 3)
    coast, firms = bidadj.load(CONFIGS / "coast.yaml"), ["upland", "national", "petrol"]
    yield _row("three firms of coast.yaml", coast, firms)
    for count in 3, 4, 5:
        yield _row(f"{count} equal firms, paid as bid", bidadj.load(_equal_firms(count)), None)
    for rule in "nodal", "pay_as_bid":
        case = bidadj.load("case118", {"market": {"price_cap": 100, "settlement": rule}})
        yield _row(f"three units of case118, {rule}", case, ["g5", "g30", "g37"])
    peak = peak_megabytes("find-equilibrium", duopoly, "--points", 2000)
    yield ["two firms with 2,000 bids each: peak memory", "", f"{peak:,.0f} MB", ""]


def _row(
    game: str,
    scenario: bidadj.Scenario,
    firms: list[str] | None,
    repeats: int = 1,
) -> list[str]:
    found, solve = [], one_solve(prepare(scenario))

    def search() -> None:
        found.append(bidadj.find_equilibrium(scenario, firms, time_limit=TIME_LIMIT).summary)

    if repeats > 1:
        search()
    (time,), (baseline,) = median_of(repeats, search), median_of(200, solve)
    kinds = sorted({each["kind"] for each in found[-1]["equilibria"]})
    return [game, " and ".join(kinds) or "an estimate", duration(time), f"{time / baseline:,.0f}"]


def measure_tables() -> Rows:
    yield ["table", "a profile", "an iteration of the rule", "ratio"]
    for name, points in ("strategic", 1000), ("coast", 20):
        scenario = bidadj.load(CONFIGS / f"{name}.yaml")
        stretch = solved(scenario.timeline, 0)
        question = EquilibriumQuestion.of(scenario, TIME_LIMIT, 1)
        game = Setting(question, stretch, Clock(TIME_LIMIT, lambda *_: None)).game
        menus = Grids(game, {}, points).menus
        fill = partial(game.tabulator.table, menus, game.payoff_figures)
        fill()
        profiles = math.prod(map(len, menus))
        (time,), (iteration,) = (
            median_of(3, fill),
            per_iteration(moving_game(CONFIGS / f"{name}.yaml")),
        )
        each, what = time / profiles, f"{profiles:,} profiles of {name}.yaml, on all cores"
        yield [what, duration(each), duration(iteration), f"{each / iteration:.2f}"]
