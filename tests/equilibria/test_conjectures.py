"""The equilibrium of a conjecture, against closed forms and a second solver, and its audit."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from markets import backwards, in_other_units, round_market
from pytest import approx
from scipy.optimize import minimize
from support import CONFIGS, in_one_line, one_bus, scenario, seeds, values

import bidadj
from bidadj.model.tolerances import CERTIFICATE

FIRMS = yaml.safe_load((CONFIGS / "grid_merger.yaml").read_text())["firms"]


def flat(*costs, size=1000):
    return [{"cost": {"c": cost}, "max": size} for cost in costs]


def with_a_curve(*units, **keys):
    market = {"market": {"settlement": "nodal"}, "demand": {1: {"intercept": 100, "slope": 1}}}
    return one_bus(0, *units, **market | keys)


def solved(market, conjecture, *firms, **options):
    summary = bidadj.find_equilibrium(market, *firms, conjecture=conjecture, **options).summary
    (play,) = summary["equilibria"]
    assert play["kind"] == "conjectural"
    return play


def write(name, market):
    Path(name).write_text(yaml.safe_dump(market, sort_keys=False))
    return name


def test_a_slope_suits_a_fixed_load(cli):
    name = write("m.yaml", one_bus(100, *flat(10, 20)))
    done = cli("find-equilibrium", name, "--conjecture", "{slope: 0.5}", "--out", "o")
    (play,) = bidadj.read_results("o").summary["equilibria"]
    assert play["outputs"] == approx({"g1": 60, "g2": 40}) and play["prices"] == approx({"1": 40})
    said = in_one_line(done.stdout)
    assert "paid as bid" not in said and said.index("not a Nash") < said.index("pay 4,000")
    chosen = "--conjecture", "{slope: 0.5}", "--set", "market.settlement=pay_as_bid"
    assert "paid as bid, but" in in_one_line(cli("find-equilibrium", name, *chosen).stdout)
    assert "no audit was made" in done.stderr and not play["gains"]


@pytest.mark.parametrize("theta", [0.25, 0.5, 1])
def test_each_markup_is_theta_times_the_output(theta):
    costs = np.array([10.0, 16, 19])
    play = solved(with_a_curve(*flat(*costs.tolist())), theta)
    price = (100 * theta + costs.sum()) / (theta + 3)
    assert play["mean_price"] == approx(price)
    outputs = (price - costs) / theta
    assert values(play["outputs"]) == approx(outputs)
    assert play["is_nash"] == (theta == 1)
    best = ((100 - outputs.sum() + outputs - costs) / 2) ** 2
    assert values(play["gains"]) == approx(best - (price - costs) * outputs, abs=0.01)


def test_each_firm_may_have_its_own_and_the_rest_take_the_price():
    units = *flat(10, 10), {"cost": {"a": 0.5, "c": 10}, "max": 100}
    play = solved(with_a_curve(*units), {"g1": 1, "g2": {"slope": 0.5}})
    assert play["outputs"] == approx({"g1": 18, "g2": 36}) and play["mean_price"] == approx(28)
    assert play["slopes"] == approx({"g1": 1, "g2": 0.5})


def test_contracts_count_and_a_transmission_right_does_not():
    market = with_a_curve(*flat(10, 10), network={"lines": [{"from": 1, "to": 2}]})
    forward, right = {"quantity": 30, "price": 20, "bus": 2}, {"quantity": 9, "from": 1, "to": 2}
    for contracts in ([forward], [forward, right]):
        play = solved(market | {"contracts": {"g1": contracts}}, 1)
        assert play["outputs"] == approx({"g1": 50, "g2": 20}) and play["is_nash"]
        assert play["profits"]["g1"] == approx(50 * 20 + 30 * (20 - 30))


def test_a_firm_on_two_islands_has_a_slope_on_each():
    market = {
        "network": {"buses": [1, 2]},
        "generators": [{"bus": bus, "cost": {"c": 10}, "max": 200} for bus in (1, 2)],
        "demand": {1: {"intercept": 100, "slope": 1}, 2: {"intercept": 50, "slope": 4}},
        "firms": {"A": ["g1", "g2"]},
    }
    assert solved(market, 1)["prices"] == approx({"1": 55, "2": 30})


def test_the_audit_shows_what_a_line_hides(cli):
    narrow = "--set", "network.lines.1-2.limit=0.5"
    for options, is_nash in (((), True), (narrow, False)):
        command = "find-equilibrium", "configs/cournot_line.yaml", "--conjecture", 1
        said = in_one_line(cli(*command, "--set", "network.lines.1-2.limit=0.6", *options).stdout)
        assert ("proves this a Nash equilibrium" in said) == is_nash
        assert ("not a Nash equilibrium" in said and "could add" in said) != is_nash
    said = in_one_line(cli(*command, "--no-audit").stdout)
    assert "unless an audit proves it one. It was not audited" in said and "could gain" not in said


def test_cournot_on_the_118_bus_case():
    market = {"network": {"case": "case118"}, "firms": FIRMS}
    market["market"] = {"offers": "quantity", "settlement": "nodal", "elasticity": 0.2}
    play, found = solved(market, 1), bidadj.find_equilibrium(market).summary
    assert play["mean_price"] == approx(65.63352, abs=1e-5) and play["is_nash"]
    assert found["competitive"]["mean_price"] == approx(39.38137, abs=1e-5)
    (nash,) = found["equilibria"]
    assert nash["exact"] and nash["outputs"] == approx(play["outputs"], rel=1e-5)
    assert found["stop_reason"] == "done"


@pytest.mark.slow
def test_on_the_congested_118_bus_case_one_firm_could_add_a_third():
    market = {"network": {"case": "pglib_opf_case118_ieee"}, "firms": FIRMS}
    play = solved(market | {"market": {"settlement": "nodal", "elasticity": 0.2}}, 1)
    assert play["mean_price"] == approx(48.24167, rel=CERTIFICATE) and play["is_nash"] is False
    assert play["gains"]["fir"] / play["profits"]["fir"] == approx(1 / 3, abs=0.05)


@pytest.mark.parametrize("seed", seeds(range(12), quick=3))
def test_on_one_bus_it_is_the_nash_searchs_and_a_second_solvers(seed):
    random = np.random.default_rng(seed)
    a, c, most = (random.choice(it, 4) for it in ([0, 0, 0.25], [0, 10, 10, 30], [10, 20, 80]))
    units = [{"cost": {"a": it[0], "c": it[1]}, "max": it[2]} for it in np.c_[a, c, most].tolist()]
    market = with_a_curve(*units, firms={"A": ["g1", "g2"]}, market={"offers": "quantity"})

    def by_firm(x):
        return np.array([x[0] + x[1], x[2], x[3]])

    def objective(x):
        return (a * x + c) @ x - (100 - x.sum() / 2) * x.sum() + by_firm(x) @ by_firm(x) / 2

    other = minimize(objective, most / 2, bounds=np.c_[0 * most, most], method="SLSQP", tol=1e-12)
    play, (nash,) = solved(market, 1), bidadj.find_equilibrium(market).summary["equilibria"]
    assert values(play["outputs"]) == approx(by_firm(other.x), abs=1e-3) and play["is_nash"]
    assert nash["profits"] == approx(play["profits"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(range(60), quick=8))
def test_whichever_features_meet(seed):
    """With no belief it is the optimum. With one, neither the order nor the units matter."""
    random, optimum = np.random.default_rng(seed), None
    while optimum is None:
        market = round_market(random, with_designs=True)
        with contextlib.suppress(bidadj.InfeasibleError):
            optimum = bidadj.solve_opf(market).summary
    try:
        taking = solved(market, 0, audit=False)
    except bidadj.InputError as error:
        assert "settlement does not pay" in str(error) or "mitigation to screen" in str(error)
        return
    assert taking["prices"] == approx(optimum["prices"]) and taking["welfare_loss"] == 0
    play = solved(market, {"slope": 0.5}, time_limit=10)
    assert play["welfare_loss"] >= -1e-6 and min(play["gains"].values(), default=0) >= 0
    changed = backwards(in_other_units(market, 7, 3))
    again = solved(changed, {"slope": 0.5 * 3 / 7}, audit=False)
    assert again["outputs"] == approx({k: 7 * it for k, it in play["outputs"].items()}, abs=1e-4)
    assert again["welfare_loss"] == approx(21 * play["welfare_loss"], abs=1e-3)


def a_day():
    Path("day.csv").write_text("time,load\n00:00,90\n00:30,150\n01:00,120\n01:30,60\n02:00,30\n")
    rules = {"settlement": "nodal", "elasticity": 0.5, "reference_price": 20}
    return one_bus(100, *flat(20, 20), market=rules, load_profile={"file": "day.csv", "hold": 9})


def test_every_period_is_solved_and_the_dearest_are_audited(cli):
    """Each curve runs from 60 through the load at 20, so two Cournot firms sell 2/3 of it."""
    command = "find-equilibrium", write("m.yaml", a_day()), "--conjecture", 1
    said = in_one_line(cli(*command, "--audit", 2, "--out", "o", "--report").stdout)
    results, loads = bidadj.read_results("o"), np.array([90, 150, 120, 60, 30])
    table, overall = results.stretches, results.summary["overall"]
    assert list(table.consumer_payment) == approx(loads * 2 / 3 * 100 / 3)
    assert list(table["price.1"]) == approx([100 / 3] * 5) and table.is_nash.count() == 2
    assert overall["consumer_payment"] == approx(table.consumer_payment.sum() / 2)
    assert overall["outputs"] == approx(dict.fromkeys(("g1", "g2"), loads.sum() / 6))
    assert list(results.firm_stretches.output) == approx(np.repeat(loads / 3, 2))
    assert "unless an audit proves it one. It does so in the 2 periods audited, of 5" in said
    assert results.figures == ["price"]
    assert "the audit proves this" in in_one_line(cli(*command, "--audit", "all").stdout)
    assert not cli(*command, "--periods", "first", "--json").json["stretches"]


def test_a_merger_is_set_against_the_same_beliefs(cli):
    write("three.yaml", with_a_curve(*flat(10, 10, 10)))
    write("two.yaml", {"extends": "three.yaml", "firms": {"A": ["g1", "g2"]}})
    for conjecture in ("1", "{A: 1, g3: 1}"):
        found = cli("find-equilibrium", "two.yaml", "--conjecture", conjecture, "--json").json
        assert found["change"]["consumer_surplus_change"] == approx((60**2 - 67.5**2) / 2)


def test_the_conjecture_can_be_varied(cli):
    vary = "--vary", "equilibrium.conjecture=0,1", "--jobs", 1, "--out", "o"
    said = cli("find-equilibrium", write("m.yaml", with_a_curve(*flat(10, 10))), *vary).stdout
    table = pd.read_csv("o/sweep.csv")
    assert list(table.mean_price) == approx([10, 40]) and table.welfare_change[1] == approx(-450)
    assert "is not a Nash one" in in_one_line(said)


@pytest.mark.parametrize(
    "options, mend",
    [
        (("--conjecture", 1), "Give the slope itself"),
        (("--conjecture", 2), "--conjecture: equilibrium.conjecture is no conjecture. Write a"),
        (("--conjecture", "{slope: -1}"), "slope of 0 or more"),
        (("--conjecture", "{nort: 1}"), "Did you mean north?"),
        (("--conjecture", "{north: 1}", "--firms", "north,south"), "has none for south"),
        (("--conjecture", 0, "--mixed"), "Leave out one of the two"),
        (("--conjecture", 0, "--audit", "some"), "is no number of periods"),
        (("--conjecture", 0, "--audit", 1, "--no-audit"), "Keep one"),
        (("--audit", 1), "Add --conjecture"),
        (("--conjecture", 0, "--set", "market={settlement: vcg, lost_load: 99}"), "to nodal"),
    ],
)
def test_bad_input_names_the_mend(cli, options, mend):
    said = cli("find-equilibrium", "configs/strategic.yaml", *options, status=2).stderr
    assert mend in in_one_line(said)


def test_the_saved_scenario_repeats_it(tmp_path):
    first = solved(scenario("cournot"), {"slope": 0.25}, audit=False, out=tmp_path)
    assert bidadj.find_equilibrium(tmp_path / "scenario.yaml").summary["equilibria"] == [first]


def test_a_firm_that_the_fixed_load_needs_leaves_the_audit_with_no_proof():
    def audited(load, **rules):
        market = with_a_curve(*flat(10, 10, size=100), loads={1: load})
        market["market"] |= rules
        summary = bidadj.find_equilibrium(market, conjecture=1).summary
        return summary["equilibria"][0]["is_nash"], "no upper limit" in str(summary["notes"])

    assert audited(50) == (None, True)  # each sells 46.7
    assert audited(50, lost_load=5000) == (False, False)
    assert audited(10) == (True, False)


def test_a_conjecture_notes_a_price_under_the_floor_and_a_curve_that_buys_nothing():
    def notes(**keys):
        market = with_a_curve(*flat(10, 10), **keys)
        return " ".join(bidadj.find_equilibrium(market, conjecture=1, audit=0).summary["notes"])

    assert not notes()
    assert "under market.price_floor" in notes(market={"settlement": "nodal", "price_floor": 50})
    curves = {1: {"intercept": 100, "slope": 1}, 2: {"intercept": 5, "slope": 0.01}}
    assert "buys nothing" in notes(demand=curves, network={"lines": [{"from": 1, "to": 2}]})


def test_a_line_that_can_carry_nothing_changes_no_belief():
    units = [{"bus": bus, "cost": {"c": 10}, "max": 2000} for bus in (1, 2)]
    curves = {1: {"intercept": 100, "slope": 1}, 2: {"intercept": 200, "slope": 0.1}}
    for line in ({"online": False}, {"limit": 0}):
        lines = {"lines": [{"from": 1, "to": 2} | line]}
        market = {"network": lines, "generators": units, "demand": curves}
        assert solved(market, 1)["prices"] == approx({"1": 55, "2": 105})


def test_an_option_is_not_also_varied(cli):
    command = "find-equilibrium", "configs/cournot_line.yaml", "--conjecture", 1
    done = cli(*command, "--vary", "equilibrium.conjecture=0,0.5", status=2)
    assert "--conjecture is given, but equilibrium.conjecture is varied too" in done.stderr
