"""Best schedules and conjectures on random days, against enumeration and against each other.

`CROSSED_MARKETS=1000 pytest -m '' tests/linked/test_random_schedules.py` runs it long. With `-rP`,
it shows how far the search alone falls short of the enumeration, or of the exact answer.
"""

import contextlib
import os
from itertools import product

import numpy as np
import pytest
from days import feasible_market, unlinked, with_lengths
from markets import backwards, in_other_units, one_of
from oracle import LinkedOracle
from pytest import approx
from support import seeds

import bidadj

ENUMERATED = range(int(os.environ.get("CROSSED_MARKETS", "200")))
MARKETS = range(int(os.environ.get("CROSSED_MARKETS", "24")))
KEPT = {
    "the cap ties with lost load": 138,
    "a price is held up in one period": 107,
    "a steep price": 217,
}
CAP, HAIR = 1000, 1e-4


def whole_market(random):
    """The firm acme has a store, a generator or both. Half the time, a rival links the hours."""
    owns = one_of(random, [["store"], ["store"], ["store", "own"], ["own"]])
    hours, buses = 4 - len(owns), ["a", "b", "c"][: one_of(random, [1, 1, 2, 3])]
    ends = [("a", "b"), ("b", "c"), ("c", "a")][: [0, 1, 3][len(buses) - 1]]
    lines = [
        {"from": one, "to": other, "reactance": 1, "limit": one_of(random, [10, 20, 500])}
        for one, other in ends
    ]

    def generator(name, most):
        cost = {"c": one_of(random, [0, 10, 10, 20, 30, 45, 60, 80])}
        return {"name": name, "bus": one_of(random, buses), "max": most, "cost": cost}

    def store(name):
        return {
            "name": name,
            "bus": one_of(random, buses),
            "power": {"charge": one_of(random, [0, 10, 10, 10]), "discharge": 10},
            "energy": (energy := one_of(random, [10, 15, 20])),
            "efficiency": {"charge": one_of(random, [1, 1, 0.5]), "discharge": 1},
            "initial": one_of(random, [0, 0, energy]),
            "inflow": one_of(random, [0, 0, 0, 5]),
        }

    generators = [generator(f"g{n}", one_of(random, [10, 15, 20, 30])) for n in range(5)]
    storage, rivals_link = [store("store")] * ("store" in owns), one_of(random, "  sr")
    if rivals_link == "s":
        storage.append(store("rival"))
    elif rivals_link == "r":
        generators[0] |= {"max": 40, "ramp": {"up": 5, "down": 10}}
    if "own" in owns:
        ramp = {"ramp": {"up": 10, "down": 10}} if owns == ["own"] else {}
        generators.append(generator("own", 20) | ramp)
    sizes = [5, 10, 15, 25, 30] if buses[1:] else [10, 20, 35, 45, 60, 70]
    return hours, {
        "network": {"model": one_of(random, ["dc", "transport"]), "buses": buses, "lines": lines},
        "loads": {bus: [one_of(random, sizes) for _ in range(hours)] for bus in buses},
        "generators": generators,
        "storage": storage,
        "firms": {"acme": owns},
        "market": {"settlement": "nodal", "price_cap": CAP},
    }


def schedules_of(unit, hours):
    """Yield those in steps of 5 that it can follow."""
    if "cost" in unit:
        ramp = 10 if "ramp" in unit else np.inf
        outputs = product(range(0, 21, 5), repeat=hours)
        yield from (each for each in outputs if np.abs(np.diff(each)).max() <= ramp)
        return
    for outputs in product(range(-unit["power"]["charge"], 11, 5), repeat=hours):
        least = most = unit["initial"]  # the levels that spilling more or less can give
        for output in outputs:
            change = -output * (unit["efficiency"]["charge"] if output < 0 else 1)
            least, most = max(least + change, 0), most + change + unit["inflow"]
            if (most := min(most, unit["energy"])) < least:
                break
        else:
            yield outputs


