"""What 0.1.0 wrote, and what users wrote against it, works in this release.

The files in the folder 0.1.0 were written by that release. Never change them.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from pytest import approx
from support import IEEE9, ROOT, assert_same_table

import bidadj

RUNS = ["csv_run", "parquet_run"]
STUDY = "sweep", "study.yaml", "--plugin", "cautious.py", "--jobs", 1


@pytest.fixture(autouse=True)
def released(cli):
    shutil.copytree(ROOT / "tests/released/0.1.0", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("folder", [*RUNS, "sweep"])
def test_a_folder_opens_whole_and_gets_its_report(cli, folder):
    results = bidadj.read_results(folder)
    assert results.summary == json.loads(Path(folder, "summary.json").read_text())
    if folder in RUNS:
        assert (len(results.iterations), len(results.convergence)) == (4 * 24, 24)
    else:
        assert list(results.table.status) == ["ok"] * 4
    cli("report", folder)
    assert "bidadj 0.1.0" in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize("folder", RUNS)
def test_a_run_replays_to_its_tables(cli, folder):
    cli("run", f"{folder}/scenario.yaml", "--out", "again")
    old, new = bidadj.read_results(folder), bidadj.read_results("again")
    assert new.summary["engine"] == old.summary["engine"]
    assert_same_table(new.iterations, old.iterations)
    assert_same_table(new.convergence, old.convergence)
    assert not cli("check-equilibrium", "market.yaml", "--run", folder, "--json", status=1).json[
        "nash"
    ]


def test_an_old_run_compares_with_its_replay(cli):
    cli("run", "csv_run/scenario.yaml", "--out", "again")
    compared = cli("compare", "csv_run", "again", "--out", "both", "--json").json
    assert list(compared["settings"]) == ["bidadj"]
    assert len(bidadj.read_results("csv_run").stretches) == len(
        bidadj.read_results("again").stretches
    )


def test_each_row_of_a_sweep_replays(cli):
    for row in bidadj.read_results("sweep").table.to_dict("records"):
        summary = cli("run", "sweep", "--row", row["run"], "--json").json
        assert summary["final"]["gap"] == approx(row["final_gap"])
        assert summary["incentives"]["twin2"]["gain"] == approx(row["twin2.gain"])


def test_a_half_done_sweep_keeps_its_rows_and_says_who_played_them(cli):
    journal = Path("half_sweep/journal.jsonl")
    before = journal.read_text()
    said = cli(*STUDY, "--out", "half_sweep").stderr
    assert "another version, bidadj 0.1.0, played 3 of the 6 runs" in said
    assert journal.read_text().startswith(before)
    table = bidadj.read_results("half_sweep").table
    assert list(table.played_by) == ["0.1.0"] * 3 + [bidadj.__version__] * 3
    old_rows = [json.loads(line) for line in before.splitlines()[1:]]
    assert list(table.final_gap[:3]) == [row["final_gap"] for row in old_rows]
    for run in (2, 6):
        summary = cli("run", "half_sweep", "--row", run, *STUDY[2:4], "--json").json
        assert summary["final"]["gap"] == approx(table.final_gap[run - 1])
    cli("report", "half_sweep")


def test_a_script_and_a_plugin_give_what_they_gave():
    printed = subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout
    wanted = json.loads(Path("script.json").read_text())
    assert json.loads(printed) == {key: approx(value, abs=1e-9) for key, value in wanted.items()}


def test_a_saved_scenario_names_its_engine_and_can_still_be_changed(cli):
    cli("run", IEEE9, "--out", "run")
    cli("sweep", IEEE9, "--stepsize", "0.01,0.02", "--jobs", 1, "--out", "s")
    for folder in ("run", "s"):
        assert yaml.safe_load(Path(folder, "scenario.yaml").read_text())["engine"] == "merit"
    cli("run", "run/scenario.yaml", "--set", "network.model=dc")
    cli("run", "s", "--row", 1, "--set", "network.model=dc")
    cli("run", "parquet_run/scenario.yaml", "--set", "network.model=transport")
