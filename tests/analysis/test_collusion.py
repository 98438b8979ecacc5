"""The verdict on collusion: where theory knows the answer, and where it must never appear."""

import json
import math
from itertools import product
from pathlib import Path

import numba
import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest
from support import in_one_line, one_bus, play, scenario

import bidadj
from bidadj.analysis.verdicts.collusion import with_verdict
from bidadj.analysis.verdicts.deterrence import FrozenPlay
from bidadj.equilibria.finite import stable_profiles
from bidadj.game.learning.agents import AgentsOfLearner, draw_ahead, new_agents
from bidadj.game.learning.learners import QLearning
from bidadj.game.learning.rules import learn_and_choose
from bidadj.summary.documents import from_document
from bidadj.summary.learning import LearningSummary

NASH, MONOPOLY = (1.47293, 0.22293), (1.92498, 0.33749)  # price and profit, in Calvano's game


class Symmetric:
    """A game of two, from the first one's profit at each pair of choices."""

    def __init__(self, profits):
        self.table = np.array([profits, profits.T, 0 * profits])

    def outcomes(self, profiles):
        return self.table[:, profiles[:, 0], profiles[:, 1]].T

    def alternatives(self, profile, agent):
        rows = np.tile(profile, (len(self.table[0]), 1))
        rows[:, agent] = range(len(rows))
        return rows

    def agents(self, random=None, **keys):
        count, learner = len(self.table[0]), QLearning(generators=["a", "b"], memory=1, **keys)
        groups = [AgentsOfLearner(learner, 2, count, random)]
        return new_agents(groups, 10**9, np.tile(self.table[0].mean(axis=1), (2, 1))), groups

    def judged(self, tables):
        frozen, joint = FrozenPlay(self, tables), self.table.sum(axis=0)
        cycle, one_shot = frozen.cycle(), joint[stable_profiles(self.table[:2])]
        known = dict.fromkeys(LearningSummary.__dataclass_fields__) | {
            "joint_profit": np.mean([each.payoffs.sum() for each in cycle]),
            "competitive_profit": 0.0,
            "best_joint_profit": joint.max(),
            "nash_profit": [one_shot.min(), one_shot.max()],
        }
        return with_verdict(from_document(LearningSummary, known), frozen, cycle)


@pytest.mark.parametrize(
    "prices, critical",
    [
        ([0, 1, 2, 4], 0.0),  # undercutting 4 with 2 earns no more than sharing 4 does
        ([0, 1, 3, 4], 1 / 3),
        ([0, 1, 3.9, 4], 1 - 2 / 3.9),
    ],
)
def test_grim_triggers_collude_just_above_their_critical_discount(prices, critical):
    """Bertrand with no costs: sharing earns 2 for ever, and undercutting earns p once."""
    own = np.array(prices)[:, None]
    game = Symmetric(own * (np.sign(own.T - own) + 1) / 2)
    for discount in (max(0, critical - 0.01), critical + 0.01, 0.99):
        tables, _ = game.agents(discount=discount)
        tables.greedy[:] = np.tile([0] * 15 + [3], 2)  # the top price only after both asked it
        tables.records["state"] = 15
        found = game.judged(tables)
        assert found.colludes == (discount > critical > 0)
        assert found.tempting == (2 if critical else 0)


def test_a_loss_by_its_own_choices_is_no_punishment():
    own = np.array([0, 1, 3, 4.0])[:, None]
    game = Symmetric(own * (np.sign(own.T - own) + 1) / 2)
    tables, _ = game.agents(discount=0.9)
    states = np.array([*product(range(4), repeat=2)])
    tables.greedy[:] = np.where(states == 3, 3, 0).T.ravel()  # each heeds only its own last bid
    tables.records["state"] = 15
    assert game.judged(tables).deterred == 0


@numba.njit
def play_on(profits, tables, first, count):
    for iteration in range(first, first + count):
        one, other = tables.records[0], tables.records[1]
        one.payoff = profits[one.choice, other.choice]
        other.payoff = profits[other.choice, one.choice]
        learn_and_choose(tables, iteration, 0.0)
        if tables.steady[0] >= 100_000:
            return True
    return False


