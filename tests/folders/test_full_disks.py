"""A limit on the size of files stands in for a full disk."""

import os
import resource
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from support import IEEE9, size, start

import bidadj
from bidadj.jit.cache import CheckedFiles


def limited(kilobytes, *arguments, **environment):
    """The exit status and the messages of a command whose files cannot grow beyond this."""

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes << 10, kilobytes << 10))

    process = start(*arguments, preexec_fn=limit_files, env=os.environ | environment)
    said = process.communicate()[1]
    assert "Traceback" not in said
    return process.returncode, said


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
@pytest.mark.slow
def test_a_full_disk_is_named_and_leaves_readable_tables(cli, table_format):
    options = "--iterations", 300_000, "--format", table_format, "--out", "run"
    status, said = limited(12_000, "run", IEEE9, *options)
    assert status == 1 and "the disk is full at run" in said
    results = bidadj.read_results("run")
    assert results.summary["stop_reason"] == "interrupted"
    assert len(results.iterations) == 6 * len(results.convergence) > 0
    assert size(f"run/iterations.{table_format}") < 12_000 << 10
    cli("report", "run")


def test_a_full_temporary_folder_is_named(cli):
    Path("scratch").mkdir()
    options = "--iterations", 2_000_000, "--every", 10_000, "--out", "run"
    status, said = limited(1000, "run", IEEE9, *options, TMPDIR="scratch")
    assert status == 1 and "temporary folder" in said and "scratch" in said and "TMPDIR" in said
    results = bidadj.read_results("run")
    assert results.convergence.iteration.max() == results.summary["iterations"]


def test_a_sweep_plays_again_the_runs_that_had_no_room(cli):
    sweep = "sweep", IEEE9, "--vary", "stop.iterations=100,30000", "--tables", "--out", "s"
    status, said = limited(4000, *sweep, "--jobs", 1)
    assert status == 1 and "the disk is full at" in said
    assert list(pd.read_csv("s/sweep.csv").status) == ["ok", "failed"]
    assert "1 of 2 runs are done. Trying 1" in cli(*sweep, "--jobs", 1).stderr
    assert len(bidadj.read_results("s/runs/2").convergence) == 30_000


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_force_does_not_count_on_the_space_of_the_result_that_it_replaces(cli, monkeypatch):
    cli("run", IEEE9, "--iterations", 5000, "--out", "run")
    before = contents("run")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    said = cli("run", IEEE9, "--iterations", 5000, "--out", "other", status=2).stderr
    assert "disk of other" in said and "earlier result" not in said
    said = cli("run", IEEE9, "--iterations", 5000, "--out", "run", "--force", status=2).stderr
    assert "The earlier result stays" in said and contents("run") == before


@pytest.mark.parametrize(
    "command",
    [
        ("opf", "configs/ames5_day.yaml"),
        pytest.param(("market-power", "configs/coast.yaml"), marks=pytest.mark.slow),
        pytest.param(("find-equilibrium", "configs/duopoly.yaml"), marks=pytest.mark.slow),
        pytest.param(("opf", IEEE9, "--vary", "loads.9=1,2", "--jobs", 1), marks=pytest.mark.slow),
        pytest.param(("run", IEEE9), marks=pytest.mark.slow),
    ],
)
def test_force_on_a_full_disk_leaves_the_old_result_whole(cli, command):
    cli(*command, "--out", "out")
    before = contents("out")
    status, said = limited(1, *command, "--out", "out", "--force")
    assert status == 1 and "the disk is full" in said
    after = contents("out")
    assert all(after[path] == before[path] for path in before if path.name != ".bidadj-files")
    cli(*command, "--out", "out", "--force")
    assert contents("out").keys() == before.keys() and not Path("out/unfinished").exists()


def test_force_on_a_full_disk_leaves_the_old_table_whole(cli):
    command = "opf", "configs/ames5_day.yaml", "--out", "tables/prices.csv"
    cli(*command)
    before = contents("tables")
    status, said = limited(1, *command, "--force")
    assert status == 1 and "the disk is full" in said and contents("tables") == before


@pytest.mark.slow
def test_a_cache_that_is_full_or_damaged_only_costs_a_compilation(cli):
    run = "run", IEEE9, "--iterations", 5000, "--every", 5000
    place, unlimited = {"NUMBA_CACHE_DIR": "cache"}, 10**6
    assert limited(unlimited, *run, **place)[0] == 0
    (loop,) = Path("cache").rglob("*play_rows*")
    content = loop.read_bytes()
    loop.write_bytes(content[:500] + bytes(1000) + content[1500:])  # it still unpickles
    next(Path("cache").rglob("*_add_rows*")).write_bytes(b"")
    status, said = limited(64, *run, **place)  # room for the summary, but not for the code
    assert status == 0 and "cannot be kept in cache" in said
    assert limited(unlimited, *run, **place)[0] == 0
    assert limited(unlimited, *run, **place) == (0, "")


def test_the_cache_never_gives_one_signatures_code_for_another(tmp_path):
    files = CheckedFiles(tmp_path, "play")
    files.save("pay_as_bid", "its code")
    (first,) = tmp_path.iterdir()
    files.save("nodal", "other code")
    (second,) = set(tmp_path.iterdir()) - {first}
    assert (files.load("nodal"), files.load("uniform")) == ("other code", None)
    second.write_bytes(first.read_bytes())  # whole, but for another key
    first.write_bytes(first.read_bytes().replace(b"its code", b"odd code"))
    assert (files.load("nodal"), files.load("pay_as_bid")) == (None, None)
