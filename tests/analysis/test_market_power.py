"""Market power, against values worked out apart from the code, and brute force."""

from itertools import product
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from oracle import Oracle, cost, models, random_market, seeds
from pytest import approx
from support import in_one_line, one_bus, scenario

import bidadj

CAP = 9


def test_single_units_of_the_public_cases():
    """No line is full, so these follow from the rivals' supply curves alone."""
    found = bidadj.market_power("case30", cap=10)
    assert found.summary["hhi"] == approx(1855.6, abs=0.05)
    assert found.firms.gain.is_monotonic_decreasing and found.firms.exact.all()
    larger = bidadj.market_power("case118", cap=100)
    assert larger.summary["hhi"] == approx(339.3, abs=0.05)
    for study, name, figures, digits in (
        (found, "g2", (59.4046, 61.32334, 3.8551), 5e-5),
        (found, "g4", (8.7150, 10.1075, 3.8753), 5e-5),
        (larger, "g40", (5700.29790, 5812.05487, 39.76135), 5e-5),
    ):
        firm = study.summary["firms"][name]
        shown = firm["competitive_profit"], firm["best_profit"], firm["bids"][name]
        assert shown == approx(figures, abs=digits)


def test_a_firm_of_three_on_case30_and_the_scenario_that_plays_its_offers(cli):
    command = "market-power", "case30", "--cap", 10, "--set", "firms={acme: [g1, g2, g3]}"
    firm = cli(*command, "--firm", "acme", "--out", "out", "--json").json["firms"]["acme"]
    assert (firm["rsi"], firm["pivotal_quantity"]) == approx((0.66068, 67.506), rel=1e-5)
    assert firm["competitive_profit"] == approx(130.5384, abs=5e-5)
    assert firm["exact"] and firm["upper_bound"] == firm["best_profit"] >= 517.12
    assert list(firm["bids"].values()) == approx([10, 10, 10], abs=0.2)
    accounts = cli("run", "out/best_offers.yaml", "--json").json["accounts"]
    assert accounts["firms"]["acme"] == approx(firm["best_profit"], rel=1e-6)
    assert accounts["consumer_payment"] == approx(firm["consumer_payment"], rel=1e-6)


class Brute:
    """The ISO's problem from the oracle's rows, with the rivals at their true costs."""

    def __init__(self, market, units):
        oracle, self.generators, self.units = Oracle(market), market["generators"], units
        self.z, self.bids = cp.Variable(len(oracle.bounds)), cp.Parameter(len(units))
        lower, upper = np.clip(np.array(oracle.bounds), -1e3, 1e3).T
        self.balance = oracle.rows @ self.z == oracle._right(None)
        self.rivals = sum(self._cost(n) for n in range(oracle.count) if n not in units)
        self.limits = [self.balance, self.z >= lower, self.z <= upper]
        self.problem = cp.Problem(cp.Minimize(self.bids @ self.z[units] + self.rivals), self.limits)
        self.buses = [oracle.buses.index(self.generators[n]["bus"]) for n in units]

    def _cost(self, n):
        shape = self.generators[n]["cost"]
        if "points" not in shape:
            return shape.get("a", 0) * cp.square(self.z[n]) + shape["c"] * self.z[n]
        x, y = np.transpose(shape["points"])
        return cp.max(y[:-1] + cp.multiply(np.diff(y) / np.diff(x), self.z[n] - x[:-1]))

    def least_cost(self, bids):
        self.bids.value = np.array(bids, dtype=float)
        return self.problem.solve(cp.CLARABEL)

    def profit(self, bids):
        self.least_cost(bids)
        return self.earned(-self.balance.dual_value[self.buses], self.z.value[self.units])

    def earned(self, prices, outputs):
        costs = (cost(self.generators[n], x) for n, x in zip(self.units, outputs, strict=True))
        return np.dot(np.nan_to_num(prices), outputs) - sum(costs)

    def cost_with(self, bids, outputs):
        held = [cp.abs(self.z[self.units] - outputs) <= 1e-7]
        return cp.Problem(cp.Minimize(bids @ outputs + self.rivals), self.limits + held).solve(
            cp.CLARABEL
        )


