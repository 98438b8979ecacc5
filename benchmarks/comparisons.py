"""The time of a comparison, against that of the lone studies of its points."""

from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.timing import Rows, duration, median_of

POINTS, REPEATS = 4, 3
KEY = "generators.g5.cost.c"
_fresh = count()  # so that no time is saved by a market that an earlier repeat has solved


def measure() -> Rows:
    yield ["case118, elastic", f"{POINTS} points", "each alone", "in lone studies"]
    studies = (
        ("opf, a week of hours", _opf, 7 * 24),
        ("market-power, a day", partial(bidadj.market_power, jobs=1), 24),
    )
    with threadpool_limits(1):
        for name, study, hours in studies:
            works = partial(_compared, study, hours), partial(_each_alone, study, hours)
            works[0]()
            compared, alone = median_of(REPEATS, *works)
            yield [name, duration(compared), duration(alone), f"{POINTS * compared / alone:.1f}"]


def _opf(scenario: bidadj.Scenario, vary: dict[str, list[float]] | None = None) -> object:
    return bidadj.solve_opf(scenario, vary=vary, jobs=1).summary


def _keys(hours: int) -> dict[str, object]:
    scales = np.random.default_rng(next(_fresh)).uniform(0.8, 1.2, hours)
    profile = {"file": pd.DataFrame({"scale": scales}), "hold": 1}
    market = {"settlement": "nodal", "elasticity": 0.2}
    return {"load_profile": profile, "stop": {"iterations": "profile"}, "market": market}


def _compared(study: Callable[..., object], hours: int) -> None:
    study(bidadj.load("case118", _keys(hours)), vary={KEY: [20.0 + at for at in range(POINTS)]})


def _each_alone(study: Callable[..., object], hours: int) -> None:
    for at in range(POINTS):
        study(bidadj.load("case118", _keys(hours) | {KEY: 20.0 + at}))
