"""Who pays what, on every engine."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from oracle import degenerate_market, models, ruled_market, seeds
from pytest import approx
from support import one_bus, play, scenario, values, wide

import bidadj
from bidadj.auction.auction import Auction
from bidadj.auction.ledger import CONSUMER_PAYMENT, GENERATOR_REVENUE
from bidadj.clearing.engines.choice import choose_engine, engines_for
from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.model.costs import Costs
from bidadj.model.problem import Problem

CASE5 = {  # what generators get, and consumers pay
    "pay_as_bid": (17_479.90, 17_479.90),
    "nodal": (17_935.15, 32_892.44),
    "uniform": (32_669.90, 32_669.90),
}
AMES = [  # an hour, with its prices and outputs
    (
        4,
        [15.1545, 31.8908, 28.7198, 19.9998, 16.0135],
        [110.0000, 12.8737, 185.9915, 0.0000, 429.5347],
    ),
    (
        17,
        [14.0207, 78.2415, 66.0740, 32.6132, 17.3169],
        [2.0709, 0.0000, 520.0000, 108.8843, 522.6349],
    ),
]


def test_the_three_settlements_on_five_buses(cli):
    printed = cli("sweep", "configs/case5_settlements.yaml", "--jobs", 1, "--out", "s").stdout
    table = pd.read_csv("s/sweep.csv").set_index("market.settlement")
    for name, wanted in CASE5.items():
        assert list(table.loc[name, ["generator_revenue", "consumer_payment"]]) == approx(
            wanted, abs=0.02
        )
        accounts = cli("opf", "case5", "--set", f"market.settlement={name}", "--json").json[
            "accounts"
        ]
        assert (accounts["generator_revenue"], accounts["consumer_payment"]) == approx(
            wanted, abs=0.02
        )
        assert f"{wanted[1]:,.0f}" in printed


def test_ames_own_prices_and_outputs_in_its_lightest_and_heaviest_hours():
    stretches = play("ames5_day").summary["stretches"]
    for hour, prices, outputs in AMES:
        assert values(stretches[hour]["optimum"]["prices"]) == approx(prices, abs=2e-3)
        assert values(stretches[hour]["optimum"]["dispatch"]) == approx(outputs, abs=2e-2)


@given(random=seeds, model=models)
@pytest.mark.slow
def test_every_engine_gives_the_optimums_prices_and_money_balances(random, model):
    """The truth is the DC-OPF of the offers, which has its own certificate."""
    market = bidadj.load(
        ruled_market(random, model), {"market.settlement": "nodal"}
    ).timeline.opening
    whole, count = market.system, market.book.bidders
    auctions = [Auction(market, choose_engine(name, [whole])) for name in engines_for([whole])]
    for levels, scale in ((3, 1), (1000, 1), (6, 0.75), (1000, 1.25)):
        bids, loads = random.integers(levels, size=count) * 6 / levels, scale * whole.loads
        offers = Costs.of_offers(np.r_[bids, market.demand.bids], whole.offer_slopes)
        try:
            truth = solve_problem(Problem(whole.at_loads(loads), offers))
        except bidadj.InfeasibleError:
            continue
        for auction in auctions:
            sale = auction.hold(market.flat_offers(bids), loads)
            assert offers.value(sale.allocation).sum() == approx(truth.cost, abs=1e-6)
            assert sale.prices == approx(truth.prices, abs=1e-5, nan_ok=True)
            prices = np.nan_to_num(sale.prices)
            margin = prices[sale.book.bus] - (sale.offers[0] + sale.offers[1] * sale.allocation)
            limits = whole.at_loads(loads)
            assert sale.allocation[margin > 1e-5] == approx(limits.maximum[margin > 1e-5], abs=1e-6)
            assert sale.allocation[margin < -1e-5] == approx(
                whole.minimum[margin < -1e-5], abs=1e-6
            )
            rent = truth.some_flows @ -(whole.network.incidence @ prices)
            kept = sale.ledger[CONSUMER_PAYMENT] - sale.ledger[GENERATOR_REVENUE]
            assert kept == approx(rent, abs=1e-4)


@given(random=seeds, model=models)
def test_elasticity_leaves_the_optimum_where_it_was(random, model):
    market = degenerate_market(random, model)
    fixed = bidadj.solve_opf(market).summary
    elastic = bidadj.solve_opf(market | {"market": {"elasticity": 0.3}}).summary
    assert elastic["cost"] == approx(fixed["cost"], abs=1e-6)
    assert values(elastic["dispatch"]) == approx(values(fixed["dispatch"]), abs=1e-5)
    for bus, load in market["loads"].items():
        if load > 0 and (fixed["prices"][bus] or 0) > 0:
            assert elastic["prices"][bus] == approx(fixed["prices"][bus], abs=1e-5)


def test_an_elastic_load_falls_by_its_elasticity():
    fixed = [{"generators": "all", "kind": "fixed", "bid": 22}]
    market = one_bus(100, {"cost": {"c": 20}}, market={"elasticity": 0.2}, strategies=fixed)
    accounts = bidadj.run(market | {"stop": {"iterations": 20}}).summary["accounts"]
    assert accounts["served"] == approx(98) and accounts["welfare_loss"] == approx(2 * 2 / 2)


def test_the_rule_finds_where_supply_meets_a_demand_curve():
    market = one_bus(
        0, *2 * [{"cost": {"a": 0.5, "c": 10}}], demand={1: {"intercept": 100, "slope": 1}}
    )
    summary = bidadj.run(market).summary
    assert summary["optimum"]["demand"] == approx({"1": 60})
    assert list(summary["final"]["bids"].values()) == approx([40, 40], abs=0.1)
    assert summary["convergence"]["verdict"] == "converged" and not summary["theory"]["applies"]


@pytest.mark.parametrize(
    ("model", "engine"),
    [("transport", "merit"), ("dc", "simplex"), ("dc", "highs"), ("dc", "cvxpy")],
)
def test_load_is_lost_only_after_a_generator_that_bids_as_much(model, engine):
    rules = {"lost_load": 500, "price_cap": 500, "settlement": "nodal"}
    fixed = [{"generators": "all", "kind": "fixed", "bid": 500}]
    market = one_bus(100, {"cost": {"c": 20}, "max": 95}, market=rules, strategies=fixed)
    changes = {"network.model": model, "engine": engine, "stop.iterations": 40}
    results = bidadj.run(
        bidadj.load(market, changes | {"load_noise": {"kind": "uniform", "spread": 0.5}})
    )
    loads = results.convergence.load.to_numpy()
    assert wide(results, "allocation")[:, 0] == approx(np.minimum(loads, 95))
    assert (results.iterations.price == 500).all()
    assert results.summary["accounts"]["shed"] == approx(np.maximum(loads[20:] - 95, 0).mean())


def test_a_negative_floor_lets_subsidised_wind_reach_its_equilibrium():
    wind = [{"cost": {"c": c}, "max": 60, "initial_bid": 5} for c in (-5, -25)]
    summary = bidadj.run(one_bus(70, *wind, market={"price_floor": -50, "price_cap": 5})).summary
    assert summary["final"]["bids"]["g1"] == approx(-5, abs=0.1) and not summary["notes"]


def test_tables_have_prices_and_revenue_unless_paid_as_bid():
    assert list(play().iterations)[-1] == "stepsize"
    results = play("ieee9", {"market.settlement": "nodal"})
    table, asked = results.iterations, play("ieee9", {"output.prices": True}).iterations
    assert list(table)[-2:] == ["price", "revenue"] and table.price.equals(asked.price)
    assert list(table.revenue) == approx(list(table.price * table.allocation))
    assert list(asked.revenue) == approx(list(asked.bid * asked.allocation))
    follower = [{"generators": "all", "kind": "markup"}]
    changes = {"market": {"settlement": "nodal", "ties": "listed"}, "strategies": follower}
    pd.testing.assert_frame_equal(play("ieee9", changes).iterations, table)


def test_a_plugin_sees_its_own_price_and_revenue():
    seen = []

    class Watcher(bidadj.Strategy):
        kind = "watcher"

        def bid(self, view):
            seen.append((view.last_price[0], view.last_revenue[0], view.price_cap))
            return 30

    bidadj.run(scenario("duopoly", {"strategies": [{"generators": "g1", "kind": "watcher"}]}))
    assert np.isnan(seen[0][0]) and seen[1] == (30, 600, 100)


def test_the_paper_gives_no_verdict_outside_its_market(cli):
    printed = cli("run", "configs/redispatch_gaming.yaml").stdout
    assert "coal +800" in printed and "no verdict" in printed and "does not apply" in printed


def test_regret_counts_the_settlement():
    regret = play("duopoly", {"strategies.0.bid.g2": 60, "strategies.0.regret": [20, 100]})
    assert regret.summary["incentives"]["g1"]["regret"]["average"] == approx(50 * 40 - 20 * 80)


@pytest.mark.parametrize(
    ("settlement", "paid"), [("nodal", 2100), ("uniform", 2100), ("pay_as_bid", 1300)]
)
def test_a_dispatchable_load_is_a_consumer(settlement, paid):
    sellers = [{"cost": {"c": 10}, "max": 40}, {"cost": {"c": 30}, "max": 50}]
    market = one_bus(10, *sellers, {"cost": {"c": 70}, "min": -60, "max": 0})
    market |= {"market": {"settlement": settlement}, "stop": {"iterations": 2}}
    market["strategies"] = [{"generators": "all", "kind": "truthful"}]
    for results in (bidadj.solve_opf(market), bidadj.run(market)):
        accounts = results.summary["accounts"]
        assert (accounts["served"], accounts["consumer_payment"]) == approx((70, paid))
        assert (accounts["generator_revenue"], accounts["production_cost"]) == approx((paid, 1300))
        assert (accounts["mean_price"], accounts["welfare_loss"]) == approx((paid / 70, 0))
