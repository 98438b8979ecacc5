"""Quantities, supply functions and capacities, against values worked out apart from the code."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from oracle import models, ruled_market, seeds
from pytest import approx
from support import in_one_line, one_bus, play, scenario, values, wide

import bidadj
from bidadj.clearing.engines.choice import choose_engine, engines_for
from bidadj.clearing.engines.clearing import new_impacts
from bidadj.clearing.engines.newton import MOST_UNKNOWNS
from bidadj.model.offers import BID, CAPACITY

SLOPES = [3.5217, 5.3864, 2.6897, 2.8173, 5.3864]
LIMIT = "network.lines.1-2.limit"


def test_two_cournot_firms_beside_an_injection():
    total = 0
    for injection in (2.4, 1.5, 0.3):
        summary = play("cournot", {"loads.1": -injection}).summary
        assert values(summary["final"]["capacities"]) == approx((29 - 4 * injection) / 13)
        assert summary["ending"]["outcome"] == "nash"
        assert summary["final"]["distance"] is summary["final"]["gap"] is None
        total += values(summary["accounts"]["profit"]).sum()
    assert total == approx(89.37, abs=0.005)


@pytest.mark.parametrize("model", ["transport", "dc"])
@pytest.mark.parametrize(
    "limit, is_nash", [(0.6, True), (0.5720, True), (0.57, False), (0.5, False)]
)
def test_cournot_across_a_line_is_nash_only_if_the_line_is_large(model, limit, is_nash):
    changes = {LIMIT: limit, "network.model": model, "network.lines.1-2.reactance": 1}
    market = scenario("cournot_line", changes)
    results = bidadj.run(market)
    assert values(results.summary["accounts"]["profit"]) == approx(200 / 9)
    assert results.summary["ending"]["outcome"] == ("nash" if is_nash else "resting_point")
    found = bidadj.check_equilibrium(market, results)
    assert found.nash == is_nash and not found.efficient
    if not is_nash:
        assert found.generators.best_payoff.to_numpy() == approx((10 - limit) ** 2 / 4)
        assert found.generators.best_capacity.to_numpy() == approx((10 - limit) / 2)


@pytest.mark.parametrize("changes", [{}, {"initial_bids": "random"}, {"engine": "cvxpy"}])
def test_five_supply_functions(changes):
    summary = play("supply_functions", changes | {"stop.iterations": 60}).summary
    assert values(summary["final"]["slopes"]) == approx(SLOPES, abs=5e-5)
    assert summary["accounts"]["mean_price"] == approx(32.8456, abs=5e-5)
    assert summary["accounts"]["markup"] == approx(32.8456 / 26.87 - 1, abs=1e-3)


def test_a_step_of_each_rule():
    results = play("cournot", {"stepsize": 0.3, "stop.iterations": 2})
    (x, following), price = wide(results, "capacity"), wide(results, "price")[0]
    assert following == approx(x + 0.3 * (price - 4 * x - (1 + x)) / (2 * 4 + 1))
    slope, following = wide(
        play("supply_functions", {"stepsize": 0.3, "stop.iterations": 2}), "slope"
    )
    impact = 1 / (0.1 + (1 / slope).sum() - 1 / slope)
    assert following == approx(slope + 0.3 * impact)


@pytest.mark.parametrize("name", ["cournot", "supply_functions"])
def test_a_firm_that_owns_everything_is_a_monopolist(name):
    """Its marginal revenue is each running unit's marginal cost."""
    market = scenario(name)
    summary = play(
        name, {"firms": {"all of them": list(market.generators)}, "stop.iterations": 2000}
    ).summary
    accounts, opening = summary["accounts"], market.timeline.opening
    marginal_revenue = accounts["mean_price"] - opening.demand.slopes[0] * accounts["served"]
    marginal_costs = opening.units.costs.marginal_below(values(accounts["allocation"]))
    assert marginal_costs == approx(marginal_revenue)
    assert summary["ending"]["nash"] and summary["ending"]["exact"]


def test_cournots_price_falls_towards_the_competitive_one_as_firms_are_split():
    for split in (1, 2, 8, 20):
        accounts = play("cournot", {"network.split": split, "stop.iterations": 1500}).summary[
            "accounts"
        ]
        total = 19.4 / (4 + 0.5 + 4 / (2 * split))  # each of n firms has p − 4 q = 1 + split · q
        assert accounts["mean_price"] == approx(30 - 4 * (total + 2.4))
    assert accounts["markup"] < 0.12


