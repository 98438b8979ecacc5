"""How sweeps scale."""

import tempfile
from collections import deque

import bidadj
from benchmarks.timing import IEEE9, Rows, best_of, command, duration, seconds
from bidadj.experiment.preparation import prepare
from bidadj.game.loop import play

ITERATIONS = 10_000


def measure() -> Rows:
    yield ["what", "bidadj", "baseline", "ratio", "target"]
    sweep = "sweep", IEEE9, "--quiet", "--stepsize", "log:1e-4:1e-1:200", "--iterations", 10**6
    one, two = (seconds(lambda jobs=jobs: command(*sweep, "--jobs", jobs)) for jobs in (1, 2))
    what = "200 runs of a million iterations: the speed of two workers against one"
    yield [what, duration(two), duration(one), f"{one / two:.2f}", "≥ 1.7"]

    stepsizes = _sweep(1000).table.stepsize
    changes = [{"stepsize": stepsize, "stop.iterations": ITERATIONS} for stepsize in stepsizes]
    games = [prepare(bidadj.load(IEEE9, each)) for each in changes]
    whole, loops = best_of(
        3, lambda: _sweep(1000), lambda: [deque(play(game), maxlen=0) for game in games]
    )
    what = "1,000 runs of 10,000 iterations, against their loops alone"
    yield [what, duration(whole), duration(loops), f"{whole / loops:.2f}", "≤ 2"]

    tenfold = seconds(lambda: _sweep(10_000))
    what = "10,000 such runs, against 1,000"
    yield [what, duration(tenfold), duration(whole), f"{tenfold / whole:.1f}", "10"]


def _sweep(runs: int) -> bidadj.SweepResults:
    with tempfile.TemporaryDirectory() as folder:
        scenario = bidadj.load(IEEE9, {"stop.iterations": ITERATIONS})
        results = bidadj.sweep(scenario, {"stepsize": f"log:1e-4:1e-1:{runs}"}, jobs=1, out=folder)
        assert len(results.table) == runs
        return results
