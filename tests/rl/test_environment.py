"""The environments keep to their libraries' interfaces, and play the game that `run` plays."""

import copy
import pickle
import runpy

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx
from support import ROOT, one_bus, scenario, wide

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


@pytest.mark.parametrize(
    "name, changes",
    [
        ("duopoly_cycle", {}),
        ("cournot", {}),
        ("collusion", {"load_noise": NOISY["load_noise"]}),
        *(("ieee9_dc", {"engine": engine}) for engine in ("simplex", "highs", "cvxpy")),
    ],
)
def test_a_copy_and_a_pickle_play_on_as_the_original_does(name, changes):
    def rewards(env, steps):
        return [env.step(env.action_space.high / (3 + k % 3))[1] for k in range(steps)]

    env = bidadj.environment(scenario(name, changes | {"stop.iterations": 30}), "g1")
    unused = pickle.loads(pickle.dumps(env))
    env.reset(seed=4), unused.reset(seed=4)
    assert rewards(env, 5) == rewards(unused, 5)
    copies = [copy.copy(env), pickle.loads(pickle.dumps(env)), env]
    first, second, third = (
        (rewards(each, 6), each.reset(), rewards(each, 6))[::2] for each in copies
    )
    assert first == second == third


def test_an_agent_may_see_the_coming_time_and_load(tmp_path):
    (tmp_path / "day.csv").write_text("time,load\n06:00,30\n06:30,80\n07:00,50\n")
    market = one_bus(1, *[{"cost": {"c": 5}, "max": 60}] * 2, stop={"iterations": 4})
    market["load_profile"] = {"file": str(tmp_path / "day.csv"), "hold": 1, "repeat": True}
    assert bidadj.environment(market, "g1").observation_space.shape == (3,)
    env = bidadj.environment(market, "g1", observe=["time", "load"])
    seen = [env.reset()[0], *(env.step([9])[0] for _ in range(3))]
    assert [list(each[3:]) for each in seen] == [[6, 30], [6.5, 80], [7, 50], [6, 30]]
    assert seen[-1] in env.observation_space
    with pytest.raises(bidadj.InputError, match="Did you mean load"):
        bidadj.environment(market, observe="loads")
    with pytest.raises(bidadj.InputError, match="Add a load_profile"):
        bidadj.environment(scenario(), observe="time")


def test_actions_reach_the_highest_bid_that_pays():
    market = one_bus(80, *[{"cost": {"c": 5}, "max": 60}] * 2, market={"lost_load": 3000})
    assert bidadj.environment(market, "g1").action_space.high == [3000]
    # On a triangle, a unit beside the load relieves a full line twice as much as shedding does.
    lines = [{"from": a, "to": b, "reactance": 1} for a, b in ("13", "12", "23")]
    lines[0]["limit"] = 10
    market |= {"network": {"model": "dc", "lines": lines}, "loads": {2: 90}}
    market["generators"] = [{"bus": bus, "cost": {"c": 5}, "max": 90} for bus in (3, 1)]
    best = bidadj.check_equilibrium(market, [5, 5]).generators.best_bid["g1"]
    assert bidadj.environment(market, "g1").action_space.high[0] >= best * (1 - 1e-9) > 5000