@pytest.mark.parametrize("offers", ["price", "price_capacity"])
def test_the_duopoly_cycles_when_paid_as_bid_and_rests_at_nodal_prices(offers):
    changes = {"market.offers": offers, "strategies.0.tick": 0.02, "stop.iterations": 200}
    results = play("duopoly_cycle", changes)
    late = wide(results, "bid")[100:]
    assert late.max() == 100 and late.min() == approx(52, abs=1.1)
    assert results.summary["ending"]["outcome"] == "cycle"
    assert results.summary["convergence"]["verdict"] == "oscillating"
    nodal = play("duopoly_cycle", changes | {"market.settlement": "nodal", "market.lost_load": 100})
    assert nodal.summary["ending"]["outcome"] == "nash"
    assert nodal.summary["accounts"]["consumer_payment"] == approx(7000)


@pytest.mark.parametrize("how", [{}, {"order": "together", "damping": 0.5}])
def test_best_replies_find_the_equilibrium_that_the_rule_finds(how):
    each = [{"generators": name, "kind": "best_response", **how} for name in ("g1", "g2")]
    results = play("cournot", {"strategies": each, "stop.bid_change": 1e-9})
    first, second = wide(results, "capacity")[:2]
    reply = (19.4 - 4 * first[0]) / 9
    assert second == approx([(first[0] + reply) / 2] * 2 if how else [first[0], reply])
    assert values(results.summary["final"]["capacities"]) == approx(19.4 / 13, abs=1e-6)
    assert results.summary["ending"]["outcome"] == "nash"


def test_strategies_set_what_their_format_allows():
    def final(name, changes=None, **strategy):
        changes = {"strategies": [{"generators": "g1", **strategy}], **(changes or {})}
        return play(name, changes).summary["final"]

    fixed = final("cournot", kind="fixed", capacity=2)["capacities"]
    assert fixed == approx({"g1": 2, "g2": (19.4 - 8) / 9})
    assert final("cournot", kind="truthful")["capacities"]["g1"] == approx(19.4 / 9)
    assert final("supply_functions", kind="truthful")["slopes"]["g1"] == 2.687
    assert final("supply_functions", kind="fixed", slope=5)["slopes"]["g1"] == 5
    short = final("duopoly_cycle", kind="withhold", share=0.2)
    assert short["capacities"] == short["allocation"] == {"g1": 10, "g2": 50}


def test_a_plugin_returns_whole_offers_or_prices():
    class Whole(bidadj.Strategy):
        kind = "whole"
        only_price: bool = False

        def bid(self, view):
            return (
                30 if self.only_price else bidadj.Offer(bid=30, capacity=view.rule_capacities / 2)
            )

    for only_price, capacity in ((False, 25), (True, 50)):
        strategies = [{"generators": "g1", "kind": "whole", "only_price": only_price}]
        final = play("duopoly_cycle", {"strategies": strategies}).summary["final"]
        assert (final["bids"]["g1"], final["capacities"]["g1"]) == (30, capacity)
    with pytest.raises(bidadj.InputError, match="choose only its capacity"):
        play("cournot", {"strategies": strategies})


@pytest.mark.parametrize(
    "name, setting, mend",
    [
        ("cournot", "market.settlement=uniform", "Set market.settlement to nodal"),
        ("ieee9", "market.offers=quantity", "Set market.lost_load or market.elasticity"),
        ("ieee9", "market.offers=price_capacity", "Set market.lost_load or market.elasticity"),
        ("ieee9", "strategies=[{generators: g1, kind: fixed, slope: 1}]", "to supply_function"),
        ("cournot", "strategies=[{generators: g1, kind: markup}]", "to price, steps"),
        ("cournot", "strategies=[{generators: g1, kind: withhold, share: 0.5}]", "Give it one"),
        (
            "duopoly_cycle",
            "strategies=[{generators: g1, kind: fixed, capacity: 60}]",
            "its max, 50",
        ),
        ("cournot", "stepsize=2", "Make it 1 or less"),
        ("cournot", "engine=merit", "Use auto, active_set or cvxpy"),
    ],
)
def test_bad_input_names_the_mend(cli, name, setting, mend):
    assert mend in cli("run", f"configs/{name}.yaml", "--set", setting, status=2).stderr


