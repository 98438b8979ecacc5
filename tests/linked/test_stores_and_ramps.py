"""Stores and ramps on days that can be worked by hand."""

import json
import math

import pandas as pd
import pytest
from days import battery, day, ramped, unit, written
from pytest import approx
from support import ROOT, in_one_line, one_bus

import bidadj
from bidadj.scenario.checks.links import WITH_A_RUN, WITH_EVERY_COMMAND


def prices(found, bus="1"):
    return [each["prices"][bus] for each in found.summary["stretches"]]


def column(found, name, key="output"):
    return list(found.dispatch.query("generator == @name")[key])


def cost_of(market):
    return bidadj.solve_opf(market).summary["overall"]["cost"]


def test_a_battery_buys_until_it_sets_the_price():
    found = bidadj.solve_opf(day())
    overall = found.summary["overall"]
    assert (overall["cost"], overall["consumer_payment"]) == approx((6124.25, 13062.75))
    assert prices(found) == approx([10, 36.45, 45, 10])
    assert overall["stores"]["battery"]["profit"] == approx(793.5)
    assert column(found, "battery") == approx([-30, -5, 28.35, 0])
    assert column(found, "battery", "level") == approx([27, 31.5, 0, 0])
    assert [each["set_by"] for each in found.summary["stretches"]] == [[], ["battery"], [], []]
    assert cost_of(day(store={"efficiency": 0.81})) == approx(6124.25)


def test_a_battery_behind_a_full_line():
    lines = [{"from": a, "to": b, "reactance": 0.1} for a, b in ((1, 2), (2, 3), (1, 3))]
    lines[2]["limit"] = 80
    found = bidadj.solve_opf(
        {
            "network": {"model": "dc", "lines": lines},
            "loads": {3: [110, 105, 170, 100]},
            "generators": [unit("a", 300, 10, bus=1), unit("b", 300, 30, bus=2)],
            "storage": [battery(25, 60, bus=3)],
        }
    )
    assert found.summary["overall"]["cost"] == approx(6087.5)
    assert prices(found, "3") == approx([40.5, 40.5, 50, 10])
    assert list(found.stretches.set_by.fillna("")) == ["battery", "battery", "", ""]


def test_a_store_burns_little_at_negative_prices_and_says_so(cli):
    units = unit("wind", [100, 100, 0], -20), unit("gas", 200, 40)
    market = one_bus([50, 50, 100], *units, storage=[battery(20, 10)])
    assert cost_of(market) == approx(1417.778, abs=1e-3)
    market["storage"][0] |= {"energy": 100, "initial": 90, "power": 20}
    market["loads"][1] = [50, 50, 0]
    found = bidadj.solve_opf(market)
    both = [
        min(each) > 0
        for each in zip(
            *(column(found, "battery", it) for it in ("charge", "discharge")), strict=True
        )
    ]
    assert any(both) and both == [bool(each["does_both"]) for each in found.summary["stretches"]]
    assert "both charges and discharges" in in_one_line(cli("opf", written(market)).stdout)
    assert "both charges" not in in_one_line(cli("opf", written(day())).stdout)


def test_a_ramp_sets_a_price_outside_all_offers(cli):
    found = bidadj.solve_opf(ramped())
    assert (found.summary["overall"]["cost"], prices(found)) == (
        approx(10600),
        approx([-20, 60, 20]),
    )
    assert "At hour 1, it is set by the ramp of coal" in in_one_line(
        cli("opf", written(ramped())).stdout
    )
    assert "set by" not in cli("opf", written(ramped((100, 120, 110)))).stdout
    units = unit("a", 500, 25), unit("b", 500, 30, ramp=50, before={"output": 40})
    found = bidadj.solve_opf(one_bus([420, 590, 590], *units))
    assert (found.summary["overall"]["cost"], prices(found)) == (
        approx(41100),
        approx([25, 35, 30]),
    )
    assert [each["set_by"] for each in found.summary["stretches"]] == [[], ["b"], []]


def test_only_the_ramp_that_can_give_way_is_named():
    """The slow unit climbs as fast as it can from where it stood, so more load cannot move it."""
    market = ramped((110, 200, 200))
    market["generators"].append(unit("slow", 100, 1, bus=1, ramp=10, before={"output": 0}))
    found = bidadj.solve_opf(market)
    assert prices(found)[0] == approx(-20) and found.summary["stretches"][0]["set_by"] == ["coal"]


