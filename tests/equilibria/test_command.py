"""`bidadj find-equilibrium`, as a user runs it."""

import json
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import in_one_line, scenario

import bidadj
from bidadj.equilibria.grids import Grids
from bidadj.studies.equilibria.words import equilibria_facts

FIND = "find-equilibrium", "configs/strategic.yaml"


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_the_folder_has_tables_figures_and_a_scenario_that_repeats_it(cli, table_format):
    name = "=<b>north"
    more = "--set", f"firms={{'{name}': [north]}}", "--format", table_format, "--report"
    said = in_one_line(cli(*FIND, *more, "--points", 200, "--out", "found").stdout)
    assert said.index("consumers pay 4,6") < said.index("mixes between 52 and 100")
    assert "the cap of 100 sets the result" in said and "There may be others" in said
    results = bidadj.read_results("found")
    assert list(results.firms.firm) == [name, "south"]
    assert list(results.strategies.groupby("firm").probability.sum()) == approx([1, 1])
    assert results.figures == ["distributions", "payments", "best_responses"]
    assert "<b>north" not in Path("found/report.html").read_text("utf-8")
    again = cli("find-equilibrium", "found/scenario.yaml", "--json").json
    assert again["equilibria"] == results.summary["equilibria"]


def test_a_pivotal_firm_with_no_cap_leaves_none(cli):
    done = cli(*FIND, "--set", "market.price_cap=null", "--json", "--report", status=1)
    assert done.json["equilibria"] == []
    assert "north and south are each pivotal and there is no cap" in done.json["none_because"]


def test_a_coarse_grid_is_not_called_an_equilibrium(cli):
    said = in_one_line(cli(*FIND, "--points", 9, "--out", "found", "--report", status=1).stdout)
    assert "no equilibrium was found" in said and "too coarse" in said
    closest = json.loads(Path("found/summary.json").read_text())["closest"]
    assert closest["gains"]["north"] > 0.01 * closest["profits"]["north"]
    assert closest["tempted"] == ["north", "south"]
    assert pd.read_csv("found/equilibria.csv").empty


def test_the_closest_play_names_a_firm_that_could_gain_too_much():
    found = bidadj.find_equilibrium(scenario("strategic", {"equilibrium.points": 9}))
    summary = found._stored.summary
    gains, profits = {"north": 10.0, "south": 0.5}, {"north": 1600.0, "south": 0.0}
    closest = replace(summary.closest, gains=gains, profits=profits, tempted=["south"])
    said = [fact.text for fact in equilibria_facts(replace(summary, closest=closest))]
    assert "south could still gain" in said[1] and " 0.5, or 0.031% of the firms'" in said[1]


def test_a_users_grid_is_played_as_it_is():
    grid = {"low": 50, "high": 100, "points": 201}
    market = scenario("strategic", {"equilibrium.grids": {"north": grid, "south": grid}})
    found = bidadj.find_equilibrium(market)
    assert (found.strategies.bid % 0.25 == 0).all()
    assert list(found.firms.profit) == approx([1600, 1600], rel=0.01)


def test_an_interrupt_and_the_time_limit_keep_the_best_so_far(cli, monkeypatch):
    late = cli(*FIND, "--time-limit", 1e-9, "--json", status=1).json
    assert late["stop_reason"] == "time_limit" and "time limit" in late["none_because"]

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Grids, "refine", interrupt)
    cli(*FIND, "--out", "found", status=130)
    summary = bidadj.read_results("found").summary
    assert summary["stop_reason"] == "interrupted"
    assert summary["closest"]["consumer_payment"] == approx(4600, rel=0.03)


def test_a_table_too_large_is_refused_only_if_it_is_asked_for(cli):
    split = "--set", "network.split=5"
    done = cli(*FIND, *split, "--mixed", "--json")
    assert done.json["equilibria"][0]["consumer_payment"] == approx(1400)
    assert "no mixed equilibrium was sought" in done.stderr
    for more in (("--mixed",), ("--set", "loads.1=95")):
        said = cli(*FIND, *split, "--points", 8, *more, status=2).stderr
        assert "10 firms with up to 8 offers each make 1,073,741,824 profiles" in said
        assert "fewer --firms" in said
    assert "Give --points 2500 or less" in cli(*FIND, "--points", 9000, status=2).stderr


@pytest.mark.parametrize(
    "options, mend",
    [
        (("--firms", "north,suoth"), "Did you mean south?"),
        (("--firms", "north", "--set", "firms={acme: [north]}"), "It belongs to acme"),
        (("--points", 1), "Make it 2 or more"),
        (("--time-limit", 0), "seconds above 0"),
        (("--set", "equilibrium.grids={nort: [1, 2]}"), "Did you mean north?"),
        (("--set", "equilibrium.grids={north: {slope: [1, 2]}}"), "to supply_function"),
    ],
)
def test_bad_input_names_the_mend(cli, options, mend):
    assert mend in cli(*FIND, *options, status=2).stderr


def test_true_cost_refuses_a_cost_of_several_segments(cli):
    changes = "strategies=[{generators: north, kind: true_cost}]"
    steps = "generators.north.cost={points: [[0, 0], [9, 9], [50, 900]]}"
    done = cli("run", FIND[1], "--set", changes, "--set", steps, status=2)
    assert "Set market.offers to steps" in done.stderr


def test_options_of_any_size_get_an_answer_or_a_refusal(cli):
    assert "mixes between" in in_one_line(cli(*FIND, "--time-limit", "1e15").stdout)
    assert "--points" in cli(*FIND, "--points", 10**19, status=2).stderr


def test_a_clock_that_seldom_ticks_stops_no_search_or_sweep(cli, monkeypatch):
    for clock in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: time.time() // 60 * 60)
    cli(*FIND, "--time-limit", 600)
    cli("sweep", "configs/ieee9.yaml", "--seeds", 3, "--jobs", 1)
