"""The architecture's recipes for a new account and a new study, followed as they are written."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import COMMAND, ROOT, in_one_line

import bidadj
from bidadj.kinds import KINDS, kind_named
from bidadj.studies.driver import carry_out

MARKET = """
loads: {1: 100}
generators: [{bus: 1, cost: {c: 10}, max: 80}, {bus: 1, cost: {c: 30}, max: 80}]
market: {settlement: nodal}
"""
A_DAY = "load_profile: {file: day.csv, hold: 1}\n"


def recipe(opening):
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    return re.search(rf"```py\n({re.escape(opening)}.*?)```", manual, re.DOTALL)[1]


def test_a_new_study_is_one_file_and_one_registration(cli, monkeypatch):
    shutil.copy(ROOT / "examples" / "extending" / "reserve.py", ".")
    monkeypatch.syspath_prepend(".")
    monkeypatch.setitem(KINDS, "reserve", "reserve.Reserve")
    Path("day.yaml").write_text(MARKET + A_DAY)
    pd.DataFrame({"scale": [0.6, 1.5, 1.0, 0.8]}).to_csv("day.csv", index=False)

    assert "reserve" in cli("--help").stdout
    assert "least spare 10" in cli("reserve", "day.yaml", "--out", "one", "--report").stdout
    assert pd.read_csv("one/periods.csv").spare.tolist() == approx([100, 10, 60, 80])
    assert "The least spare is 10." in Path("one/report.html").read_text("utf-8")
    assert bidadj.read_results("one").figures == ["spare"]

    def interrupt(done, planned):
        if done == 2:
            raise KeyboardInterrupt

    lighter = bidadj.load("day.yaml", {"loads.1": "80"})
    carry_out(kind_named("reserve")(), lighter, Path("other"), False, 1, interrupt)
    resumed = cli("reserve", "day.yaml", "--set", "loads.1=80", "--out", "other")
    assert "Resuming: 2 of 4" in resumed.stderr
    assert "least spare: 10 → 40" in cli("compare", "one", "other", "--out", "both").stdout

    grid = "--vary", "loads.1=80,100,110", "--jobs", 1, "--out", "grid", "--report"
    said = in_one_line(cli("reserve", "day.yaml", *grid, status=1).stdout)
    assert "is 40 at loads.1 = 80, and 10 at loads.1 = 100" in said and "1 of 3 points fail" in said
    sys.modules.pop("reserve")


@pytest.mark.slow
def test_a_new_account_is_its_definition_and_one_row(cli):
    shutil.copytree(ROOT / "bidadj", "site/bidadj", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "docs", "docs")
    for file, before, opening in (
        ("analysis/accounts.py", "    def welfare_loss(", "def sellers_profit("),
        ("summary/metrics.py", "    market_payment: float", "sellers_profit: float"),
    ):
        path = Path("site/bidadj", file)
        added = textwrap.indent(recipe(opening), "    ")
        path.write_text(path.read_text("utf-8").replace(before, added + before), "utf-8")

    def said(*words):
        environment = os.environ | {"PYTHONPATH": "site", "COLUMNS": "200"}
        done = subprocess.run(words, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    # The cheap unit sells 80 at 30, and so earns 1,600. At a load of 60 it earns nothing.
    Path("m.yaml").write_text(MARKET + "engine: cvxpy\nstop: {iterations: 20}\n")
    found = json.loads(said(*COMMAND, "opf", "m.yaml", "--out", "one", "--json"))
    assert found["accounts"]["sellers_profit"] == approx(1600)
    said(*COMMAND, "opf", "m.yaml", "--out", "other", "--set", "loads.1=60")
    assert re.search(r"sellers' profit +1,600 +0", said(*COMMAND, "compare", "one", "other"))
    for command in ("opf", "sweep"):
        said(*COMMAND, command, "m.yaml", "--vary", "loads.1=60,100", "--jobs=1", "--out", command)
        assert pd.read_csv(f"{command}/sweep.csv").sellers_profit.tolist() == approx([0, 1600])
    Path("day.csv").write_text("scale\n0.6\n1\n")
    said(*COMMAND, "run", "m.yaml", "--set", "load_profile={file: day.csv, hold: 10}", "--out=run")
    assert pd.read_csv("run/stretches.csv").sellers_profit.tolist() == approx([0, 1600])
    said(sys.executable, "docs/glossary.py")
    assert "- `sellers_profit` (sellers' profit):" in Path("docs/glossary.md").read_text()
