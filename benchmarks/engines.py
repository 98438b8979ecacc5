"""The time of one iteration of the whole game loop."""

from collections import deque
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.baselines import plain_loop, with_cvxpy, with_pypower
from benchmarks.timing import CONFIGS, IEEE9, Rows, duration, median_of, seconds
from bidadj.experiment.preparation import prepare
from bidadj.game.loop import play

# Each case with its targets under the transport and the dc model.
TARGETS = {
    IEEE9: (2500, 20),
    "pglib_opf_case118_ieee": (300, 25),
    "pglib_opf_case500_goc": (150, 100),
    "pglib_opf_case2000_goc": (40, 500),
}
DEVIANTS = "ieee9_deviant", "ieee9_collusion"


def measure() -> Rows:
    yield ["case", "model", "bidadj", "cvxpy loop", "ratio", "target", "PYPOWER"]
    with threadpool_limits(1):
        for column, model in enumerate(("transport", "dc")):
            for case, targets in TARGETS.items():
                yield _row(bidadj.load(case, {"network.model": model}), targets[column])
        for name in DEVIANTS:
            yield _row(bidadj.load(CONFIGS / f"{name}.yaml"), 50)


def _row(scenario: bidadj.Scenario, target: int) -> list[str]:
    game = prepare(scenario)
    system = game.stretches[0].market.system
    is_small = len(system.generators) < 10
    is_compiled = game.engine.name == "merit" and not game.strategies
    ours = (100_000 if is_compiled else 10_000) if is_small else 2000
    theirs = 10 if len(system.loads) > 1000 else 100
    clear = with_cvxpy(system)
    clear(game.initial_bids)  # the baseline is not charged for building its problem
    fast, slow = median_of(
        5,
        lambda: deque(play(replace(game, iterations=ours)), maxlen=0),
        partial(plain_loop, game, clear, theirs),
    )
    fast, slow, other = fast / ours, slow / theirs, "-"
    if pypower := with_pypower(system):
        try:
            other = duration(seconds(partial(plain_loop, game, pypower, 3)) / 3)
        except ArithmeticError:
            other = "no solution"
    figures = duration(fast), duration(slow), f"{slow / fast:,.0f}×", f"{target:,}×", other
    return [scenario.name, system.network.model, *figures]
