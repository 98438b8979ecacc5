"""What 0.3.0 wrote, and what users wrote against it, works in this release.

The files in the folder 0.3.0 were written by that release. Never change them.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, assert_same_table, nearly

import bidadj

RUNS = ["steps", "zonal", "vcg", "contracts", "mitigation", "book_run"]
STUDIES = ["book_opf", "power", "pure", "mixed", "varied"]


@pytest.fixture(autouse=True)
def released(cli):
    shutil.copytree(ROOT / "tests/released/0.3.0", ".", dirs_exist_ok=True)


def with_keys_of(old, new):
    """The new document without the keys that the release did not write. It must have the rest."""
    if isinstance(old, dict):
        return {key: with_keys_of(each, new[key]) for key, each in old.items()}
    if isinstance(old, list):
        return [with_keys_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def old_and_new(folder):
    return bidadj.read_results(folder), bidadj.read_results("again")


@pytest.mark.parametrize("folder", [*RUNS, *STUDIES])
def test_a_folder_opens_whole_and_gets_its_report(cli, folder):
    results = bidadj.read_results(folder)
    assert results.summary == json.loads(Path(folder, "summary.json").read_text())
    cli("report", folder)
    assert "bidadj 0.3.0" in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize("folder", RUNS)
def test_a_run_replays_to_its_tables_and_accounts(cli, folder):
    cli("run", f"{folder}/scenario.yaml", "--out", "again")
    old, new = old_and_new(folder)
    assert_same_table(new.iterations, old.iterations)
    assert_same_table(new.convergence, old.convergence)
    if folder in ("steps", "book_run"):
        assert_same_table(new.steps, old.steps)
    for part in ("optimum", "final", "accounts", "overall"):
        assert with_keys_of(old.summary[part], new.summary[part]) == nearly(old.summary[part]), part
    cli("compare", folder, "again", "--out", "both")


def test_an_order_book_clears_as_it_did(cli):
    cli("opf", "book_opf/scenario.yaml", "--out", "again")
    old, new = old_and_new("book_opf")
    assert_same_table(new.stretches, old.stretches)
    for part in ("accounts", "overall", "stretches", "steps"):
        assert with_keys_of(old.summary[part], new.summary[part]) == nearly(old.summary[part]), part
    cli("compare", "book_opf", "again", "--out", "both")


def test_market_power_by_the_hour_repeats_and_its_best_offers_play(cli):
    cli("market-power", "power/scenario.yaml", "--out", "again")
    old, new = old_and_new("power")
    for firm, totals in old.summary["totals"].items():
        for key in ("gain", "payment_change", "worst_at", "exact"):
            assert new.summary["totals"][firm][key] == nearly(totals[key]), (firm, key)
    assert list(new.stretches.gain) == nearly(list(old.stretches.gain))
    cli("run", "power/best_offers.yaml")


@pytest.mark.parametrize("folder", ["pure", "mixed"])
def test_a_search_finds_its_equilibria_again(cli, folder):
    cli("find-equilibrium", f"{folder}/scenario.yaml", "--out", "again")
    old, new = old_and_new(folder)
    assert list(new.equilibria.kind) == list(old.equilibria.kind)
    assert list(new.firms.profit) == pytest.approx(list(old.firms.profit), rel=0.01)
    if folder == "pure":
        cli("run", "pure/equilibrium_1.yaml")
        cli("check-equilibrium", "pure/equilibrium_1.yaml")


def test_a_varied_study_repeats(cli):
    cli("opf", "varied/scenario.yaml", "--vary", "variant=all", "--jobs", 1, "--out", "again")
    old, new = old_and_new("varied")
    assert_same_table(new.table, old.table.drop(columns="played_by"))
    cli("compare", "varied", "again", "--out", "both")


def test_a_varied_study_that_was_stopped_resumes(cli):
    caps = "market.price_cap=70,80,90"
    done = cli("market-power", "market.yaml", "--vary", caps, "--jobs", 1, "--out", "half_varied")
    assert "Resuming: 2 of 3" in done.stderr
    table = bidadj.read_results("half_varied").table
    assert list(table.played_by) == ["0.3.0", "0.3.0", bidadj.__version__]
    assert list(table.most_gain) == pytest.approx([2100] * 3)


def test_a_script_gives_what_it_gave():
    printed = subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout
    assert json.loads(printed) == nearly(json.loads(Path("script.json").read_text()))
