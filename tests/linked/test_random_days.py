"""Linked hours in round numbers, with every feature that they take.

`CROSSED_MARKETS=2000 pytest -m '' tests/linked/test_random_days.py` runs it long.
"""

import os

import numpy as np
import pytest
from days import feasible_market, unlinked, with_lengths
from markets import HOURS, backwards, in_other_units, linked_market
from oracle import LinkedOracle
from pytest import approx
from support import seeds, values

import bidadj

MARKETS = range(int(os.environ.get("CROSSED_MARKETS", "60")))
LOTS_AMONG_BIDS_OF_ZERO = 455
NEAR = {"abs": 1e-5, "nan_ok": True}


def by_hour(found, column="output"):
    table = found.dispatch
    return table.pivot(index="start", columns="generator", values=column)[table.generator.unique()]


def prices_of(found):
    return found.stretches.filter(like="competitive_price.").sort_index(axis=1).to_numpy()


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=12))
def test_costs_prices_and_feasibility_match_the_oracle(seed):
    random = np.random.default_rng(seed)
    while True:
        market, minutes = linked_market(random, is_plain=True), [60, 60, 30, 120][seed % 4]
        oracle = LinkedOracle(market, HOURS, np.full(HOURS, minutes / 60))
        if oracle.least_cost() is not None:
            break
        with pytest.raises(bidadj.InfeasibleError, match=r"period \d"):
            bidadj.solve_opf(with_lengths(market, minutes))
    found = bidadj.solve_opf(with_lengths(market, minutes))
    outputs = by_hour(found).to_numpy()
    assert found.summary["overall"]["cost"] == approx(oracle.least_cost(outputs), abs=1e-5)
    for hour, period in enumerate(found.summary["stretches"]):
        for at, bus in enumerate(market["network"]["buses"]):
            if (price := period["prices"][bus]) is None:
                assert oracle.price_range(hour, at, outputs) == (-np.inf, np.inf)
                continue
            lowest = period["lowest_prices"].get(bus, price)
            highest = period["highest_prices"].get(bus, price)
            ends = -np.inf if lowest is None else lowest, np.inf if highest is None else highest
            assert ends == approx(oracle.price_range(hour, at, outputs), abs=1e-3)
            assert ends[0] <= price <= ends[1]
        assert period["has_open_prices"] == bool(period["lowest_prices"])


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=6))
def test_energy_and_money_add_up_and_no_order_or_unit_matters(seed):
    market, found = feasible_market(seed)
    overall, welfare, table = found.summary["overall"], found.summary["welfare"], found.dispatch
    for store in market["storage"]:
        own, efficiency = table[table.generator == store["name"]], store["efficiency"]
        gains = own.charge * efficiency["charge"] - own.discharge / efficiency["discharge"]
        levels = store["initial"] + np.cumsum(gains - own.spill + store["inflow"])
        assert list(own.level) == approx(list(levels), abs=1e-6)
        assert list(own.output) == approx(list(own.discharge - own.charge), abs=1e-6)
        profit = overall["stores"][store["name"]]["profit"]
        assert profit == approx((own.output * own.price).sum(), abs=1e-5)
    sellers = table[table.generator.isin(overall["profit"])]
    assert sellers.output.sum() == approx(overall["energy"], abs=1e-6)
    revenue = (sellers.output * sellers.price).sum()
    assert revenue + welfare["congestion_rent"] == approx(overall["consumer_payment"], abs=1e-5)
    assert not any(overall["lost_opportunity"].values())

    for power, price, other in (
        (1, 1, backwards(market)),
        (1000, 0.125, in_other_units(market, 1000, 0.125)),
    ):
        again = bidadj.solve_opf(other)
        assert prices_of(again) / price == approx(prices_of(found), **NEAR)
        outputs = by_hour(again)[by_hour(found).columns].to_numpy()
        assert outputs / power == approx(by_hour(found).to_numpy(), **NEAR)
        for one, other in zip(again.summary["stretches"], found.summary["stretches"], strict=True):
            assert set(one["set_by"]) == set(other["set_by"]) or one["has_open_prices"]
            assert bool(one["set_by"]) == bool(other["set_by"])


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=6))
def test_a_store_of_no_size_and_a_ramp_that_never_binds_change_nothing(seed):
    market, apart = feasible_market(seed, change=unlinked)
    outputs = by_hour(apart)
    ramps = outputs.diff().abs().max() + 11  # more than a step of demand that ties could move it
    generators = [each | {"ramp": ramps[each["name"]]} for each in market["generators"]]
    size = {"power": 10, "energy": 0} if seed % 2 else {"power": 0, "energy": 10}
    store = {"bus": market["network"]["buses"][0], "efficiency": 0.5} | size
    linked = bidadj.solve_opf(market | {"generators": generators, "storage": [store]})
    assert by_hour(linked)[outputs.columns].to_numpy() == approx(outputs.to_numpy(), **NEAR)
    assert prices_of(linked) == approx(prices_of(apart), **NEAR)
    for one, other in zip(linked.summary["stretches"], apart.summary["stretches"], strict=True):
        assert (one["congested"], one["set_by"]) == (other["congested"], [])
        for key in ("cost", "consumer_payment", "has_open_prices"):
            assert one[key] == approx(other[key], abs=1e-5)


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=4))
def test_halving_each_hour_changes_no_total(seed):
    def without_ramps(market):
        return market | {"generators": unlinked(market)["generators"]}

    for attempt in range(100):
        market, whole = feasible_market([seed, attempt], change=without_ramps)
        lowest = [
            it
            for each in whole.summary["stretches"]
            for it in each.get("lowest_prices", {}).values()
        ]
        if (
            market["storage"]
            and (prices_of(whole) > 0).all()
            and all(it and it > 0 for it in lowest)
        ):
            break
    halves = bidadj.solve_opf(with_lengths(market, 30, repeats=2)).summary["overall"]
    for key in ("cost", "energy", "consumer_payment", "emissions", "hours", "profit"):
        assert halves[key] == approx(whole.summary["overall"][key], abs=1e-4), key


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=4))
def test_rolling_windows_keep_to_the_links_and_never_beat_one_window(seed):
    market, whole = feasible_market(seed, is_plain=True)
    rolling = bidadj.solve_opf(market | {"horizon": {"hours": 1, "look_ahead": HOURS}})
    assert rolling.summary["overall"]["cost"] == approx(whole.summary["overall"]["cost"], abs=1e-5)
    assert by_hour(rolling).to_numpy() == approx(by_hour(whole).to_numpy(), **NEAR)
    myopic = bidadj.solve_opf(market | {"horizon": {"hours": 1, "look_ahead": 0}})
    if myopic.summary["complete"]:
        assert myopic.summary["overall"]["cost"] >= whole.summary["overall"]["cost"] - 1e-5
        changes = by_hour(myopic).diff()[1:]
        for unit in (each for each in market["generators"] if "ramp" in each):
            limits = -unit["ramp"]["down"] - 1e-6, unit["ramp"]["up"] + 1e-6
            assert changes[unit["name"]].between(*limits).all()
    else:
        assert any(cause in myopic.summary["left_out"][0] for cause in ("the ramp of", "level of"))


