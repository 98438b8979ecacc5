"""Paths and small helpers that the tests share."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bidadj

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
IEEE9 = "configs/ieee9.yaml"
COMMAND = [sys.executable, "-m", "bidadj"]


def scenario(name="ieee9", overrides=None):
    return bidadj.load(CONFIGS / f"{name}.yaml", overrides)


def play(name="ieee9", overrides=None):
    return bidadj.run(scenario(name, overrides))


def seeds(numbers, quick):
    """As parameters, of which all but the first few are slow."""
    return [
        pytest.param(seed, marks=[pytest.mark.slow] * (position >= quick))
        for position, seed in enumerate(dict.fromkeys(numbers))
    ]


def wide(results, column):
    """A column of the iterations table, as iterations by generators."""
    return results.iterations[column].to_numpy().reshape(len(results.convergence), -1)


def values(mapping):
    return np.array(list(mapping.values()), dtype=float)


def start(*arguments, **options):
    """The command in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def wait_until(condition, *processes):
    deadline = time.monotonic() + 180
    while not condition():
        for process in processes:
            assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def size(path):
    return Path(path).stat().st_size if Path(path).exists() else 0


def one_bus(load, *generators, **keys):
    """A scenario whose generators g1, g2, … all stand at bus 1."""
    placed = [{"bus": 1} | generator for generator in generators]
    return {"network": {"buses": [1]}, "loads": {1: load}, "generators": placed} | keys


def in_one_line(output):
    return " ".join(output.split())


def assert_same_table(new, old):
    """The old table's columns are all there. Another kind of processor may round differently."""
    pd.testing.assert_frame_equal(new[list(old)], old, rtol=1e-9, atol=1e-9)


def nearly(value):
    """The same value, with room for rounding in each number of it."""
    if isinstance(value, list):
        return [nearly(each) for each in value]
    if isinstance(value, dict):
        return {key: nearly(each) for key, each in value.items()}
    return pytest.approx(value, rel=1e-5, abs=1e-9) if isinstance(value, float) else value
