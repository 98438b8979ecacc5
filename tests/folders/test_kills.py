"""Whatever ends a run, what it had played stays readable."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import COMMAND, IEEE9, ROOT, play, size, start, wait_until

import bidadj
from bidadj import interrupts

KILLS = int(os.environ.get("KILLS", "2"))
ENDLESS = "run", IEEE9, "--iterations", 10**7, "--out", "run", "--force"
SLOW = "--engine", "cvxpy"
EACH_FORMAT = pytest.mark.parametrize("table_format", ["csv", "parquet"])


def under_way(*options, **keywords):
    Path("run/checkpoint.json").unlink(missing_ok=True)
    process = start(*ENDLESS, *options, **keywords)
    wait_until(Path("run/checkpoint.json").exists, process)
    return process


def check_cut_short(cli, folder="run"):
    results = bidadj.read_results(folder)
    assert results.summary["stop_reason"] == "interrupted"
    assert len(results.iterations) == 6 * len(results.convergence) > 0
    cli("report", folder)
    assert "cut short" in Path(folder, "report.html").read_text("utf-8")
    return results


def ends_with_a_row(path):
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b"\n"


@EACH_FORMAT
@pytest.mark.slow
def test_a_killed_run_opens_with_the_start_of_an_unbroken_one(cli, table_format):
    for delay in np.random.default_rng(0).uniform(0, 1.6, KILLS):
        process = under_way("--format", table_format, start_new_session=True)
        time.sleep(delay)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        killed = bidadj.read_results("run")
        unbroken = play("ieee9", {"stop.iterations": killed.summary["iterations"]})
        pd.testing.assert_frame_equal(killed.iterations, unbroken.iterations, check_exact=True)
        pd.testing.assert_frame_equal(killed.convergence, unbroken.convergence, check_exact=True)
        for path in Path("run").glob("*.csv"):
            wait_until(lambda path=path: ends_with_a_row(path))
            assert b"\0" not in path.read_bytes()
    check_cut_short(cli)
    cli("run", IEEE9, "--out", "run", "--force", "--format", table_format)
    tables = {f"iterations.{table_format}", f"convergence.{table_format}"}
    assert {path.name for path in Path("run").iterdir()} == {
        ".bidadj-files",
        "clearing.json",
        "scenario.yaml",
        "summary.json",
        *tables,
    }


@EACH_FORMAT
@pytest.mark.slow
def test_a_slow_run_is_saved_as_it_goes(cli, table_format):
    process = under_way("--format", table_format, *SLOW)
    first = bidadj.read_results("run").summary["iterations"]
    wait_until(lambda: bidadj.read_results("run").summary["iterations"] > first, process)
    process.kill()
    process.communicate()
    results = check_cut_short(cli)
    assert list(results.convergence.iteration) == list(range(1, 1 + results.summary["iterations"]))


def test_half_a_row_is_cut_off_when_its_writer_dies(tmp_path):
    (table := tmp_path / "table.csv").write_text("bid\n3.8139\n3.8")
    guard = [COMMAND[0], ROOT / "bidadj/folders/csv_guard.py", table]
    subprocess.run(guard, input=b"", check=True)
    assert table.read_text() == "bid\n3.8139\n"


def test_a_parquet_file_of_many_row_groups_is_an_ordinary_one(cli):
    cli("run", IEEE9, "--iterations", 50_000, "--format", "parquet", "--out", "run")
    wanted = play("ieee9", {"stop.iterations": 50_000}).iterations
    pd.testing.assert_frame_equal(pd.read_parquet("run/iterations.parquet"), wanted)


@EACH_FORMAT
@pytest.mark.parametrize("names", ["SIGINT SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.slow
def test_a_signal_even_if_it_comes_twice_leaves_the_summary(cli, table_format, names):
    process = under_way("--format", table_format, *SLOW, "--junit", "j.xml")
    for name in names.split():
        process.send_signal(getattr(signal, name))
        time.sleep(0.005)
    assert "readable" in process.communicate()[1] and process.returncode == 130
    assert size("run/summary.json") and not size("run/checkpoint.json")
    assert ElementTree.parse("j.xml").getroot().get("errors") == "1"
    results = check_cut_short(cli)
    assert results.convergence.iteration.max() == results.summary["iterations"]


def test_a_signal_breaks_into_a_step_that_would_never_end(cli):
    Path("stuck.py").write_text(
        "import pathlib, time, bidadj\n"
        "class Stuck(bidadj.Strategy):\n"
        "    kind = 'stuck'\n"
        "    def bid(self, view):\n"
        "        if pathlib.Path('run/checkpoint.json').exists():\n"
        "            time.sleep(10_000)\n"
        "        return 4\n"
    )
    strategy = "strategies=[{generators: g1, kind: stuck, regret: {low: 1, high: 9, points: 1000}}]"
    process = under_way("--plugin", "stuck.py", "--set", strategy)
    process.terminate()
    process.communicate(timeout=120)
    assert process.returncode == 130 and size("run/summary.json")


def test_a_closed_pipe_does_not_end_a_batch(cli):
    process = start("run", IEEE9, "configs/ieee9_own_cost.yaml", "--out", "b", "--junit", "j.xml")
    process.stdout.close()
    process.stderr.close()
    assert process.wait() == 0 and size("b/ieee9_own_cost/summary.json")
    assert len(ElementTree.parse("j.xml").getroot()) == 2


def test_a_stop_signal_that_a_library_swallows_still_stops_the_work(monkeypatch):
    monkeypatch.setattr(interrupts._Latest, "time", -interrupts.ECHO_SECONDS)
    with interrupts.raising_on_stop_signal():
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt), interrupts.Interrupt().droppable():
            pytest.fail("the work went on")
