"""Each figure is worked out by one route, so no study disagrees with the auction or another."""

import json
from dataclasses import replace

import pytest
from pytest import approx
from support import nearly, one_bus

import bidadj
from bidadj.auction.settlements.registry import SETTLEMENTS

# At one price p they supply 2 (p − 10) and 2 (p − 30), so a load of 100 sets a price of 45.
CHEAP = {"name": "cheap", "cost": {"a": 0.25, "c": 10}, "max": 100}
DEAR = {"name": "dear", "cost": {"a": 0.25, "c": 30}, "max": 100}


def behind_a_line(settlement):
    """The line holds the cheap unit to 20, so the dear one is moved from 30 up to 80."""
    return {
        "network": {"lines": [{"from": "north", "to": "south", "limit": 20}]},
        "loads": {"south": 100},
        "generators": [CHEAP | {"bus": "north"}, DEAR | {"bus": "south"}],
        "market": {"settlement": settlement, "price_cap": 100, "lost_load": 150},
    }


@pytest.mark.parametrize("redispatch", ["as_bid", "cost", "nodal"])
def test_one_bus_closes_with_no_redispatch(redispatch):
    market = one_bus(100, CHEAP, DEAR, market={"settlement": "zonal", "redispatch": redispatch})
    assert bidadj.run(market).summary["closing"]["payment"] == approx(4500, rel=2e-3)


def test_a_step_of_demand_that_sets_the_price_is_served_at_the_close():
    market = one_bus(0, CHEAP, demand={1: {"steps": [[100, 40]]}}, market={"settlement": "nodal"})
    closing = bidadj.run(market).summary["closing"]
    assert (closing["dispatch"]["cheap"], closing["payment"]) == approx((60, 60 * 40), rel=2e-3)


def test_a_uniform_price_is_one_zone_in_every_study():
    uniform, zonal = behind_a_line("uniform"), behind_a_line("zonal")
    for market in (uniform, zonal):
        # 100 at 45; the dear unit's 50 more ask 57.5 each, and the cheap one's 50 less save 32.5.
        assert bidadj.solve_opf(market).summary["accounts"]["consumer_payment"] == approx(5750)
    one, other = (bidadj.market_power(each).summary for each in (uniform, zonal))
    assert one["consumer_payment"] == approx(5750) and one["firms"] == nearly(other["firms"])


def test_a_lerner_index_counts_what_is_earned_in_the_redispatch():
    """The dear unit sells 80 only in the redispatch, at the cap of 100, and its cost is 40."""
    market = behind_a_line("uniform")
    market["generators"] = [
        {"bus": "north", "cost": {"c": 10}, "max": 200},
        {"bus": "south", "cost": {"c": 40}, "max": 100},
    ]
    dear = bidadj.market_power(market).firms.loc["g2"]
    assert (dear.gain, dear.lerner_index) == approx((80 * 60, 0.6), rel=1e-5)


def test_the_fringe_is_paid_alike_in_the_game_and_if_all_are_truthful():
    """The fringe sells 70 and is paid its cost of 1,225. The firm sells 30 at its cost of 30."""
    units = {"cost": {"c": 30}, "max": 30}, {"cost": {"a": 0.25}, "max": 200}
    market = one_bus(100, *units, market={"price_cap": 100})
    found = bidadj.find_equilibrium(market, "g1").summary
    assert found["at_true_costs"]["consumer_payment"] == approx(2125)


def test_a_name_may_begin_with_another():
    units = [
        {"name": name, "cost": {"c": c}, "max": 80} for name, c in (("gas", 20), ("gas_2", 30))
    ]
    market = one_bus(150, *units, firms={"one": ["gas"], "other": ["gas_2"]})
    assert bidadj.solve_opf(market).buses.price.tolist() == approx([30])


def every_study(settlement):
    market = behind_a_line(settlement)
    short = market | {"stop": {"iterations": 60}}
    deviant = short | {"strategies": [{"generators": "dear", "kind": "fixed", "bid": 90}]}
    return [
        bidadj.solve_opf(market).summary,
        bidadj.run(short).summary,
        bidadj.run(deviant).summary,
        bidadj.check_equilibrium(market).summary,
        bidadj.market_power(market).summary,
        bidadj.find_equilibrium(market, "dear").summary,
    ]


@pytest.mark.parametrize("name", list(SETTLEMENTS))
def test_a_settlement_gives_the_same_under_a_second_name(name, monkeypatch):
    second = f"another_{name}"
    monkeypatch.setitem(SETTLEMENTS, second, replace(SETTLEMENTS[name], name=second))
    renamed = json.loads(json.dumps(every_study(second)).replace(second, name))
    assert renamed == nearly(every_study(name))