def calvano(seed, discount):
    """The profit gain, and whether it is called collusion."""
    room = (MONOPOLY[0] - NASH[0]) / 10
    prices = np.linspace(NASH[0] - room, MONOPOLY[0] + room, 15)
    appeal = np.exp((2 - prices) / 0.25)
    profits = ((prices - 1) * appeal)[:, None] / (1 + appeal[:, None] + appeal)
    game, keys = Symmetric(profits), {"learning_rate": 0.15, "decay": math.exp(-4e-6)}
    (tables, groups), first = game.agents(np.random.default_rng(seed), discount=discount, **keys), 1
    while not play_on(profits, tables, first, count := draw_ahead(tables, groups, 10**9)):
        first += count
    found = game.judged(tables)
    return (found.joint_profit / 2 - NASH[1]) / (MONOPOLY[1] - NASH[1]), found.colludes


@pytest.mark.parametrize(
    "seeds, within", [(8, 0.12), pytest.param(100, 0.04, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_calvanos_sellers_collude_only_if_they_look_ahead(seeds, within):
    """One seed's standard deviation is 0.11."""
    gain, colluding = np.mean([calvano(seed, 0.95) for seed in range(seeds)], axis=0)
    print(f"profit gain {gain:.3f}; called collusion {colluding:.2f}")
    assert gain == approx(0.85, abs=within) and colluding > 0.6
    gain, colluding = np.mean([calvano(seed, 0) for seed in range(seeds // 4)], axis=0)
    assert gain < 0.4 and colluding == 0


PIVOTAL = {
    "generators.g3.online": False,
    "strategies.0.generators": ["g1", "g2"],
    "strategies.0.grid": {"low": 20, "high": 100, "points": 6},
    "market": {"settlement": "nodal", "price_cap": 100},
}


@pytest.mark.parametrize("seeds", [6, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "control", [{"strategies.0.discount": 0}, {"strategies.0.memory": 0}, PIVOTAL]
)
def test_those_who_cannot_collude_are_never_said_to(control, seeds):
    market = scenario("collusion", control | {"stop.iterations": 100_000})
    settlements = ["nodal"] if control is PIVOTAL else ["pay_as_bid", "nodal"]
    table = bidadj.sweep(market, {"market.settlement": settlements}, seeds=seeds, jobs=1).table
    verdicts = table.colludes.dropna()  # a seed that has not settled gets none
    assert set(verdicts) == {0} and len(verdicts) > 0.8 * len(table)
    if control is PIVOTAL:
        assert list(table.nash_profit) == approx([70 * 80] * seeds)
        assert set(table.learning_verdict) == {"market_power"}


@pytest.mark.parametrize("settlement, prices", [("pay_as_bid", [20, 24]), ("nodal", [20, 28])])
def test_the_one_shot_prices_of_the_shipped_grid(settlement, prices):
    changes = {"market.settlement": settlement, "stop.iterations": 50}
    learning = play("collusion", changes).summary["learning"]
    assert learning["nash_price"] == approx(prices)
    assert learning["nash_profit"] == approx([70 * (price - 20) for price in prices])
    most = learning["nash_profit"][1]
    assert learning["collusion_index"] == approx((learning["joint_profit"] - most) / (1400 - most))


def learners(market, iterations=20_000, **keys):
    strategy = {"generators": "all", "kind": "q_learning", **keys}
    return bidadj.run(market | {"strategies": [strategy], "stop": {"iterations": iterations}})


def test_cournot_is_market_power_and_bertrand_is_competitive():
    market = one_bus(0, *[{"cost": {"c": 4}, "max": 30}] * 2, market={"offers": "quantity"})
    market["demand"] = {1: {"intercept": 40, "slope": 1}}
    run = learners(market, grid=[6, 9, 12, 18], exploration=1)
    learning = run.summary["learning"]
    assert learning["nash_profit"][1] == approx(2 * 12**2) and learning["profit_gain"] > 0.8
    assert learning["collusion_index"] == approx(0, abs=0.05) and not learning["colludes"]
    assert "one-shot market power" in run._repr_html_()
    assert len(run.plot("undercut").axes) == 2

    bertrand = one_bus(10, *[{"cost": {"c": 4}, "max": 30}] * 3)
    assert learners(bertrand, grid=[4, 4.1, 9]).summary["learning"]["verdict"] == "competitive"


def test_with_no_pure_equilibrium_the_mixed_one_counts():
    market = one_bus(70, *[{"cost": {"c": 20}, "max": 50}] * 2)
    learning = learners(market, 50, grid={"low": 20, "high": 100, "points": 81}).summary["learning"]
    assert learning["nash_profit"] == approx([3200, 3200], rel=0.02)


def test_three_tied_sellers_get_a_third_each():
    market = one_bus(90, *[{"cost": {"c": 10}, "max": 100}] * 3)
    learning = learners(market, 50, grid=[12, 15]).summary["learning"]
    # At 15 each would get 150, and undercutting earns 180. With half, 15 would be Nash too.
    assert learning["nash_price"] == approx([12, 12])


@pytest.mark.slow
def test_in_a_moving_market_the_price_is_of_the_last_half(tmp_path):
    (tmp_path / "day.csv").write_text("scale\n1.6\n0.4\n1\n")
    market = one_bus(60, *[{"cost": {"c": c}, "max": 50} for c in (10, 20, 20)])
    market["load_profile"] = {"file": str(tmp_path / "day.csv"), "hold": 1, "repeat": True}
    run = learners(market, 600, grid=[20, 30])
    late, learning = run.convergence[300:], run.summary["learning"]
    assert learning["mean_price"] == approx(late.payment.sum() / late.load.sum())
    assert learning["competitive_price"] == approx((96 * 20 + 24 * 10 + 60 * 20) / 180)
    assert learning["joint_profit"] == approx(run.payoffs[300:].sum(axis=1).mean())
    assert 0 < learning["profit_gain"] < 1
    assert learning["colludes"] is None and "market changes" in learning["untested_because"]


def test_a_game_that_is_too_large_gets_no_index_and_no_verdict():
    run = learners(one_bus(90, *[{"cost": {"c": 10}, "max": 20}] * 8), 50)
    learning = run.summary["learning"]
    assert [learning[key] for key in ("nash_profit", "collusion_index", "colludes")] == [None] * 3
    assert "not tested: the one-shot game has 1e9 profiles" in in_one_line(run._repr_html_())


@pytest.mark.slow
def test_the_shipped_study_has_its_controls_and_wilson_intervals(cli):
    options = "--seeds", 5, "--iterations", 60_000, "--jobs", 1, "--out", "study", "--report"
    said = cli("sweep", "configs/collusion.yaml", *options).stdout
    assert "0.00 [0.00,0.43]" in said
    points = json.loads(Path("study/summary.json").read_text())["points"]
    assert len(points) == 8 and "stop.iterations" not in points[0]["values"]
    shares = [point["figures"]["colludes"] for point in points]
    judged = [share for share in shares if share["count"]]  # of the seeds that settled
    assert len(judged) >= 4 and all(it["mean"] is None for it in shares if it not in judged)
    for share in judged:
        count = share["count"]
        wilson = binomtest(round(count * share["mean"]), count).proportion_ci(method="wilson")
        assert (share["low"], share["high"]) == approx(tuple(wilson))


def test_a_rival_that_keeps_answering_leaves_no_one_game_to_test():
    strategies = [
        {"generators": "g1", "kind": "exp3", "grid": [25, 30, 40]},
        {"generators": "g2", "kind": "best_response"},
    ]
    market = one_bus(40, *[{"cost": {"c": 20}, "max": 50}] * 2, strategies=strategies)
    learning = bidadj.run(market | {"stop": {"iterations": 200}}).summary["learning"]
    assert learning["colludes"] is None and "of g2 keep changing" in learning["untested_because"]


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"stop.iterations": 2000}, "too few for 6 offers in 216 states"),
        ({"stop.iterations": 20_000, "market.settlement": "nodal"}, "a favourite offer changed"),
    ],
)
def test_learners_that_have_not_settled_get_no_verdict(changes, why):
    learning = play("collusion", changes).summary["learning"]
    assert learning["verdict"] is None and learning["colludes"] is None
    assert why in learning["untested_because"]
