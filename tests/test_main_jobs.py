"""Each main job, once, as a user runs it. CI repeats these on the lowest declared versions."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import IEEE9

import bidadj

pytestmark = pytest.mark.main_job


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_a_run_is_played_stored_and_drawn(cli, table_format):
    cli("run", IEEE9, "--format", table_format, "--out", "run", "--report", "--junit", "run.xml")
    results = bidadj.read_results("run")
    assert results.bids.loc[50, "g1"] == approx(4.21679, abs=1e-5)
    assert "pyscipopt" in results.summary["versions"]
    assert "<img" in Path("run/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["ieee9_dc", "cournot", "case5_settlements"])
def test_each_engine_meets_its_examples_expectations(cli, name):
    assert cli("run", f"configs/{name}.yaml", "--json").json["expectations"]


@pytest.mark.parametrize("engine", ["highs", "cvxpy"])
def test_the_general_solvers_play(cli, engine):
    played = cli("run", "configs/ieee9_dc.yaml", "--engine", engine, "--json").json
    assert played["optimum"]["cost"] == approx(12.787334)


def test_the_schema_is_printed(cli):
    assert "generators" in json.loads(cli("schema").stdout)["properties"]


def test_a_real_grid_is_solved(cli):
    assert cli("opf", "case118", "--json").json["cost"] == approx(125_947.881)


def test_a_firm_of_several_units_gets_its_proof(cli):
    firm = "--set", "firms={acme: [g1, g2, g3]}", "--firm", "acme"
    found = cli("market-power", "case30", "--cap", 10, *firm, "--json").json["firms"]["acme"]
    assert found["exact"] and found["upper_bound"] == approx(517.128, abs=1e-3)


def test_an_equilibrium_is_checked(cli):
    assert cli("check-equilibrium", IEEE9, "--json").json["nash"]


def test_an_equilibrium_is_found(cli):
    found = cli("find-equilibrium", "configs/strategic.yaml", "--report", "--json").json
    assert found["equilibria"][0]["consumer_payment"] == approx(4600, rel=0.01)


def test_a_sweep_is_played_by_workers_and_compared(cli):
    cli("sweep", IEEE9, "--stepsize", "0.01,0.02", "--jobs", 2, "--out", "sweep", "--report")
    assert list(bidadj.read_results("sweep").table.status) == ["ok", "ok"]
    for row in (1, 2):
        cli("run", "sweep", "--row", row, "--out", f"row{row}")
    assert cli("compare", "row1", "row2", "--out", "both", "--json").json["settings"]


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_a_profile_is_read(cli, kind):
    times = pd.date_range("2027-03-01", periods=2, freq="h", name="time")
    name = {"csv": "day.csv", "excel": "day.xlsx", "parquet": "day.parquet"}[kind]
    getattr(pd.DataFrame({"load": [6.5, 5]}, times), f"to_{kind}")(name)
    profile = json.dumps({"file": name, "hold": 20})
    solved = cli("opf", IEEE9, "--set", f"load_profile={profile}", "--json").json
    assert [each["load"] for each in solved["stretches"]] == approx([6.5, 5])


def test_an_agent_plays(cli):
    environment = bidadj.environment(IEEE9, ["g1", "g4"])
    _, info = environment.reset(seed=0)
    rewards = environment.step({agent: info[agent]["rule_action"] for agent in info})[1]
    assert rewards["g1"] == approx(bidadj.run(IEEE9).payoffs.loc[1, "g1"])


def test_observed_offers_are_set_beside_their_costs(cli):
    summary = cli("markups", "configs/observed.yaml", "--out", "o", "--report", "--json").json
    assert summary["overall"]["overpayment"] == approx(148_720)
    assert len(bidadj.read_results("o").firm_stretches) == 18


def test_linked_hours_are_cleared_in_windows_and_drawn(cli):
    windows = "--set", "horizon={hours: 6, look_ahead: 18}"
    overall = cli("opf", "configs/battery.yaml", *windows, "--out", "b", "--report", "--json").json[
        "overall"
    ]
    assert (overall["windows"], overall["cost"]) == (4, approx(389_277, abs=1))
