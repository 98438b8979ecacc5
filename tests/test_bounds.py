"""Compiled code checks no index. Here it is compiled again to check every one."""

import os
import subprocess
import sys

import pytest
from support import ROOT

PLAY = """
import contextlib, numpy as np, bidadj
from markets import round_market
from bidadj.jit.compiling import compiled
from bidadj.jit.interpreting import expect_long_work

expect_long_work()
with contextlib.suppress(IndexError):
    compiled(lambda values: values[3])(np.zeros(1))
    raise SystemExit("the bounds are not checked")

noisy = {"load_noise": {"kind": "gaussian", "std": 0.05}, "market.ties": "random"}
learner = {"generators": "all", "kind": "q_learning", "memory": 1, "state": "price"}
changes = noisy | {"strategies": [learner], "stop.iterations": 60, "initial_bids": "random"}
played = 0
for seed in range(240):
    market = round_market(np.random.default_rng(seed), with_designs=seed >= 120)
    if seed < 120:
        market.pop("firms", None)
    with contextlib.suppress(bidadj.InfeasibleError):
        played += bidadj.run(bidadj.load(market, changes)).summary["iterations"] > 0
for model in ("transport", "dc"):
    changes |= {"market.settlement": "nodal", "network.model": model, "stop.iterations": 300}
    bidadj.run(bidadj.load("pglib_opf_case118_ieee__api", changes))
print(played)
"""


@pytest.mark.slow
def test_no_index_is_out_of_bounds(tmp_path):
    script = tmp_path / "play.py"
    script.write_text(PLAY)
    settings = {
        "NUMBA_BOUNDSCHECK": "1",
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), *sys.path]),
    }
    done = subprocess.run(
        [sys.executable, script],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=900,
    )
    # An entry point cannot raise, so its error is only printed.
    assert done.returncode == 0 and "IndexError" not in done.stderr, done.stderr
    assert int(done.stdout) > 120
