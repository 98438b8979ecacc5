"""Games in which a search is easily misled, and those that have only an estimate."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from markets import one_of
from oracle import Oracle
from pytest import approx
from support import in_one_line, one_bus, seeds

import bidadj
from bidadj.equilibria import estimate
from bidadj.equilibria.mixed import MixedSearch
from bidadj.equilibria.search import Search
from bidadj.threads import usable_threads

GAMES = int(os.environ.get("GAMES_OF_FIRMS", "6"))
SECONDS = float(os.environ.get("SECONDS_A_GAME", "4"))
HAIR = 1e-5


def units(*rows):
    return [{"bus": bus, "cost": {"c": cost}, "max": most} for bus, cost, most in rows]


def ring(*limits):
    ends = zip(range(1, len(limits) + 1), [*range(2, len(limits) + 1), 1], limits, strict=True)
    lines = [{"from": one, "to": other, "reactance": 1, "limit": it} for one, other, it in ends]
    return {"model": "dc", "lines": lines}


def capped(settlement, **rules):
    return {"settlement": settlement, "price_cap": 100} | rules


def write(name, market):
    Path(name).write_text(yaml.safe_dump(market, sort_keys=False))
    return name


def payments(market, **options):
    found = bidadj.find_equilibrium(market, **options).summary["equilibria"]
    return [each["consumer_payment"] for each in found]


@pytest.fixture
def brief(monkeypatch):
    """An estimate ends after a few rounds, whatever the clock says."""
    monkeypatch.setattr(estimate, "JUDGED_AFTER", (0, 2, 5))


def test_an_estimate_comes_near_a_known_mixed_equilibrium(monkeypatch, cli):
    """Each of the two is sure of 20 at the cap, so consumers pay 4,600."""
    monkeypatch.setattr(Search, "_search_tables", lambda *_: None)
    monkeypatch.setattr(estimate, "JUDGED_AFTER", (0, 2, 5, 16, 30))
    options = "--out", "o", "--report", "--time-limit", 600
    said = in_one_line(cli("find-equilibrium", "configs/strategic.yaml", *options, status=1).stdout)
    assert said.index("no equilibrium was found") < said.index("consumers pay about 4,")
    assert "longer" not in said and "the cap of 100 sets the result" in said
    play = bidadj.read_results("o").summary["closest"]
    assert play["consumer_payment"] == approx(4600, rel=0.1)
    assert play["payment_range"][0] <= play["consumer_payment"] <= play["payment_range"][1]
    bids, chances = np.array(
        [(it["bids"]["south"], it["probability"]) for it in play["strategies"]["south"]]
    ).T
    trials = np.r_[bids - 1e-9, 100]
    best = ((trials - 20) * (50 - 30 * (trials[:, None] > bids) @ chances)).max()
    gain = best - play["profits"]["north"]
    assert gain == approx(play["gains"]["north"], abs=25) and gain < 0.02 * 3200


def test_a_game_too_large_for_a_table_has_an_estimate_in_comparisons(brief, cli):
    many = "find-equilibrium", "configs/strategic.yaml", "--set", "network.split=4"
    vary = "--vary", "loads.1=40,95", "--jobs", 1, "--out", "o"
    said = in_one_line(cli(*many, *vary, status=1).stdout)
    table = pd.read_csv("o/sweep.csv")
    assert list(table.kind) == ["pure", "estimate"] and list(table.status) == ["ok", "ok"]
    assert table.consumer_payment[1] >= 95 * 20 + 8 * 7.5 * 80 * 0.95  # each is sure of that
    assert "an estimate is the closest play found, and no equilibrium" in said
    for load, status in ((40, 0), (95, 1)):
        cli(*many, "--set", f"loads.1={load}", "--out", load, status=status)
    compared = in_one_line(cli("compare", 95, 40).stdout)
    assert "(an estimate)" in compared and "going by an estimate for the base" in compared
    assert "or else in the closest play" in compared
    assert "estimate" not in cli(*many, "--vary", "loads.1=30,40", "--jobs", 1).stdout


@pytest.mark.slow
def test_an_equilibrium_under_cost_is_marked_beside_other_play(brief, monkeypatch, cli):
    market = one_bus(90, *units((1, 20, 40), (1, 40, 20), (1, 0, 40), (1, 20, 40)))
    name = write("m.yaml", market | {"market": capped("pay_as_bid")})
    *_, mixed = bidadj.find_equilibrium(name, "g1,g3,g4", time_limit=600).summary["equilibria"]
    assert mixed["kind"] == "mixed" and mixed["consumer_payment"] == approx(2411, rel=0.02)
    monkeypatch.setattr(MixedSearch, "run", lambda *_: None)  # as if the table were too large
    options = "--vary", "market.price_cap=100", "--time-limit", 600, "--jobs", 1, "--out", "o"
    said = in_one_line(cli("find-equilibrium", name, *options).stdout)
    row = pd.read_csv("o/sweep.csv").iloc[0]
    assert row.kind == "under cost and estimate" and "are left out" not in said
    assert row.most_consumer_payment > row.least_consumer_payment == approx(1800)


def test_a_step_that_is_offered_under_its_cost_is_marked():
    stepped = {"cost": {"steps": [[10, 0], [90, 50]]}}
    market = one_bus(60, {"cost": {"c": 10}, "max": 100}, stepped, market=capped("nodal"))
    risky, mixed = bidadj.find_equilibrium(market).summary["equilibria"]
    assert (risky["consumer_payment"], risky["under_cost"]) == (approx(600), ["g2"])
    assert (mixed["consumer_payment"], mixed["under_cost"]) == (approx(2490, rel=0.01), [])


def test_a_candidate_must_survive_a_move_of_two_units_at_once():
    market = {"network": ring(None, 10, 20), "loads": {1: 20, 3: 10}, "market": capped("uniform")}
    market["generators"] = units((3, 20, 40), (1, 0, 20), (2, 20, 30))
    market["firms"] = {"A": ["g1", "g2"]}
    firms = bidadj.check_equilibrium(market, [20, 0, 20]).firms
    assert firms.gain["A"] >= 190 - 1 and not firms.exact["A"]


def test_the_order_of_the_units_changes_no_answer_of_a_search():
    market = {"network": ring(None, 40, None, None), "loads": {4: 100}}
    market["network"]["lines"][0]["reactance"] = 2
    market |= {"market": capped("zonal", redispatch="cost"), "zones": {"n": [1, 2], "s": [3, 4]}}
    listed = units((3, 0, 40), (3, 20, 80), (2, 10, 60), (3, 10, 30))
    one, other = (
        bidadj.find_equilibrium(market | {"generators": it}) for it in (listed, listed[::-1])
    )
    for found in (one, other):
        assert list(found.equilibria.consumer_payment) == approx([2000, 2000], rel=1e-4)
    assert list(one.equilibria.welfare_loss) == approx(list(other.equilibria.welfare_loss), abs=0.1)
    assert "Only a search vouches for that" in in_one_line(one._repr_html_())


def test_a_firm_that_is_fully_covered_may_rest_anywhere_up_to_its_rivals_cost():
    market = {"network": ring(30, None, None), "loads": {3: 40}, "market": capped("nodal")}
    market["generators"] = units((2, 10, 50), (1, 50, 40))
    found = payments(market | {"contracts": {"g1": {"quantity": 40, "price": 30}}})
    assert (found[0], found[-1]) == approx((0, 2000))


def test_either_firm_may_be_the_one_that_sets_the_price():
    market = {
        "network": {"lines": [{"from": 1, "to": 2, "limit": 60}]},
        "generators": [
            {"bus": bus, "cost": {"steps": [[50, low], [50, low + 4]]}}
            for bus, low in ((1, 25), (2, 27))
        ],
        "demand": {1: {"steps": [[60, 30], [40, 27]]}, 2: {"steps": [[60, 33], [40, 28]]}},
        "market": {"offers": "steps", "settlement": "nodal"},
    }
    found = bidadj.find_equilibrium(market).summary["equilibria"]
    profits = {tuple(round(it) for it in each["profits"].values()) for each in found}
    assert {(270, 150), (300, 60)} <= profits


def test_no_one_can_undercut_the_floor():
    market = one_bus(70, *units((1, -60, 50), (1, -60, 50)), market=capped("nodal", price_cap=20))
    (play,) = bidadj.find_equilibrium(market).summary["equilibria"]
    assert (play["kind"], list(play["profits"].values())) == ("pure", approx([2100, 2100]))
    assert bidadj.check_equilibrium(market, [0, 0]).nash
    # Its lot in a tie at the floor is worth 2,100, and its sure 20 at the cap 2,400.
    higher = market | {"market": capped("nodal", price_cap=60)}
    assert list(bidadj.check_equilibrium(higher, [0, 0]).firms.gain) == approx([300, 300])
    assert bidadj.check_equilibrium(market, [0, 10]).firms.best_payoff["g2"] == approx(2100)


def test_with_no_cap_the_advice_is_to_set_one_under_any_design():
    rules = {"settlement": "zonal", "redispatch": "cost"}
    for load, is_pivotal in ((70, True), (40, False)):
        market = one_bus(load, *units((1, 20, 50), (1, 20, 50)), market=rules)
        why = bidadj.find_equilibrium(market).summary["none_because"]
        assert ("Set market.price_cap" in why and "longer" not in why) if is_pivotal else not why


def a_day(*loads):
    hours = "".join(f"2031-07-17 {hour:02}:00,{load}\n" for hour, load in enumerate(loads))
    Path("day.csv").write_text("time,load\n" + hours)
    market = one_bus(50, *units((1, 10, 50), (1, 20, 50), (1, 30, 50)), market=capped("nodal"))
    return write("day.yaml", market | {"load_profile": {"file": "day.csv", "hold": 1}})


def test_every_period_is_searched_if_that_is_asked(cli):
    name = a_day(40, 120, 40)
    first = cli("find-equilibrium", name)
    assert "first period, at 2031-07-17 00:00; --periods all" in in_one_line(first.stderr)
    done = cli("find-equilibrium", name, "--periods", "all", "--out", "o", "--report")
    results = bidadj.read_results("o")
    assert list(results.stretches.consumer_payment) == approx([800, 12_000, 800])
    assert list(results.stretches.at_cap) == [False, True, False] and "--periods" not in done.stderr
    assert results.summary["overall"]["consumer_payment"] == approx(13_600)
    assert "a pure equilibrium in 3 periods" in in_one_line(done.stdout)


def test_periods_with_no_answer_are_left_out_and_named(cli):
    every = "find-equilibrium", a_day(40, 120, 200), "--periods", "all", "--json"
    found = cli(*every, status=3).json
    assert [each["kind"] for each in found["stretches"]] == ["pure", "pure", None]
    assert not found["complete"] and found["welfare"] is None
    a_day(40, 120)
    found = cli(*every, "--set", "market.price_cap=null", status=1).json
    assert "Set market.price_cap" in found["stretches"][1]["reason"]


def test_an_interrupted_day_resumes(cli, monkeypatch):
    loads, run = [], Search.run

    def noting(search, *arguments):
        loads.append(search._game.market.loads.sum())
        if loads == [40, 45, 120]:
            raise KeyboardInterrupt
        run(search, *arguments)

    monkeypatch.setattr(Search, "run", noting)
    every = "find-equilibrium", a_day(40, 45, 120), "--periods", "all", "--out", "o", "--jobs", 1
    cli(*every, status=130)
    assert cli(*every, "--json").json["overall"]["stretches"] == 3
    assert loads == [40, 45, 120, 120]


def test_jobs_limits_the_threads(cli, monkeypatch):
    seen = []
    monkeypatch.setattr(Search, "run", lambda *_: seen.append(usable_threads()))
    cli("find-equilibrium", "configs/strategic.yaml", "--jobs", 1, status=1)
    assert seen == [1]


def market_of_firms(random):
    """Two to five firms of one to three units, on up to four buses, with a cap."""
    while True:
        buses = int(one_of(random, [1, 3, 4]))
        sizes = random.integers(1, 4, random.integers(2, 6))
        listed = [
            {"name": f"g{n}", "bus": str(random.integers(buses) + 1)}
            | {"cost": {"c": one_of(random, [0, 10, 20, 20, 30, 50])}}
            | {"max": one_of(random, [20, 30, 40, 60])}
            for n in range(sizes.sum())
        ]
        lines = ring(*(one_of(random, [20, 40, 1000]) for _ in range(buses)))["lines"][
            : buses * (buses > 1)
        ]
        total = one_of(random, [0.3, 0.5, 0.7]) * sum(each["max"] for each in listed)
        names = np.split([each["name"] for each in listed], np.cumsum(sizes)[:-1])
        market = {
            "network": {
                "model": "dc",
                "buses": [str(bus + 1) for bus in range(buses)],
                "lines": [it | {"from": str(it["from"]), "to": str(it["to"])} for it in lines],
            },
            "loads": {str(bus + 1): round(total / buses) for bus in range(buses)},
            "generators": listed,
            "firms": {f"F{at}": own.tolist() for at, own in enumerate(names)},
            "market": capped(one_of(random, ["nodal", "pay_as_bid"])),
        }
        if Oracle(market).payment(np.zeros(len(listed))) is not None:
            return market


def earned_by_the_oracle(market, own, bids):
    outputs, lowest_price = Oracle(market).cleared(bids)
    total = 0.0
    for n in own:
        unit = market["generators"][n]
        is_nodal = market["market"]["settlement"] == "nodal" and outputs[n] > 1e-7
        price = lowest_price(unit["bus"]) if is_nodal else bids[n]
        total += outputs[n] * ((bids[n] if price is None else price) - unit["cost"]["c"])
    return total


@pytest.mark.parametrize("seed", seeds(range(GAMES), quick=0))
def test_every_game_of_firms_has_an_answer_and_the_oracle_beats_no_proof(seed):
    """`GAMES_OF_FIRMS=200 pytest -m '' -s -k every_game` runs it long, and prints what it found."""
    random = np.random.default_rng(seed)
    market = market_of_firms(random)
    summary = bidadj.find_equilibrium(market, time_limit=SECONDS, jobs=1).summary
    plays = [each for each in summary["equilibria"] if not each["under_cost"]]
    assert summary["equilibria"] or summary["closest"]["payment_range"]
    kind = "estimate" if not plays else "proof" if any(it["exact"] for it in plays) else "search"
    beaten = 0
    for play in [each for each in summary["equilibria"] if each["kind"] == "pure"][:2]:
        offered = {k: v for (it,) in play["strategies"].values() for k, v in it["bids"].items()}
        bids = np.array([offered[each["name"]] for each in market["generators"]])
        for firm, names in market["firms"].items():
            own = [int(name[1:]) for name in names]
            for _ in range(25):
                trial = bids.copy()
                trial[own] = random.choice(np.r_[bids, 0, 100, random.uniform(0, 100, 4)], len(own))
                trial[own] = np.clip(
                    trial[own] + HAIR * random.uniform(-90, 30, len(own)), HAIR, 100 - HAIR
                )
                most = play["profits"][firm] + play["gains"][firm] + 0.1
                if earned_by_the_oracle(market, own, trial) > most:
                    assert play["proofs"][firm] == "search", (firm, trial)
                    beaten = 1
    print("\ngame", seed, kind, "beaten", beaten)


def test_a_firm_of_two_units_among_seventy_firms():
    market = one_bus(100, *units(*[(1, 20, 10)] * 71), firms={"A": ["g1", "g2"]})
    assert payments(market | {"market": capped("nodal")}) == approx([2000])
