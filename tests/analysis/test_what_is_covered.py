"""A conclusion covers all the firms and stretches that it seems to, or says which it does."""

import json
from pathlib import Path

import numpy as np
from pytest import approx
from support import in_one_line, one_bus

import bidadj

UNITS = [
    {"name": name, "bus": 1, "cost": {"c": cost}, "max": 50}
    for name, cost in (("north", 20), ("south", 30))
]
NODAL = {"settlement": "nodal", "price_cap": 100}


def said(cli, market):
    Path("market.yaml").write_text(json.dumps(market))
    return in_one_line(cli("run", "market.yaml", "--iterations", 40).stdout)


def test_firms_that_are_held_to_true_costs_are_not_said_to_be_at_an_equilibrium(cli):
    everyone = [{"generators": "all", "kind": "true_cost"}]
    market = one_bus(70, *UNITS, market=NODAL, strategies=everyone)
    assert "Nash equilibrium" not in said(cli, market)  # south would gain 1,400 at the cap

    market["strategies"] = [
        {"generators": "north", "kind": "true_cost"},
        {"generators": "south", "kind": "best_response"},
    ]
    assert "with north held to true costs" in said(cli, market)


def moving_market():
    """South sets the price for a quarter of an hour, and is idle for the hour that follows."""
    rows = [f"2031-01-01 00:{minute},{load}" for minute, load in (("00", 70), (15, 40), (45, 40))]
    Path("loads.csv").write_text("\n".join(["time,load", *rows]))
    return one_bus(
        70,
        *UNITS,
        market=NODAL,
        load_profile={"file": "loads.csv", "hold": 20},
        strategies=[{"generators": "south", "kind": "fixed", "bid": 90}],
        stop={"iterations": "profile"},
    )


def test_a_gain_over_a_profile_weighs_each_stretch_by_its_time(cli):
    market = moving_market()

    def overall_payoff(results):
        table = results.iterations.query("generator == 'south'")
        late = table.payoff.to_numpy().reshape(3, 20)[:, 10:].mean(axis=1)
        return np.average(late, weights=[15, 30, 30])

    deviating, conforming = bidadj.run(market), bidadj.run(market | {"strategies": []})
    south = deviating.summary["incentives"]["south"]
    assert south["overall_gain"] == approx(overall_payoff(deviating) - overall_payoff(conforming))
    assert south["overall_gain"] > 200 and south["gain"] == 0
    payments = [each.summary["overall"]["consumer_payment"] for each in (deviating, conforming)]
    assert south["overall_payment_change"] == approx(payments[0] - payments[1])


def test_a_sweep_over_a_profile_ranks_gains_and_prices_over_all_of_it(cli):
    Path("market.yaml").write_text(json.dumps(moving_market()))
    vary = "--vary", "strategies.south.bid=40,90"
    text = in_one_line(cli("sweep", "market.yaml", *vary, "--jobs", 1, "--report").stdout)
    assert "overall price" in text and "over all the periods" in text
    assert "at strategies.south.bid=90" in text
