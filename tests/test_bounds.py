"""Compiled code checks no index. Here it is compiled again to check every one."""

import os
import subprocess
import sys

import pytest
from support import ROOT

PLAY = """
import contextlib, numpy as np, bidadj
from markets import round_market
from bidadj.model.compiled import compiled

with contextlib.suppress(IndexError):
    compiled(lambda values: values[3])(np.zeros(1))
    raise SystemExit("the bounds are not checked")

noisy = {"load_noise": {"kind": "gaussian", "std": 0.05}, "market.ties": "random"}
learner = {"generators": "all", "kind": "q_learning", "memory": 1, "state": "price"}
learners = {"strategies": [learner]}
played = 0
for seed in range(400):
    market = round_market(np.random.default_rng(seed))
    if market["market"]["settlement"] == "nodal" and "firms" not in market:
        changes = noisy | learners | {"stop.iterations": 60, "initial_bids": "random"}
        is_sloping = market["market"]["offers"] in ("quantity", "supply_function", "free")
        is_plain = market["market"]["offers"] == "price" and not market["demand"]
        if is_sloping or (is_plain and "elasticity" not in market["market"]):
            with contextlib.suppress(bidadj.InfeasibleError):
                played += bidadj.run(bidadj.load(market, changes)).summary["iterations"] > 0
for model in ("transport", "dc"):
    changes = noisy | learners | {"market.settlement": "nodal", "network.model": model}
    bidadj.run(bidadj.load("pglib_opf_case118_ieee__api", changes | {"stop.iterations": 300}))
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
        [sys.executable, script], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 50