def test_the_check_takes_capacities_and_slopes(cli):
    line = "check-equilibrium", "configs/cournot_line.yaml", "--capacities", "6.6667,6.6667"
    assert cli(*line, "--json").json["firms"]["g1"]["exact"]
    said = in_one_line(cli(*line, "--set", f"{LIMIT}=0.5", status=1).stdout)
    assert "by offering the capacity 4.75" in said
    cli("check-equilibrium", "configs/supply_functions.yaml", "--slopes", str(SLOPES))
    assert "supply_function" in cli(*line, "--slopes", "1,1", status=2).stderr


def test_withholding_what_the_fixed_load_needs_is_explained():
    strategies = [{"generators": "all", "kind": "fixed", "capacity": 1}]
    with pytest.raises(bidadj.InfeasibleError, match=r"iteration 1 .* market.lost_load"):
        play("cournot", {"loads.1": 3, "strategies": strategies})


def test_a_pivotal_supply_function_diverges():
    market = one_bus(5, {"cost": {"c": 1}}, market={"offers": "supply_function"})
    assert bidadj.run(market).summary["convergence"]["verdict"] == "diverged"
    assert bidadj.check_equilibrium(market).generators.pivotal.all()


def test_a_report_shows_no_distance(cli):
    cli("run", "configs/supply_functions.yaml", "--out", "out", "--report")
    assert {"slopes.png", "allocation.png"} <= {each.name for each in Path("out/figures").iterdir()}
    assert "distance" not in Path("out/report.html").read_text("utf-8").split("<img")[0]


def drawn_offers(random, market):
    count, offers = market.book.bidders, market.true_offers
    capacities = market.units.minimum + random.uniform(0.5, 4, count)
    offers[:, :count] = random.uniform(0, 5, count), random.uniform(0.1, 3, count), capacities
    return market.in_format(offers)


@settings(max_examples=8)
@given(random=seeds, model=models)
def test_every_engine_keeps_to_changing_capacities(random, model):
    changes = {"demand": {}, "market.lost_load": 7, "market.offers": "price_capacity"}
    market = bidadj.load(ruled_market(random, model), changes).timeline.opening
    whole = market.system
    engines = [
        choose_engine(name, [whole])(whole) for name in [*engines_for([whole]), "active_set"]
    ]
    for _ in range(4):
        offers = drawn_offers(random, market)
        offers[CAPACITY] = np.maximum(offers[CAPACITY], np.minimum(0, whole.maximum))
        fresh = replace(whole, maximum=offers[CAPACITY].copy())
        least = offers[BID] @ choose_engine("cvxpy", [fresh])(fresh).clear_bids(offers[BID])
        for engine in engines:
            allocation = engine.clear(offers)
            assert (allocation <= offers[CAPACITY] + 1e-9).all()
            assert offers[BID] @ allocation == approx(least, abs=1e-7)


@pytest.mark.parametrize("engine", ["active_set", "cvxpy"])
@settings(max_examples=8)
@given(random=seeds, model=models)
def test_price_impacts_are_the_slopes_of_the_prices(engine, random, model):
    written = ruled_market(random, model)
    written["demand"] = {bus: {"intercept": 9, "slope": 2} for bus in written["network"]["buses"]}
    changes = {"market.offers": "free", "market.price_floor": -20, "loads": {}}
    market = bidadj.load(written, changes).timeline.opening
    whole, offers = market.system, drawn_offers(random, market)
    solver = choose_engine(engine, [whole])(whole)
    output, prices = solver.clear(offers), solver.prices()
    owners = np.r_[0, np.arange(market.book.bidders - 1)]
    impacts = new_impacts(owners, market.typical_slope, MOST_UNKNOWNS)
    solver.find_impacts(impacts)

    firm, step = [0, 1], 1e-4  # its outputs become injections, and one of them grows
    offers[:, firm] = [[0, 0], [0, 0], [0, 0]]
    held = replace(whole, minimum=np.r_[0, 0, whole.minimum[2:]])
    other = choose_engine("active_set", [held])(held)
    loads = whole.loads - whole.placement[:, firm] @ (output[firm] + [step, 0])
    other.clear(offers, loads)
    falls = (prices - other.prices())[whole.buses[firm]] / step
    assert impacts.own[0] == approx(falls[0], abs=1e-3)
    assert impacts.on_firm[0] == approx(falls @ output[firm], abs=1e-3)
