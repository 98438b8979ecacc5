"""Equilibria and market power on public grids: each whole command, against its start-up."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import bidadj
from benchmarks.timing import CONFIGS, IEEE9, Rows, command, duration, median_of, peak_megabytes

UNAUDITED = "--conjecture", 1, "--no-audit"
ELASTIC = {"settlement": "nodal", "elasticity": 0.2}


def measure() -> Rows:
    yield ["command", "time", "against `opf` of ieee9", "peak memory"]
    rts = {"case": "case_RTS_GMLC", "minimum_outputs": False}
    jobs: list[tuple[str, dict[str, Any], int, int, dict[str, Any], tuple[object, ...]]] = [
        (
            "six Cournot firms on case118, found and proven",
            {"case": "case118"},
            6,
            0,
            ELASTIC | {"offers": "quantity"},
            ("find-equilibrium",),
        ),
        (
            "a week of five on RTS-GMLC, unaudited",
            rts,
            5,
            7,
            ELASTIC,
            ("find-equilibrium", *UNAUDITED),
        ),
        (
            "ten on pglib_opf_case2000_goc, unaudited",
            {"case": "pglib_opf_case2000_goc"},
            10,
            0,
            ELASTIC,
            ("find-equilibrium", *UNAUDITED),
        ),
        (
            "market power of five firms over a day of RTS-GMLC",
            rts,
            5,
            1,
            {"settlement": "nodal", "price_cap": 1000},
            ("market-power",),
        ),
    ]
    for what, network, firms, days, rules, (name, *options) in jobs:
        with tempfile.TemporaryDirectory() as folder:
            path = _scenario(Path(folder), {"network": network, "market": rules}, firms, days)
            memory = peak_megabytes(name, path, *options)  # this run also compiles
            own, start_up = median_of(
                1, partial(command, name, path, *options), partial(command, "opf", IEEE9)
            )
        yield [what, duration(own), f"{own / start_up:.1f}×", f"{memory:.0f} MB"]


def _scenario(folder: Path, keys: dict[str, Any], firms: int, days: int) -> Path:
    """Share the units among the firms in their order, and give each day a load of its own."""
    shares = np.array_split(bidadj.load(keys).generators, firms)
    keys["firms"] = {f"firm{number}": own.tolist() for number, own in enumerate(shares, 1)}
    if days:
        day = pd.read_csv(CONFIGS / "daily_profile.csv")["scale"].to_numpy()
        scales = np.outer(np.linspace(0.85, 0.8, days), day / day.max()).ravel()
        pd.DataFrame({"scale": scales}).to_csv(folder / "load.csv", index=False)
        keys |= {"load_profile": {"file": "load.csv", "hold": 1}, "stop": {"iterations": "profile"}}
    (path := folder / "scenario.yaml").write_text(yaml.safe_dump(keys))
    return path
