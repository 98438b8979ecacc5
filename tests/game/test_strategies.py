"""Deviants, coalitions, learners and plug-ins."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import IEEE9, ROOT, play, scenario, start, wide

import bidadj

PLUGIN = """\
from bidadj import Strategy


class Mine(Strategy):
    kind = "mine"

    def bid(self, view):
        return 4 if view.iteration < 7 else {}
"""
MINE = "strategies=[{generators: [g1], kind: mine}]"


def deviating(*strategies, **changes):
    return play("ieee9", {"strategies": list(strategies), **changes})


def test_coalitions_play_at_once_and_from_their_own_start():
    results = deviating(
        {"generators": ["g1", "g3"], "kind": "fixed", "bid": {"g3": 2, "g1": 5}, "start": 100},
        {"generators": "g5", "kind": "random", "low": 1, "high": 2, "start": 200},
    )
    bids = wide(results, "bid")
    assert (bids[:99] == wide(play(), "bid")[:99]).all()
    assert (bids[99:, [0, 2]] == [5, 2]).all()
    assert (bids[199:, 4].min(), bids[199:, 4].max()) == approx((1, 2), abs=0.03)


def test_a_markup_is_on_the_rule_and_does_not_compound():
    results = deviating({"generators": "g4", "kind": "markup", "factor": 1.1, "amount": 0.02})
    ruled = (wide(results, "bid")[:, 3] - 0.02) / 1.1
    step = 0.01 * (wide(results, "allocation")[:, 3] - (ruled - 0.8) / 0.2)
    assert ruled == approx(np.r_[8.4827, (ruled + step)[:-1]])


def test_undercut_follows_the_rivals_bid_of_the_same_iteration():
    bids = wide(play("ieee9_collusion"), "bid")
    under = 0.99 * bids[:, 1] >= 3.813903
    assert 0 < under.sum() < len(under)
    assert (bids[under, 0] == 0.99 * bids[under, 1]).all()
    assert ((bids[~under, 0] > 3.8139) & (bids[~under, 0] < 4.814)).all()


def test_a_ratchet_rises_while_dispatched():
    results = deviating({"generators": "g4", "kind": "ratchet", "up": 0.01, "down": 0.03})
    bids, dispatched = wide(results, "bid")[:, 3], wide(results, "allocation")[:-1, 3] > 0
    assert bids[1:] == approx(bids[:-1] * np.where(dispatched, 1.01, 0.97))


def test_a_rotation_takes_turns_at_winning():
    results = deviating({"generators": ["g1", "g2"], "kind": "rotation", "bid": 50, "turn": 2})
    assert list(wide(results, "allocation")[:6, 0]) == [1.5, 1.5, 0, 0, 1.5, 1.5]
    assert results.summary["incentives"]["g2"]["gain"] == approx(35, abs=1)


def test_incentives_compare_with_the_same_seed_under_the_rule():
    changes = {"stepsize": {"kind": "uniform", "low": 0.001, "high": 0.02}, "seed": 3}
    cheat = deviating({"generators": "g4", "kind": "markup", "factor": 1.2}, **changes)
    usual, g4 = play("ieee9", changes), cheat.summary["incentives"]["g4"]
    assert g4["mean_payoff"] == approx(wide(cheat, "payoff")[250:, 3].mean())
    assert g4["conforming_payoff"] == approx(wide(usual, "payoff")[250:, 3].mean())
    change = cheat.convergence.payment - usual.convergence.payment
    assert g4["payment_change"] == approx(change[250:].mean())
    assert g4["equilibrium_payoff"] == approx(0.497169, abs=1e-6)
    assert g4["equilibrium_payoff"] <= g4["u_max_lower"] <= g4["u_max_upper"]


def test_a_payoff_inside_the_bracket_is_undecided():
    results = deviating({"generators": ["g1", "g2"], "kind": "fixed", "bid": {"g1": 7, "g2": 8}})
    g1 = results.summary["incentives"]["g1"]
    assert g1["u_max_lower"] < 1.5 * 7 - 5.4975 < g1["u_max_upper"]
    assert g1["verdict"] == "undecided"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["exp3", "roth_erev", "q_learning"])
def test_a_learner_comes_to_prefer_the_best_bid(kind, seed):
    """The rival bids 5.2, so 5 earns 1.5 · 5 − 5.4975, and any higher bid earns nothing."""
    grid = [3, 4, 5, 6, 7]
    results = deviating(
        {"generators": "g1", "kind": kind, "grid": grid, "regret": grid},
        {"generators": "g2", "kind": "fixed", "bid": 5.2},
        {"generators": ["g3", "g5"], "kind": "fixed", "bid": 2},
        seed=seed,
        stop={"iterations": 3000},
    )
    assert (wide(results, "bid")[2000:, 0] == 5).mean() > 0.7
    regret = results.summary["incentives"]["g1"]["regret"]
    assert regret["best_bid"] == 5
    assert regret["total"] == approx((2.0025 - wide(results, "payoff")[:, 0]).sum())
    if kind == "exp3":
        after = regret["average_after"]
        assert after["100"] > after["1000"] > regret["average"]


def test_a_strategy_sees_only_its_members():
    seen = {}

    class Spy(bidadj.Strategy):
        kind = "spy"

        def bid(self, view):
            seen.update({name: getattr(view, name) for name in dir(view) if hasattr(view, name)})
            return view.rule_bids

    results = deviating({"generators": ["g3", "g2"], "kind": "spy"})
    assert not any(name.startswith(("outsider", "equilibrium")) for name in seen)
    assert list(seen["costs"].quadratic) == [0.085, 0.095]
    assert list(seen["last_allocation"]) == list(wide(results, "allocation")[-1, [2, 1]])
    assert results.iterations.equals(play().iterations)


def test_the_example_plugin(cli):
    example = ROOT / "examples" / "shade.py"
    assert len(example.read_text().splitlines()) < 25
    options = IEEE9, "--plugin", example, "--set", "strategies=[{generators: g1, kind: shade}]"
    assert cli("run", *options, "--json").json["incentives"]["g1"]["strategy"] == "shade"
    said = cli("run", *options, "--set", "strategies.0.margin=-1", status=2).stderr
    assert "strategies.0.margin is -1" in said


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("1 / 0", "failed in iteration 7: ZeroDivisionError: division by zero (mine.py, line 8)"),
        ("float('nan')", "bid nan in iteration 7"),
        ("-1", "bid -1 in iteration 7"),
        ("None", "bid None in iteration 7"),
        ("[1, 2]", "bid [1, 2] in iteration 7"),
        ("view.outsider_bids[0]", "must declare needs = ('outsider_bids',)"),
    ],
)
def test_a_faulty_plugin_is_named_with_the_iteration(cli, answer, message):
    Path("mine.py").write_text(PLUGIN.format(answer))
    said = cli("run", IEEE9, "--plugin", "mine.py", "--set", MINE, status=2).stderr
    assert "the strategy mine of g1" in said and message in said


def test_a_plugin_from_an_entry_point(cli, monkeypatch):
    Path("mine.py").write_text(PLUGIN.format(5))
    (record := Path("mine-1.dist-info")).mkdir()
    (record / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[bidadj.strategies]\nmine = mine:Mine\n")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    process = start("run", IEEE9, "--set", MINE, "--set", "expect={final.bids.g1: 5}")
    assert "1 of 1 met" in process.communicate()[0]


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ([{"generators": "g1", "kind": "markup"}] * 2, "names g1 a second time"),
        ([{"generators": "g9", "kind": "markup"}], "g9, which is not a generator"),
        ([{"generators": "g1", "kind": "markupp"}], "Did you mean markup"),
        ([{"generators": ["g1", "g2"], "kind": "undercut"}], "no outsider at bus 1"),
        ([{"generators": ["g1", "g2"], "kind": "fixed", "bid": {"g1": 1}}], "a bid for each"),
    ],
)
def test_bad_strategies_are_refused(strategies, message):
    with pytest.raises(bidadj.InputError, match=message):
        scenario("ieee9", {"strategies": strategies})
