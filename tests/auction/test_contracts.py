"""Several contracts for a firm, transmission rights, and transfer limits that differ each way."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import CONFIGS, one_bus

import bidadj


def two_towns(**keys):
    """The north's price is 10, and the south's 50."""
    return {
        "network": {"lines": [{"from": "n", "to": "s", "limit": 30}]},
        "loads": {"n": 20, "s": 100},
        "generators": [
            {"name": "hydro", "bus": "n", "cost": {"c": 10}, "max": 100},
            {"name": "gas", "bus": "s", "cost": {"c": 50}, "max": 100},
            {"name": "oil", "bus": "s", "cost": {"c": 80}, "max": 100},
            {"name": "coal", "bus": "n", "cost": {"c": 25}, "max": 100},
        ],
        "market": {"settlement": "nodal", "price_cap": 100},
    } | keys


def test_a_firms_contracts_add_up():
    own = [{"quantity": 30, "price": 28}, {"quantity": 20, "from": "n", "to": "s", "price": 5}]
    found = bidadj.solve_opf(two_towns(contracts={"hydro": own})).summary
    gain = 30 * (28 - 10) + 20 * (50 - 10 - 5)
    assert found["accounts"]["firms"]["hydro"] == found["accounts"]["contract_payment"] == gain
    assert found["welfare"]["profit"]["hydro"] == 0


@pytest.mark.parametrize("firm", ["hydro", "gas"])
@pytest.mark.parametrize("ends", ["ns", "sn"])
def test_a_best_response_with_a_right_matches_brute_force(firm, ends):
    own = [{"quantity": 10, "price": 30}, {"quantity": 60, "from": ends[0], "to": ends[1]}]
    found = bidadj.market_power(two_towns(contracts={firm: own}), firms=firm).summary["firms"][firm]

    def profit(bid):
        """The line stays full, or the two prices meet."""
        units = {"hydro": 10, "gas": 50, "oil": 80, "coal": 25} | {firm: bid}
        north, south = min(units["hydro"], 25), min(units["gas"], 80)
        flow = 30 if north < south else -20
        prices = {"n": north if flow > 0 else south, "s": south}
        if flow < 0:  # gas sells all its 100, and the north's cheapest the other 20
            prices, flow = {"n": north, "s": north}, 0
        sold = {"hydro": (20 + flow) * (units["hydro"] < 25), "gas": (100 - flow) * (south < 80)}
        here, cost = (prices["n"], 10) if firm == "hydro" else (prices["s"], 50)
        rights = 60 * (prices[ends[1]] - prices[ends[0]])
        return sold[firm] * (here - cost) + 10 * (30 - here) + rights

    best = max(map(profit, np.r_[np.arange(0.0, 100), np.arange(1.0, 100) - 1e-7]))
    assert found["exact"] and found["best_profit"] == approx(best, abs=1e-2)


def test_two_halves_of_a_contract_take_as_much_off_the_price_as_the_whole():
    def price(contracts):
        market = bidadj.load(CONFIGS / "contracts.yaml", {"contracts.acme": contracts})
        played = bidadj.run(market).summary["accounts"]["mean_price"]
        return played, bidadj.find_equilibrium(market).summary["equilibria"][0]["mean_price"]

    half = {"quantity": 15, "price": 20}
    assert price([half, half]) == approx((30, 30), rel=1e-3)


@pytest.mark.parametrize("holders", [["*"], ["g1", "g2"], ["g1", "*"]])
def test_one_key_varies_every_firms_cover(holders):
    units = [{"cost": {"c": 10}, "max": 100}] * 2
    market = one_bus(0, *units, demand={1: {"intercept": 100, "slope": 1}})
    market |= {"market": {"offers": "quantity"}}
    market["contracts"] = {firm: {"quantity": 1, "price": 20} for firm in holders}
    table = bidadj.find_equilibrium(
        market, vary={"contracts.*.share": [0, 0.15, 0.3]}, jobs=1
    ).table
    assert list(table.mean_price) == approx([40, 30, 20], rel=1e-4)  # Allaz and Vila


def test_every_firms_share_is_settled_where_its_units_stand():
    market = two_towns(
        firms={"acme": ["hydro", "gas"]}, contracts={"*": {"share": 0.1, "price": 0}}
    )
    assert bidadj.solve_opf(market).summary["accounts"]["firms"]["acme"] == -10 * 10 - 10 * 50


def test_a_share_follows_each_rows_capacity(cli):
    Path("sun.csv").write_text("g1 availability\n0\n1\n0.5\n")
    market = one_bus(80, {"cost": {"c": 0}, "max": 100}, {"cost": {"c": 50}, "max": 200})
    market |= {"contracts": {"g1": {"share": 0.9, "price": 20}}}
    market |= {"market": {"settlement": "nodal", "price_cap": 50}}
    market |= {"load_profile": {"file": "sun.csv", "hold": 1}, "stop": {"iterations": "profile"}}
    assert bidadj.market_power(market).summary["totals"]["g1"]["gain"] == 0
    gained = bidadj.solve_opf(market).summary["welfare"]["contract_payment"]
    assert gained == approx(90 * 20 + 45 * (20 - 50))


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"quantity": 1, "from": "n"}, "needs two buses"),
        ({"quantity": 1, "from": "n", "to": "x"}, r"contracts.gas.1.to is x, but no line"),
        ({"quantity": 1, "from": "n", "to": "s", "bus": "n"}, "has a bus, and also"),
        ({"quantity": 1}, "contracts.gas.1 has no price"),
    ],
)
def test_a_fault_in_a_contract_is_named(terms, said):
    with pytest.raises(bidadj.InputError, match=said):
        bidadj.load(two_towns(contracts={"gas": [{"quantity": 1, "price": 1}, terms]}))


def test_a_share_for_each_of_several_contracts_is_refused():
    market = two_towns(contracts={"gas": [{"quantity": 1, "price": 1}] * 2})
    with pytest.raises(bidadj.InputError, match="gas has 2 forward contracts"):
        bidadj.load(market, {"contracts.*.share": 0.5})


@pytest.mark.parametrize(
    ("limits", "moved"),
    [({"N-S": 10, "S-N": 25}, 20), ({"S-N": 10, "N-S": 25}, 5), ({"S-N": 10}, 20)],
)
def test_a_transfer_limit_may_differ_each_way(limits, moved):
    rules = {"settlement": "zonal", "transfer_limits": limits}
    found = bidadj.solve_opf(two_towns(zones={"S": ["s"], "N": ["n"]}, market=rules)).summary
    assert found["accounts"]["zone_prices"] == {"N": 10, "S": 50}
    assert found["accounts"]["redispatch_volume"] == approx(moved)
