"""Long profiles: their optima, their table, and their summary."""

import json
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from oracle import models, ruled_market, seeds
from pytest import approx
from support import IEEE9, in_one_line, play, values

import bidadj
from bidadj.analysis.meters import spool
from bidadj.clearing.optimum.optimum import quick_solver, solve_optimum
from bidadj.folders import stretch_table


@settings(max_examples=25)
@given(random=seeds, model=models)
@pytest.mark.slow
def test_the_quick_solver_agrees_with_the_general_one(random, model):
    written, solve = ruled_market(random, model), quick_solver()
    for scale in (1, 0.9, 0.5):
        market = bidadj.load(written, {"network.load_scale": scale}).timeline.opening
        try:
            wanted = solve_optimum(market)
        except bidadj.InfeasibleError:
            with pytest.raises(bidadj.InfeasibleError):
                solve_optimum(market, solve)
            continue
        found = solve_optimum(market, solve)
        for name in vars(wanted).keys() - {"some_flows"}:
            assert getattr(found, name) == approx(getattr(wanted, name), abs=1e-5, nan_ok=True), (
                name
            )


def write_hours(count, path="hours.csv"):
    scales = np.random.default_rng(0).uniform(0.6, 1, count).round(4)
    times = pd.date_range("2021-01-01", periods=count, freq="h")
    pd.DataFrame({"time": times, "scale": scales}).to_csv(path, index=False)
    return scales


@pytest.mark.parametrize(
    ("case", "hours"),
    [
        ("pglib_opf_case118_ieee", 120),
        ("case_RTS_GMLC", 60),
        pytest.param("case118", 8760, marks=pytest.mark.slow),
        pytest.param("pglib_opf_case118_ieee", 8760, marks=pytest.mark.slow),
    ],
)
def test_each_hours_optimum_is_that_of_a_single_opf(tmp_path, case, hours):
    scales = write_hours(hours, tmp_path / "hours.csv")
    profile = {"file": str(tmp_path / "hours.csv"), "hold": 1000}
    table = bidadj.solve_opf(bidadj.load(case, {"load_profile": profile})).stretches
    assert len(table) == hours and table.feasible.all()
    for hour in np.linspace(1, hours - 1, 5 if hours < 1000 else 100).astype(int):
        alone = bidadj.solve_opf(bidadj.load(case, {"network.load_scale": scales[hour]}))
        assert table.optimal_cost[hour] == approx(alone.cost, rel=1e-8)
        prices = table.filter(like="competitive_price.").iloc[hour].to_numpy()
        assert prices == approx(alone.buses.price.to_numpy(), rel=1e-6, abs=1e-6)


def test_a_market_is_freed_without_waiting_for_the_garbage_collector():
    market = replace(bidadj.load(IEEE9).timeline.opening)
    assert market is market
    reference = weakref.ref(market)
    del market
    assert reference() is None


@pytest.mark.slow
def test_a_long_summary_is_whole_and_can_be_left_out(cli, monkeypatch):
    monkeypatch.setattr(spool, "BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(stretch_table, "BATCH_CELLS", 1000)
    scales = write_hours(130)
    options = [
        IEEE9,
        "--set=load_profile={file: hours.csv, hold: 4}",
        "--iterations=profile",
        "--json",
    ]
    expect = "--set=expect={stretches.129.end: 520, overall.stretches: 130}"
    whole = cli("run", *options, expect, "--out", "whole").json
    brief = cli("run", *options, "--set=output.stretches=false", "--format=parquet", "--out=brief")
    assert whole == json.loads(Path("whole/summary.json").read_text())
    assert brief.json["stretches"] == [] and brief.json["overall"] == whole["overall"]
    table = bidadj.read_results("whole").stretches
    pd.testing.assert_frame_equal(table, bidadj.read_results("brief").stretches)
    assert table.load.to_numpy() == approx(7 * scales) and table.time[1] == "2021-01-01 01:00:00"
    assert list(table.optimal_cost) == [each["optimum"]["cost"] for each in whole["stretches"]]
    assert "iterations: profile" in Path("whole/scenario.yaml").read_text()


def test_the_table_and_the_overall_figures_follow_from_the_iterations():
    events = [{"at": 101, "load_scale": 0.5}, {"at": 141, "load_scale": 1.5}]
    results = play(
        "ieee9", {"events": events, "stop.iterations": 200, "market.settlement": "nodal"}
    )
    table, overall, payment = (
        results.stretches,
        results.summary["overall"],
        results.convergence.payment,
    )
    late = [payment[50:100].mean(), payment[120:140].mean(), payment[170:].mean()]
    assert list(table.generator_revenue) == approx(late)
    assert overall["generator_revenue"] == approx(np.average(late, weights=[100, 40, 60]))
    assert (overall["peak_at"], overall["peak_price"]) == ("iteration 1", table.mean_price.max())
    last = results.summary["accounts"]
    assert table.competitive_price[2] == approx(last["competitive"]["mean_price"])
    prices = table.filter(like="competitive_price.").iloc[2].to_numpy()
    assert prices == approx(values(results.summary["optimum"]["prices"]))


def test_opf_covers_the_profile_and_marks_an_hour_that_cannot_be_met(cli):
    Path("day.csv").write_text("time,scale\n=1:00,1\n2:00,9\n3:00,0.5")
    options = IEEE9, "--set=load_profile={file: day.csv, hold: 1000}"
    done = cli("opf", *options, "--out", "prices.csv")
    assert "no optimum in 1 period; first at 2:00" in in_one_line(done.stderr)
    table = pd.read_csv("prices.csv")
    assert list(table.feasible) == [True, False, True] and table.time[0] == "'=1:00"
    assert table["competitive_price.1"][0] == approx(3.8139, abs=1e-4)
    assert "exists" in cli("opf", *options, "--out", "prices.csv", status=2).stderr
    assert [each["load"] for each in cli("opf", *options, "--json").json["stretches"]] == [
        7,
        63,
        3.5,
    ]
    assert (
        "at 2:00 (iteration 1,001)" in cli("run", *options, "--iterations=profile", status=3).stderr
    )