def generic_market(random, model, is_linear):
    """No round numbers, so that prices are unique and any solver's duals will do."""
    while len((market := random_market(random, model))["generators"]) < 4:
        pass
    for generator in market["generators"]:
        generator |= {"min": 0, "max": generator.get("max", 3) + random.uniform(0.6, 1)}
        if is_linear:
            generator["cost"] = {"c": random.uniform(0.5, 4)}
    market["loads"] = {
        bus: abs(load) * random.uniform(0.5, 0.9) + 0.01 for bus, load in market["loads"].items()
    }
    oracle = Oracle(market)
    if oracle.payment(np.zeros(oracle.count)) is None:
        return generic_market(random, model, is_linear)
    return market


def studied(market, units, **options):
    owned = market | {"firms": {"firm": [f"g{n + 1}" for n in units]}}
    return bidadj.market_power(owned, CAP, firms="firm", **options).summary["firms"]["firm"]


@pytest.mark.parametrize("size", [1, 2, 3])
@settings(max_examples=5)
@given(random=seeds, model=models)
def test_brute_force_never_wins_and_the_offers_earn_the_answer(size, random, model):
    market = generic_market(random, model, is_linear=random.random() < 0.5)
    units = sorted(random.choice(len(market["generators"]), size, replace=False))
    found, brute = studied(market, units), Brute(market, units)
    assert found["exact"] and found["gain"] >= 0
    grid = np.linspace(0.013, CAP, {1: 40, 2: 6, 3: 4}[size])
    for bids in product(*(grid * (1 - 0.003 * at) for at in range(size))):
        assert brute.profit(bids) <= found["upper_bound"] + 1e-4
    bids, outputs, prices = (
        np.array([*found[key].values()], dtype=float) for key in ("bids", "allocation", "prices")
    )
    assert brute.cost_with(bids, outputs) == approx(brute.least_cost(bids), abs=1e-4)
    assert brute.earned(prices, outputs) == approx(found["best_profit"], abs=1e-4)


@settings(max_examples=5)
@given(random=seeds, model=models)
def test_the_best_offers_play_to_the_same_profit(tmp_path_factory, random, model):
    market, out = generic_market(random, model, is_linear=False), tmp_path_factory.mktemp("out")
    found = studied(market, [0, 1][: random.integers(1, 3)], out=out)
    played = bidadj.run(out / "best_offers.yaml").summary
    assert played["accounts"]["firms"]["firm"] == approx(found["best_profit"], abs=1e-3)


@settings(max_examples=6)
@given(random=seeds, model=models)
def test_a_merger_earns_no_less_than_either_part(random, model):
    market = generic_market(random, model, is_linear=random.random() < 0.5)
    merged, *parts = (studied(market, units)["best_profit"] for units in ([0, 1, 2], [0, 1], [2]))
    assert merged >= max(parts) - 1e-5


def test_out_of_time_it_gives_the_best_found_and_says_so(cli):
    command = "market-power", "case30", "--set", "firms={acme: [g1, g2, g3]}", "--firm", "acme"
    hurried = cli(*command, "--time-limit", 1e-9, "--json").json["firms"]["acme"]
    best = cli(*command, "--json").json["firms"]["acme"]["best_profit"]
    assert not hurried["exact"] and hurried["best_profit"] <= best + 1e-6
    assert hurried["upper_bound"] is None or hurried["upper_bound"] >= best
    done = cli(*command, "--time-limit", 1e-9)
    assert "which is not proven" in in_one_line(done.stdout) and "ten times" in done.stderr


def test_the_check_judges_a_firm_as_one():
    units = [{"cost": {"c": c}, "max": 60} for c in (10, 10, 30)]
    market = one_bus(50, *units, market={"price_cap": 100})
    assert bidadj.check_equilibrium(market, [10, 10, 30]).nash
    merged = market | {"firms": {"both": ["g1", "g2"]}}
    found = bidadj.check_equilibrium(merged, [10, 10, 30])
    assert found.nash is False and found.firms.exact.all()
    assert found.firms.gain["both"] == approx(1000)
    assert bidadj.check_equilibrium(merged, [30, 30, 30]).nash  # though each alone would undercut

    uniform = bidadj.load(merged, {"market.settlement": "uniform"})
    assert bidadj.check_equilibrium(uniform, [30, 30, 30]).nash  # one bus has no redispatch
    network = {"buses": [1, 2], "lines": [{"from": 1, "to": 2, "limit": 10}]}
    uniform = bidadj.load(merged, {"market.settlement": "uniform", "network": network})
    assert bidadj.check_equilibrium(uniform, [10, 10, 30]).nash is False
    searched = bidadj.check_equilibrium(uniform, [30, 30, 30])
    assert searched.nash is None and not searched.firms.exact["both"]