class Enumerator:
    """A schedule earns what the others would spend to make up a hair of it, scaled up."""

    def __init__(self, hours, market):
        names, self.buses = market["firms"]["acme"], market["network"]["buses"]
        by_name = {each["name"]: each for each in market["generators"] + market["storage"]}
        self.units, self.hours = [by_name[name] for name in names], hours
        others = {
            key: [each for each in market[key] if each["name"] not in names]
            for key in ("generators", "storage")
        }
        self.oracle = LinkedOracle(market | others, hours)
        self.loads = np.array([each.loads for each in self.oracle.hours])

    def _others_spend(self, schedule):
        loads = self.loads.copy()
        for unit, outputs in zip(self.units, schedule, strict=True):
            loads[:, self.buses.index(unit["bus"])] -= outputs
        for hour, own in zip(self.oracle.hours, loads, strict=True):
            hour.loads = own
        return self.oracle.least_cost()

    def profit(self, schedule):
        """It is None if the market cannot clear, or if a price has no limit."""
        schedule = np.array(schedule, float)
        if (spent := self._others_spend(schedule)) is None:
            return None
        if (with_less := self._others_spend((1 - HAIR) * schedule)) is None:
            return None
        costs = [each.get("cost", {"c": 0})["c"] for each in self.units]
        return (with_less - spent) / HAIR - costs @ schedule.sum(axis=1)

    def best_profit(self):
        choices = [list(schedules_of(each, self.hours)) for each in self.units]
        if len(choices) > 1:  # the generator takes steps of 10
            choices[1] = [each for each in choices[1] if not any(it % 10 for it in each)]
        profits = map(self.profit, product(*choices))
        return max((each for each in profits if each is not None), default=-np.inf)


@pytest.mark.parametrize("seed", seeds(ENUMERATED, quick=4))
def test_no_schedule_beats_an_exact_answer_or_a_bound(seed, monkeypatch):
    random, found = np.random.default_rng(seed), None
    while found is None:
        hours, market = whole_market(random)
        with contextlib.suppress(bidadj.InfeasibleError):
            found = bidadj.market_power(market, firms=["acme"])
    totals, enumerator = found.summary["totals"]["acme"], Enumerator(hours, market)
    best = enumerator.best_profit()
    assert best <= totals["upper_bound"] + 1e-2
    assert totals["exact"] == (totals["upper_bound"] == totals["best_profit"])
    monkeypatch.setattr("bidadj.responses.linked.best.faces_one_curve", lambda firm: False)
    searched = bidadj.market_power(market, firms=["acme"]).summary["totals"]["acme"]
    best = max(best, totals["best_profit"])
    assert searched["best_profit"] <= totals["upper_bound"] + 1e-2
    assert best <= searched["upper_bound"] + 1e-2
    print(f"search: {searched['best_profit']:.2f} of {best:.2f}; exact: {totals['exact']}")
    if not totals["at_cap"] and totals["gain"]:
        own = found.schedules.set_index("generator").output
        earned = enumerator.profit([own[each["name"]] for each in enumerator.units])
        assert earned == approx(totals["best_profit"], abs=1e-2)


def with_a_cap(market):
    return market | {"market": {"price_cap": 300} | market["market"]}