@pytest.mark.parametrize("seed", [*seeds(MARKETS, quick=3), LOTS_AMONG_BIDS_OF_ZERO])
def test_a_run_has_the_same_optimum_and_closes_within_the_links(seed, tmp_path):
    market, found = feasible_market(seed)
    ties = ["listed", "random"][seed % 2]
    market = market | {"initial_bids": "random", "stop": {"iterations": 30}}
    run = bidadj.run(market | {"market": market["market"] | {"ties": ties}}, out=tmp_path)
    summary, overall = run.summary, found.summary["overall"]
    assert summary["optimum"]["cost"] == approx(overall["cost"], abs=1e-5)
    assert summary["accounts"]["competitive"]["consumer_payment"] == approx(
        overall["consumer_payment"], abs=1e-4
    )
    assert (run.convergence.gap > -1e-3).all() and not summary["theory"]["applies"]
    assert summary["overall"]["hours"] == summary["welfare"]["hours"] == HOURS
    closing, periods = summary["closing"], run.stretches
    assert periods.production_cost.sum() == approx(closing["cost"], abs=1e-5)
    assert periods.consumer_payment.sum() == approx(closing["payment"], abs=1e-4)
    assert periods.welfare_loss.sum() == approx(closing["welfare_loss"], abs=1e-4)
    assert list(run.dispatch.output) == approx(list(values(closing["dispatch"])), abs=1e-6)
    for store in market["storage"]:
        own = run.dispatch[run.dispatch.generator == store["name"]]
        assert own.level.between(0, store["energy"]).all()
        profit = summary["window"]["stores"][store["name"]]["profit"]
        assert profit == approx((own.output * own.price).sum(), abs=1e-4)
