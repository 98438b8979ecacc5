"""What the other settlements, demand curves and formats cost."""

from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.baselines import one_solve
from benchmarks.engines import against_cvxpy, moving_game, per_iteration, play_through
from benchmarks.timing import IEEE9, Rows, duration, median_of

CASES = (
    (IEEE9, "transport"),
    ("pglib_opf_case118_ieee", "transport"),
    ("pglib_opf_case118_ieee", "dc"),
    ("pglib_opf_case500_goc", "dc"),
    ("pglib_opf_case2000_goc", "dc"),
)
PLAIN_SETTLEMENTS = "pay_as_bid", "nodal", "uniform"
ELASTIC_CASES = "case118", "pglib_opf_case118_ieee"


def measure_settlements() -> Rows:
    yield ["case", "model", *PLAIN_SETTLEMENTS]
    with threadpool_limits(1):
        for case, model in CASES:
            changes = (
                {"network.model": model, "market.settlement": name} for name in PLAIN_SETTLEMENTS
            )
            plain, *others = per_iteration(*(moving_game(case, **each) for each in changes))
            ratios = [f"{each / plain:.2f}×" for each in others]
            yield [getattr(case, "stem", case), model, duration(plain), *ratios]


def measure_designs() -> Rows:
    """The screen is so tight that some offer fails it, and needs a second clearing, every time."""
    yield ["case118, dc", "an iteration", "against nodal"]
    case = "pglib_opf_case118_ieee"
    nodal = {"network.model": "dc", "market.settlement": "nodal", "market.lost_load": 1000}
    market = moving_game(case, **nodal).stretches[0].market
    buses, sellers = market.network.buses, market.book.names_where(market.system.capacity > 0)
    designs: dict[str, dict[str, Any]] = {
        "nodal": {},
        "a contract for each seller": {
            "contracts": {name: {"share": 0.5, "price": 30} for name in sellers}
        },
        "three zones": {
            "market.settlement": "zonal",
            "zones": {f"z{at}": list(buses[40 * at : 40 * at + 40]) for at in range(3)},
        },
        "mitigation by conduct and impact": {
            "market.mitigation": {"conduct": {"factor": 1}, "impact": {"factor": 1.01}}
        },
        f"VCG, with {len(sellers)} sellers": {"market.settlement": "vcg"},
    }
    with threadpool_limits(1):
        times = per_iteration(*(moving_game(case, **nodal | each) for each in designs.values()))
    for name, each in zip(designs, times, strict=True):
        yield [name, duration(each), f"{each / times[0]:.2f}×"]


def measure_demand() -> Rows:
    yield ["case, with an elasticity of 0.2", "bidadj", "cvxpy loop", "ratio"]
    with threadpool_limits(1):
        for case in ELASTIC_CASES:
            fast, slow = against_cvxpy(moving_game(case, **{"market.elasticity": 0.2}))
            yield [case, duration(fast), duration(slow), f"{slow / fast:,.0f}×"]


def measure_formats() -> Rows:
    """Only the first iterations are timed, in which the offers still move."""
    yield ["case, with an elasticity of 0.2", "offers", "bidadj", "a cvxpy solve", "ratio"]
    with threadpool_limits(1):
        for case in ELASTIC_CASES:
            solve = one_solve(moving_game(case, **{"market.elasticity": 0.2}))
            for offers, iterations in (("quantity", 200), ("supply_function", 20)):
                game = moving_game(case, **{"market.elasticity": 0.2, "market.offers": offers})
                playing = partial(play_through, replace(game, iterations=iterations))
                fast, slow = median_of(21, playing, solve)
                fast /= iterations
                yield [case, offers, duration(fast), duration(slow), f"{slow / fast:,.0f}×"]