def test_a_price_taking_store_and_a_dam_on_sloping_curves():
    store = battery(1e4, 1e4, efficiency={"charge": 0.8, "discharge": 1})
    found = bidadj.solve_opf(one_bus([200, 800], {"cost": {"a": 0.05, "c": 10}}, storage=[store]))
    assert column(found, "battery", "charge")[0] == approx(256.098, abs=1e-3)
    dam = {
        "name": "dam",
        "bus": 1,
        "power": {"charge": 0, "discharge": 80},
        "energy": 90,
        "initial": 90,
    }
    demand = {1: {"intercept": [100, 120, 140], "slope": 1}}
    found = bidadj.solve_opf(
        one_bus(0, {"cost": {"a": 0.5, "c": 10}}, storage=[dam], demand=demand)
    )
    assert column(found, "dam") == approx([10, 30, 50])


def test_inflow_comes_from_a_list_or_a_profile_and_may_be_spilt():
    dam = {"name": "dam", "bus": 1, "power": {"charge": 0, "discharge": 20}, "energy": 10}
    listed = bidadj.solve_opf(day(storage=[dam | {"inflow": [50, 0, 0, 0]}]))
    assert column(listed, "dam") == approx([20, 0, 10, 0]) and column(listed, "dam", "spill")[
        0
    ] == approx(20)
    profile = {"file": pd.DataFrame({"dam inflow": [50, 0, 0, 0]}), "hold": 1}
    driven = bidadj.solve_opf(day(storage=[dam], load_profile=profile))
    assert driven.summary["overall"] == listed.summary["overall"]


@pytest.mark.parametrize(
    ("store", "first", "last"),
    [({"initial": 20}, 20, 0), ({"initial": 20, "final": "initial"}, 20, 20), ({"final": 9}, 0, 9)],
)
def test_the_final_level(store, first, last):
    found = bidadj.solve_opf(day(store=store)).summary["overall"]["stores"]["battery"]
    assert (found["initial"], found["final"]) == approx((first, last))


def test_a_cyclic_store_does_not_mind_where_the_day_begins():
    costs = [
        cost_of(day(loads, {"final": "cyclic"})) for loads in ((180, 90, 60, 95), (60, 95, 180, 90))
    ]
    assert costs[0] == approx(costs[1]) and costs[0] < cost_of(day((180, 90, 60, 95))) - 100


def test_rolling_windows_lose_an_opportunity_and_one_window_does_not(cli):
    """Blind to the peak, the battery stays empty. At 10, 10, 80, 10 it could have sold 30 at 80."""
    market = day(horizon={"hours": 1, "look_ahead": 0})
    overall = bidadj.solve_opf(market).summary["overall"]
    assert overall["windows"] == 4 and overall["cost"] == approx(cost_of(day(store={"power": 0})))
    assert overall["lost_opportunity"] == approx(
        {"base": 0, "mid": 0, "peak": 0, "battery": 30 * (80 - 10 / 0.81)}
    )
    assert "battery 2,029.6" in in_one_line(cli("opf", written(market)).stdout)
    assert "no lost opportunity" in in_one_line(cli("opf", written(day())).stdout)
    # Coal, blind too, is paid 20 and then 60. It sells 140 at 60, and could have sold 200.
    overall = bidadj.solve_opf(ramped((100, 180), horizon=market["horizon"])).summary["overall"]
    assert overall["lost_opportunity"] == approx({"coal": 60 * 40, "gas": 0})


def test_the_final_level_binds_only_the_last_window():
    found = bidadj.solve_opf(
        day((60, 180, 60, 60), {"final": 27}, horizon={"hours": 2, "look_ahead": 0})
    )
    levels = column(found, "battery", "level")
    assert (levels[1], levels[3]) == approx((0, 27))


def test_a_profile_rolls_by_days_and_a_list_does_not():
    loads = [60, 95, 180, 90] * 18
    assert bidadj.solve_opf(day(loads)).summary["overall"]["windows"] == 1
    profile = {"file": pd.DataFrame({"bus 1": loads}), "hold": 1}
    market = day(load_profile=profile) | {"loads": {}}
    assert bidadj.solve_opf(market).summary["overall"]["windows"] == 3
    profile["minutes"] = 30
    assert bidadj.solve_opf(market).summary["overall"]["windows"] == 2


