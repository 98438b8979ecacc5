"""Zones, contracts, mitigation and VCG, against values that were worked out by hand."""

import contextlib
import json
from itertools import product

import numpy as np
import pytest
from markets import one_of, round_market
from oracle import Oracle
from pytest import approx
from support import in_one_line, one_bus, scenario, seeds

import bidadj
from bidadj.auction.auction import Auction
from bidadj.auction.settlements import vcg
from bidadj.auction.truthful import sold_at_the_optimum
from bidadj.clearing.engines.choice import choose_engine
from bidadj.clearing.network.power_flow import factorise
from bidadj.model.offers import BID
from bidadj.scenario.timeline.solving import solved

SCREEN = {
    "pivotal": 1,
    "conduct": {"factor": 4, "amount": 100},
    "impact": {"factor": 3, "amount": 100},
}


def accounts_at(market, bids):
    fixed = {"generators": "all", "kind": "fixed", "bid": bids}
    run = bidadj.run(market | {"strategies": [fixed], "stop": {"iterations": 2}})
    return run.summary["accounts"]


def unit(name, bus, cost, size):
    return {"name": name, "bus": bus, "cost": {"c": cost}, "max": size}


def north_and_south(redispatch):
    """After Hirth and Schlecht."""
    units = [unit("wind", "north", 0, 20)]
    units += [unit(f"n{cost}", "north", cost, 1) for cost in (*range(20, 40), *range(65, 70))]
    units += [unit(f"s{cost}", "south", cost, 1) for cost in range(40, 65)]
    return {
        "network": {"lines": [{"from": "north", "to": "south", "limit": 29.75}]},
        "loads": {"south": 49.5},
        "generators": units,
        "market": {"settlement": "zonal", "redispatch": redispatch, "price_cap": 100},
    }


def three_units(**market):
    units = unit("A", 1, 20, 100), unit("B", 1, 25, 60), unit("C", 1, 30, 60)
    return one_bus(180, *units, market={"settlement": "nodal", "price_cap": 1000} | market)


def triangle(**market):
    lines = [{"from": one, "to": other, "reactance": 1} for one, other in ((1, 2), (2, 3), (1, 3))]
    lines[2]["limit"] = 80
    return {
        "network": {"model": "dc", "lines": lines},
        "loads": {3: 150},
        "generators": [
            unit(f"g{bus}", bus, cost, 200) for bus, cost in ((1, 10), (2, 20), (3, 50))
        ],
        "market": market,
    }


def test_chao_and_pecks_prices():
    summary = bidadj.solve_opf(scenario("six_buses")).summary
    prices = [summary["prices"][bus] for bus in "123456"]
    assert prices == approx([25, 30, 27.5, 47.5, 45, 50])
    assert summary["accounts"]["zone_prices"] == approx({"north": 85 / 3, "south": 140 / 3})
    assert summary["accounts"]["redispatch_volume"] > 0


def test_a_transfer_limit_sets_the_zones_prices():
    """North exports 60 p − 1,250 and south imports 3,250 − 60 p."""
    limited = scenario("six_buses", {"market.transfer_limits": {"south-north": 400}})
    prices = bidadj.solve_opf(limited).summary["accounts"]["zone_prices"]
    assert prices == approx({"north": 27.5, "south": 47.5})


@pytest.mark.parametrize(("redispatch", "cost"), [("cost", 202.5), ("nodal", 307.5)])
def test_redispatch_at_true_costs(redispatch, cost):
    market = north_and_south(redispatch)
    costs = {each["name"]: each["cost"]["c"] for each in market["generators"]}
    for accounts in bidadj.solve_opf(market).summary["accounts"], accounts_at(market, costs):
        assert accounts["zone_prices"] == approx({"all": 49})
        assert (accounts["redispatch_volume"], accounts["redispatch_cost"]) == approx((10.25, cost))
        assert accounts["market_payment"] == approx(49 * 49.5)
        assert accounts["consumer_payment"] == approx(49 * 49.5 + cost)


def test_redispatch_when_everyone_bids_the_price_of_their_bus():
    market = north_and_south("nodal")
    prices, hair = {"north": 29, "south": 59}, 1e-7  # the hair keeps the merit order
    bids = {
        each["name"]: prices[each["bus"]] + hair * each["cost"]["c"]
        for each in market["generators"]
    }
    accounts = accounts_at(market, bids)
    figures = accounts["zone_prices"]["all"], accounts["redispatch_volume"]
    assert (*figures, accounts["redispatch_cost"]) == approx((59, 15.25, 457.5), abs=1e-3)


