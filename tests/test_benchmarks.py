"""The benchmarks reach inside the package, so they must follow it. No time is judged here."""

import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("part", ["demand", "formats", "power", "tables", "days"])
def test_a_part_prints_its_table(part):
    command = [sys.executable, "-m", "benchmarks", part]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    heading, rule, *rows = (line for line in done.stdout.splitlines() if line.startswith("|"))
    assert rows and {each.count("|") for each in rows} == {heading.count("|"), rule.count("|")}
