"""The time of a study of market power, from a loaded scenario whose optimum is known."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.baselines import one_solve
from benchmarks.engines import moving_game
from benchmarks.timing import Rows, duration, median_of, seconds

UNITS = (
    ("case118", 5, "200 solves"),
    ("pglib_opf_case118_ieee", 5, ""),
    ("pglib_opf_case2000_goc", 1, "60 s"),
)
FIRM_SIZES = 3, 5, 10


def measure() -> Rows:
    yield ["case", "what", "time", "cvxpy solves", "exact", "target"]
    with threadpool_limits(1):
        for case, repeats, target in UNITS:
            scenario, solve = bidadj.load(case), one_solve(moving_game(case))
            bidadj.market_power(scenario, firms=scenario.generators[:5])
            study, baseline = median_of(repeats, partial(bidadj.market_power, scenario), solve)
            what = f"all {len(scenario.generators)} units"
            yield [case, what, duration(study), f"{study / baseline:,.0f}", "yes", target]
        for case, _, _ in UNITS[:2]:
            for size in FIRM_SIZES:
                yield _largest_units_merged(case, size)


def _largest_units_merged(case: str, size: int) -> list[str]:
    system, found = bidadj.load(case).timeline.opening.system, []
    units = [system.generators[n] for n in np.argsort(-system.maximum, kind="stable")[:size]]
    scenario = bidadj.load(case, {"firms": {"firm": units}})
    time = seconds(lambda: found.append(bidadj.market_power(scenario, firms="firm")))
    firm = found[0].firms.loc["firm"]
    exact = "yes" if firm.exact else f"bound {firm.upper_bound / firm.best_profit - 1:.1%} higher"
    return [
        case,
        f"its {size} largest units",
        duration(time),
        "",
        exact,
        "60 s" if size == 3 else "",
    ]
