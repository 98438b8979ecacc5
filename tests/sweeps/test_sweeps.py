"""`bidadj sweep`: the same rows however they are played, and whatever happens on the way."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import IEEE9, play, scenario, start, wait_until

import bidadj
from bidadj.clearing.solvers import methods as solvers
from bidadj.formats.installed_cases import installed_cases

PLUGIN = """\
import itertools
import os
import time

from bidadj import Strategy

BIDS = itertools.count()


class Gated(Strategy):
    kind = "gated"
    factor: float

    def bid(self, view):
        gate = os.environ.get("GATE")  # while this file exists, a worker stops after 5 runs
        while gate and next(BIDS) >= 5 * 41 and os.path.exists(gate):
            time.sleep(0.02)
        if self.factor == 99 and not os.path.exists("mended"):
            os._exit(1)
        if self.factor == 98 and not os.path.exists("mended"):
            raise ConnectionError
        return self.factor * view.rule_bids + view.random.random() / 10
"""
STUDY = """\
network: {case: grid.m}
stepsize: {kind: uniform, low: 0.001, high: 0.01}
load_noise: {kind: gaussian, std: 0.01}
strategies: [{generators: [g1], kind: gated, factor: 1}]
stop: {iterations: 40}
sweep:
  strategies.0.factor: lin:1:1.3:4
  network.model: [transport, dc]
  seeds: 2
