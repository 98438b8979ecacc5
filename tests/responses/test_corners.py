"""Best responses and verdicts where a corner, a tie or a limit is easy to miss.

Each right value is worked out by hand beside its test.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from markets import round_market
from oracle import seeds
from pytest import approx
from support import in_one_line, one_bus

import bidadj
from bidadj.clearing.engines.active_set import ActiveSetEngine
from bidadj.model.offers import BID, SLOPE, changed
from bidadj.responses.residual_demand import ResidualDemand


def unit(c, most, **keys):
    return {"cost": {"c": c}, "max": most} | keys


def test_a_small_drop_between_a_flat_piece_and_a_ramp_is_seen():
    # The base unit is full at 59. Up to the peaker's 60, g1 sells 120 − 100 = 20, at 12 over cost.
    base = {"cost": {"a": 0.25, "c": 9}, "max": 100}
    market = one_bus(120, unit(48, 120), unit(60, 120), base, market={"price_cap": 120})
    found = bidadj.market_power(market, firms="g1").firms.loc["g1"]
    assert found.exact and found.gain == approx(240)


def test_a_quantity_short_of_the_corner_is_not_nash():
    # Lost load holds the price at 70 up to the fixed load of 30; the curve then starts at 68.
    market = one_bus(30, unit(55, 90), demand={1: {"intercept": 68, "slope": 1}})
    market["market"] = {"offers": "quantity", "lost_load": 70}
    found = bidadj.check_equilibrium(market, capacities=[28])
    assert not found.nash and found.firms.best_payoff["g1"] == approx(450, abs=1e-3)


@settings(max_examples=40)
@given(random=seeds)
def test_every_piece_of_a_residual_demand_is_what_a_clearing_gives(random):
    written = round_market(random)
    written["market"] = {"lost_load": 50}
    market = bidadj.load(written).timeline.opening
    offers, engine = market.flat_offers(market.costs.linear), ActiveSetEngine(market.system)
    offers[SLOPE, 1:] = 2 * market.costs.quadratic[1:]
    try:
        curve = ResidualDemand(engine, market).curve(offers, 0, -10, 60)
    except bidadj.InfeasibleError:
        return
    for bid in np.arange(-9.75, 60, 0.5):
        output = engine.clear(changed(offers, BID, 0, bid))[0]
        assert np.interp(bid, *np.transpose(curve)) == approx(output, abs=1e-6)


@pytest.mark.parametrize("model", ["transport", "dc"])
def test_a_monopolist_with_an_elastic_load_is_not_pivotal(model):
    # The curve through (80, 30) reaches 0 at a price of 90, so the monopoly price is 60.
    market = one_bus(80, unit(30, 80), market={"elasticity": 0.5, "settlement": "nodal"})
    market["network"]["model"] = model
    assert bidadj.check_equilibrium(market, [60]).nash
    found = bidadj.market_power(market).firms.loc["g1"]
    assert (found.gain, found.pivotal_quantity) == approx((1200, 0))


@pytest.mark.parametrize("bids", [[0, 9], [0, 0], [0, 19]])
def test_a_price_of_zero_leaves_a_market_feasible(bids):
    market = one_bus(0, unit(2, 9), unit(3, 9), demand={1: {"intercept": 20, "slope": 3}})
    market["market"] = {"settlement": "nodal", "price_cap": 30}
    found = bidadj.check_equilibrium(market, bids)
    assert not found.nash and found.generators.allocation.sum() == approx(20 / 3)


@pytest.mark.parametrize("engine", ["active_set", "cvxpy"])
def test_a_capacity_that_is_barely_too_small_is_infeasible_and_no_failure(engine):
    # g1 must supply 6.3 of the fixed load. Just there it is paid the top of the curve, 18.3.
    market = one_bus(13.7, unit(3.7, 9), unit(2.1, 7.4), engine=engine)
    market["demand"] = {1: {"intercept": 18.3, "slope": 2.6}}
    market["market"] = {"offers": "price_capacity", "settlement": "uniform", "price_cap": 18}
    found = bidadj.check_equilibrium(market, [0, 0], capacities=[8, 7.4])
    assert found.firms.best_payoff["g1"] == approx(6.3 * (18.3 - 3.7), rel=1e-5)


def test_a_buyer_that_must_take_the_power_is_pivotal():
    units = [unit(9, 0, min=-8, name="pump"), unit(4, 9, min=3)]
    market = one_bus(0, *units, market={"offers": "supply_function"})
    found = bidadj.check_equilibrium(market, slopes=[50, 0])
    assert found.nash is False and list(found.generators.pivotal) == [True, False]
    assert found.generators.pivotal_quantity["pump"] == approx(-3)
    assert "pump must take 3" in in_one_line(found._repr_html_())


@pytest.mark.parametrize("order", [1, -1])
def test_a_tie_among_quantities_has_one_verdict(order):
    units = [unit(25, 60, name="gas"), unit(0, 60, name="wind")][::order]
    market = one_bus(60, *units, market={"offers": "quantity", "lost_load": 90})
    found = bidadj.check_equilibrium(market, capacities=[60, 60])
    assert found.nash and found.efficient and found.generators.allocation["wind"] == approx(60)


def test_a_bid_far_under_the_price_does_not_widen_the_tolerance():
    market = one_bus(90, unit(30.2, 50), unit(30, 99), unit(30, 99))
    market["market"] = {"settlement": "nodal", "price_floor": -3000}
    found = bidadj.check_equilibrium(market, [-3000, 30, 30])
    assert found.nash is False and found.firms.gain["g1"] == approx(10)


def test_a_firm_wins_one_tie_and_loses_another():
    # On each of two islands a unit of acme's meets a rival's bid of 40. g1 gains by selling just
    # under it, and g2, to which power is worth 50, by buying just over it.
    units = [unit(10, 50), unit(50, 50, bus=2, min=-20), unit(40, 80), unit(40, 80, bus=2)]
    market = one_bus(50, *units, firms={"acme": ["g1", "g2"]}, stop={"iterations": 4})
    market["network"] = {"buses": [1, 2]}
    market["strategies"] = [
        {"generators": "acme", "kind": "best_response"},
        {"generators": ["g3", "g4"], "kind": "fixed", "bid": 40},
    ]
    firms = bidadj.run(market).summary["accounts"]["firms"]
    assert firms["acme"] == approx(50 * (39.8 - 10) + 20 * (50 - 40.2))
