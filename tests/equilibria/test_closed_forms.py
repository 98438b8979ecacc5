"""Games whose equilibria are known."""

import numpy as np
import pytest
from pytest import approx
from support import in_one_line, one_bus, scenario, values

import bidadj


def capped(load, *units, **rules):
    generators = [{"max": most, "cost": {"c": cost}} for most, cost in units]
    return one_bus(load, *generators, market={"price_cap": 100} | rules)


def only(market, *more, **options):
    (found,) = bidadj.find_equilibrium(market, *more, **options).summary["equilibria"]
    return found


def distribution(play, firm):
    """Its bids, and the probability of at most each."""
    choices = play["strategies"][firm]
    bids = np.array([each["bids"][firm] for each in choices])
    return bids, np.cumsum([each["probability"] for each in choices])


@pytest.mark.parametrize(
    "load, units, payment, law",
    [
        (70, [(50, 20)] * 2, 4600, lambda b: 5 / 3 * (b - 52) / (b - 20)),
        (100, [(40, 20)] * 3, 6800, lambda b: np.sqrt(np.maximum(0, 2 - 80 / (b - 20)))),
    ],
)
def test_equal_firms_paid_as_bid_mix_as_fabra_says(load, units, payment, law):
    play = only(capped(load, *units))
    assert (play["kind"], play["exact"], play["at_cap"]) == ("mixed", True, True)
    assert values(play["profits"]) == approx([1600] * len(units), rel=0.01)
    assert play["consumer_payment"] == approx(payment, rel=0.01)
    assert (values(play["gains"]) < 0.01 * values(play["profits"])).all()
    for firm in play["profits"]:
        bids, reached = distribution(play, firm)
        errors = np.abs(reached - np.maximum(0, law(bids)))
        is_at_the_edge = (bids < 60.25) & (len(units) == 3)  # where that law rises vertically
        assert errors[~is_at_the_edge].max() < 0.03 and errors.max() < 0.06


def test_unequal_firms_mix_and_the_larger_has_a_lump_at_the_cap():
    results = bidadj.find_equilibrium(capped(70, (60, 10), (40, 25)))
    (play,) = results.summary["equilibria"]
    assert play["profits"] == approx({"g1": 2700, "g2": 1200}, rel=0.01)
    laws = {
        "g1": lambda b: (40 - 1200 / (b - 25)) / 30,
        "g2": lambda b: (60 - 2700 / (b - 10)) / 30,
    }
    for firm, law in laws.items():
        bids, reached = distribution(play, firm)
        assert reached[:-1] == approx(np.maximum(0, law(bids[:-1])), abs=0.03)
    assert "mixes between 55 and 100; 20% at the cap" in results._repr_html_()


def test_the_bound_on_the_gain_holds_between_the_points():
    play = only(capped(70, (50, 20), (50, 20)))
    bids, reached = distribution(play, "g2")
    trials = np.r_[bids - 1e-9, np.linspace(0, 99.999, 5001)]
    below = np.r_[0, reached][np.searchsorted(bids, trials)]
    best = ((trials - 20) * (50 - 30 * below)).max() - play["profits"]["g1"]
    assert 0 < best <= play["gains"]["g1"] + 1e-9 <= best + 4


def test_at_nodal_prices_either_firm_bids_the_cap():
    found = bidadj.find_equilibrium(capped(70, (50, 20), (50, 20), settlement="nodal"))
    assert list(found.equilibria.consumer_payment) == approx([7000, 7000])
    assert found.equilibria.at_cap.all() and set(found.equilibria.kind) == {"pure"}
    assert sorted(found.firms.profit) == approx([1600, 1600, 4000, 4000])


@pytest.mark.parametrize("settlement", ["pay_as_bid", "nodal", "uniform"])
def test_at_a_low_load_they_bid_their_costs_and_the_cap_plays_no_part(settlement):
    market = capped(40, (50, 20), (50, 20), settlement=settlement)
    results = bidadj.find_equilibrium(market, mixed=True)
    (play,) = results.summary["equilibria"]
    assert (play["kind"], play["consumer_payment"], play["at_cap"]) == ("pure", 800, False)
    assert "the cap" not in results._repr_html_()


def test_an_idle_rival_sets_the_price_and_a_bid_under_its_cost_does_not_lead():
    results = bidadj.find_equilibrium(capped(40, (50, 10), (50, 25)))
    risky, usual = results.summary["equilibria"]
    assert (risky["mean_price"], risky["under_cost"]) == (approx(10), ["g2"])
    assert (usual["mean_price"], usual["under_cost"]) == (approx(25), [])
    assert usual["shares_a_tie"] and "pay 1,000 at a mean price of 25" in in_one_line(
        results._repr_html_()
    )


def test_a_third_firms_cost_acts_as_a_cap():
    found = bidadj.find_equilibrium(capped(70, (40, 10), (40, 20), (40, 30))).summary["equilibria"]
    assert found[-1]["profits"] == approx({"g1": 700, "g2": 300, "g3": 0}, rel=0.01)
    assert found[-1]["kind"] == "mixed" and not found[-1]["at_cap"]


