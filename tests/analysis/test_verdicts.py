"""Each verdict is true as a newcomer would read it."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from pytest import approx
from support import IEEE9, in_one_line, one_bus, play, values, wide

import bidadj

COAL, GAS = ({"cost": {"a": 0.02, "c": c}, "max": 90} for c in (20, 21))


def summary_of(market):
    return bidadj.run(market).summary


def write(market, name="market.yaml"):
    Path(name).write_text(yaml.safe_dump(market))
    return name


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "converged"),
        ({"stepsize": "own_cost", "stop.iterations": 5000}, "converged"),
        ({"stop.relative_gap": 1e-3, "stepsize": "own_cost"}, "converged"),
        ({"stop.relative_gap": 2, "stepsize": 0.002}, "converging"),
        ({"stop.bid_change": 1, "stepsize": 1e-5}, "too_short"),
        ({"stepsize": 1e-5}, "converging"),
        ({"stepsize": 0.5}, "oscillating"),
        ({"stop.iterations": 9}, "too_short"),
        ({"disturbance": {"kind": "proportional", "factor": 2}}, "diverged"),
        (
            {"disturbance": {"kind": "proportional", "factor": 0.11}, "stop.iterations": 60},
            "diverged",
        ),
    ],
)
def test_the_verdict_on_convergence(changes, verdict):
    assert play("ieee9", changes).summary["convergence"]["verdict"] == verdict


@pytest.mark.parametrize("stepsize", ["1e-6", "0.5", "own_cost"])
def test_settling_is_printed_only_where_the_distance_fell_and_stayed(cli, stepsize):
    assert "settled" not in cli("run", IEEE9, "--set", f"stepsize={stepsize}").stdout


def test_the_papers_summary_fits_a_screen_and_leads_with_the_verdict(cli):
    lines = cli("run", IEEE9).stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    assert "converged" in lines[1] and "11.977" in " ".join(lines[2:4])


def test_linear_costs_that_start_at_the_equilibrium_say_how_to_start_elsewhere(cli):
    printed = in_one_line(cli("run", "pglib_opf_case14_ieee").stdout)
    assert "started at the competitive ones" in printed and "initial_bids: random" in printed
    moved = cli("run", "pglib_opf_case14_ieee", "--set", "initial_bids=random", "--json").json
    assert moved["convergence"]["verdict"] == "converged"


def test_the_theorem_is_not_called_kept_before_its_radius_is_due(cli):
    theory = play("ieee9", {"stepsize": 4e-4}).summary["theory"]
    assert theory["applies"] and theory["latest_entry"] > 500 and theory["bound_held"] is None
    assert "too soon to tell" in in_one_line(cli("run", IEEE9, "--set", "stepsize=4e-4").stdout)


@pytest.mark.parametrize("stepsize", [4e-4, {"kind": "uniform", "low": 1e-4, "high": 4e-4}])
def test_incentives_are_undecided_while_even_followers_are_on_their_way(stepsize):
    changes = {"stepsize": stepsize, "strategies": [{"generators": "g5", "kind": "markup"}]}
    incentive = play("ieee9", changes).summary["incentives"]["g5"]
    assert incentive["verdict"] == "undecided" and "no deviants" in incentive["undecided_because"]


@pytest.mark.parametrize("order", [1, -1])
def test_any_bid_within_an_open_price_is_at_the_equilibrium(order):
    costs = {"low": 8, "twin": 8, "high": 40}
    units = [{"name": name, "cost": {"c": c}, "max": 30} for name, c in costs.items()]
    strategy = {"generators": "low", "kind": "fixed", "bid": 25}
    summary = summary_of(one_bus(60, *units[::order], strategies=[strategy]))
    assert summary["final"]["distance"] == 0
    low = summary["incentives"]["low"]
    assert (low["verdict"], low["gain"], low["u_max_lower"]) == ("none", 17 * 30, 32 * 30)


def test_a_flexible_load_is_judged_at_the_price_that_it_would_pay():
    flexible = {"cost": {"c": 60}, "min": -20, "max": 0}
    strategy = {"generators": "g3", "kind": "fixed", "bid": 23}
    incentive = summary_of(one_bus(80, COAL, GAS, flexible, strategies=[strategy]))["incentives"]
    assert incentive["g3"]["equilibrium_payoff"] == approx(20 * (60 - 22.5))
    assert incentive["g3"]["verdict"] == "none"


@pytest.mark.parametrize("model", ["transport", "dc"])
def test_rounding_does_not_count_as_being_dispatched(model):
    market = {
        "network": {"model": model, "lines": [{"from": 1, "to": 2, "reactance": 1}]},
        "loads": {1: 0.4, 2: 0.2},
        "generators": [{"bus": 1, "cost": {"c": c}, "max": 0.6} for c in (5, 12)],
        "strategies": [{"generators": "g2", "kind": "ratchet"}],
    }
    results = bidadj.run(market)
    assert 0.4 + 0.2 > 0.6
    assert not wide(results, "allocation")[:, 1].any() and (wide(results, "bid")[:, 1] == 12).all()


def test_the_gain_of_every_member_and_of_the_coalition_comes_before_the_papers_verdict(cli):
    summary = play("ieee9_collusion").summary
    gains = [each["gain"] for each in summary["incentives"].values()]
    assert min(gains) < 0 and summary["coalitions"][0]["gain"] == approx(sum(gains))
    printed = cli("run", "configs/ieee9_collusion.yaml").stdout
    assert (
        printed.index(f"g1 {gains[0]:.3g}") < printed.index("together") < printed.index("would not")
    )


def test_a_sweep_over_who_deviates_shows_everyone(cli):
    who = "strategies.0.generators=g1,g2,g3,g4,g5,g6"
    printed = cli("sweep", "configs/ieee9_deviant.yaml", "--vary", who, "--jobs", 1, "--out", "o")
    table = bidadj.read_results("o").table
    gains = {f"g{n}": table[f"g{n}.gain"].max() for n in range(1, 7)}
    assert all(printed.stdout.count(f"{name} {gain:.3g}") == 2 for name, gain in gains.items())
    assert printed.stdout.split("best gain")[1].split()[0] == max(gains, key=gains.get)


def test_a_high_bid_does_not_widen_the_tolerance():
    units = [{"cost": {"c": c}, "max": 50} for c in (20, 20, 19)]
    found = bidadj.check_equilibrium(one_bus(50, *units), [20, 20, 1e6])
    assert not found.nash and found.generators.gain["g3"] == approx(50)


def test_a_minimum_is_not_called_scarcity(cli):
    printed = cli("check-equilibrium", write(one_bus(50, COAL | {"min": 10}, GAS)), status=1).stdout
    assert "must run   g1 for 10" in printed and "elsewhere" not in printed


def test_a_check_says_that_it_leaves_strategies_out(cli):
    assert (
        "strategies play no part" in cli("check-equilibrium", "configs/ieee9_deviant.yaml").stderr
    )


def test_reactances_under_the_default_model_get_a_note(cli):
    market = one_bus(50, COAL) | {"network": {"lines": [{"from": 1, "to": 2, "reactance": 0.1}]}}
    assert "set network.model to dc" in cli("opf", write(market)).stderr
    assert not cli("opf", write(market), "--set", "network.model=transport").stderr


def test_a_negative_price_in_a_later_stretch_gets_its_note():
    wind = {"cost": {"c": -10}, "max": 40}
    summary = summary_of(one_bus(90, COAL, wind, events=[{"at": 500, "loads": {1: 30}}]))
    assert summary["convergence"]["verdict"] == "oscillating"
    assert "from iteration 500, bids cannot be negative" in summary["notes"][0]


def test_a_gap_of_zero_is_efficient_also_for_a_linear_cost_that_serves_all():
    market = one_bus(40, {"cost": {"c": 5}, "initial_bid": 8}, {"cost": {"c": 9}})
    results = bidadj.run(market | {"stop": {"iterations": 1}})
    assert results.summary["final"]["gap"] > 0
    assert not bidadj.check_equilibrium(market, results).efficient


@pytest.mark.parametrize(
    "idle",
    [
        {"cost": {"c": 3000}, "max": 100},
        {"cost": {"a": 0.1, "c": 1e9}, "max": 100},
        {"cost": {"c": -1e6}, "min": -1e-9, "max": 0},
    ],
)
def test_a_unit_that_is_priced_out_leaves_the_default_stepsize_alone(idle):
    alone, beside = (bidadj.run(one_bus(100, COAL, GAS, *more)) for more in ([], [idle]))
    assert wide(beside, "bid")[:, :2] == approx(wide(alone, "bid"))


def test_a_maximum_that_cannot_bind_leaves_the_default_stepsize_alone():
    imports = {"cost": {"c": 21.5}, "initial_bid": 30}
    free, slack = (bidadj.run(one_bus(100, COAL, GAS, imports | m)) for m in ({}, {"max": 5000}))
    assert (wide(free, "bid") == wide(slack, "bid")).all()
    assert slack.summary["final"]["relative_gap"] < 1e-3


@pytest.mark.parametrize(
    ("source", "optimal", "cleared", "of_the_mean"),
    [
        ("ieee9", 11.9709, approx(12.5451, abs=5e-5), approx(11.9715, abs=5e-5)),
        ("case30", 565.206, approx(654, abs=1), approx(565.206, abs=1e-3)),
        ("case118", 125_947.88, approx(146_400, abs=200), approx(125_947.92, abs=0.03)),
    ],
)
def test_the_allocations_cost_more_than_their_mean(source, optimal, cleared, of_the_mean):
    accounts = (play() if source == "ieee9" else bidadj.run(source)).summary["accounts"]
    assert (
        accounts["production_cost"] == cleared and accounts["mean_allocation_cost"] == of_the_mean
    )
    assert accounts["competitive"]["production_cost"] == approx(optimal, rel=5e-6)


def test_the_competitive_accounts_of_matpowers_five_buses():
    accounts = bidadj.run("case5").summary["accounts"]
    money = "consumer_payment", "generator_revenue", "congestion_rent"
    assert [accounts[key] for key in money] == approx([17_479.90, 17_479.90, 0], abs=0.01)
    nodal = [accounts["competitive"][key] for key in money]
    assert nodal == approx([32_892.44, 17_935.15, 14_957.29], abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"stop.iterations": 1},
        {"stop.iterations": 12_345},
        {"stop.iterations": 10**6, "stop.relative_gap": 1e-6, "stepsize": "own_cost"},
        {
            "events": [{"at": 333, "load_scale": 0.9}],
            "load_noise": {"kind": "uniform", "spread": 0.1},
        },
    ],
)
def test_the_accounts_are_the_means_of_the_tables(changes):
    results = play("ieee9", changes)
    accounts, played = results.summary["accounts"], results.summary["iterations"]
    middle = (333 + 168 // 2) if "events" in changes else 1 + played // 2
    assert middle <= accounts["late_from"] <= middle * (1.07 if "stepsize" in changes else 1)
    bids, allocation, payoff = (
        wide(results, name)[accounts["late_from"] - 1 :] for name in ("bid", "allocation", "payoff")
    )
    assert values(accounts["allocation"]) == approx(allocation.mean(axis=0))
    assert values(accounts["profit"]) == approx(payoff.mean(axis=0))
    assert accounts["mean_price"] == approx(np.sum(bids * allocation) / allocation.sum())
    assert accounts["production_cost"] == approx((bids * allocation - payoff).sum(axis=1).mean())


@pytest.mark.parametrize(("cap", "is_noted"), [(25, True), (26, False)])
def test_a_cap_that_ties_a_dear_unit_with_the_price_is_noted(cap, is_noted):
    units = {"cost": {"c": 40}, "max": 100}, {"cost": {"c": 25}, "max": 200}
    summary = bidadj.run(one_bus(100, *units, market={"price_cap": cap})).summary
    assert ("g1 cannot bid above that price" in str(summary["notes"])) == is_noted
    assert (summary["closing"]["cost"] > 2501) == is_noted
