"""A long profile on case118: the time that a row takes, and the memory."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bidadj
from benchmarks.timing import Rows, duration, median_of, peak_megabytes, seconds
from bidadj.clearing.optimum.optimum import solve_problem
from bidadj.scenario.timeline.solving import solved
from bidadj.studies.run.preparation import prepare

A_YEAR = 8760
TIMED_ROWS, FRESH_SOLVES, HOLD = 1000, 20, 20
CASES = {
    "case118": {},
    "pglib_opf_case118_ieee": {},
    "case118, with an elasticity of 0.2": {"market.elasticity": 0.2},
}


def _scenario_file(folder: Path, hours: int, case: str) -> Path:
    """Daily and yearly waves, and noise, so that no two rows are alike."""
    angles = 2 * np.pi * np.arange(hours)
    noise = np.random.default_rng(0).normal(0, 0.01, hours)
    scale = 0.72 + 0.15 * np.sin(angles / 24) + 0.08 * np.sin(angles / A_YEAR) + noise
    times = pd.date_range("2021-01-01", periods=hours, freq="h")
    pd.DataFrame({"time": times, "scale": scale}).to_csv(folder / "hours.csv", index=False)
    (path := folder / "hours.yaml").write_text(
        f"network: {{case: {case}}}\nload_profile: {{file: hours.csv, hold: {HOLD}}}\n"
        "stop: {iterations: profile}\noutput: {format: parquet, stretches: false}\n"
    )
    return path


def measure_rows() -> Rows:
    yield [
        "case",
        "a row solved afresh",
        "a row's optimum",
        "with its play and its tables",
    ]
    for name, changes in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = _scenario_file(Path(folder), TIMED_ROWS, name.partition(",")[0])
            fresh, optimum, whole = _times_of_a_row(path, changes)
        ours = (f"{duration(each)}, {fresh / each:.0f}×" for each in (optimum, whole))
        yield [name, duration(fresh), *ours]


def _times_of_a_row(path: Path, changes: dict[str, float]) -> list[float]:
    counter = itertools.count()

    def unseen() -> bidadj.Scenario:
        return bidadj.load(path, changes | {"network.load_scale": 1 + 1e-6 * next(counter)})

    def solve_afresh() -> None:
        solve_problem.cache_clear()
        timeline = unseen().timeline
        for position in range(FRESH_SOLVES):
            solved(timeline, position)

    def play() -> None:
        bidadj.run(unseen(), out=path.parent / "run", force=True)

    play()  # which compiles
    fresh, optimum, whole = median_of(3, solve_afresh, lambda: prepare(unseen()), play)
    return [fresh / FRESH_SOLVES, optimum / TIMED_ROWS, whole / TIMED_ROWS]


def measure_years() -> Rows:
    yield ["hours of case118", "`output.stretches`", "`bidadj run`", "peak memory"]
    for hours, keeps in (A_YEAR, "false"), (A_YEAR, "true"), (5 * A_YEAR, "false"):
        with tempfile.TemporaryDirectory() as folder:
            path, peaks = _scenario_file(Path(folder), hours, "case118"), []
            option = f"--set=output.stretches={keeps}"
            taken = seconds(lambda: peaks.append(peak_megabytes("run", path, option)))  # noqa: B023
        yield [f"{hours:,}", keeps, duration(taken), f"{peaks[0]:.0f} MB"]