@pytest.mark.parametrize(
    ("sold", "outputs", "price"),
    [((0, 0), (30, 30), 40), ((18, 18), (36, 36), 28), ((30, 0), (50, 20), 30)],
)
def test_allaz_and_vila(sold, outputs, price):
    contracts = {
        firm: {"quantity": quantity, "share": None, "price": 28}
        for firm, quantity in zip(("acme", "bolt"), sold, strict=True)
    }
    market = scenario("contracts", {"contracts": contracts, "expect_as_written": {}})
    summary = bidadj.run(market).summary
    accounts = summary["accounts"]
    assert summary["ending"]["outcome"] == "nash"
    assert [*accounts["allocation"].values(), accounts["mean_price"]] == approx([*outputs, price])
    profit = outputs[0] * (price - 10) + sold[0] * (28 - price)
    assert accounts["firms"]["acme"] == approx(profit)
    assert accounts["welfare_loss"] == approx((price - 10) ** 2 / 2)
    (found,) = bidadj.find_equilibrium(market).summary["equilibria"]
    assert (found["mean_price"], found["profits"]["acme"]) == approx((price, profit))


@pytest.mark.parametrize(
    ("mitigation", "profit", "exact"),
    [(None, 58_800, True), (SCREEN, 4_200, False), ({"conduct": {"factor": 1.1}}, 1_000, True)],
)
def test_mitigation_limits_the_best_profit(mitigation, profit, exact):
    firm = bidadj.market_power(three_units(mitigation=mitigation), firms=["A"]).summary["firms"][
        "A"
    ]
    assert firm["best_profit"] == approx(profit, rel=1e-5)
    assert firm["exact"] is exact


@pytest.mark.parametrize(("bid", "replaced", "price"), [(85, 0, 85), (95, 1, 30), (79, 0, 79)])
def test_an_offer_is_replaced_only_if_it_fails_both_tests(bid, replaced, price):
    accounts = accounts_at(three_units(mitigation=SCREEN), {"A": bid, "B": 25, "C": 30})
    assert accounts["mitigated"] == {"A": replaced, "B": 0, "C": 0}
    assert accounts["mean_price"] == approx(price)


def test_a_firm_that_is_not_pivotal_is_not_screened():
    market = three_units(mitigation={"pivotal": 1, "conduct": {"factor": 1.1}}) | {
        "loads": {1: 130}
    }
    accounts = accounts_at(market, {"A": 500, "B": 400, "C": 30})
    assert accounts["mitigated"] == {"A": 1, "B": 0, "C": 0}


def test_vcg_pays_each_firm_what_it_saves():
    market = triangle(settlement="vcg")
    accounts = bidadj.solve_opf(market).summary["accounts"]
    assert [*accounts["allocation"].values()] == approx([90, 60, 0])
    assert [*accounts["profit"].values()] == approx([1800 - 900, 1800 - 1200, 0])
    assert accounts["above_nodal"] == approx(3600 - 2100)
    merged = accounts_at(market | {"firms": {"both": ["g1", "g2"]}}, {"g1": 10, "g2": 20, "g3": 50})
    assert merged["generator_revenue"] == approx(7500)


def drawn(seed, **rules):
    """A feasible market of flat offers with no design of its own, and bids for it."""
    random = np.random.default_rng(seed)
    while True:
        market = round_market(random)
        market["market"] |= {"offers": "price", "lost_load": 200} | rules
        with contextlib.suppress(bidadj.InfeasibleError):
            bidadj.solve_opf(market)
            names = [each["name"] for each in market["generators"]]
            return market, {
                name: one_of(random, [0, 5, 10, 20]) + random.random() for name in names
            }


def settled(market, settlement, **keys):
    return market | {"market": market["market"] | {"settlement": settlement}} | keys


@pytest.mark.parametrize("seed", seeds(range(20), quick=3))
def test_one_zone_is_uniform_and_a_zone_for_each_bus_is_nodal(seed):
    market, bids = drawn(seed)
    market["network"]["model"], buses = "transport", market["network"]["buses"]
    for other, zones in ("uniform", {"all": buses}), ("nodal", {bus: [bus] for bus in buses}):
        zonal = accounts_at(settled(market, "zonal", zones=zones), bids)
        wanted = accounts_at(settled(market, other), bids)
        for key in "consumer_payment", "congestion_rent", "profit":
            assert zonal[key] == approx(wanted[key], abs=1e-5), (other, key)


