"""Who gains and who loses against a base: in grids, in `compare`, and in mergers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from markets import backwards, round_market
from pytest import approx
from support import CONFIGS, in_one_line, one_bus, seeds

import bidadj

PARTS = ["consumer_surplus_change", "profit_change", "rent_change", "carbon_revenue_change"]
CHANGES = [*PARTS, "welfare_change"]
STUDIES = {"opf": bidadj.solve_opf, "run": bidadj.run}
STUDIES["market-power"] = lambda scenario, **options: bidadj.market_power(scenario, 100, **options)


def write(name, market):
    Path(name).write_text(yaml.safe_dump(market, sort_keys=False))
    return name


def flat(*costs, size=100):
    return [{"cost": {"c": cost}, "max": size} for cost in costs]


def cournot(**rules):
    rules = {"offers": "quantity", "elasticity": 0.2} | rules
    market = one_bus(1000, *flat(30, 30, 30, size=1000), market=rules)
    dear = {f"generators.g{n}.cost.c": 50 for n in (1, 2, 3)}
    return market | {"variants": {"usual": {}, "dear": dear}}


def varied(name, market, vary):
    study = bidadj.sweep if name == "run" else STUDIES[name]
    return study(market, vary=vary, jobs=1).table


def test_the_value_of_a_carbon_price(cli):
    said = cli("opf", "configs/carbon.yaml", "--vary", "market.carbon_price=0,50", "--out", "o")
    row = pd.read_csv("o/sweep.csv").iloc[1]
    assert list(row[CHANGES]) == approx([-5400, 450, 0, 4250, -700]) and row.emissions == 85
    assert (row["cc.profit_change"], row["coal.profit_change"]) == approx((1850, -1400))
    text = in_one_line(said.stdout)
    assert text.index("consumers lose 5,400, firms gain 450") < text.index("least cost")
    assert "changes" in bidadj.read_results("o").figures


def test_a_line_is_worth_the_cost_that_it_saves_in_every_hour(cli):
    Path("day.csv").write_text("time,scale\n2031-01-01 00:00,1\n2031-01-01 00:30,0.25\n")
    market = {
        "network": {"lines": [{"from": 1, "to": 2, "limit": 40}]},
        "loads": {2: 100},
        "generators": [{"bus": 1, "cost": {"c": 10}}, {"bus": 2, "cost": {"c": 50}}],
        "load_profile": {"file": "day.csv", "hold": 1},
    }
    table = varied("opf", market, {"network.lines.1-2.limit": [40, 60, 200]})
    assert list(table.welfare_change) == approx([0, 20 * 40 / 2, 60 * 40 / 2])
    assert list(table.rent_change) == approx([0, 400, -800])
    assert list(table.consumer_surplus_change) == approx([0, 0, 2000])


def test_load_that_is_shed_is_lost_at_its_value():
    market = one_bus(100, *flat(10), market={"settlement": "nodal", "lost_load": 500})
    row = varied("opf", market, {"generators.g1.max": [200, 80]}).iloc[1]
    assert row.consumer_surplus_change == approx(-(80 * 500 - 1000) - 20 * 500)
    assert row.welfare_change == approx(-20 * 490)


def test_demand_stays_put_when_costs_rise(cli):
    table = bidadj.find_equilibrium(cournot(), vary={"variant": ["usual", "dear"]}, jobs=1).table
    assert list(table.mean_price) == approx([67.5, 82.5])
    assert table.consumer_surplus_change[1] == approx(-15 * (750 + 650) / 2)
    for reference in (
        30,
        write("usual.yaml", cournot()),
        write("own.yaml", cournot(reference_price="own.yaml")),
    ):
        lone = bidadj.load(cournot(reference_price=reference), {"variant": "dear"})
        found = bidadj.find_equilibrium(lone, out="lone", force=True)
        assert found.equilibria.mean_price[1] == approx(82.5)
        again = bidadj.find_equilibrium("lone/scenario.yaml")
        assert again.summary["welfare"] == found.summary["welfare"]
        cli("check-equilibrium", "lone/equilibrium_1.yaml")


def test_a_row_of_a_sweep_replays_with_the_bases_demand(cli):
    cli("sweep", write("m.yaml", cournot()), "--vary", "variant=all", "--jobs=2", "--out", "o")
    replayed = cli("run", "o", "--row", 2, "--json").json["accounts"]["mean_price"]
    assert replayed == pd.read_csv("o/sweep.csv").mean_price[1] == approx(82.5, rel=1e-3)


def test_each_period_takes_the_reference_price_of_its_own_time(cli):
    Path("day.csv").write_text("time,scale\n2031-01-01 00:00,0.5\n2031-01-01 01:00,1.5\n")
    day = one_bus(100, *flat(10, 40), load_profile={"file": "day.csv", "hold": 1})
    taken = {"market.elasticity": 1, "market.reference_price": write("day.yaml", day)}
    taken |= {"generators.g2.cost.c": 60, "load_profile.rows": {"from": 2}}
    found = bidadj.solve_opf(bidadj.load(day, taken)).summary["accounts"]["competitive"]
    assert (found["served"], found["mean_price"]) == approx((100, 40 + 50 * 40 / 150))
    write("day.yaml", day | {"load_profile": day["load_profile"] | {"rows": {"to": 1}}})
    with pytest.raises(bidadj.InputError, match="has no period 2031-01-01 01:00"):
        bidadj.load(day, taken)


def test_compare_says_if_the_curves_or_the_periods_differ(cli):
    def said(*options):
        cli("opf", "m.yaml", *options, "--out", "other", "--force")
        return in_one_line(cli("compare", "base", "other").stdout)

    cli("opf", write("m.yaml", cournot()), "--out", "base")
    text = said("--set", "variant=dear")
    assert "the demand curves differ" in text and "can be said to gain or lose" in text
    assert "consumers gain" not in text and "welfare rises" not in text
    assert "curves differ" not in said(
        "--set", "variant=dear", "--set", "market.reference_price=m.yaml"
    )
    Path("day.csv").write_text("scale\n1\n1\n")
    text = said("--set", "load_profile={file: day.csv, hold: 1}")
    assert "no change is given" in text and "are not the base's" in text and "gain" not in text


def test_an_infeasible_base_is_named(cli):
    market = write("m.yaml", one_bus(150, *flat(10, 20), market={"elasticity": 0.5}))
    grid = "--vary", "generators.g1.max=10,100", "--jobs=1"
    assert "the base, which is infeasible" in in_one_line(
        cli("opf", market, *grid, status=1).output
    )
    fixed = cli("opf", market, *grid, "--set", "market.elasticity=null", "--out=o", status=1)
    assert "no change is given for generators.g1.max = 100: the base failed" in in_one_line(
        fixed.stdout
    )
    assert pd.read_csv("o/sweep.csv").welfare_change.isna().all()


def test_designs_are_ranked_only_where_their_ranges_are_apart(cli):
    def said(*options):
        command = "find-equilibrium", "configs/strategic.yaml", "--jobs=1", "--out=o", "--force"
        return in_one_line(cli(*command, *options).stdout)

    assert "neither is called cheaper" in said("--vary", "market.settlement=pay_as_bid,nodal")
    table = pd.read_csv("o/sweep.csv")
    assert list(table.consumer_payment) == approx([4600, 4600], rel=0.01)
    assert list(table.most_consumer_payment) == approx([4600, 7000], rel=0.01)
    text = said("--vary", "market.price_cap=100,50")
    assert "consumers gain" in text and "cheaper" not in text


MERGED = "extends: before.yaml\nfirms: {A: [g1, g2], B: null}\n"
TWO_FIRMS = {"A": ["g1"], "B": ["g2"]}


def test_a_merger_under_vcg_costs_what_it_adds_to_the_payment(cli):
    rules = {"settlement": "vcg", "price_cap": 100}
    write("before.yaml", one_bus(80, *flat(10, 20, 90), firms=TWO_FIRMS, market=rules))
    Path("after.yaml").write_text(MERGED)
    done = cli("market-power", "after.yaml", "--out", "o", "--report")
    assert "Consumers then pay 7,200, against 1,600 before" in in_one_line(done.stdout)
    found = bidadj.read_results("o").summary
    assert found["change"]["consumer_surplus_change"] == approx(-5600)
    assert found["change"]["firms"] == {"A": approx(5600), "g3": 0}
    Path("before.yaml").unlink()
    assert bidadj.market_power("o/scenario.yaml").summary["change"] == found["change"]


def test_each_side_of_a_merger_is_studied_as_it_is_written(cli):
    units = [*flat(10, size=50), *flat(20), *flat(90, size=200)]
    before = one_bus(120, *units, firms=TWO_FIRMS, market={"settlement": "nodal", "price_cap": 100})
    write("before.yaml", before | {"contracts": {"B": {"quantity": 70, "price": 20}}})
    Path("after.yaml").write_text(MERGED + "contracts: {B: null, A: {quantity: 70, price: 20}}\n")
    assert bidadj.market_power("after.yaml").summary["merger"]["gains_before"] == {
        "A": approx(1100),
        "B": 0,
    }
    Path("later.yaml").write_text("extends: after.yaml\nloads: {1: 140}\n")
    lone = bidadj.market_power(bidadj.load("before.yaml", {"loads.1": 140})).summary["firms"]
    for later in ("later.yaml", bidadj.load("after.yaml", {"loads.1": 140})):
        gains = bidadj.market_power(later).summary["merger"]["gains_before"]
        assert gains == {firm: lone[firm]["gain"] for firm in "AB"}
    assert not bidadj.market_power(bidadj.load("after.yaml", {"scenario_before": None})).summary[
        "change"
    ]


def test_a_cournot_merger_with_savings_and_a_divestiture(cli):
    write("before.yaml", cournot() | {"firms": TWO_FIRMS})
    savings = "generators: {g1: {cost: {c: 21}}}\n"
    sold = "variants: {merged: {}, sold: {firms: {A: [g1], N: [g2]}}}\n"
    Path("after.yaml").write_text(MERGED + savings + sold)
    # Demand is p = 180 - 0.15 q, so the price is the mean of 180 and the firms' costs.
    found = bidadj.find_equilibrium("after.yaml", out="o").summary
    assert found["equilibria"][0]["mean_price"] == approx(77)
    assert found["change"]["consumer_surplus_change"] == approx((103**2 - 112.5**2) / 0.3)
    assert "also differ in generators.g1" in found["change"]["cautions"][0]
    assert bidadj.find_equilibrium("o/scenario.yaml").summary["change"] == found["change"]
    table = bidadj.find_equilibrium(
        "after.yaml", vary={"variant": ["merged", "sold"]}, jobs=1
    ).table
    assert table.consumer_surplus_change[1] > 0 and table["N.profit_change"][1] > 0


def test_a_merger_whose_earlier_market_is_infeasible_says_so(cli):
    write("before.yaml", one_bus(500, *flat(10, 20, 90), firms=TWO_FIRMS))
    Path("after.yaml").write_text(MERGED + "loads: {1: 80}\n")
    said = in_one_line(cli("market-power", "after.yaml").stdout)
    assert "no change is given" in said and "the scenario before it has no answer" in said


def test_an_order_books_quick_route_gives_the_same_surpluses_and_dispatch():
    book = bidadj.load(CONFIGS / "order_book.yaml")
    quick = bidadj.solve_opf(book)
    idle = [{"name": "none", "bus": book.timeline.buses[0], "cost": {"c": 0}, "max": 0}]
    slow = bidadj.solve_opf(bidadj.load(CONFIGS / "order_book.yaml", {"generators": idle}))
    change = bidadj.compare({"quick": quick, "slow": slow}).summary["changes"]["slow"]
    assert not any(change[name] for name in CHANGES) and not any(change["firms"].values())
    assert "curves" not in str(change["cautions"])
    others = slow.dispatch.query("generator != 'none'")
    assert list(quick.dispatch.output) == approx(list(others.output), abs=1e-6)


def test_opf_totals_a_profile_under_its_own_design(cli):
    Path("day.csv").write_text("scale\n1\n0.5\n")
    day = {"load_profile": {"file": "day.csv", "hold": 1}}
    for settlement in ("zonal", "uniform", "pay_as_bid"):
        rules = {"market.settlement": settlement}
        overall = bidadj.solve_opf(bidadj.load("configs/six_buses.yaml", rules | day)).summary[
            "overall"
        ]
        hours = [
            bidadj.solve_opf(
                bidadj.load("configs/six_buses.yaml", rules | {"network.load_scale": it})
            )
            for it in (1, 0.5)
        ]
        paid = [each.summary["accounts"] for each in hours]
        assert overall["total_payment"] == approx(sum(it["consumer_payment"] for it in paid))
        assert overall["consumer_payment"] == approx(
            sum(it["competitive"]["consumer_payment"] for it in paid)
        )


def drawn(seed, name):
    """A market that can be studied, with a change to it that can be too."""
    random = np.random.default_rng(seed)
    while True:
        market = round_market(random, with_designs=True) | {"stop": {"iterations": 40}}
        unit = market["generators"][0]
        vary = {"generators.g0.max": [unit["max"], unit["max"] + 10]}
        try:
            table = varied(name, market, vary)
        except bidadj.InputError:
            continue
        if (table.status == "ok").all() and table.welfare_change.notna().all():
            return market, vary, table


def lone(name, market, changes):
    return STUDIES[name](bidadj.load(market, changes))


def changes_between(base, other):
    change = bidadj.compare({"base": base, "other": other}).summary["changes"]["other"]
    return [change[name] for name in CHANGES]


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("seed", seeds(range(9), quick=2))
def test_the_changes_add_up_equal_the_lone_studies_and_flip_with_the_base(cli, seed, name):
    market, vary, table = drawn(seed, name)
    ((key, values),), row = vary.items(), table.iloc[1]
    near = {"abs": 1e-4 * (1 + abs(table.get("consumer_payment", table.get("cap"))).max())}
    assert row[PARTS].sum() == approx(row.welfare_change, **near)
    assert row.filter(like=".profit_change").sum() == approx(row.profit_change, **near)
    assert not table.iloc[0][CHANGES].any()

    same_demand = {"market.reference_price": write("base.yaml", market)}
    base, other = (lone(name, market, same_demand | {key: each}) for each in values)
    assert changes_between(base, other) == approx(list(row[CHANGES]), **near)
    swapped = varied(name, bidadj.load(market, same_demand), {key: values[::-1]}).iloc[1]
    assert list(swapped[CHANGES]) == approx(list(-row[CHANGES]), **near)
    if name == "opf" and not market["market"].get("carbon_price"):  # more room never hurts
        assert row.welfare_change >= -near["abs"]


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("seed", seeds(range(20, 32), quick=2))
def test_a_change_that_cannot_matter_changes_nothing(seed, name):
    market, _, _ = drawn(seed, name)
    market["fuels"] = market.get("fuels", {}) | {"peat": {"price": 1}}
    table = varied(name, market, {"fuels.peat.price": [1, 9], "name": ["one", "other"]})
    assert not table[CHANGES].to_numpy().any()
    assert not table.filter(like=".profit_change").to_numpy().any()
    if name == "opf" and "zones" not in market and market["market"]["settlement"] != "uniform":
        turned = changes_between(bidadj.solve_opf(market), bidadj.solve_opf(backwards(market)))
        assert turned[-1] == approx(0, abs=1e-4)


def test_a_slack_line_is_worth_nothing_in_equilibrium():
    market = cournot() | {"network": {"lines": [{"from": 1, "to": 2, "limit": 200}]}}
    market["generators"][0] = market["generators"][0] | {"bus": 2, "cost": {"c": 20}, "max": 2000}
    market["loads"] = {1: 1000}
    found = bidadj.find_equilibrium(market, vary={"network.lines.1-2.limit": [600, 2000]}, jobs=1)
    table = found.table
    assert table.truthful_payment[0] > table.truthful_payment[1]  # it binds at true costs
    assert not table[CHANGES].to_numpy().any()


def test_a_name_does_not_decide_between_firms_that_cost_consumers_alike():
    market = one_bus(150, *flat(10, 40), firms={"alpha": ["g1"], "beta": ["g2"]})
    market["variants"] = {"same": {}, "renamed": {"firms": {"zeta": ["g1"], "beta": ["g2"]}}}
    results = bidadj.market_power(market, 200, vary={"variant": "all"}, jobs=1)
    assert list(results.table.iloc[1][CHANGES]) == [0] * 5
    assert "several firms cost consumers as much" in str(results.summary["points"][1]["change"])


def test_what_would_spoil_a_comparison_is_refused_or_cautioned(cli):
    market = one_bus(150, *flat(10, 20, 40), market={"price_cap": 100})
    write("m.yaml", market | {"firms": {"A": ["g1", "g2"]}})
    for change, wanted in (
        ("firms_before={B: [g1, gl]}", "firms_before.B names gl, which is not a generator"),
        ("scenario_before=none.yaml", "none.yaml does not exist"),
        ("generators.g1.heat_rate=3", "--set generators.g1.heat_rate=3: generators.g1 has"),
    ):
        assert wanted in in_one_line(
            cli("market-power", "m.yaml", "--set", change, status=2).stderr
        )

    def said(command, *options):
        return in_one_line(cli(command, "m.yaml", "--jobs", 1, *options).stdout)

    assert "fuels.gs.price plays no part" in said("opf", "--vary", "fuels.gs.price=1,2")
    designs = "--vary", "market.settlement=nodal,pay_as_bid"
    assert "those who offer true costs earn nothing" in said("market-power", *designs, "--as-bid")
    assert "earn nothing" not in said("market-power", *designs)
