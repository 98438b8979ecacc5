"""Fuels, heat rates, emissions and a carbon price, from every source."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import in_one_line, one_bus

import bidadj

GAS = {"gas": {"price": 5, "emissions": 0.05}}
CC = {"name": "cc", "fuel": "gas", "heat_rate": 7, "cost": {"c": 2}, "max": 100}
COAL = {"name": "coal", "cost": {"c": 23}, "emissions": 1, "max": 100}


def two_plants(cc=CC, **keys):
    return one_bus(150, cc, COAL, **{"fuels": GAS, "market": {"settlement": "nodal"}} | keys)


def accounts(market, changes=None):
    return bidadj.solve_opf(bidadj.load(market, changes)).summary["accounts"]


@pytest.mark.parametrize(
    "cc",
    [
        CC,
        CC | {"heat_rate": None, "efficiency": 1 / 7},
        CC | {"fuel": None, "fuel_price": 5, "fuel_emissions": 0.05},
        CC | {"cost": {"steps": [[60, 2], [40, 2]]}},
        {"name": "cc", "cost": {"c": 37}, "emissions": 0.35, "max": 100},
    ],
)
@pytest.mark.parametrize(("carbon", "price", "emissions"), [(0, 37, 117.5), (50, 73, 85)])
def test_a_carbon_price_turns_the_merit_order(cc, carbon, price, emissions):
    found = accounts(two_plants(cc), {"market.carbon_price": carbon})
    assert (found["mean_price"], found["emissions"]) == approx((price, emissions))
    assert found["carbon_revenue"] == approx(carbon * emissions)


def test_a_profile_drives_the_prices_of_fuel_and_carbon(cli):
    Path("day.csv").write_text("gas price,carbon price,coal cost\n5,0,23\n5,50,23\n1,0,30\n")
    day = two_plants(load_profile={"file": "day.csv", "hold": 200}, stop={"iterations": "profile"})
    found = bidadj.solve_opf(day, out="opf")
    assert list(found.stretches.competitive_price) == approx([37, 73, 30])
    assert list(found.stretches.emissions) == approx([117.5, 85, 85])
    assert list(found.dispatch.output) == approx([50, 100, 100, 50, 100, 50])
    assert found.dispatch.emissions.sum() == approx(found.summary["overall"]["emissions"])
    assert found.summary["welfare"]["carbon_revenue"] == approx(4250)
    assert "the profile's prices replace fuels.gas.price" in found.summary["notes"]
    assert bidadj.solve_opf("opf/scenario.yaml").summary["welfare"] == found.summary["welfare"]
    assert list(bidadj.run(day).stretches.emissions) == approx([117.5, 85, 85], rel=0.02)


def test_a_scale_takes_in_the_fuel_but_not_the_carbon_and_an_event_leaves_both(cli):
    Path("day.csv").write_text("cc cost_scale,cc fuel_price\n2,5\n1,10\n1,10\n")
    event = {"at": 3, "generator": "cc", "cost": {"c": 4}}
    day = two_plants(load_profile={"file": "day.csv", "hold": 1}, events=[event])
    found = bidadj.solve_opf(bidadj.load(day, {"market.carbon_price": 20})).stretches
    assert list(found.competitive_price) == approx([74 + 7, 72 + 7, 74 + 7])


def test_a_table_gives_fuels_with_only_a_mapping(cli):
    Path("units.csv").write_text(
        "Plant,Node,MW,Fuel,Heat (Btu/kWh),Fuel Price,CO2,VOM\n"
        "coal,1,100,Coal,10000,2,0.1,3\ngas,1,100,NG,7000,5,0.05,2\nwind,1,10,Wind,0,0,0,0\n"
    )
    columns = {"Plant": "name", "Node": "bus", "MW": "max", "VOM": "c"}
    plain = {"generators": {"file": "units.csv", "columns": columns}, "loads": {1: 150}}
    assert list(bidadj.load(plain).generator_table.c) == [3, 2, 0]  # no fuel is asked for
    columns |= {"Heat": {"means": "heat_rate", "factor": 0.001}, "CO2": "fuel_emissions"}
    scenario = bidadj.load(plain, {"market.carbon_price": 10})
    table = scenario.generator_table
    assert list(table.c) == approx([23, 37, 0]) and list(table.emissions) == approx([1, 0.35, 0])
    again = {"generators": table, "loads": {1: 150}, "market": {"carbon_price": 10}}
    assert bidadj.solve_opf(again).cost == approx(bidadj.solve_opf(scenario).cost)


def test_a_table_adds_fuels_to_a_cases_units():
    usual = bidadj.load("case9").generator_table
    fuels = pd.DataFrame({"name": ["g1", "g2"], "fuel": ["gas", "coal"], "heat_rate": [7, 10]})
    market = {"network": {"case": "case9"}, "generators": fuels}
    scenario = bidadj.load(market | {"fuels": GAS | {"coal": {"emissions": 0.1}}})
    table = scenario.generator_table
    assert list(table.c) == approx([35, *usual.c[1:]]) and list(table.a) == [0, *usual.a[1:]]
    assert list(table.emissions) == approx([0.35, 1, 0])
    assert any("replace the case's cost of 1 generator" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"fuel": "gaz"}, "burns gaz, which is not among the fuels. Did you mean gas"),
        ({"heat_rate": None}, "has fuel but no heat rate"),
        ({"fuel": None}, "has heat_rate but no fuel"),
        ({"efficiency": 0.5}, "has a heat_rate and an efficiency"),
        ({"heat_rate": None, "efficiency": 55}, "Make it 1 or less"),
        ({"min": -10}, "would then give back fuel"),
        ({"emissions": 1, "fuel_emissions": 1}, "both emissions and fuel_emissions"),
    ],
)
def test_a_fault_in_a_fuel_is_named(change, said):
    with pytest.raises(bidadj.InputError, match=f"generators.cc.*{said}"):
        bidadj.load(two_plants(CC | change))


def test_a_price_that_no_one_pays_is_noted():
    assert not bidadj.load(two_plants(), {"market.carbon_price": 5}).notes
    own = bidadj.load(two_plants(CC | {"fuel_price": 6}))
    assert own.notes[0].startswith("fuels.gas.price plays no part")
    clean = bidadj.load(one_bus(1, {"cost": {"c": 1}}, market={"carbon_price": 5}))
    assert clean.notes[0].startswith("market.carbon_price plays no part")


def test_idle_units_no_load_costs_are_named_and_can_be_dropped(cli):
    units = ({"cost": {"c": c, "constant": 100}, "max": 50} for c in (10, 20))
    market = one_bus(40, *units)
    charged = bidadj.solve_opf(market).summary
    assert charged["cost"] == 600 and "no-load costs of 1 idle unit (100" in charged["notes"][0]
    dropped = bidadj.solve_opf(bidadj.load(market, {"network.no_load_costs": False})).summary
    assert dropped["cost"] == 400 and not dropped["notes"]
    assert "no-load" not in in_one_line(cli("opf", "case9").stderr)  # all its units run


def test_a_firms_best_offers_replay_with_their_emissions(cli):
    rival = COAL | {"cost": {"steps": [[50, 23], [50, 30]]}}
    market = one_bus(150, CC, rival, fuels=GAS, market={"carbon_price": 10, "price_cap": 90})
    found = bidadj.market_power(market, firms="cc", out="power").summary
    played = cli("run", "power/best_offers.yaml", "--json").json["accounts"]
    assert played["emissions"] == approx(found["welfare"]["emissions"]) == approx(117.5)
