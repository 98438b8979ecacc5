"""Observed offers against true costs: by hand, by brute force, and by each of the three routes."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from oracle import Oracle
from pytest import approx
from scipy.optimize import brentq, linprog
from support import in_one_line, seeds

import bidadj

COLUMNS = ["firm", "unit", "side", "quantity", "price", "cost"]
EVENING = [
    ("A", "a_nuc", "sell", 400, 0, 8),
    ("A", "a_coal", "sell", 300, 95, 28),
    ("B", "b_coal", "sell", 300, 33, 31),
    ("B", "b_cc", "sell", 250, 60, 42),
    ("C", "c_hydro", "sell", 200, 5, 5),
    ("C", "c_cc", "sell", 250, 41, 39),
    ("D", "d_cc", "sell", 200, 120, 45),
    ("load", "load", "buy", 1300, 1000, None),
]
FIGURES = ["output", "profit", "output_gap", "truthful_profit", "best_profit", "added_payment"]
TOTALS = ["price", "competitive_price", "overpayment", "welfare_loss", "served", "output_gap"]
OBSERVED = "configs/observed.yaml"


def frame(rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def market(book, cap=150, **keys):
    rules = {"price_cap": cap} | keys.pop("market", {})
    return {"order_book": {"file": book} | keys.pop("order_book", {}), "market": rules} | keys


def by_firm(scenario, **options):
    return bidadj.markups(scenario, **options).firms.set_index("firm").sort_index()


def on_two_buses(scenario, limit):
    """Put everything at the first bus. A line that cannot matter then calls for another route."""
    book = scenario["order_book"] | {"file": scenario["order_book"]["file"].assign(bus=1)}
    return scenario | {
        "order_book": book,
        "network": {"lines": [{"from": 1, "to": 2, "limit": limit}]},
    }


def saved(name, scenario):
    book = scenario["order_book"]
    book["file"].to_csv(f"{name}.csv", index=False)
    scenario = scenario | {"order_book": book | {"file": f"{name}.csv"}}
    Path(f"{name}.yaml").write_text(yaml.safe_dump(scenario))
    return f"{name}.yaml"


@pytest.mark.parametrize("limit", [None, np.inf, 10])
def test_an_evening_by_hand(limit):
    scenario = market(frame(EVENING))
    results = bidadj.markups(on_two_buses(scenario, limit) if limit else scenario)
    assert list(results.stretches.loc[0, TOTALS]) == approx([60, 39, 27300, 3750, 1300, 500])
    firms = results.firms.set_index("firm").sort_index()
    assert firms[FIGURES].to_numpy() == approx(
        np.array(
            [
                [400, 20800, 300, 17100, 33600, 19 * 1300],
                [450, 11400, 0, 3300, 27150, 18 * 1300],
                [450, 16250, 0, 16250, 26400, 0],
                [0, 0, 200, 0, 2250, 15 * 1300],
            ]
        ),
        rel=1e-6,
    )
    assert firms.share_of_best["A"] == approx(3700 / 16500, rel=1e-5) and firms.exact.all()
    assert list(results.summary["firms"]) == ["A", "B", "D", "C"]


def test_the_summary_leads_with_the_overpayment_and_proves_no_intent(cli):
    done = cli("markups", saved("m", market(frame(EVENING))), "--out", "o", "--report")
    said = in_one_line(done.stdout)
    assert "paid 27,300 more than competitive prices" in said and "was 60, against 39" in said
    assert "had A alone offered its costs" in said and "A 300 and D 200" in said
    assert "may be an outage" in said and "proves no intent" in said
    assert bidadj.read_results("o").figures == ["price", "offers", "gap"]
    assert "true costs, which are for markups." in in_one_line(cli("opf", "m.yaml").stderr)
    assert "for markups" not in done.stderr
    without = market(frame(EVENING).drop(columns="cost"))
    assert bidadj.solve_opf("m.yaml").cost == bidadj.solve_opf(without).cost


def test_a_book_of_true_costs_shows_no_markup_and_no_gap(cli):
    book = frame(EVENING)
    book["price"] = book.cost.fillna(1000)
    said = in_one_line(cli("markups", saved("m", market(book)), "--out", "o").stdout)
    assert "paid competitive prices" in said and "none: all that cost less" in said
    assert "intent" not in said and "alone" not in said and "lost" not in said
    results = bidadj.read_results("o")
    assert not results.firms[["output_gap", "added_payment"]].any(axis=None)
    assert set(results.firms.share_of_best.dropna()) == {0} and not results.summary["worst"]


def test_a_firm_that_plays_its_best_has_all_of_it():
    book = frame(EVENING).astype({"price": float})
    book.loc[book.firm == "A", "price"] = [120 - 1e-9, 150]
    assert by_firm(market(book)).share_of_best["A"] == approx(1, abs=1e-9)


def test_a_firm_that_is_needed_has_no_best_profit_without_a_cap(cli):
    name = saved("m", market(frame(EVENING[:-1]), cap=None, loads={1: 1300}))
    said = in_one_line(cli("markups", name, "--out", "o").stdout)
    assert "A could have named any price" in said and "set market.price_cap" in said
    firms = bidadj.read_results("o").firms.set_index("firm")
    assert firms.best_profit["A"] == np.inf and np.isnan(firms.share_of_best["A"])
    assert firms.best_profit["B"] == 27150
    capped = in_one_line(cli("markups", name, "--set", "market.price_cap=1000").stdout)
    assert "any price" not in capped and "offers of A reach the cap" in capped


def test_own_purchases_and_contracts_count_here_and_in_market_power(cli):
    rows = [("Alfa", "sell", 100, 10), ("Beta", "sell", 50, 30), ("Gamma", "sell", 100, 80)]
    rows += [("Alfa", "buy", 100, 500), ("Town", "buy", 40, 500)]
    book = pd.DataFrame(rows, columns=["firm", "side", "quantity", "price"])
    owned = market(book.assign(cost=book.price), cap=300)
    apart = owned | {"order_book": owned["order_book"] | {"own_purchases": False}}
    hedged = apart | {"contracts": {"Alfa": {"quantity": 100, "price": 30}}}
    for scenario, profit, gain in ((owned, 49000, 0), (apart, 2000, 4300), (hedged, 2000, 0)):
        firm = by_firm(scenario).loc["Alfa"]
        assert (firm.profit, firm.best_profit) == approx((profit, profit + gain))
        assert bidadj.market_power(scenario).summary["firms"]["Alfa"]["gain"] == approx(gain)
    cli("market-power", saved("m", owned), "--out", "o", "--report")
    replayed = cli("run", "o/best_offers.yaml", "--json").json
    assert replayed["accounts"]["firms"]["Beta"] == approx(2000, rel=1e-3)
    assert bidadj.load("m.yaml").generators == ("Alfa", "Beta", "Gamma")


def random_book(random):
    rows = []
    for firm, unit in product("ABC", range(2)):
        for _ in range(random.integers(1, 3)):
            cost = random.choice([0, 10, 10, 20, 30])
            ask = cost + random.choice([-10, 0, 0, 10, 20, 50])
            rows.append((firm, f"{firm}{unit}", "sell", random.integers(1, 4), ask, cost))
    for firm in ("A", "town", "town")[random.integers(2) :]:
        rows.append((firm, "", "buy", random.integers(1, 4), random.choice([10, 30, 60, 100]), 0))
    scenario = market(frame(rows), cap=100, loads={1: int(random.integers(1, 7))})
    if random.random() < 0.5:
        scenario["contracts"] = {"B": {"quantity": int(random.integers(1, 5)), "price": 25}}
    return scenario


def lowest_price(asks, needed):
    """Every order is an offer of one unit, a bid being an offer to go without."""
    return np.sort(asks)[needed - 1]


def by_brute_force(scenario, firm):
    """Return its truthful and best profits: it offers its cheapest few at one price."""
    book = scenario["order_book"]["file"]
    units = book.loc[book.index.repeat(book.quantity)]
    buys, is_own = units.side == "buy", units.firm == firm
    needed, rivals = scenario["loads"][1] + buys.sum(), units.price[~is_own].to_numpy()
    costs = np.sort(np.where(buys, units.price, units.cost)[is_own])
    contract = scenario.get("contracts", {}).get(firm, {"quantity": 0, "price": 0})
    held = (buys & is_own).sum() + contract["quantity"]
    fixed = units.price[buys & is_own].sum() + contract["quantity"] * contract["price"]
    price = lowest_price(np.r_[rivals, costs], needed)
    profits = [np.maximum(price - costs, 0).sum() - price * held]
    for count, ask, hair in product(range(len(costs) + 1), range(-10, 101, 10), (-1e-9, 1e-9)):
        if ask >= min(0, book.price.min()):
            own = np.where(np.arange(len(costs)) < count, ask + hair, 100 + 2e-9)
            price = lowest_price(np.r_[rivals, own], needed)
            sold = np.count_nonzero(np.argsort(np.r_[rivals, own])[:needed] >= len(rivals))
            profits.append(price * (sold - held) - costs[:sold].sum())
    return fixed + profits[0], fixed + max(profits)


@pytest.mark.parametrize("seed", seeds(range(60), quick=8))
def test_responses_match_brute_force_by_every_route(seed):
    scenario = random_book(np.random.default_rng(seed))
    results = bidadj.markups(scenario)
    firms = results.firms.set_index("firm").sort_index()
    for firm in "ABC":
        truthful, best = by_brute_force(scenario, firm)
        assert firms.truthful_profit[firm] == approx(truthful, abs=1e-6)
        assert firms.best_profit[firm] == approx(max(best, firms.profit[firm]), abs=1e-5)
    for limit in (np.inf, 5):
        other = bidadj.markups(on_two_buses(scenario, limit))
        assert other.stretches[TOTALS].to_numpy() == approx(results.stretches[TOTALS].to_numpy())
        found = other.firms.set_index("firm").sort_index()
        assert found[FIGURES].to_numpy() == approx(firms[FIGURES].to_numpy(), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(range(20), quick=4))
def test_names_and_order_do_not_matter_and_the_money_adds_up(seed):
    scenario = random_book(np.random.default_rng(seed))
    book, results = scenario["order_book"]["file"], bidadj.markups(scenario)
    shuffled = book.sample(frac=1, random_state=seed).reset_index(drop=True)
    shuffled["unit"] = shuffled.unit.str.translate(str.maketrans("01", "zy"))
    again = by_firm(scenario | {"order_book": {"file": shuffled}})
    assert again[FIGURES].to_numpy() == approx(by_firm(scenario)[FIGURES].to_numpy())
    truthful = book.assign(price=book.price.where(book.side == "buy", book.cost))
    base = bidadj.markups(scenario | {"order_book": {"file": truthful}})
    change = bidadj.compare({"base": base, "seen": results}).summary["changes"]["seen"]
    overall = results.summary["overall"]
    assert (
        overall["welfare_loss"] == approx(-change["welfare_change"])
        and overall["welfare_loss"] >= 0
    )
    assert overall["competitive_payment"] == approx(base.summary["overall"]["consumer_payment"])


@pytest.mark.parametrize("seed", seeds(range(8), quick=2))
def test_sloped_offers_against_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    sizes, asks = random.uniform(10, 50, (3, 3)).cumsum(1), random.uniform(5, 30, (3, 3)).cumsum(1)
    sizes[:, 0], costs, load = 0, asks[:, 0] - 2, 70
    bands = {f"MW{n}": sizes[:, n] for n in range(3)} | {f"P{n}": asks[:, n] for n in range(3)}
    book = pd.DataFrame({"unit": list("abc"), "cost": costs} | bands)
    shape = {"columns": {"MW*": "cumulative", "P*": "price"}, "curves": "sloped"}
    firms = by_firm(market(book, order_book=shape, loads={1: load}))

    def supply(price):
        return np.array([np.interp(price, *each) for each in zip(asks, sizes, strict=True)])

    price, grid = brentq(lambda it: supply(it).sum() - load, 0, 150), np.linspace(0, 150, 150001)
    assert list(firms.profit) == approx((price - costs) * supply(price), abs=1e-5)
    assert list(firms.output_gap) == approx((sizes[:, -1] - supply(price)) * (costs < price))
    for n in range(3):
        left = np.clip(load - np.delete(supply(grid), n, axis=0).sum(axis=0), 0, sizes[n, -1])
        assert firms.best_profit.iloc[n] == approx(((grid - costs[n]) * left).max(), rel=1e-3)


def test_a_full_line_gives_each_bus_its_markup():
    rows = [("N", "n", "sell", 200, 20, 10), ("S", "s1", "sell", 40, 30, 30)]
    rows += [("S", "s2", "sell", 60, 90, 35), ("T", "t", "sell", 60, 70, 60)]
    book, line = frame(rows).assign(bus=[1, 2, 2, 2]), {"from": 1, "to": 2, "limit": 50}
    results = bidadj.markups(market(book, 100, network={"lines": [line]}, loads={1: 30, 2: 120}))
    row, firms = results.stretches.iloc[0], results.firms.set_index("firm")
    by_bus = ["price.1", "price.2", "competitive_price.1", "competitive_price.2"]
    assert list(row[by_bus]) == approx([20, 70, 10, 35])
    assert row.overpayment == approx(30 * 10 + 120 * 35)
    least = linprog(
        [10, 30, 35, 60], [[1, 0, 0, 0]], [80], [[1] * 4], [150], [(0, it[3]) for it in rows]
    )
    assert row.welfare_loss == approx(80 * 10 + 40 * 30 + 30 * 60 - least.fun)
    assert list(firms.loc["S", FIGURES]) == approx([40, 1600, 60, 200, 1600 + 30 * 35, 4200])
    assert results.summary["curves"]["residual_demand"] == [] and results.plot("offers")


@pytest.mark.parametrize("seed", seeds(range(12), quick=2))
def test_on_a_congested_ring_a_second_solver_agrees_and_beats_no_best_profit(seed):
    random, buses = np.random.default_rng(seed), ["1", "2", "3"]
    costs = random.uniform(5, 50, 6)
    asks, sizes = costs * random.uniform(1, 1.9, 6), random.uniform(60, 90, 6)
    book = pd.DataFrame({"firm": [*"AABBCC"], "unit": [*"uvwxyz"], "bus": buses * 2})
    book = book.assign(quantity=sizes, price=asks, cost=costs)
    lines = [
        {"from": one, "to": other, "reactance": 1, "limit": 15} for one, other in ("12", "23", "31")
    ]
    grid = {"network": {"model": "dc", "buses": buses, "lines": lines}}
    grid["loads"] = dict(zip(buses, random.uniform(40, 110, 3).tolist(), strict=True))
    units = [{"bus": bus, "max": size} for bus, size in zip(book.bus, sizes, strict=True)]
    oracle, firms = Oracle(grid | {"generators": units}), by_firm(market(book, 100, **grid))

    def earned(bids, own):
        outputs, price_at = oracle.cleared(bids)
        return sum((price_at(book.bus[n]) - costs[n]) * outputs[n] for n in np.flatnonzero(own))

    for firm in "ABC":
        own, found = (book.firm == firm).to_numpy(), firms.loc[firm]
        assert found.profit == approx(earned(asks, own), abs=0.01)
        assert found.truthful_profit == approx(earned(np.where(own, costs, asks), own), abs=0.01)
        levels = [0, 100, *(asks[~own] - 0.01)]
        trials = [np.where(own, 0.0, asks) for _ in range(len(levels) ** 2)]
        for trial, pair in zip(trials, product(levels, repeat=2), strict=True):
            trial[own] = pair
        assert found.exact and max(earned(each, own) for each in trials) <= found.best_profit + 0.01


def test_costs_follow_fuel_and_carbon_prices_but_offers_do_not(cli):
    def competitive(*changes):
        summary = cli("markups", OBSERVED, "--json", *changes).json
        assert [each["price"] for each in summary["stretches"]] == [28, 39, 70, 110, 67, 28]
        return [each["competitive_price"] for each in summary["stretches"]]

    assert competitive() == [25, 38, 39, 65.5, 42.5, 25]
    assert competitive("--set", "order_book.costs.lignite=30")[0] == 30
    carbon = "--set", "market.carbon_price=10", "--set", "fuels.gas.emissions=0.1"
    assert competitive(*carbon) == [25, 45, 46, 76.5, 49.5, 25]
    table = pd.read_csv("configs/observed_costs.csv")
    table.assign(cost=table.cost + 1).to_csv("dear.csv", index=False)
    assert competitive("--set", "order_book.costs.file=dear.csv")[:2] == [26, 39]
    Path("m.yaml").write_text(f"extends: {OBSERVED}\norder_book: {{costs: dear.csv}}")
    assert bidadj.markups("m.yaml").stretches.competitive_price[0] == 26


def test_a_table_of_costs_may_name_the_owners_and_is_saved(cli):
    book = frame(EVENING).drop(columns=["firm", "cost"])
    costs = frame(EVENING[:-1])[["unit", "firm", "cost"]]
    results = bidadj.markups(market(book, order_book={"costs": costs}), out="o")
    for found in (results, bidadj.markups("o/scenario.yaml")):
        assert found.summary["firms"]["A"]["best_profit"] == 33600


def test_it_is_varied_compared_and_resumed(cli):
    done = cli(
        "markups", OBSERVED, "--vary", "order_book.costs.lignite=25,35", "--jobs", 1, "--out", "v"
    )
    table = pd.read_csv("v/sweep.csv")
    assert table.overpayment[0] - table.overpayment[1] == approx(10 * (900 + 1000))
    assert "what consumers paid above competitive prices" in in_one_line(done.stdout).lower()
    whole = bidadj.markups(OBSERVED, out="a")
    cli("markups", OBSERVED, "--set", "order_book.costs.lignite=35", "--out", "b")
    assert "output gap of north" in cli("compare", "a", "b", "--out", "c").stdout

    def stop(done, _):
        if done == 3:
            raise KeyboardInterrupt

    assert not bidadj.markups(OBSERVED, out="r", progress=stop).summary["complete"]
    resumed = bidadj.markups(OBSERVED, out="r")
    assert resumed.summary == whole.summary
    pd.testing.assert_frame_equal(resumed.firm_stretches, whole.firm_stretches)


def test_lengths_weigh_the_sums_and_a_period_with_no_answer_is_left_out(cli):
    times = ["2031-01-01 17:00", "2031-01-01 17:30", "2031-01-01 18:00"]
    book = pd.concat([frame(EVENING[:-1]).assign(time=time) for time in times])
    pd.DataFrame({"time": times, "load": [1300, 5000, 1300]}).to_csv("load.csv", index=False)
    name = saved("m", market(book, load_profile={"file": "load.csv"}))
    assert "not whole" in cli("markups", name, "--out", "o", "--report", status=3).stdout
    results = bidadj.read_results("o")
    assert results.summary["overall"]["overpayment"] == 27300 and len(results.firm_stretches) == 8
    assert results.summary["firms"]["A"]["output_gap"] == 300


def test_other_generators_demand_curves_and_outages_take_part():
    scenario = market(frame(EVENING[:-1]), loads={1: 1300})
    imports = [{"name": "import", "bus": 1, "cost": {"c": 50}, "max": 500}]
    assert by_firm(scenario | {"generators": imports}).profit["A"] == 400 * 42
    outage = [{"at": 1, "generator": "a_coal", "max": 100}]
    assert by_firm(scenario | {"events": outage}).output_gap["A"] == 100
    elastic = bidadj.markups(scenario | {"market": {"elasticity": 0.2}}).stretches.iloc[0]
    assert (elastic.price, elastic.served, elastic.competitive_price) == approx((60, 1300, 39))
    assert elastic.competitive_served == approx(1300 * (1 + 0.2 * 21 / 60))
    assert elastic.welfare_loss == approx(3750 + 91 * 21 / 2)


def test_responses_can_be_left_out_or_kept_to_some_firms():
    scenario = market(frame(EVENING))
    assert by_firm(scenario, responses=False).best_profit.isna().all()
    assert list(by_firm(scenario, firms="B").best_profit.dropna()) == [27150]
    unnamed = by_firm(market(frame(EVENING).drop(columns=["firm", "unit"])))
    assert unnamed.output_gap["sellers"] == 500 and unnamed.best_profit.isna().all()


COSTS = {row[1]: row[-1] for row in EVENING[:-1]}
LINE = {"network": {"lines": [{"from": 1, "to": 2, "limit": 5}]}}


@pytest.mark.parametrize(
    "costs, keys, words",
    [
        (None, {}, "gives no true costs"),
        ([1, 2, None, 4, 5, 6, 7, None], {}, "line 4: this offer's cost is empty"),
        (COSTS | {"d_cc": None}, {}, "costs.d_cc has no cost"),
        (dict(list(COSTS.items())[1:]), {}, "has no cost for a_nuc (m.csv, line 2)"),
        (COSTS | {"e_cc": 5}, {}, "costs.e_cc is for no unit of m.csv"),
        ("unit,cost\na_nuc,1\na_nuc,2", {}, "c.csv, line 3: a_nuc has a cost in line 2 too"),
        ("unit,cost\na_nuc,#N/A", {}, "c.csv, line 2: cost is #N/A"),
        (COSTS | {"d_cc": {"fuel": "gas", "heat_rate": 7}}, {}, "burns gas, which is not among"),
        (COSTS, {"market": {"settlement": "pay_as_bid"}}, "Set market.settlement to nodal"),
        (COSTS, {"market": {"settlement": "vcg"}}, "vcg settlement does not pay"),
        (COSTS, {"market": {"settlement": "uniform"}} | LINE, "uniform settlement does not pay"),
        (COSTS, {"market": {"mitigation": {"conduct": {"factor": 2}}}}, "after any screen"),
        (COSTS, {"generators": [{"name": "d_cc", "emissions": 1}]}, "would add carbon"),
    ],
)
def test_what_it_cannot_answer_is_refused_with_the_mend(cli, costs, keys, words):
    book = frame(EVENING).drop(columns="cost").assign(bus=1)
    scenario = market(book.assign(cost=costs) if isinstance(costs, list) else book, **keys)
    if isinstance(costs, str):
        Path("c.csv").write_text(costs)
    if isinstance(costs, dict | str):
        scenario["order_book"]["costs"] = "c.csv" if isinstance(costs, str) else costs
    assert words in in_one_line(cli("markups", saved("m", scenario), status=2).stderr)


def test_a_scenario_with_no_book_is_sent_on(cli):
    assert "use market-power" in in_one_line(cli("markups", "configs/ieee9.yaml", status=2).stderr)


def test_a_period_with_no_trade_settles_no_contract(cli):
    book = frame([("A", "a", "sell", 10, 90, 10), ("T", "", "buy", 5, 50, 0)])
    contract = {"contracts": {"A": {"quantity": 10, "price": 30}}}
    said = in_one_line(cli("markups", saved("m", market(book)), "--report").stdout)
    assert "bought nothing; at true costs they would buy 5 at a mean price of 10" in said
    firm = by_firm(market(book.assign(cost=70), **contract)).loc["A"]
    assert (firm.profit, firm.truthful_profit, firm.best_profit) == (0, 0, 0)


def test_with_no_cap_no_firm_is_said_to_reach_it(cli):
    scenario = on_two_buses(market(frame(EVENING[:-1]), cap=None, loads={1: 1300}), 10)
    said = in_one_line(cli("markups", saved("m", scenario), "--out", "o", "--report").stdout)
    assert "any price" in said and "reach the cap" not in said
    assert "A measure, in money" not in Path("o/report.html").read_text("utf-8")


def test_a_table_of_costs_does_not_overrule_the_books_owners():
    costs = frame(EVENING[:-1])[["unit", "cost"]].assign(firm="A")
    with pytest.raises(bidadj.InputError, match=r"b_coal is of A, but in .* of B"):
        bidadj.markups(market(frame(EVENING).drop(columns="cost"), order_book={"costs": costs}))