def test_open_prices_are_marked(cli):
    """The battery's whole power just meets the peak, so 45 to 80 are all right there."""
    market = day((60, 60, 190), {"efficiency": 1, "energy": 30})
    peak = bidadj.solve_opf(market).summary["stretches"][2]
    assert (peak["prices"], peak["lowest_prices"], peak["highest_prices"]) == (
        {"1": 45},
        {"1": 45},
        {"1": 80},
    )
    assert "could be 45 to 80" in in_one_line(cli("opf", written(market)).stdout)
    assert "not unique" not in cli("opf", written(day())).stdout


def test_a_store_is_paid_its_bus_price_where_sellers_are_paid_as_bid():
    market = day(market={"settlement": "pay_as_bid", "price_floor": 5}, stop={"iterations": 20})
    assert bidadj.solve_opf(market).summary["overall"]["total_payment"] == approx(6124.25 + 793.5)
    summary = bidadj.run(market).summary
    assert summary["closing"]["payment"] == approx(6124.25 + 793.5)
    assert summary["accounts"]["firms"] == approx(
        {"base": 0, "mid": 0, "peak": 0, "battery": 793.5}
    )


def test_bids_tend_to_marginal_costs_which_are_not_the_prices(cli):
    units = [
        {"name": "a", "cost": {"a": 0.05, "c": 10}, "ramp": 20},
        {"name": "b", "cost": {"a": 0.1, "c": 12}},
    ]
    market = one_bus([60, 95, 180, 90], *units, storage=[battery()], stop={"iterations": 600})
    optimum, run = bidadj.solve_opf(market), bidadj.run(market)
    marginal_costs = [10 + 0.1 * each for each in column(optimum, "a")]
    assert list(run.bids.filter(like="a@").iloc[-1]) == approx(marginal_costs, abs=0.05)
    assert marginal_costs != approx(prices(optimum), abs=0.5)
    summary = run.summary
    assert summary["convergence"]["verdict"] == "converged" and not summary["theory"]["applies"]
    assert summary["closing"]["cost"] == approx(optimum.summary["overall"]["cost"], rel=1e-4)
    assert list(run.dispatch.output) == approx(list(optimum.dispatch.output), abs=1)
    stuck = in_one_line(
        cli("run", written(market | {"stepsize": 1e-7, "stop": {"iterations": 40}})).stdout
    )
    assert "bids converged" not in stuck and "does not apply: stores or ramps link" in stuck


def test_a_units_own_keys_reach_it_in_every_period():
    market = day(
        stop={"iterations": 3}, disturbance={"kind": "gaussian", "std": 1, "generators": "mid"}
    )
    market["generators"][0] |= {"initial_bid": 30, "stepsize": 1e-9}
    market |= {
        "firms": {"acme": ["base", "mid", "battery"]},
        "expect": {"window.stores.battery.initial": 0},
    }
    run = bidadj.run(market)
    assert list(run.bids.filter(like="base@").iloc[-1]) == approx([30] * 4, abs=1e-4)
    assert run.bids.filter(like="mid@").iloc[-1].nunique() == 4
    assert (
        list(run.summary["accounts"]["firms"]) == ["acme", "peak"]
        and run.summary["expectations"][0]["met"]
    )


def test_lists_with_no_link_are_a_profile():
    market = {key: each for key, each in day().items() if key != "storage"}
    profile = {"file": pd.DataFrame({"bus 1": [60, 95, 180, 90]}), "hold": 500}
    for study in (bidadj.solve_opf, bidadj.run):
        typed, read = study(market), study(market | {"loads": {}, "load_profile": profile})
        pd.testing.assert_frame_equal(
            typed.stretches.drop(columns="time"), read.stretches.drop(columns="time")
        )
        assert not {"window", "levels", "stores"} & set(
            json.dumps(typed.summary).replace('"', " ").split()
        )


def test_tables_and_data_frames_give_stores_and_ramps(tmp_path):
    market = day(firms={"acme": ["mid", "battery"]})
    market["generators"][1] |= {"ramp": {"up": 30, "down": 25}, "before": {"output": 10}}
    expected = bidadj.solve_opf(market).summary
    generators = bidadj.load(market).generator_table.assign(firm=[None, "acme", None])
    assert list(generators.index) == ["base", "mid", "peak"]
    stores = pd.DataFrame([battery() | {"efficiency": 0.81, "firm": "acme"}])
    stores.to_csv(tmp_path / "stores.csv", index=False)
    for storage in (stores, str(tmp_path / "stores.csv")):
        found = bidadj.solve_opf(day() | {"generators": generators, "storage": storage}).summary
        assert found["overall"]["cost"] == approx(expected["overall"]["cost"])
        assert found["welfare"]["owners"] == expected["welfare"]["owners"]
    # A table that was mapped for its costs alone does not begin to link the periods.
    mapped = {"file": generators.rename(columns={"c": "price"}), "columns": {"price": "c"}}
    assert bidadj.load(day(storage=[]) | {"generators": mapped}).timeline.linking is None


