"""What is compiled and when, and that the way in which code runs changes no table."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markets import round_market
from numba.core.codegen import CPUCodeLibrary
from pytest import approx
from support import COMMAND, CONFIGS, IEEE9, ROOT, scenario

import bidadj
from bidadj.auction.pipeline import hold
from bidadj.clearing.engines.active_set import ActiveSetEngine
from bidadj.clearing.engines.merit import MeritEngine
from bidadj.clearing.engines.simplex import SimplexEngine
from bidadj.game.loop.rows import conclude_row, play_rows
from bidadj.game.rule.local_responses import respond_locally
from bidadj.jit import compiling, interpreting

INSTALLED = {"PYTHONPATH": "site", "NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}
LONG = "--iterations", "10000"
LONG_SUMS = (  # which compiled code may take in any order
    *("run", "pglib_opf_case500_goc", "--iterations", "200"),
    *("--set", "initial_bids=random", "--set", "market.settlement=nodal", "--out"),
)
EVERY_EXAMPLE = """
import pathlib, bidadj
from bidadj.jit.interpreting import expect_long_work

expect_long_work()
for path in sorted(pathlib.Path("configs").glob("*.yaml")):
    bidadj.run(path)
"""
WITHOUT_HOOKS = """
import builtins, sys
from importlib import import_module

plain_import = builtins.__import__


def refusing(name, importer=None, *more, **named):
    if name.startswith("numba.core.") and (importer or {}).get("__name__", "").startswith("bidadj"):
        raise ImportError(name)
    return plain_import(name, importer, *more, **named)