@pytest.mark.parametrize("seed", seeds(range(12), quick=2))
def test_under_vcg_no_firm_gains_over_its_true_costs(seed):
    random = np.random.default_rng(seed)
    written = triangle(settlement="vcg", lost_load=200) | {"firms": {"acme": ["g1", "g2"]}}
    costs = random.choice([10, 20, 20, 50], 3)
    for each, cost in zip(written["generators"], costs, strict=True):
        each |= {"cost": {"c": int(cost)}, "max": one_of(random, [40, 80, 200])}
    market = solved(bidadj.load(written).timeline, 0).market
    auction = Auction(market, choose_engine("auto", [market.system]))
    offers = market.flat_offers(np.r_[costs[:2], one_of(random, [5, 20, 70])].astype(float))
    truthful = auction.payoffs(offers)[:2].sum()
    for bids in product([0, 9, 15, 20, 35, 60, 150, 300], repeat=2):
        offers[BID, :2] = bids
        assert auction.payoffs(offers)[:2].sum() <= truthful + 1e-6
    assert (bidadj.market_power(written, 300).firms.gain == 0).all()


@pytest.mark.parametrize("engines", [1, 2, vcg.MOST_ENGINES])
@pytest.mark.parametrize("model", ["dc", "transport"])
def test_each_vcg_payment_of_a_run_is_that_of_independent_lps(monkeypatch, model, engines):
    monkeypatch.setattr(vcg, "MOST_ENGINES", engines)
    market = triangle(settlement="vcg") | {"initial_bids": "random", "stop": {"iterations": 12}}
    market["network"] |= {"model": model, "buses": [1, 2, 3]}
    market["generators"] += [unit("idle", 2, 5, 0), unit("g4", 2, 15, 40) | {"min": 10}]
    oracle, iterations = Oracle(market), bidadj.run(market).iterations
    for _, played in iterations.groupby("iteration"):
        bids, outputs = played.bid.to_numpy(), played.allocation.to_numpy()
        for n, revenue in enumerate(played.revenue):
            without = [(0, 0) if at == n else each for at, each in enumerate(oracle.bounds[:5])]
            saving = oracle.payment(bids, outputs=without) - bids @ outputs
            assert revenue == approx(bids[n] * outputs[n] + saving, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"zones": {"a": [1], "b": [2]}}, "leave out bus 3"),
        ({"zones": {"a": [1, 2], "b": [2, 3]}}, "bus 2, which is in a too"),
        ({"zones": "areas"}, "only a case has areas"),
        ({"contracts": {"g9": {"quantity": 1, "price": 1}}}, "no firm g9"),
        ({"contracts": {"g1": {"price": 1}}}, "either a quantity or a share"),
        (
            {"contracts": {"g1": {"quantity": 1, "price": 1}}, "market.settlement": "pay_as_bid"},
            "Set market.settlement to nodal",
        ),
        (
            {"market.settlement": "vcg", "generators.g3.max": 0, "generators.g2.max": 100},
            "lost_load",
        ),
        (
            {
                "network.lines": [{"from": bus, "to": 3, "reactance": 1} for bus in (1, 2)],
                "zones": {"a": [1], "b": [2], "c": [3]},
                "market.transfer_limits": {"a-b": 5},
            },
            "zones that no line joins",
        ),
    ],
)
def test_bad_designs_are_named(changes, words):
    with pytest.raises(bidadj.BidadjError, match=words):
        bidadj.solve_opf(bidadj.load(triangle(settlement="zonal"), changes))


def test_the_accounts_in_words(cli, tmp_path):
    said = in_one_line(cli("opf", "configs/six_buses.yaml").output)
    assert "28.333 in north" in said and "for redispatch" in said
    nodal = cli("opf", "configs/six_buses.yaml", "--set", "market.settlement=nodal").output
    assert "redispatch" not in nodal and "28.33" not in nodal