@pytest.mark.parametrize("seed", seeds([*MARKETS, *KEPT.values()], quick=2))
def test_the_best_schedule_replays_and_no_order_or_unit_matters(seed, tmp_path):
    market, usual = feasible_market(seed, change=with_a_cap)
    found = bidadj.market_power(market, out=tmp_path).summary
    assert found["consumer_payment"] == approx(
        sum(it["consumer_payment"] for it in found["stretches"])
    )
    for firm, power in found["firms"].items():
        profit = sum(usual.summary["overall"]["profit"].get(unit, 0) for unit in power["units"])
        if not any(each.get("min", 0) < 0 for each in market["generators"]):
            assert power["competitive_profit"] == approx(profit, abs=1e-4)
        assert 0 <= power["gain"] <= power["upper_bound"] - power["competitive_profit"] + 1e-6
        assert found["totals"][firm]["welfare_loss"] >= -1e-6
    replay = bidadj.run(tmp_path / "best_offers.yaml").summary
    assert [each["met"] for each in replay["expectations"]] == [True]

    for money, other in ((1, backwards(market)), (125, in_other_units(market, 1000, 0.125))):
        for firm, power in bidadj.market_power(other).summary["firms"].items():
            first = found["firms"][firm]
            assert power["best_profit"] / money <= first["upper_bound"] + 1e-2
            assert first["best_profit"] <= power["upper_bound"] / money + 1e-2


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=2))
def test_a_store_of_no_size_leaves_each_firm_the_gain_of_its_best_bids(seed):
    def apart(market):
        rules = market["market"] | {"offers": "price", "price_floor": -300, "price_cap": 300}
        return unlinked(market) | {"market": rules}

    market, _ = feasible_market(seed, change=apart)
    by_bids = bidadj.market_power(market).summary["totals"]
    store = {"bus": market["network"]["buses"][0], "power": 10, "energy": 0}
    by_schedules = bidadj.market_power(market | {"storage": [store]}).summary["totals"]
    for firm, each in by_bids.items():
        own, near = by_schedules[firm], 1e-2 + 1e-4 * each["gain"]
        assert own["exact"] or firm == "acme"  # the only one that may stand at several buses
        most = own["upper_bound"] - own["competitive_profit"]
        assert own["gain"] - near <= each["gain"] <= most + near, firm


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=2))
def test_under_a_conjecture_each_unit_does_its_best_at_the_prices_less_its_markup(seed):
    """Then the same outputs are an optimum of the oracle, with each markup added to the costs."""
    slope, minutes = [0.5, 2][seed % 2], [60, 30, 120][seed % 3]
    market, _ = feasible_market(seed, is_plain=True)
    try:
        found = bidadj.find_equilibrium(with_lengths(market, minutes), conjecture={"slope": slope})
    except bidadj.InfeasibleError:
        found, minutes = bidadj.find_equilibrium(market, conjecture={"slope": slope}), 60
    table, lengths = found.schedules, np.full(3, minutes / 60)
    oracle = LinkedOracle(market, 3, lengths)
    by_unit = table.pivot(index="start", columns="generator", values="output")
    markups = slope * table.groupby(["start", "firm"]).output.transform("sum")
    can_move = {it["name"] for it in market["generators"] if it.get("min", 0) != it["max"]}
    can_move |= {it["name"] for it in market["storage"]}
    moving_firms = set(table[table.generator.isin(can_move)].firm)
    table = table.assign(markup=markups * table.firm.isin(moving_firms))
    markups = table.pivot(index="start", columns="generator", values="markup")
    generators = [each["name"] for each in market["generators"]]
    columns = generators + [it["name"] for it in market["storage"] for _ in range(2)]
    least = oracle.least_cost(by_unit[generators].to_numpy(), markups=markups[columns].to_numpy())
    cost = found.summary["overall"]["welfare_loss"]
    optimal = bidadj.solve_opf(with_lengths(market, minutes)).summary["overall"]["cost"]
    assert least == approx(optimal + cost + lengths @ (markups * by_unit).sum(axis=1), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(MARKETS, quick=2))
def test_a_conjecture_of_nothing_is_competitive_and_a_store_of_no_size_changes_none(seed):
    market, _ = feasible_market(seed)
    taking = bidadj.find_equilibrium(market, conjecture=0, audit=0).summary["overall"]
    assert taking["welfare_loss"] == 0
    assert taking["profits"] == approx(taking["competitive"]["profits"])
    bidadj.find_equilibrium(market, conjecture={"slope": 1})  # with its audit, on every feature

    market, _ = feasible_market(seed, change=unlinked)
    store = {"bus": market["network"]["buses"][0], "power": 10, "energy": 0}
    apart, linked = (
        bidadj.find_equilibrium(each, conjecture={"slope": 1}, audit=0).summary["overall"]
        for each in (market, market | {"storage": [store]})
    )
    assert linked["welfare_loss"] == approx(apart["welfare_loss"], abs=1e-3)
    for firm, profit in apart["profits"].items():
        assert linked["profits"][firm] == approx(profit, abs=1e-3)
