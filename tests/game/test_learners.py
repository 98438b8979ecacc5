"""Learners in markets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import in_one_line, one_bus, play, scenario, wide

import bidadj
from bidadj.clearing.engines.reference import ReferenceEngine

SHORT = {"stop.iterations": 3000, "output.every": 1}


def test_learners_make_the_choices_that_the_first_release_made():
    """A digest of its bids. Later, exp3 magnifies a difference in the last bit of a sum."""
    kinds = {"g1": ("exp3", 3.5), "g4": ("roth_erev", 1), "g5": ("q_learning", 1.1)}
    strategies = [
        {"generators": name, "kind": kind, "grid": {"low": low, "high": low + 1, "points": 11}}
        for name, (kind, low) in kinds.items()
    ]
    results = play("ieee9", {"strategies": strategies, "stop.iterations": 2500})
    assert np.arange(1, 2501) @ wide(results, "bid")[:, [0, 3, 4]] == approx(
        [12470552.4, 4084447.5, 4705217.9], rel=1e-12
    )


class Plain(bidadj.Strategy):
    """The same as a fixed bid, but compiled code cannot know that."""

    kind = "plain"

    def bid(self, view):
        return 31


@pytest.mark.parametrize("settlement", ["pay_as_bid", "nodal"])
def test_compiled_and_remembered_clearings_change_nothing(settlement):
    learners = {"generators": ["g1", "g2"], "kind": "q_learning", "memory": 1, "start": 5}
    events = [
        {"at": 900, "generator": "g2", "online": False},
        {"at": 1500, "generator": "g2", "online": True},
    ]
    changes = SHORT | {"market.settlement": settlement, "events": events}
    compiled, plain = (
        play("collusion", changes | {"strategies": [learners, {"generators": "g3", **third}]})
        for third in ({"kind": "fixed", "bid": 31}, {"kind": "plain"})
    )
    pd.testing.assert_frame_equal(compiled.iterations, plain.iterations, check_exact=True)
    assert len(set(wide(compiled, "bid")[899:1499, 1])) == 1


def test_a_profile_is_cleared_once(monkeypatch):
    cleared, clear = [], ReferenceEngine.clear
    monkeypatch.setattr(ReferenceEngine, "clear", lambda *given: cleared.append(1) or clear(*given))
    strategies = [{"generators": "all", "kind": "exp3", "grid": [21, 30]}]
    changes = SHORT | {"engine": "cvxpy", "market.ties": "listed", "strategies": strategies}
    bidadj.run(scenario("collusion", changes), progress=lambda *_: cleared.append(0))
    assert sum(cleared[: len(cleared) - cleared[::-1].index(0)]) == 2**3


def test_the_competitive_price_is_the_nodal_one_under_any_settlement():
    """All the load of ieee9 stands where the price is 3.8139."""
    learning = play("ieee9_learners", {"stop.iterations": 20}).summary["learning"]
    assert learning["competitive_price"] == approx(3.8139, rel=1e-4)


def test_grids_follow_costs_and_the_format():
    def offers(name, column, changes=None, **keys):
        strategies = [{"generators": "all", "kind": "exp3", **keys}]
        table = wide(play(name, SHORT | {"strategies": strategies} | (changes or {})), column)
        return [sorted(set(each)) for each in table.T]

    dearer = {"generators.g2.cost.c": 30}
    grid = {"low": 1, "high": 2, "points": 3, "times": "cost"}
    assert offers("collusion", "bid", dearer, grid=grid)[:2] == [[20, 30, 40], [30, 45, 60]]
    assert offers("collusion", "bid", dearer)[1] == approx(np.linspace(30, 60, 15))
    assert offers("cournot", "capacity", grid=[1, 2]) == [[1, 2], [1, 2]]
    shares = {"bid": [30, 40], "capacity": {"low": 0.8, "high": 1, "points": 2, "times": "max"}}
    assert offers("duopoly_cycle", "capacity", grid=shares) == [[40, 50], [40, 50]]


def test_a_firm_learns_from_its_joint_profit():
    strategies = [{"generators": "acme", "kind": "q_learning", "grid": [25, 30, 40]}]
    changes = SHORT | {
        "firms": {"acme": ["g1", "g2", "g3"]},
        "strategies": strategies,
        "strategies.0.decay": 0.99,
    }
    together = play("collusion", changes)
    assert (np.ptp(wide(together, "bid"), axis=1) == 0).all()
    assert together.summary["learning"]["profit_gain"] == approx(1, abs=0.01)
    assert together.summary["learning"]["undercut"] is None
    assert (
        play("collusion", changes | {"strategies.0.alone": True}).summary["learning"]["profit_gain"]
        < 0.7
    )


def test_play_stops_once_no_favourite_has_changed():
    changes = {"stop.greedy_steady": 500, "strategies.0.decay": 0.999, "stop.iterations": 10**6}
    summary = play("collusion", changes).summary
    assert summary["stop_reason"] == "greedy_steady" and summary["learning"]["steady_for"] == 500
    assert 500 < summary["iterations"] < 10**5


def test_the_cycle_is_what_is_played_once_exploring_has_ended():
    changes = {"stop.iterations": 60_000, "strategies.0.decay": 0.9995, "output.every": 1}
    results = play("collusion", changes | {"strategies.0.state": "bids"})
    learning, bids = results.summary["learning"], wide(results, "bid")
    cycle = learning["cycle"]
    assert {tuple(each.values()) for each in cycle["offers"]} == {
        tuple(row) for row in bids[-cycle["length"] :]
    }
    assert learning["profit_gain"] == approx((learning["mean_price"] - 20) / 20)
    paid = results.convergence.payment.to_numpy() / 70
    assert learning["price_path"]["prices"][:2] == approx(
        [paid[:512].mean(), paid[512:1024].mean()]
    )


def test_a_sweep_draws_the_price_with_no_tables(cli):
    options = (
        "--vary",
        "market.settlement=pay_as_bid,nodal",
        "--seeds",
        3,
        "--iterations",
        2000,
        "--jobs",
        1,
        "--set",
        "strategies.0.state=price",
    )
    said = cli("sweep", "configs/collusion.yaml", *options, "--out", "out", "--report").stdout
    assert "profit gain" in in_one_line(said) and Path("out/figures/price.png").is_file()
    band = bidadj.read_results("out").summary["points"][0]["price_band"]
    assert np.less_equal(band["low"], band["high"]).all() and 20 < band["mean"][0] < 40


@pytest.mark.parametrize(
    "setting, mend",
    [
        ("strategies.0.memory=9", "needs a table of 1.72e+14 GB"),
        ("strategies.0.grid.times=max", "Use cost"),
        ("strategies.0.grid={slope: [1, 2]}", "to supply_function"),
        ("strategies.0.grid.points=1", "Make it 2 or more"),
        ("strategies.0.discount=1", "less than 1"),
    ],
)
def test_bad_input_names_the_mend(cli, setting, mend):
    assert mend in cli("validate", "configs/collusion.yaml", "--set", setting, status=2).stderr


def test_tables_that_the_process_cannot_have_get_a_message(monkeypatch):
    monkeypatch.setattr("bidadj.scenario.checks.learners._memory", lambda: 10**18)
    learners = {"generators": "all", "kind": "q_learning", "memory": 7, "grid": [*range(10)]}
    market = one_bus(5, *2 * [{"cost": {"c": 1}, "max": 9}], strategies=[learners])
    with pytest.raises(bidadj.InputError, match=r"tables need .* GB.*Use state: price"):
        bidadj.run(market)