builtins.__import__ = refusing
assert not import_module("bidadj.jit.pinning").HAS_REFERENCES
assert "pipeline_class" not in import_module("bidadj.jit.compiling").STEP_OPTIONS
import_module("bidadj.cli.main").main(sys.argv[1:])
"""


def install():
    shutil.copytree(ROOT / "bidadj", "site/bidadj", ignore=shutil.ignore_patterns("__pycache__"))


def installed(*words, status=0):
    done = subprocess.run(words, env=os.environ | INSTALLED, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def compilations():
    return Counter(path.name.rsplit(".", 2)[0] for path in Path("cache").rglob("*.nbc"))


@pytest.mark.parametrize(
    "name, changes",
    [
        ("ieee9", {}),
        ("ieee9", {"network.model": "dc", "market.settlement": "uniform", "market.ties": "random"}),
        ("ieee9", {"load_noise": {"kind": "uniform", "spread": 0.1}, "market.settlement": "nodal"}),
        ("ieee9", {"stepsize": 1e6}),
        ("ieee9_collusion", {}),
        ("duopoly", {"initial_bids": "random"}),
        ("cournot", {}),
        ("supply_functions", {"initial_bids": "random"}),
    ],
)
def test_python_writes_the_same_bytes_as_compiled_code(monkeypatch, name, changes):
    assert_same_either_way(monkeypatch, scenario(name, changes | {"stop.iterations": 200}))


@pytest.mark.parametrize("seed", range(int(os.environ.get("CROSSED_MARKETS", "24"))))
def test_it_does_so_on_markets_in_round_numbers_too(monkeypatch, seed):
    market = round_market(np.random.default_rng(seed), with_designs=seed % 2)
    market.pop("firms", None)
    changes = {"initial_bids": "random", "stop.iterations": 12}
    with contextlib.suppress(bidadj.InfeasibleError):
        assert_same_either_way(monkeypatch, bidadj.load(market, changes))


def assert_same_either_way(monkeypatch, scenario):
    monkeypatch.setattr(interpreting, "_seconds_left", 0)
    compiled = bidadj.run(scenario)
    monkeypatch.setattr(interpreting, "_seconds_left", 1e3)
    engines = MeritEngine.entry_point, SimplexEngine.entry_point, ActiveSetEngine.entry_point
    for entry_point in (play_rows, conclude_row, hold, respond_locally, *engines):
        monkeypatch.setattr(entry_point, "is_ready", False)
    interpreted = bidadj.run(scenario)
    assert 0 < interpreting._seconds_left < 1e3
    for table in ("iterations", "convergence"):
        tables = getattr(compiled, table), getattr(interpreted, table)
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.slow
def test_each_function_is_compiled_once_and_the_installation_is_never_written(cli):
    install()
    before = sorted(Path("site").rglob("*"))
    assert not installed(*COMMAND, "run", IEEE9).stderr and not compilations()
    assert "Compiling" in installed(*COMMAND, "run", IEEE9, *LONG).stderr
    for_the_paper = compilations()
    other_rules = "--set", "market.settlement=uniform", "--set", "market.ties=random"
    assert not installed(*COMMAND, "run", IEEE9, *LONG, *other_rules).stderr
    assert compilations() == for_the_paper

    installed(sys.executable, "-c", EVERY_EXAMPLE)
    assert len(list(CONFIGS.glob("*.yaml"))) > 20
    assert set(compilations().values()) == {1} and len(compilations()) <= 12
    assert sorted(Path("site").rglob("*")) == before


@pytest.mark.slow
def test_the_run_that_compiles_gives_the_same_tables_as_the_next(cli):
    install()
    assert "Compiling" in installed(*COMMAND, *LONG_SUMS, "first").stderr
    assert "Compiling" not in installed(*COMMAND, *LONG_SUMS, "second").stderr
    assert_same_tables("first", "second")


@pytest.mark.slow
def test_without_numbas_private_hooks_a_run_gives_the_same_tables(cli):
    cli(*LONG_SUMS, "usual")
    install()
    installed(sys.executable, "-c", WITHOUT_HOOKS, *LONG_SUMS, "public")
    assert any(Path("cache").rglob("*.nbi")), "numba's own cache has an index"
    assert_same_tables("public", "usual")


def test_a_numba_that_lacks_one_method_of_its_library_gets_the_public_api(monkeypatch):
    assert "pipeline_class" in compiling._optimising_once()
    monkeypatch.delattr(CPUCodeLibrary, "_get_module_for_linking")
    assert not compiling._optimising_once()


def assert_same_tables(one, other):
    for table in ("iterations.csv", "convergence.csv"):
        assert Path(one, table).read_bytes() == Path(other, table).read_bytes()


@pytest.mark.slow
def test_the_manuals_new_settlement_needs_only_its_file_and_its_registration(cli):
    install()
    code = (ROOT / "examples" / "extending" / "halfway.py").read_text("utf-8")
    Path("site/bidadj/auction/settlements/halfway.py").write_text(code, "utf-8")
    registry = Path("site/bidadj/auction/settlements/registry.py")
    registered = registry.read_text("utf-8").replace(", VCG)", ", VCG, HALFWAY)")
    imported = "from bidadj.auction.settlements.halfway import HALFWAY\n"
    registry.write_text(imported + registered, "utf-8")
    Path("half.yaml").write_text(
        "network: {buses: [1]}\nloads: {1: 70}\nmarket: {settlement: halfway, price_cap: 100}\n"
        "generators: [{bus: 1, max: 50, cost: {c: 20}}, {bus: 1, max: 50, cost: {c: 30}}]\n"
    )
    # g1 sells 50 halfway between 20 and 30, and g2 sells 20 at 30.
    installed(*COMMAND, "run", "half.yaml", "--iterations", "20000", "--out", "rule")
    assert pd.read_csv("rule/iterations.csv").revenue[-2:].tolist() == approx([1250, 600])

    learners = "strategies=[{generators: all, kind: q_learning, grid: [40, 100]}]"
    installed(*COMMAND, "run", "half.yaml", "--set", learners, "--out", "learners")
    learnt = bidadj.read_results("learners").summary["learning"]
    assert learnt["best_joint_profit"] == approx(7000 - 35 * 20 - 35 * 30)

    checked = installed(*COMMAND, "check-equilibrium", "half.yaml", "--json", status=1).stdout
    firm = json.loads(checked)["firms"]["g2"]
    assert firm["gain"] == approx(20 * 70) and not firm["exact"]