@pytest.mark.slow
def test_each_design_with_truthful_and_with_strategic_firms():
    """The line takes 50 of wind, and gas makes the other 100. It can ask up to oil's cost."""
    table = bidadj.find_equilibrium(scenario("designs"), vary={"variant": "all"}, jobs=1).table
    paid = table.set_index("variant")[["truthful_payment", "consumer_payment"]]
    wanted = {
        "nodal": (150 * 30, 150 * 60),
        "pay_as_bid": (50 * 5 + 100 * 30, 50 * 5 + 100 * 60),
        "two_zones": (150 * 30, 150 * 60),
        "mitigation": (150 * 30, 150 * 45),
        "vcg": (1300 + 7200, 1300 + 7200),
    }
    for variant, payments in wanted.items():
        assert paid.loc[variant].tolist() == approx(payments, rel=1e-4), variant


@pytest.mark.parametrize("variant", ["two_zones", "contracts", "mitigation", "vcg"])
@pytest.mark.parametrize("offers", ["price", pytest.param("steps", marks=pytest.mark.slow)])
def test_learners_and_agents_are_paid_as_fixed_bids_are(variant, offers):
    changes = {"variant": variant, "market.offers": offers, "stop.iterations": 30}
    changes |= {"market.steps": 2} if offers == "steps" else {}

    def payoffs(**strategy):
        strategies = [{"generators": "gas"} | strategy]
        return bidadj.run(scenario("designs", changes | {"strategies": strategies})).payoffs.gas

    fixed = payoffs(kind="fixed", bid=50)
    assert payoffs(kind="q_learning", grid=[50, 50.000001]).tolist() == approx(fixed.tolist())
    env = bidadj.environment(scenario("designs", changes), "gas")
    action = np.full_like(env.reset(seed=0)[1]["rule_action"], 50)
    assert env.step(action)[1] == approx(fixed.iloc[0])


def test_vcg_drops_no_draw_in_which_a_firm_is_pivotal():
    units = unit("A", 1, 20, 50), unit("B", 1, 30, 50), unit("C", 1, 60, 50)
    noisy = one_bus(70, *units, load_noise={"kind": "uniform", "spread": 0.6})
    with pytest.raises(bidadj.InfeasibleError, match=r"Set market\.lost_load"):
        bidadj.run(noisy | {"market": {"settlement": "vcg"}, "stop": {"iterations": 100}})


@pytest.mark.parametrize("lost_load", [None, 2000])
def test_a_note_says_when_lost_load_is_why_no_firm_is_pivotal(lost_load):
    study = bidadj.market_power(three_units(lost_load=lost_load))
    needed = {"A": 0, "B": 0, "C": 0} if lost_load else {"A": 60, "B": 20, "C": 20}
    assert study.firms.pivotal_quantity.to_dict() == approx(needed)
    assert any("counts as pivotal" in note for note in study.summary["notes"]) == bool(lost_load)


@pytest.mark.parametrize(
    ("cost", "offers", "has_note"),
    [({"c": 20, "a": 1}, "price", True), ({"c": 20}, "price", False), ({"a": 1}, "steps", False)],
)
def test_a_flat_bid_for_a_rising_cost_is_said_to_be_mitigated_loosely(cost, offers, has_note):
    market = three_units(mitigation={"conduct": {"factor": 1.5}}, offers=offers)
    market["generators"][0]["cost"] = cost
    assert any("at capacity" in note for note in bidadj.load(market).notes) == has_note


def test_a_verdict_that_rests_on_mitigated_offers_says_so(cli, tmp_path):
    market = one_bus(50, unit("A", 1, 20, 100), unit("B", 1, 150, 100))
    market["market"] = {"settlement": "nodal", "mitigation": {"conduct": {"factor": 1.5}}}
    for bid, is_mitigated in ((140, True), (20, False)):
        market["strategies"] = [{"generators": "A", "kind": "fixed", "bid": bid}]
        (tmp_path / "m.yaml").write_text(json.dumps(market))
        said = in_one_line(cli("run", "m.yaml", "--iterations", 20).stdout)
        assert "the bids started at the competitive ones" in said
        assert ("once mitigated" in said) == is_mitigated


def test_chao_and_pecks_zonal_market_overloads_a_line_before_redispatch():
    first = solved(scenario("six_buses").timeline, 0)
    sale, network = sold_at_the_optimum(first.market, first.optimum).sale, first.market.network
    injections = np.bincount(sale.book.bus, sale.unconstrained_allocation) - sale.loads
    assert factorise(network).flows(injections)[network.lines.index("1-6")] == approx(234.375)