def cournot(*costs, **keys):
    market = one_bus(0, *({"cost": cost} for cost in costs), market={"offers": "quantity"}, **keys)
    return market | {"demand": {1: {"intercept": 100, "slope": 1}}}


def test_cournot_with_unequal_costs():
    costs = np.array([10, 16, 25])
    play, price = only(cournot(*({"c": float(c)} for c in costs))), (100 + costs.sum()) / 4
    offered = [choices[0]["capacities"][firm] for firm, choices in play["strategies"].items()]
    assert offered == approx(price - costs, rel=1e-4) and play["mean_price"] == approx(price)
    assert values(play["profits"]) == approx((price - costs) ** 2, rel=1e-4)
    assert play["exact"] and not play["shares_a_tie"]


@pytest.mark.parametrize("shape", [{"a": 0.5, "c": 0}, {"points": [[0, 0], [10, 50], [35, 300]]}])
def test_the_rest_take_the_price_as_given(cli, shape):
    """Against the supply p, g1 faces p = 50 − q / 2. Against 35 at up to 10, p = 65 − q."""
    market = cournot({"c": 15}, shape)
    market["generators"][1]["max"] = 100 if "a" in shape else 35
    play = only(market, "g1", out="found")
    assert play["mean_price"] == approx(32.5 if "a" in shape else 40, rel=1e-5)
    assert play["profits"] == approx({"g1": 612.5 if "a" in shape else 625})
    assert cli("check-equilibrium", "found/equilibrium_1.yaml", "--json").json["nash"]
    assert cli("run", "found/equilibrium_1.yaml", "--json").json["ending"]["outcome"] == "nash"


def test_paid_as_bid_a_true_cost_earns_nothing_and_a_lone_firm_is_a_monopolist(cli):
    market = one_bus(60, {"cost": {"c": 10}, "max": 60}, {"cost": {"a": 0.5, "c": 10}, "max": 70})
    play = only(market, "g1", out="found")
    assert play["strategies"]["g1"][0]["bids"] == approx({"g1": 40})
    assert play["consumer_payment"] == approx(40 * 30 + 10 * 30 + 0.5 * 30**2)
    played = cli("run", "found/equilibrium_1.yaml", "--out", "run", "--report", "--json").json
    assert played["accounts"]["profit"] == approx({"g1": 900, "g2": 0})
    assert played["final"]["gap"] is None
    cli("check-equilibrium", "found/equilibrium_1.yaml", "--run", "run")


def test_the_papers_equilibrium():
    play, optimum = only(scenario()), bidadj.solve_opf(scenario()).summary
    bids = {firm: choices[0]["bids"][firm] for firm, choices in play["strategies"].items()}
    assert bids == approx(optimum["bids"]) and play["welfare_loss"] == 0 and play["exact"]


def test_a_small_line_leaves_cournot_firms_only_a_mixed_equilibrium():
    wide, narrow = (
        scenario("cournot_line", {"network.lines.1-2.limit": each}) for each in (0.6, 0.5)
    )
    assert only(wide)["profits"] == approx({"g1": 200 / 9, "g2": 200 / 9}, rel=1e-4)
    assert only(narrow)["kind"] == "mixed" and only(narrow)["exact"]


def test_firms_of_two_units_mix_as_one_but_only_a_search_says_so():
    """Each is sure of 20 from its cheap unit, at the cap."""
    market = capped(70, (25, 10), (25, 20), (25, 10), (25, 20))
    play = only(market | {"firms": {"A": ["g1", "g2"], "B": ["g3", "g4"]}})
    assert play["profits"] == approx({"A": 1800, "B": 1800}, rel=0.01)
    assert not play["exact"] and set(play["proofs"].values()) == {"search"}


def test_the_order_of_the_firms_changes_no_outcome():
    units = (60, 10), (40, 25)
    one, other = only(capped(70, *units)), only(capped(70, *units[::-1]))
    assert values(one["profits"]) == approx(values(other["profits"])[::-1], rel=1e-6)


def test_slopes_that_rise_without_end_are_no_equilibrium():
    """The best slope against s is s + 1. Three firms answer s / 2 + 1, and so rest at 2."""
    unit, rules = {"cost": {"a": 0.5, "c": 10}}, {"offers": "supply_function"}
    two = bidadj.find_equilibrium(one_bus(100, unit, unit, market=rules)).summary
    assert not two["equilibria"] and "steeper still" in two["none_because"]
    three = only(one_bus(90, unit, unit, unit, market=rules))
    assert three["mean_price"] == approx(10 + 2 * 30, rel=1e-4)


def test_a_lone_buyer_has_one_outcome_and_no_near_miss():
    """It maximises (70 − p)(p − 10)."""
    units = {"cost": {"c": 70}, "min": -100, "max": 0}, {"cost": {"a": 0.5, "c": 10}, "max": 100}
    play = only(one_bus(0, *units, market={"settlement": "nodal", "price_cap": 100}), "g1")
    assert play["consumer_payment"] == approx(40 * 30)


def test_an_offer_that_is_just_under_a_round_number_says_so():
    results = bidadj.find_equilibrium(
        capped(70, (50, 20), (50, 20), offers="quantity", lost_load=900)
    )
    assert "offers just under 20" in results._repr_html_()
