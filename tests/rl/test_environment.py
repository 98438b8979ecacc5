"""The environments keep to their libraries' interfaces, and play the game that `run` plays."""

import runpy

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx
from support import ROOT, scenario, wide

import bidadj

NOISY = {"load_noise": {"kind": "gaussian", "std": 0.01}, "stop.iterations": 60}


@pytest.mark.parametrize(
    "name, changes", [("ieee9", NOISY), ("duopoly_cycle", {"stop.iterations": 20})]
)
@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|not having a spec)")
def test_the_libraries_own_checks_pass(name, changes):
    market = scenario(name, changes)
    parallel_api_test(bidadj.environment(market), num_cycles=100)
    parallel_seed_test(lambda: bidadj.environment(market, ["g1"]), num_cycles=100)
    check_env(bidadj.environment(market, "g2"))


@pytest.mark.parametrize(
    "name, changes, agents",
    [
        ("ieee9", {"firms": {"acme": ["g1", "g3"]}}, ["acme", "g6"]),
        ("ieee9_outage", {"load_noise": NOISY["load_noise"], "seed": 3}, "all"),
        ("ieee9_collusion", {}, ["g2"]),  # the colluders read its bid of the same iteration
        ("cournot", {}, ["g2"]),
    ],
)
def test_agents_that_follow_the_rule_reproduce_the_run(name, changes, agents):
    market = scenario(name, changes)
    env, steps = bidadj.environment(market, agents), []
    infos = env.reset()[1]
    while env.agents:
        seen, rewards, _, _, infos = env.step({each: infos[each]["rule_action"] for each in infos})
        steps.append((seen, rewards))
    results = bidadj.run(market)
    columns = (
        ["capacity", "allocation", "payoff", "price"]
        if name == "cournot"
        else ["bid", "allocation", "payoff"]
    )
    table = np.stack([wide(results, column) for column in columns], axis=2)
    for agent in env.possible_agents:
        units = [market.generators.index(unit) for unit in market.firms[agent]]
        observed = np.array([seen[agent] for seen, _ in steps])
        assert (observed == table[:, units].reshape(len(table), -1)).all()
        assert [rewards[agent] for _, rewards in steps] == approx(table[:, units, 2].sum(axis=1))


def test_actions_stop_at_the_limits_and_nonsense_is_refused():
    env = bidadj.environment(scenario("duopoly"), "g1")
    with pytest.raises(bidadj.InputError, match="Call reset"):
        env.step([50])
    env.reset()
    assert list(env.step([500])[0]) == [100, 20, 1600, 100]
    for action in ([np.nan], [1, 2], "high"):
        with pytest.raises(bidadj.InputError, match="Give a finite bid"):
            env.step(action)
    with pytest.raises(bidadj.InputError, match="Did you mean g1"):
        bidadj.environment(scenario("duopoly"), ["g11"])


def test_the_example_learns_to_bid_the_cap(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path("examples/bandit.py")
    assert "bid 100" in capsys.readouterr().out