def test_a_battery_trades_in_an_order_book():
    rows = [(hour, "a", "sell", 100, price) for hour, price in ((1, 10), (2, 50))]
    rows += [(hour, "town", "buy", 50, 90) for hour in (1, 2)]
    book = pd.DataFrame(rows, columns=["hour", "unit", "side", "quantity", "price"])
    scenario = bidadj.load({"order_book": {"file": book}})
    store = battery(20, 20, efficiency=1, bus=scenario.timeline.buses[0])
    found = bidadj.solve_opf({"order_book": {"file": book}, "storage": [store]})
    assert found.summary["overall"]["stores"]["battery"]["profit"] == approx(20 * 40)


def test_a_change_to_one_side_of_a_ramp_keeps_the_other_and_a_split_shares_it():
    ramps = bidadj.load(
        ramped(), {"generators.coal.ramp.up": 60, "network.split": 2}
    ).timeline.linking.ramps
    assert (list(ramps.up), list(ramps.down)) == ([30, 30], [20, 20])


def test_what_a_battery_is_worth_by_vary_and_by_compare(cli):
    market = day(market={"settlement": "nodal", "elasticity": 0.2})
    for varied in (day(), market):
        table = bidadj.solve_opf(varied, vary={"storage.battery.power": [0, 30]}, jobs=1).table
        without = {key: each for key, each in varied.items() if key != "storage"}
        change = table.welfare_change[1]
        assert table.welfare_change[0] == 0 and change > 0
        assert table["battery.profit_change"][1] == approx(table["battery.total_profit"][1])
        if varied is not market:
            assert change == approx(cost_of(without) - 6124.25)
    written(day(stop={"iterations": 40}))
    for command in ("opf", "run"):
        cli(command, "day.yaml", "--set", "storage=[]", "--out", f"{command}0")
        cli(command, "day.yaml", "--out", f"{command}1", "--report")
        assert (
            "battery" in cli("compare", f"{command}0", f"{command}1", "--out", f"{command}2").stdout
        )
        again = cli(command, f"{command}1/scenario.yaml", "--json").json
        assert again == bidadj.read_results(f"{command}1").summary
        sides = [bidadj.read_results(f"{command}{each}").summary["welfare"] for each in (0, 1)]
        assert [each["consumer_payment"] for each in sides] == approx([16850, 13062.75])


def test_an_infeasible_window_names_its_cause_and_the_earlier_ones_are_kept(cli):
    market = ramped((100, 100, 100, 260, 100, 100), horizon={"hours": 2, "look_ahead": 2})
    done = cli("opf", written(market), "--out", "kept", "--json", status=3)
    assert [each["feasible"] for each in done.json["stretches"]] == [True] * 2 + [False] * 4
    assert (
        "at hour 4, the load cannot be met: 20 is lacking, because of the ramp of coal"
        in done.json["left_out"][0]
    )
    assert not done.json["complete"] and done.json["welfare"] is None
    assert len(bidadj.read_results("kept").dispatch) == 4
    cli("report", "kept")
    assert "ramp of coal" in in_one_line(cli("validate", "day.yaml", status=3).output)