def test_a_market_that_moves_has_indices_for_each_stretch(cli):
    events = "events=[{at: 26, loads: {1: 40}}, {at: 51, generator: g2, max: 30}]"
    command = "market-power", "configs/duopoly.yaml", "--set", events, "--format", "parquet"
    said = in_one_line(cli(*command, "--out", "out", "--report").stdout)
    assert "needs g1 in 2 of 3 periods and g2 in 1" in said
    stored = bidadj.read_results("out")
    first = stored.stretches[stored.stretches.firm == "g1"]
    assert list(first.rsi) == approx([50 / 70, 50 / 40, 30 / 40])
    assert list(first.pivotal_quantity) == approx([20, 0, 10])
    assert list(first.hhi) == approx([5000, 5000, 62.5**2 + 37.5**2])
    assert stored.firms.loc["g1", ["gain", "lerner_index", "payment_change"]].tolist() == approx(
        [1600, 0.8, 5600]
    )
    assert len(list(Path("out/figures").iterdir())) == 4


def test_ctrl_c_keeps_the_firms_that_are_done(tmp_path):
    def stop(done, planned):
        if done == 2:
            raise KeyboardInterrupt

    held = bidadj.market_power(scenario(), progress=stop, out=tmp_path)
    assert not held.summary["complete"] and "2 of 6" in held.summary["notes"][-1]
    pd.testing.assert_frame_equal(bidadj.read_results(tmp_path).firms, held.firms)
    assert len(held.firms) == 2 and bidadj.read_results(tmp_path).stretches.empty


@pytest.mark.parametrize(
    "options, mend",
    [
        (("--firm", "g22"), "Did you mean g2"),
        (("--firm", "g2", "--set", "firms={acme: g2}"), "It belongs to acme"),
        (("--cap", "nan"), "Give a finite one"),
        (("--time-limit", 0), "seconds above 0"),
    ],
)
def test_bad_input_names_the_mend_and_leaves_no_folder(cli, options, mend):
    assert mend in cli("market-power", "configs/ieee9.yaml", *options, status=2).stderr
    assert not list(Path("results").iterdir())


@pytest.mark.parametrize(("rules", "profit"), [({}, 1200), ({"elasticity": 0.25}, 216)])
def test_a_rivals_segments_count_once_in_the_replay(tmp_path, rules, profit):
    # The rival has 8 of the load of 20. With the curve, big faces 12 − (p − 30) / 6 above 30.
    rival = {"cost": {"points": [[0, 0], [3, 15], [8, 115]]}, "max": 8}
    market = one_bus(20, {"cost": {"c": 30}, "max": 20}, rival, market={"price_cap": 130} | rules)
    study = bidadj.market_power(market, firms="g1", out=tmp_path)
    accounts = bidadj.run(tmp_path / "best_offers.yaml").summary["accounts"]
    assert [study.firms.gain["g1"], accounts["firms"]["g1"]] == approx([profit] * 2, rel=1e-3)
    assert accounts["competitive"]["production_cost"] == approx(115 + 12 * 30)


def test_costs_under_the_floor_or_over_the_cap_give_no_negative_gain():
    units = [{"cost": {"c": c}, "max": most} for c, most in ((-25, 40), (-5, 90), (35, 90))]
    study = bidadj.market_power(one_bus(70, *units), cap=100)
    assert dict(study.firms.gain) == approx({"g1": 0, "g2": 30 * 40, "g3": 0})
    assert "lowers market.price_floor to -25" in " ".join(study.summary["notes"])
    assert bidadj.market_power(one_bus(150, *units), cap=20).firms.gain.min() == 0


def test_a_note_says_that_lost_load_does_not_cap_an_elastic_load():
    market = one_bus(50, {"cost": {"c": 20}, "max": 60}, market={"lost_load": 300})
    (note,) = bidadj.market_power(market, cap=900).summary["notes"]
    assert "no firm counts as pivotal" in note
    market["market"]["elasticity"] = 0.01
    notes = bidadj.market_power(market, cap=900).summary["notes"]
    assert "leave no load to shed" in " ".join(notes)


def test_a_buyer_that_ties_with_the_best_bid_pays_for_what_the_firm_sells():
    seller, buyer = {"cost": {"c": 1}, "max": 10}, {"cost": {"c": 11}, "min": -20, "max": 0}
    for units in [seller, buyer], [buyer, seller]:
        best = bidadj.market_power(one_bus(5, *units), 11).firms.loc[f"g{units.index(seller) + 1}"]
        assert (best.best_profit, best.consumer_payment) == approx((100, 110))
