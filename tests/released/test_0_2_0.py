"""What 0.2.0 wrote, and what users wrote against it, works in this release.

The files in the folder 0.2.0 were written by that release. Never change them.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from support import ROOT, assert_same_table, nearly

import bidadj

RUNS = ["pay_as_bid", "nodal", "uniform", "cournot", "learners", "day"]


@pytest.fixture(autouse=True)
def released(cli):
    shutil.copytree(ROOT / "tests/released/0.2.0", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("folder", [*RUNS, "power"])
def test_a_folder_opens_whole_and_gets_its_report(cli, folder):
    results = bidadj.read_results(folder)
    assert results.summary == json.loads(Path(folder, "summary.json").read_text())
    cli("report", folder)
    assert "bidadj 0.2.0" in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize("folder", RUNS)
def test_a_run_replays_to_its_tables_and_accounts(cli, folder):
    cli("run", f"{folder}/scenario.yaml", "--out", "again")
    old, new = bidadj.read_results(folder), bidadj.read_results("again")
    assert_same_table(new.iterations, old.iterations)
    assert_same_table(new.convergence, old.convergence)
    for key in ("consumer_payment", "production_cost", "firms"):
        assert new.summary["accounts"][key] == approx(old.summary["accounts"][key])
    if folder == "day":
        assert_same_table(new.stretches, old.stretches.drop(columns="verdict"))
    cli("compare", folder, "again", "--out", "both")


def test_a_study_of_market_power_repeats_and_its_best_offers_play(cli):
    cli("market-power", "power/scenario.yaml", "--out", "again")
    old, new = bidadj.read_results("power"), bidadj.read_results("again")
    assert list(new.firms.gain) == approx(list(old.firms.gain), rel=1e-5)
    stored = Path("power/stretches.csv").read_text().splitlines()[0].split(",")
    assert_same_table(new.stretches, old.stretches[stored])  # later columns open as empty
    cli("run", "power/best_offers.yaml")


def test_a_script_gives_what_it_gave():
    printed = subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout
    wanted = json.loads(Path("script.json").read_text())
    found = json.loads(printed)
    assert found.keys() == wanted.keys()
    for key, value in wanted.items():
        assert found[key] == nearly(value), key