@pytest.mark.parametrize(
    ("market", "reason"),
    [
        (
            day((255, 280)),
            "at hour 2, the load cannot be met: 15.95 is lacking, because of the level of battery",
        ),
        (day((60, 400)), "at hour 2, the load cannot be met: bus 1 needs 110 more than"),
        (day((260, 260), {"final": 10}), "at hour 2, the final level of battery is out of reach"),
        (
            one_bus([10, 10], unit("coal", 200, 20, ramp=40, before={"output": 100})),
            "at hour 1, there is too much power: 50 is left over, because of the ramp of coal",
        ),
        (
            one_bus([10], unit("coal", 50, 20, ramp=10, before={"output": 100})),
            "at hour 1, the ramp of coal is too slow",
        ),
    ],
)
def test_why_a_day_is_infeasible(market, reason):
    with pytest.raises(bidadj.InfeasibleError, match=reason):
        bidadj.solve_opf(market)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("storage.battery.efficiency", 90, "storage.battery.efficiency is 90. Make it 1 or less"),
        ("storage.battery.efficiency.charge", 1.1, "efficiency.charge is 1.1. Make it 1 or less"),
        ("storage.battery.initial", 60, "initial level of 60, above its energy of 50"),
        ("storage.battery.final", "full", "final is full. Write free, initial, cyclic, or a level"),
        (
            "storage.battery",
            {"final": 50, "power": 10},
            "final is 50, which is out of reach: .* 36 at most",
        ),
        (
            "storage.battery",
            {"final": "cyclic", "initial": 5},
            "under final: cyclic the ISO chooses",
        ),
        ("storage.battery.bus", 7, "storage.battery.bus is 7, but no line reaches bus 7"),
        ("storage.battery.name", "mid", "has the name of a generator"),
        ("storage.battery.capacity", 5, "Did you mean energy"),
        ("storage.batery.power", 5, "storage.batery.* is missing"),
        ("generators.base.max", [100, 90], "generators.base.max has 2 values, but loads.1 has 4"),
        ("generators.base.max", [100, -1, 0, 0], r"generators.base.max.1 is -1. Make it 0 or more"),
        ("generators.base.ramp", -5, "ramp is -5. Make it 0 or more"),
        ("generators.base.before.output", 5, "which only a ramp needs"),
        ("loads.1", [], "has 0 items"),
        ("loads.1", [1, "x"], "loads.1.1 is x, which is not a number"),
        ("demand.1", {"intercept": 50, "slope": [1, 1, 0, 1]}, "is flat"),
        ("horizon.hours", 0, "Make it more than 0"),
    ],
)
def test_bad_input_is_named(key, value, message):
    with pytest.raises(bidadj.InputError, match=message):
        bidadj.load(day(), {key: value})


def test_a_cyclic_store_needs_one_window():
    with pytest.raises(
        bidadj.InputError, match=r"needs one window, but there are 2\. Set horizon\.hours to 4"
    ):
        bidadj.load(day(store={"final": "cyclic"}, horizon={"hours": 2}))


ROWS = pd.DataFrame({"scale": [1, 1, 1, 1]})
SETTINGS = {  # for each row of the manual's table, some ways of using it
    "`network.model`": [{"network.model": "dc"}, {"network.model": "transport"}],
    "`nodal` and `pay_as_bid`": [
        {"market.settlement": "nodal"},
        {"market.settlement": "pay_as_bid"},
    ],
    "`demand`": [
        {"demand.1": {"intercept": 50, "slope": 1}},
        {"market.elasticity": 0.2},
        {"market.lost_load": 70},
    ],
    "`price` and `steps`": [{"market.offers": "steps"}],
    "`fuels`": [{"fuels.gas.price": 2, "generators.mid": {"fuel": "gas", "heat_rate": 2}}],
    "`load_profile`": [{"load_profile": {"file": ROWS, "hold": 5}}],
    "`disturbance`": [{"disturbance": {"kind": "gaussian", "std": 1}}],
    "`contracts`": [{"contracts.mid": {"quantity": 10, "price": 20}}],
    "other `offers`": [{"market.offers": "supply_function"}],
    "`strategies`": [{"strategies": [{"generators": "mid", "kind": "markup", "factor": 1.2}]}],
    "`load_noise`": [{"load_noise": {"kind": "gaussian", "std": 0.1}}],
    "`engine`": [{"engine": "cvxpy"}],
    "`uniform`": [{"market.settlement": each} for each in ("uniform", "zonal", "vcg")],
    "`mitigation`": [{"market.mitigation": {"conduct": {"factor": 2}}}],
    "`events`": [{"events": [{"at": 2, "load_scale": 0.9}]}],
    "`repeat`": [{"load_profile": {"file": ROWS, "hold": 5, "repeat": True}}],
}


def table_of_what_works():
    manual = (ROOT / "docs" / "storage.md").read_text("utf-8").partition("## What works with")[2]
    rows = [line.split(" | ") for line in manual.splitlines() if line.startswith("| ")][2:]
    refused = [(row[0][2:], row[1] == "yes", row[2] == "yes") for row in rows]
    others = [key for key in SETTINGS if not any(it.startswith(key) for it, *_ in refused)]
    return refused + [(key, True, True) for key in others]  # the manual says that those work


