"""The time of one iteration of the whole game loop, in games whose bids really move."""

from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import bidadj
from benchmarks.baselines import plain_loop, with_cvxpy
from benchmarks.timing import CONFIGS, IEEE9, Rows, duration, median_of
from bidadj.game.loop.playthrough import play
from bidadj.game.setup import Game
from bidadj.model.offers import BID
from bidadj.studies.run.preparation import prepare

CASES = IEEE9, "pglib_opf_case118_ieee", "pglib_opf_case500_goc", "pglib_opf_case2000_goc"
HARD_CASES = "pglib_opf_case118_ieee__api", "pglib_opf_case2000_goc__api", "case_ACTIVSg10k"
DEVIANTS = "ieee9_deviant", "ieee9_collusion"
NOISE = {"kind": "gaussian", "std": 0.01}
REPEATS = 5


def moving_game(case: Any, **changes: Any) -> Game:
    """From the default bids, linear costs would start at the equilibrium."""
    return prepare(bidadj.load(case, {"initial_bids": "random"} | changes))


def iterations_to_time(game: Game) -> int:
    is_small = len(game.generators) < 10
    if is_small and game.engine.name != "highs" and not game.strategies:
        return 100_000
    return 10_000 if is_small else 2000


def per_iteration(*games: Game) -> list[float]:
    """Each game's time, as they take turns."""
    games = tuple(replace(game, iterations=iterations_to_time(game)) for game in games)
    times = median_of(REPEATS, *(partial(play_through, game) for game in games))
    return [time / game.iterations for time, game in zip(times, games, strict=True)]


def against_cvxpy(game: Game) -> tuple[float, float]:
    system = game.stretches[0].market.system
    ours, theirs = iterations_to_time(game), 10 if len(system.loads) > 1000 else 100
    clear = with_cvxpy(game.stretches[0].market)
    clear(game.initial_offers[BID])  # the baseline is not charged for building its problem
    playing = partial(play_through, replace(game, iterations=ours))
    fast, slow = median_of(REPEATS, playing, partial(plain_loop, game, clear, theirs))
    return fast / ours, slow / theirs


def play_through(game: Game) -> None:
    deque(play(game), maxlen=0)


def measure() -> Rows:
    yield ["case", "model", "bidadj", "cvxpy loop", "ratio", "with load noise"]
    with threadpool_limits(1):
        for model in "transport", "dc":
            for case in CASES:
                game = moving_game(case, **{"network.model": model})
                noisy = moving_game(case, load_noise=NOISE, **{"network.model": model})
                quiet, loud = per_iteration(game, noisy)
                yield [*_row(case, game), f"{loud / quiet:.1f}× as long"]
        for name in DEVIANTS:
            yield [*_row(name, prepare(bidadj.load(CONFIGS / f"{name}.yaml"))), "-"]


def _row(case: Any, game: Game) -> list[str]:
    fast, slow = against_cvxpy(game)
    name, model = getattr(case, "stem", case), game.stretches[0].market.network.model
    return [name, model, duration(fast), duration(slow), f"{slow / fast:,.0f}×"]


def measure_hard_cases() -> Rows:
    yield ["case", "simplex", "highs", "ratio"]
    with threadpool_limits(1):
        for case in HARD_CASES:
            fast, slow = per_iteration(moving_game(case), moving_game(case, engine="highs"))
            yield [case, duration(fast), duration(slow), f"{slow / fast:.1f}×"]
