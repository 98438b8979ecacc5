"""`bidadj run` and its result folders, as a user meets them."""

import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from support import CONFIGS, IEEE9, play, start

import bidadj
from bidadj.cli.main import main


def same_tables(first, second):
    names = "iterations.csv", "convergence.csv"
    return all(Path(first, name).read_bytes() == Path(second, name).read_bytes() for name in names)


def test_the_main_job(cli):
    lines = cli("run", IEEE9).stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    folder = Path(lines[-1].split()[-1])
    assert folder.parent == Path("results")
    table = (folder / "iterations.csv").read_text().splitlines()
    assert table[0] == "iteration,generator,bid,allocation,desired,payoff,stepsize"
    assert len(table) == 1 + 500 * 6
    columns = list(pd.read_csv(folder / "convergence.csv"))
    assert columns == ["iteration", "distance", "gap", "bid_change", "payment"]
    assert cli("run", IEEE9, "--json").json == json.loads((folder / "summary.json").read_text())
    assert cli("run", IEEE9, "--quiet").output == ""
    assert len(list(Path("results").iterdir())) == 3


def test_a_large_market_fits_one_screen(cli):
    lines = cli("run", "case118", "--iterations", 20).stdout.splitlines()
    assert len(lines) <= 24
    assert "5 of 54 generators, those furthest from their competitive bids" in lines


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_example_meets_its_expectations_and_repeats_exactly(cli, path):
    first = cli("run", path, "--out", "first", "--json").json
    assert len(first["expectations"]) >= 2
    assert cli("run", "first/scenario.yaml", "--out", "again", "--json").json == first
    assert same_tables("first", "again")


def test_the_seed_alone_decides_the_tables(cli):
    options = "run", "configs/ieee9_random_stepsizes.yaml", "--seed"
    cli(*options, 7, "--out", "a")
    assert start(*options, 7, "--out", "b").wait() == 0
    cli(*options, 8, "--out", "c")
    assert same_tables("a", "b") and not same_tables("a", "c")


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_stored_tables_have_full_precision(cli, table_format):
    cli("run", IEEE9, "--format", table_format, "--out", "run")
    stored, in_memory = bidadj.read_results("run"), play()
    pd.testing.assert_frame_equal(stored.iterations, in_memory.iterations, check_exact=True)
    pd.testing.assert_frame_equal(stored.convergence, in_memory.convergence, check_exact=True)


def test_force_replaces_only_what_bidadj_wrote(cli):
    cli("run", IEEE9, "--out", "run", "--report")
    Path("run/notes.txt").write_text("mine")
    assert "--force" in cli("run", IEEE9, "--out", "run", status=2).stderr
    cli("run", IEEE9, "--out", "run", "--force", "--set", "loads.9=20", status=3)
    assert Path("run/report.html").exists()
    cli("run", IEEE9, "--out", "run", "--force", "--format", "parquet")
    names = {path.name for path in Path("run").glob("[!.]*")}
    tables = {"iterations.parquet", "convergence.parquet"}
    assert names == {"notes.txt", "scenario.yaml", "summary.json", "clearing.json", *tables}
    Path("configs/scenario.yaml").write_text("mine")
    assert "stays" in cli("run", IEEE9, "--out", "configs", "--force", status=2).stderr


def test_an_infeasible_market_leaves_no_folder(cli):
    for command in ("run", "opf", "validate", "check-equilibrium"):
        assert "bus 7 needs 1 more" in cli(command, IEEE9, "--set", "loads.7=5", status=3).stderr
    assert not Path("results").exists()


def test_tables_that_cannot_fit_are_refused(cli):
    assert "--every" in cli("run", IEEE9, "--iterations", "1e12", status=2).stderr
    assert not any(Path("results").glob("*"))


def test_a_batch_reports_every_outcome(cli):
    Path("strict.yaml").write_text(f"extends: {IEEE9}\nexpect: {{final.distance: {{max: 0.001}}}}")
    done = cli("run", "strict.yaml", IEEE9, "--out", "all", "--junit", "j.xml", "--json", status=1)
    assert [summary["name"] for summary in done.json] == ["strict", "ieee9"]
    assert "final.distance is 0.032" in done.stderr and "at most 0.001" in done.stderr
    assert Path("all/ieee9/summary.json").exists()
    report = ElementTree.parse("j.xml").getroot()
    assert report.attrib == {"tests": "8", "failures": "1", "errors": "0"}
    assert "stays" in cli("run", IEEE9, "--junit", "strict.yaml", status=2).stderr


def test_any_name_works_in_any_locale(cli):
    text = Path(IEEE9).read_text("utf-8").replace("g1", "発電所")
    Path("m.yaml").write_text(text, "utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process = start("run", "m.yaml", "--out", "run", env=os.environ | ascii_only)
    assert process.wait() == 0, process.stderr.read()
    assert bidadj.read_results("run").iterations.generator[0] == "発電所"


def test_init_keeps_a_users_changes(cli):
    cli("init", "study")
    cli("validate", *Path("study/configs").glob("ieee9*.yaml"))
    Path("study", IEEE9).write_text("mine")
    assert "Kept your own ieee9.yaml" in cli("init", "study").stdout
    assert Path("study", IEEE9).read_text() == "mine"


def test_help_is_light_and_has_examples(cli):
    command = [sys.executable, "-X", "importtime", "-m", "bidadj", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports
    assert not any(name in imports for name in ("cvxpy", "pandas", "numba", "numpy"))
    assert cli("--version").stdout == f"bidadj {bidadj.__version__}\n"
    for name in main.commands:
        assert f"bidadj {name}" in cli(name, "--help").stdout.partition("Example")[2]


def test_a_near_miss_suggests_the_scenario(cli):
    for typed in ("ieee9", "configs/ieee9", "configs/ieee9.yml"):
        assert f"Did you mean {IEEE9}?" in cli("run", typed, status=2).stderr
    cli("run", IEEE9, "--out", "first")
    assert "Did you mean first/scenario.yaml?" in cli("opf", "first", status=2).stderr


def test_a_stepsize_can_be_given_as_on_a_sweep(cli):
    given = cli("run", IEEE9, "--stepsize", 0.02, "--json").json
    assert given == cli("run", IEEE9, "--set", "stepsize=0.02", "--json").json
    assert "use sweep" in cli("run", IEEE9, "--stepsize", "0.01,0.02", status=2).stderr


def test_a_key_that_belongs_one_level_down_is_suggested(cli):
    for key, place in (("iterations", "stop"), ("every", "output"), ("hold", "load_profile")):
        said = cli("run", IEEE9, "--set", f"{key}=100", status=2).stderr
        assert f"Did you mean {place}.{key}?" in said


@pytest.mark.slow
def test_a_report_on_a_batch_reports_on_its_runs(cli):
    cli("run", IEEE9, "configs/ieee9_capacity.yaml", "--iterations", 300, "--out", "batch")
    cli("report", "batch")
    assert len(list(Path("batch").glob("*/report.html"))) == 2