@pytest.mark.parametrize(("feature", "in_opf", "in_a_run"), table_of_what_works())
def test_the_manuals_table_of_what_works(feature, in_opf, in_a_run):
    (ways,) = [each for start, each in SETTINGS.items() if feature.startswith(start)]
    for changes in ways:
        for study, works in ((bidadj.solve_opf, in_opf), (bidadj.run, in_a_run)):
            if works:
                summary = study(bidadj.load(day(stop={"iterations": 4}), changes)).summary
                assert math.isfinite(summary["welfare"]["profit"]["battery"])
            else:
                with pytest.raises(bidadj.InputError, match="with a store or a ramp: "):
                    study(bidadj.load(day(), changes))


def test_the_table_has_every_clash():
    assert len(table_of_what_works()) == len(SETTINGS)
    words = " ".join(feature for feature, _, in_a_run in table_of_what_works() if not in_a_run)
    for clash in (*WITH_EVERY_COMMAND, *WITH_A_RUN):
        assert clash.key.rpartition(".")[2] in words.replace("repeat", "load_profile repeat")


@pytest.mark.parametrize("market", [day(), ramped()])
def test_no_other_study_drops_a_link(cli, market):
    for command in ("check-equilibrium", "markups"):
        said = in_one_line(cli(command, written(market), status=2).output)
        assert f"{command} does not work with a store or a ramp" in said
    for more in ([], ["--vary", "market.price_cap=90,100"]):
        said = in_one_line(cli("find-equilibrium", written(market), *more, status=2).output)
        assert "the search for Nash equilibria does not work with a store or a ramp" in said
        assert "Add --conjecture" in said
    with pytest.raises(bidadj.InputError, match="does not work with a store or a ramp"):
        bidadj.environment(market, "all")


def short_of_power(lost_load=1000, **keys):
    """Gas gives 100 and coal 140 in the second hour, so 60 of the 300 is lost."""
    return ramped((100, 300, 170), market={"settlement": "nodal", "lost_load": lost_load}, **keys)


def test_load_that_is_lost_is_reported(cli):
    found = bidadj.solve_opf(short_of_power())
    assert found.summary["overall"]["shed"] == approx(60)
    assert list(found.stretches.shed) == approx([0, 60, 0])
    assert "60 of the fixed load's energy is not served" in in_one_line(
        cli("opf", written(short_of_power())).stdout
    )
    enough = short_of_power() | {"loads": {1: [100, 180, 170]}}
    assert "lost" not in cli("opf", written(enough)).stdout.replace("lost opportunity", "")


def test_load_that_is_lost_in_periods_that_stand_alone_is_reported(cli):
    market = one_bus([50, 130], unit("gas", 100, 60), market={"lost_load": 1000})
    assert "30 of the fixed load's energy" in in_one_line(cli("opf", written(market)).stdout)


def test_a_comparison_has_only_totals_and_shows_that_a_lower_cost_serves_less(cli):
    cli("opf", written(short_of_power()), "--out", "slow")
    cli("opf", "day.yaml", "--set", "generators.coal.ramp=100", "--out", "quick")
    text = in_one_line(cli("compare", "slow", "quick").stdout)
    assert "energy served: 510 → 570" in text and "load shed: 60 → 0" in text
    assert "least cost" not in text and "price at bus" not in text


def test_a_comparison_says_that_a_stores_first_energy_counts_as_free(cli):
    written(day())
    for initial, is_said in ((50, True), (0, False)):
        options = "--set", f"storage.battery.initial={initial}", "--out", f"from{initial}"
        text = cli("opf", "day.yaml", "--vary", "storage.battery.power=0,30", *options).stdout
        assert ("counts as free" in in_one_line(text)) == is_said


def test_notes_say_that_an_inflow_is_replaced_and_that_links_cross_a_gap():
    def notes(times, store, **columns):
        profile = pd.DataFrame({"time": pd.to_datetime(times), "scale": 1} | columns)
        market = day(store=store, load_profile={"file": profile, "hold": 1}) | {"loads": {1: 60}}
        return " ".join(bidadj.load(market).notes)

    hours = [f"2031-05-01 0{hour}:00" for hour in range(4)]
    assert "replaces the inflow of battery" in notes(hours, {"inflow": 5}, **{"battery inflow": 1})
    assert "across any gap" in notes([*hours, "2031-11-01 00:00"], {})
    assert not notes(hours, {"inflow": [1, 2, 3, 4]})
