"""The rule, stepsizes, disturbances, stopping, and the theorem's audit."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest
from hypothesis import assume, given
from oracle import Oracle, cost, models, random_market, seeds
from pytest import approx
from support import play, scenario, values, wide

import bidadj
from bidadj.clearing.engines.engine import Engine
from bidadj.game.loop import playthrough as loop
from bidadj.studies.run.preparation import prepare

NOISY = {
    "stepsize": {"kind": "uniform", "low": 0.001, "high": 0.1},
    "disturbance": [{"kind": "gaussian", "std": 0.01}, {"kind": "proportional", "factor": 0.01}],
    "events": [{"at": 70, "load_scale": 0.9}, {"at": 90, "generator": "g2", "online": False}],
}


def tables(game, **options):
    blocks = list(loop.play(game, **options))
    return [
        np.concatenate(parts).tobytes() for parts in zip(*(b.table for b in blocks), strict=True)
    ]


def disturbances(results):
    bids, step = wide(results, "bid"), wide(results, "stepsize")
    ruled = bids + step * (wide(results, "allocation") - wide(results, "desired"))
    return bids[1:] - ruled[:-1]


@given(random=seeds, model=models)
def test_every_row_follows_the_definitions(random, model):
    market = random_market(random, model)
    explicit = {"initial_bids": "random", "stepsize": "own_cost"}
    results = bidadj.run(market | explicit | {"stop": {"iterations": 40}})
    oracle, table = Oracle(market), results.convergence
    bids, allocation, desired, payoff, step = (
        wide(results, name) for name in ("bid", "allocation", "desired", "payoff", "stepsize")
    )
    assert bids[1:] == approx(np.maximum(0, bids + step * (allocation - desired))[:-1])
    assert table.gap.min() >= -1e-8
    assert list(table.bid_change[:-1]) == approx(np.linalg.norm(np.diff(bids, axis=0), axis=1))
    sells = [low >= 0 or high > 0 for low, high in oracle.bounds[: oracle.count]]
    for k in (0, 1, 20, 39):
        assert oracle.allows(allocation[k])
        assert bids[k] @ allocation[k] == approx(oracle.payment(bids[k]), abs=1e-7)
        assert table.payment[k] == approx(bids[k, sells] @ allocation[k, sells], abs=1e-7)
        hoped_for = 0
        for n, generator in enumerate(market["generators"]):
            earned = [
                bids[k, n] * x - cost(generator, x) for x in (allocation[k, n], desired[k, n])
            ]
            assert payoff[k, n] == approx(earned[0], abs=1e-9)
            others = np.clip(np.linspace(-1, oracle.loads.sum(), 20), *oracle.bounds[n])
            assert earned[1] >= max(bids[k, n] * x - cost(generator, x) for x in others) - 1e-9
            hoped_for += earned[1]
        wanted = results.summary["optimum"]["cost"] - bids[k] @ allocation[k] + hoped_for
        assert table.gap[k] == approx(wanted, abs=1e-8)


@given(random=seeds, model=models)
def test_the_theorem_holds_where_its_hypotheses_do(random, model):
    market = random_market(random, model, like_the_paper=True)
    stepsize = random.uniform(0.008, 0.03)
    first = {"kind": "random", "low": 20, "high": 60}
    results = bidadj.run(market | {"stepsize": stepsize, "initial_bids": first})
    theory, a = results.summary["theory"], [each["cost"]["a"] for each in market["generators"]]
    assume(theory["applies"])
    r, load = theory["r"], sum(market["loads"].values())
    assert stepsize == approx(1 / (2 * max(a)) / (1 / (2 * min(a) ** 2) + 16 * load**2 / r**2))
    offsets = wide(results, "bid") - values(results.summary["optimum"]["bids"])
    distance, shrink = np.linalg.norm(offsets, axis=1), stepsize / (2 * max(a))
    entry = np.argmax(distance < r)
    assert 0 < entry < theory["latest_entry"]
    assert (distance[1 : entry + 1] <= np.sqrt(1 - shrink) * distance[:entry]).all()
    assert distance[entry:].max() <= np.sqrt(1 + shrink) * r == approx(theory["radius"])
    assert theory["bound_held"] and theory["entered_at"] == entry + 1


@pytest.mark.parametrize("model", ["transport", "dc"])
@pytest.mark.parametrize("noise", [None, {"kind": "uniform", "spread": 0.2}])
def test_the_compiled_and_the_plain_loop_write_the_same_tables(model, noise):
    game = prepare(scenario("ieee9", NOISY | {"network.model": model, "load_noise": noise}))

    class Plain(Engine):
        """It has no entry point, so Python takes every clearing through the auction."""

        name = "plain"

        def clear(self, offers, loads=None):
            return self.inner.clear(offers, loads)

        def prices(self):
            return self.inner.prices()

        @cached_property
        def inner(self):
            return game.engine(self.system)

    assert tables(game) == tables(replace(game, engine=Plain)) == tables(game, block_cells=50)


@pytest.mark.parametrize("model", ["transport", "dc"])
def test_block_length_changes_nothing(model):
    changes = {
        "network.model": model,
        "load_noise": {"kind": "uniform", "spread": 0.05},
        "strategies": [{"generators": ["g3"], "kind": "random", "low": 1, "high": 2, "start": 31}],
    }
    for extra in ({}, changes):
        game = prepare(scenario("ieee9", NOISY | extra))
        assert tables(game) == tables(game, block_cells=50)


def test_a_deviant_changes_no_one_elses_stepsizes():
    deviant = {"strategies": [{"generators": ["g1"], "kind": "random", "low": 1, "high": 9}]}
    own = {"generators.g1.stepsize": 0.01}
    usual = wide(play("ieee9_random_stepsizes"), "stepsize")
    for changes in (deviant, own):
        assert (wide(play("ieee9_random_stepsizes", changes), "stepsize") == usual)[:, 1:].all()
    assert len(np.unique(usual)) == usual.size


@pytest.mark.parametrize(
    ("stepsize", "wanted"),
    [
        ("1e-3", [0.001] * 4),
        ([0.03, 0.02], [0.03, 0.02, 0.02, 0.02]),
        ({"kind": "power", "initial": 0.12, "floor": 0.035}, [0.12, 0.06, 0.04, 0.035]),
        ({"kind": "power", "initial": 0.1, "exponent": 0.5}, 0.1 / np.sqrt([1, 2, 3, 4])),
        ({"kind": "geometric", "initial": 0.08, "ratio": 0.5, "floor": 0.02}, [0.08, 0.04, 0.02]),
        ({"kind": "guaranteed", "radius": 1.59869}, [0.01] * 4),
        ("own_cost", 2 * 0.11 * 2 / np.array([3, 4, 5, 6])),
    ],
)
def test_stepsize_kinds(stepsize, wanted):
    results = play("ieee9", {"generators.g1.stepsize": stepsize, "stepsize": 0.02})
    assert wide(results, "stepsize")[: len(wanted), 0] == approx(wanted, rel=1e-5)
    assert (wide(results, "stepsize")[:, 1:] == 0.02).all()


def test_a_stepsize_outside_the_papers_range_is_noted():
    assert "for generators g3 and g6" in play("ieee9", {"stepsize": 0.18}).summary["notes"][0]
    assert play("ieee9", {"stepsize": 0.14}).summary["notes"] == []


def test_disturbance_kinds():
    def drawn(**disturbance):
        return disturbances(play("ieee9", {"disturbance": disturbance}))

    normal = drawn(kind="gaussian", std=0.01, mean=0.002)
    assert (normal.mean(), normal.std()) == approx((0.002, 0.01), abs=5e-4)
    uniform = drawn(kind="uniform", low=-0.01, high=0.02)
    assert (uniform.min(), uniform.max()) == approx((-0.01, 0.02), abs=1e-4)
    some = drawn(kind="constant", value=0.1, decay=0.5, generators=["g2"])
    assert some[:3] == approx(np.outer([0.1, 0.05, 0.025], [0, 1, 0, 0, 0, 0]), abs=1e-12)


def test_a_bounded_disturbance_gets_its_own_radius():
    theory = play("ieee9", {"disturbance": {"kind": "constant", "value": 0.01}}).summary["theory"]
    assert theory["disturbance_bound"] == approx(0.01 * np.sqrt(6))
    assert theory["bound_held"] and theory["radius"] > 1.59869


@pytest.mark.parametrize(("key", "limit"), [("bid_change", 0.1), ("relative_gap", 0.01)])
def test_a_run_stops_at_the_first_row_that_is_accurate_enough(key, limit):
    results = play("ieee9", {f"stop.{key}": limit})
    table = results.convergence.assign(relative_gap=results.convergence.gap / 11.970864)
    assert results.summary["stop_reason"] == key
    assert list(table[key] <= limit) == [False] * (results.summary["iterations"] - 1) + [True]
    if key == "bid_change":
        assert results.summary["final"]["distance"] <= results.summary["theory"]["stopping_bound"]


def test_bids_that_blow_up_stop_the_run():
    results = play("ieee9", {"disturbance": {"kind": "proportional", "factor": 2}})
    assert results.summary["stop_reason"] == "diverged"
    assert results.summary["convergence"]["settled_at"] is None
    assert np.isfinite(wide(results, "payoff")).all()


def test_the_summary_measures_convergence_over_every_iteration():
    distance = play().convergence.distance.to_numpy()
    found = play("ieee9", {"output.every": 200})
    assert list(found.convergence.iteration) == [1, 200, 400, 500]
    settled_at = 2 + np.flatnonzero(distance > 2 * distance[250:].max())[-1]
    relative_gap = play().convergence.gap.to_numpy() / found.summary["optimum"]["cost"]
    near_from = 2 + np.flatnonzero(relative_gap >= 1e-2)[-1]
    assert found.summary["convergence"] == {
        "verdict": "converged",
        "gap_under": {"1e-2": near_from, "1e-3": None, "1e-4": None},
        "trend": "level",
        "bid_error": approx(0.012, abs=5e-4),
        "arrived_at": 2 + np.flatnonzero(distance > distance[0] / 10)[-1],
        "tail_radius": distance[250:].max(),
        "settled_at": settled_at,
        "rate": approx((distance[settled_at - 1] / distance[0]) ** (1 / (settled_at - 1))),
    }
    assert play("ieee9", {"stepsize": 1e-4}).summary["convergence"]["settled_at"] is None


def test_distance_is_to_the_interval_of_efficient_bids():
    changes = {"generators.g2.initial_bid": 3.7, "generators.g3": {"min": 1, "max": 1}}
    results = play("ieee9_printed_loads", changes)
    offsets = wide(results, "bid")[0] - values(results.summary["optimum"]["bids"])
    assert results.convergence.distance[0] == approx(np.linalg.norm(offsets[[0, 3, 4, 5]]))


@pytest.mark.parametrize("stepsize", [0.001, 0.002, 0.003])
def test_bids_that_are_still_closing_in_have_not_settled(stepsize):
    short, long = (
        play("ieee9", {"stepsize": stepsize, "stop.iterations": count}).summary["convergence"]
        for count in (500, 10_000)
    )
    assert long["settled_at"] > 250 and short["settled_at"] is None
