"""market-power examines the market that the scenario describes, and marks its doubts."""

import pandas as pd
import pytest
from pytest import approx
from support import in_one_line, one_bus

import bidadj
from bidadj.report.text.parts import Fact


def flat(*units):
    return [{"cost": {"c": cost}, "max": size} for cost, size in units]


def facts(results):
    parts = results._stored.described(10)
    return " ".join(
        it.text for part in parts if isinstance(part, list) for it in part if isinstance(it, Fact)
    )


@pytest.mark.parametrize(("offers", "gain"), [("price_capacity", 1_185_000), ("price", 0)])
def test_mitigation_does_not_stop_withholding(cli, offers, gain):
    rules = {"offers": offers, "settlement": "nodal", "price_cap": 1000, "lost_load": 3000}
    rules["mitigation"] = {"conduct": {"factor": 1.1}}
    market = one_bus(1000, *flat((30, 600), (35, 400), (90, 200)), market=rules)
    found = bidadj.market_power(market, firms="g1", out="o").summary["firms"]["g1"]
    assert found["gain"] == approx(gain, rel=1e-5) and found["exact"]
    assert found["capacities"] == ({"g1": approx(400, rel=1e-5)} if gain else {})
    cli("run", "o/best_offers.yaml")  # which expects that profit


@pytest.mark.parametrize("firms", [{}, {"acme": ["g1", "g2"]}])
def test_a_cournot_firm_faces_no_cap(cli, firms):
    market = one_bus(0, *flat((10, 100), (20, 100)), demand={1: {"intercept": 210, "slope": 1}})
    market |= {"market": {"offers": "quantity", "price_cap": 50}, "firms": firms}
    found = bidadj.market_power(market, out="o").summary
    assert max(each["best_profit"] for each in found["firms"].values()) == approx(
        10_000 if firms else 2500
    )
    assert not any(each["at_cap"] for each in found["firms"].values())
    cli("run", "o/best_offers.yaml")


def test_the_screen_is_the_cost_at_a_units_own_maximum():
    units = {"cost": {"c": 20, "a": 0.25}, "max": 50}, {"cost": {"c": 30, "a": 0.25}, "max": 20}
    rules = {"settlement": "nodal", "price_cap": 100, "mitigation": {"conduct": {"amount": 20}}}
    found = bidadj.market_power(one_bus(40, *units, market=rules)).summary["firms"]["g1"]
    assert (found["best_profit"], found["bids"]["g1"]) == approx((800, 65))


def test_pay_as_bid_is_examined_at_nodal_prices_unless_asked(cli):
    command = "market-power", "configs/strategic.yaml", "--set", "generators.south.cost.c=30"
    assert "examined at nodal prices" in in_one_line(cli(*command).stdout).partition(" most ")[0]
    assert "examined at" not in in_one_line(
        cli(*command, "--set", "market.settlement=nodal").stdout
    )
    as_bid = cli(*command, "--as-bid", "--json", "--out", "o").json
    assert as_bid["consumer_payment"] == 50 * 20 + 20 * 30 and not as_bid["is_paid_otherwise"]
    north = as_bid["firms"]["north"]
    assert (north["gain"], north["consumer_payment"]) == approx((20 * 80, 20 * 100 + 50 * 30))
    cli("run", "o/best_offers.yaml")


def test_the_dearest_firm_is_named_if_it_is_another():
    def said(*units):
        return facts(bidadj.market_power(one_bus(100, *flat(*units)), 100))

    text = said((0, 90), (20, 20), (21, 12), (25, 100))
    assert "costs consumers most" not in text
    market = {
        "network": {"lines": [{"from": 1, "to": 2, "limit": 990}]},
        "loads": {1: 100, 2: 1000},
        "generators": [
            *({"bus": 1} | each for each in flat((10, 2000), (12, 2000))),
            *({"bus": 2} | each for each in flat((30, 50), (80, 50))),
        ],
    }
    text = facts(bidadj.market_power(market, 100))
    assert "g1 gains 2,180" in text and "g3 costs consumers most: they pay 50,000 more" in text


def test_at_least_nothing_is_not_nothing(cli):
    grid = "--vary", "market.price_cap=100,200", "--jobs=1", "--out=o", "--force"
    command = "market-power", "configs/designs.yaml", "--firm", "wind", *grid
    searched = in_one_line(cli(*command, "--set", "variant=redispatch_at_cost").stdout)
    assert not pd.read_csv("o/sweep.csv").exact.any() and "can gain is at least" in searched
    assert "at least" not in in_one_line(cli(*command).stdout)
    capped = in_one_line(cli("market-power", "configs/strategic.yaml", *grid).stdout)
    assert "can gain is 3,600 (the cap sets it)" in capped


def test_a_best_response_where_no_unit_has_a_maximum():
    """The rival sells 2 under the cap of 5. The firm's cheap unit sells the other 1.5 for 2."""
    cheap = {"cost": {"points": [[0, 0], [0.5, 0.5], [1.5, 2], [2, 4]]}}
    rival = {"cost": {"points": [[0, 0], [0.5, 0.75], [2, 4.125], [2.5, 7.125]]}}
    market = one_bus(3.5, cheap, {"cost": {"c": 3}}, rival, firms={"F": ["g1", "g2"]})
    firm = bidadj.market_power(market, 5, firms="F").summary["firms"]["F"]
    assert firm["exact"] and firm["best_profit"] == approx(1.5 * 5 - 2)


def test_an_idle_unit_is_not_said_to_bid_under_its_cost():
    listed = [{"cost": {"c": cost}, "max": 50} for cost in (10, 98, 20, 30)]
    market = one_bus(60, *listed, firms={"F": ["g1", "g2"]}, market={"settlement": "nodal"})
    firm = bidadj.market_power(market, 200, firms="F").summary["firms"]["F"]
    assert firm["gain"] == 0 or firm["bids"]["g2"] >= 98
    firm = bidadj.market_power(market | {"loads": {1: 90}}, 200, firms="F").summary["firms"]["F"]
    assert firm["gain"] == approx(40 * 20 - 50 * 10) and firm["bids"]["g2"] >= 98