"""
SWEEP = "sweep", "study.yaml", "--plugin", "gated.py"


@pytest.fixture
def rows(cli):
    """The table of a study with a plug-in and a case file, played in one process."""
    Path("grid.m").write_bytes(installed_cases()["case9"].read_bytes())
    Path("gated.py").write_text(PLUGIN)
    Path("study.yaml").write_text(STUDY)
    cli(*SWEEP, "--jobs", 1, "--out", "one")
    return Path("one/sweep.csv").read_bytes()


@pytest.fixture
def gate(rows, monkeypatch):
    (gate := Path("gate").resolve()).touch()
    monkeypatch.setenv("GATE", str(gate))
    return gate


def recorded(folder):
    path = Path(folder, "journal.jsonl")
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def test_the_default_shows_speed_against_accuracy(cli):
    said = cli("sweep", IEEE9, "--jobs", 1, "--out", "s").stdout
    assert "guaranteed" in said and "bidadj run s --row N" in said
    table = pd.read_csv("s/sweep.csv")
    contract = "run stepsize seed status iterations final_distance final_gap tail_radius settled_at"
    assert list(table)[:9] == contract.split()
    assert table.tail_radius.is_monotonic_increasing and table.settled_at.is_monotonic_decreasing
    assert table.set_index("stepsize").guaranteed_radius[0.01] == approx(1.59869, abs=1e-5)
    assert not Path("s/runs").exists()


def test_two_jobs_and_lone_runs_give_the_same_rows(cli, rows):
    cli(*SWEEP, "--jobs", 2, "--out", "two")
    assert Path("two/sweep.csv").read_bytes() == rows
    for row in bidadj.read_results("one").table.to_dict("records")[::-3]:
        settings = [f"--set={key}={row[key]}" for key in ("strategies.0.factor", "network.model")]
        alone = cli("run", *SWEEP[1:], *settings, "--seed", row["seed"], "--json").json
        assert alone["final"]["distance"] == row["final_distance"]
        assert alone["incentives"]["g1"]["gain"] == row["g1.gain"]
        assert cli("run", "one", "--row", row["run"], *SWEEP[2:], "--json").json == alone


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_stopped_sweep_plays_only_the_rest(cli, rows, gate, how):
    process = start(*SWEEP, "--jobs", 2, "--out", "s")
    wait_until(lambda: recorded("s") >= 2, process)
    assert "still running" in cli(*SWEEP, "--out", "s", status=2).stderr
    process.send_signal(how)
    process.communicate(timeout=120)  # returns only once every worker has let go of the pipes
    assert process.returncode == (130 if how == signal.SIGINT else -9)
    gate.unlink()
    done = recorded("s")
    with Path("s/journal.jsonl").open("a") as journal:
        journal.write('{"run": 16, "status": "o')
    assert f"{done} of 16 runs are done" in cli(*SWEEP, "--jobs", 1, "--out", "s").stderr
    assert recorded("s") == 16 and Path("s/sweep.csv").read_bytes() == rows


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_rows(cli, rows, gate, tmp_path_factory):
    elsewhere, processes = tmp_path_factory.mktemp("cluster"), []
    contact = elsewhere / "scheduler.json"

    def dask(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *options]
        command += ["--scheduler-file", str(contact)]
        processes.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        scheduler = dask("scheduler", "--port", "0")
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        doomed = dask("worker", "--nthreads", "2", "--no-nanny")
        address = json.loads(contact.read_text())["address"]
        processes.append(process := start(*SWEEP, "--scheduler", address, "--tables", "--out", "s"))
        wait_until(lambda: recorded("s") >= 1, *processes)
        dask("worker", "--nthreads", "2", "--no-nanny")
        doomed.kill()
        gate.unlink()
        assert process.wait(180) == 0, process.stderr.read()
    finally:
        for each in processes:
            each.kill()
    assert Path("s/sweep.csv").read_bytes() == rows
    assert all(len(bidadj.read_results(f"s/runs/{n}").convergence) == 40 for n in range(1, 17))


@pytest.mark.slow
def test_a_run_whose_worker_died_or_plugin_raised_fails_alone_and_is_tried_again(cli, rows):
    vary = "--vary", "strategies.0.factor=1,99,98", "--vary", "network.load_scale=1,9", "--seeds", 1
    cli(*SWEEP, *vary, "--jobs", 2, "--out", "s", status=1)
    assert list(pd.read_csv("s/sweep.csv").status) == ["ok", *["failed"] * 5]
    Path("mended").touch()
    said = cli(*SWEEP, *vary, "--jobs", 1, "--out", "s", status=1).stderr
    assert "4 of 6 runs are done. Trying 2 that failed again" in said and recorded("s") == 8
    assert list(pd.read_csv("s/sweep.csv").status) == ["ok", "failed"] * 3


@pytest.mark.parametrize("is_in_the_file", [False, True])
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("stepsize", "{kind: power, initial: 0.1},own_cost,[0.1, 0.05],0.01"),
        ("strategies.0.generators", "[g1, g2],[g3]"),
        ("strategies.0.grid", "[1, 2],{low: 1, high: 4, points: 3}"),
        ("strategies", '[],[{generators: g1, kind: fixed, bid: {"g1": 4}, regret: null}]'),
    ],
)
def test_lists_and_mappings_can_be_swept_and_replayed(cli, key, values, is_in_the_file):
    study = f"extends: {IEEE9}\nstrategies: [{{generators: g4, kind: exp3, grid: [1, 3]}}]\n"
    block = f"sweep:\n  vary:\n    {key}: [{values}]" if is_in_the_file else ""
    Path("study.yaml").write_text(study + block)
    options = () if is_in_the_file else ("--vary", f"{key}={values}")
    cli("sweep", "study.yaml", *options, "--iterations", 30, "--jobs", 1, "--out", "s")
    table = bidadj.read_results("s").table
    assert table.final_gap.is_unique
    for row in table.to_dict("records"):
        assert (
            cli("run", "s", "--row", row["run"], "--json").json["final"]["gap"] == row["final_gap"]
        )


def test_a_worker_ends_when_its_lifeline_closes_though_its_parent_lives():
    code = "import multiprocessing, time, bidadj.startup as s; a, b = multiprocessing.Pipe(False); "
    code += "s.start_local_worker(a); b.close(); time.sleep(10_000)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 1


def test_highs_keeps_to_one_thread_in_a_worker():
    """Once its pool has a size, HiGHS refuses to solve with another."""
    code = (
        "from bidadj.clearing.solvers.methods import *; limit_highs_threads(); lp = new_highs(); "
    )
    code += "lp.addVar(0, 1); print(lp.run()); lp.setOptionValue('threads', 2); print(lp.run())"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.split() == ["HighsStatus.kOk", "HighsStatus.kError"]


def test_failed_points_stop_no_others(cli):
    options = "--vary", "loads.7=3,9,1", "--set", "expect={optimum.cost: {min: 11}}", "--jobs", 1
    done = cli("sweep", IEEE9, *options, "--out", "s", "--junit", "j.xml", status=1)
    assert "Run 2 (loads.7=9, seed 0) failed: the load cannot be met" in done.stderr
    table = pd.read_csv("s/sweep.csv")
    assert list(table.status) == ["ok", "failed", "failed"]
    assert "should be at least 11" in table.reason[2]
    assert ElementTree.parse("j.xml").getroot().get("failures") == "2"


def test_seeds_give_a_mean_and_students_interval():
    found = bidadj.sweep(scenario("ieee9_random_stepsizes"), seeds=6, jobs=1)
    radii, figure = found.table.tail_radius, found.summary["points"][0]["figures"]["tail_radius"]
    low, high = stats.ttest_1samp(radii, 0).confidence_interval()
    assert (figure["mean"], figure["margin"]) == approx((radii.mean(), (high - low) / 2))
    assert list(found.table.seed) == list(range(6)) and radii.nunique() == 6


def test_ranges_parquet_and_full_tables(cli):
    options = "--stepsize", "log:1e-3:1e-1:3", "--vary", "loads.9=lin:1:2:2", "--format", "parquet"
    cli("sweep", IEEE9, *options, "--tables", "--jobs", 1, "--out", "s")
    table = pd.read_parquet("s/sweep.parquet")
    assert list(table.stepsize) == [0.001, 0.001, 0.01, 0.01, 0.1, 0.1]
    assert list(table["loads.9"]) == [1, 2] * 3
    assert bidadj.read_results("s/runs/4").iterations.equals(play().iterations)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "load.9=1,2"], "Did you mean loads?"),
        (["--vary", "loads.9"], "write KEY=VALUE"),
        (["--stepsize", "0.01,-1"], "stepsize is -1"),
        (["--stepsize", "log:0:1:5"], "ends above 0"),
        (["--stepsize", "lin:1:2:999", "--seeds", "999"], "from 1 to 100,000"),
        (["--stepsize", "1", "--vary", "stepsize=2"], "varied twice"),
        (["--set", "expect={final.nothing: 1}"], "is not in the summary"),
        (["--out", "configs"], "holds other files"),
    ],
)
def test_bad_sweeps_are_refused_before_any_run(cli, options, message):
    assert message in cli("sweep", IEEE9, *options, status=2).stderr
    assert not Path("results").exists()


def test_a_folder_with_a_different_sweep_is_refused(cli, rows):
    assert "a different sweep" in cli(*SWEEP, "--seeds", 3, "--out", "one", status=2).stderr
    Path("gated.py").write_text(PLUGIN.replace("/ 10", "/ 20"))
    assert "a different sweep" in cli(*SWEEP, "--out", "one", status=2).stderr
    cli(*SWEEP, "--jobs", 1, "--out", "one", "--force")
    assert Path("one/sweep.csv").read_bytes() != rows


@pytest.mark.slow
def test_a_strategy_from_a_notebook_travels_to_workers():
    class Local(bidadj.Strategy):
        kind = "local"
        level: float = 4

        def bid(self, view):
            return self.level

    loaded = scenario("ieee9", {"strategies": [{"generators": "g1", "kind": "local"}]})
    tables = [bidadj.sweep(loaded, {"strategies.0.level": [4, 5]}, jobs=n).table for n in (1, 2)]
    assert tables[0].equals(tables[1]) and tables[0].final_distance.nunique() == 2


def test_runs_of_one_market_share_its_solves(monkeypatch):
    solves, solve = [], solvers.solve
    monkeypatch.setattr(solvers, "solve", lambda *each: solves.append(solve(*each)))
    bidadj.sweep(IEEE9, {"stepsize": [0.01]}, jobs=1)
    solves.clear()
    bidadj.sweep(IEEE9, {"stepsize": [0.001, 0.002, 0.003]}, jobs=1)
    assert not solves
    bidadj.sweep(IEEE9, {"loads.5": [1.234]}, jobs=1)
    assert solves, "another market needs its own"
