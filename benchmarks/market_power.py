"""The time of a study of market power, from a loaded scenario whose optimum is known."""

from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.baselines import one_solve
from benchmarks.engines import moving_game
from benchmarks.timing import Rows, duration, median_of, seconds

UNITS = (
    ("case118", 5),
    ("pglib_opf_case118_ieee", 5),
    ("pglib_opf_case2000_goc", 1),
)
FIRM_SIZES = 3, 5, 10


def measure() -> Rows:
    yield ["case", "what", "time", "cvxpy solves", "exact"]
    with threadpool_limits(1):
        for case, repeats in UNITS:
            scenario, solve = bidadj.load(case), one_solve(moving_game(case))
            bidadj.market_power(scenario, firms=scenario.generators[:5])
            study, baseline = median_of(repeats, partial(bidadj.market_power, scenario), solve)
            what = f"all {len(scenario.generators)} units"
            yield [case, what, duration(study), f"{study / baseline:,.0f}", "yes"]
        for case, _ in UNITS[:2]:
            for size in FIRM_SIZES:
                yield _largest_units_merged(case, size)


def _largest_units_merged(case: str, size: int) -> list[str]:
    book, found = bidadj.load(case).timeline.opening.book, []
    units = [book.names[n] for n in np.argsort(-book.maximum, kind="stable")[:size]]
    scenario = bidadj.load(case, {"firms": {"firm": units}})
    time = seconds(lambda: found.append(bidadj.market_power(scenario, firms="firm")))
    firm = found[0].firms.loc["firm"]
    exact = "yes" if firm.exact else f"bound {firm.upper_bound / firm.best_profit - 1:.1%} higher"
    return [case, f"its {size} largest units", duration(time), "", exact]


def measure_scaling() -> Rows:
    yield ["what", "time", "against", "ratio"]
    with threadpool_limits(1):
        for costs, slope in ("flat", 0.0), ("sloping", 0.02):
            small, large = (partial(bidadj.market_power, _ring(n, slope)) for n in (20, 200))
            small()
            (baseline,), time = median_of(5, small), seconds(large)
            what = f"a congested ring of 200 buses with {costs} costs, against 20"
            yield _ratio(what, time, baseline)
        hour, week = bidadj.load("case118"), _week()
        bidadj.market_power(hour)
        (baseline,) = median_of(5, partial(bidadj.market_power, hour))
        alone = seconds(partial(bidadj.market_power, week, jobs=1))
        yield _ratio("a week of case118 on one core, against an hour", alone, baseline)
        shared = seconds(partial(bidadj.market_power, week, jobs=2))
        yield _ratio("that week on two cores, against one", shared, alone)


def _ratio(what: str, time: float, baseline: float) -> list[str]:
    return [what, duration(time), duration(baseline), f"{time / baseline:.3g}"]


def _ring(size: int, slope: float) -> bidadj.Scenario:
    """Each bus has a load and a unit, and the lines are too small to level the prices."""
    draw, buses = np.random.default_rng(0).uniform, range(1, size + 1)
    lines = [
        {"from": bus, "to": bus % size + 1, "reactance": 0.1, "limit": draw(15, 40)}
        for bus in buses
    ]
    loads = {bus: draw(20, 60) for bus in buses}
    units = [
        {"bus": bus, "max": 100, "cost": {"a": slope * draw(0.5, 2), "c": draw(10, 50)}}
        for bus in buses
    ]
    network, rules = {"model": "dc", "lines": lines}, {"price_cap": 200}
    return bidadj.load({"network": network, "loads": loads, "generators": units, "market": rules})


def _week() -> bidadj.Scenario:
    """Its hours all differ."""
    hours = pd.DataFrame({"scale": np.random.default_rng(0).uniform(0.8, 1.2, 7 * 24)})
    profile = {"load_profile": {"file": hours, "hold": 1}, "stop": {"iterations": "profile"}}
    return bidadj.load("case118", profile)
