"""What the other settlements, demand curves and formats cost."""

from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.baselines import one_solve
from benchmarks.engines import against_cvxpy, moving_game, per_iteration, play_through
from benchmarks.timing import IEEE9, Rows, duration, median_of
from bidadj.auction.settlements.registry import SETTLEMENTS

CASES = (
    (IEEE9, "transport"),
    ("pglib_opf_case118_ieee", "transport"),
    ("pglib_opf_case118_ieee", "dc"),
    ("pglib_opf_case500_goc", "dc"),
    ("pglib_opf_case2000_goc", "dc"),
)
ELASTIC_CASES = "case118", "pglib_opf_case118_ieee"


def measure_settlements() -> Rows:
    yield ["case", "model", "pay_as_bid", "nodal (target 1.5×)", "uniform (target 3×)"]
    with threadpool_limits(1):
        for case, model in CASES:
            changes = ({"network.model": model, "market.settlement": name} for name in SETTLEMENTS)
            plain, *others = per_iteration(*(moving_game(case, **each) for each in changes))
            ratios = [f"{each / plain:.2f}×" for each in others]
            yield [getattr(case, "stem", case), model, duration(plain), *ratios]


def measure_demand() -> Rows:
    yield ["case, with an elasticity of 0.2", "bidadj", "cvxpy loop", "ratio", "target"]
    with threadpool_limits(1):
        for case in ELASTIC_CASES:
            fast, slow = against_cvxpy(moving_game(case, **{"market.elasticity": 0.2}))
            yield [case, duration(fast), duration(slow), f"{slow / fast:,.0f}×", "30×"]


def measure_formats() -> Rows:
    """Only the first iterations are timed, in which the offers still move."""
    yield [
        "case, with an elasticity of 0.2",
        "offers",
        "bidadj",
        "a cvxpy solve",
        "ratio",
        "target",
    ]
    with threadpool_limits(1):
        for case in ELASTIC_CASES:
            solve = one_solve(moving_game(case, **{"market.elasticity": 0.2}))
            for offers, iterations in (("quantity", 200), ("supply_function", 20)):
                game = moving_game(case, **{"market.elasticity": 0.2, "market.offers": offers})
                playing = partial(play_through, replace(game, iterations=iterations))
                fast, slow = median_of(21, playing, solve)
                fast /= iterations
                yield [case, offers, duration(fast), duration(slow), f"{slow / fast:,.0f}×", "10×"]
