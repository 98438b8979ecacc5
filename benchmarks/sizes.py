"""One very large period, and very long scenarios: the whole command, against its start-up."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.timing import IEEE9, Rows, command, duration, median_of, peak_megabytes


def measure() -> Rows:
    yield ["command", "time", "against `opf` of ieee9", "peak memory"]
    jobs = [("opf", "offers in one period", _book, 20_000), ("opf", "steps", _steps, 30_000)]
    jobs += [("validate", "units in 50 firms", _units, size) for size in (2000, 20_000)]
    jobs += [("validate", "zones in a row", _zones, size) for size in (400, 4000)]
    for name, what, write, size in jobs:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "scenario.yaml")
            keys = write(path.with_name("table.csv"), size, np.random.default_rng(0))
            path.write_text(yaml.safe_dump(keys, default_flow_style=None))
            own, start_up = median_of(
                3, partial(command, name, path), partial(command, "opf", IEEE9)
            )
            memory = peak_megabytes(name, path)
        ratio = f"{own / start_up:.2f}×"
        yield [f"`{name}`, {size:,} {what}", duration(own), ratio, f"{memory:.0f} MB"]


def _book(table: Path, size: int, random: np.random.Generator) -> dict[str, object]:
    sides = np.resize(["sell", "buy"], size)
    prices = (random.uniform(0, 100, size) * np.where(sides == "buy", 2, 1)).round(3)
    offers = {"side": sides, "quantity": random.integers(1, 51, size), "price": prices}
    pd.DataFrame({"time": "2031-01-01 00:00"} | offers).to_csv(table, index=False)
    return {"order_book": {"file": table.name}}


def _steps(table: Path, size: int, random: np.random.Generator) -> dict[str, object]:
    prices = np.sort(random.uniform(10, 60, (3, size // 3)).round(3)).tolist()
    units = [{"bus": 1, "cost": {"steps": [[0.01, each] for each in own]}} for own in prices]
    return {"loads": {1: 187}, "generators": units}


def _units(table: Path, size: int, random: np.random.Generator) -> dict[str, object]:
    firms = [f"firm{number % 50}" for number in range(size)]
    units = {"bus": 1, "firm": firms, "c": random.uniform(10, 60, size).round(3), "max": 100}
    pd.DataFrame(units).to_csv(table, index=False)
    return {"loads": {1: 60 * size + 7}, "generators": table.name}


def _zones(table: Path, size: int, random: np.random.Generator) -> dict[str, object]:
    buses, costs = range(1, size + 1), random.uniform(10, 60, size).round(3).tolist()
    return {
        "network": {"lines": [{"from": bus, "to": bus + 1, "limit": 30} for bus in buses[:-1]]},
        "loads": dict.fromkeys(buses, 50),
        "generators": [{"bus": bus, "cost": {"c": costs[bus - 1]}, "max": 100} for bus in buses],
        "zones": {f"z{bus}": [bus] for bus in buses},
        "market": {"settlement": "zonal", "transfer_limits": {"z1-z2": 10}},
    }
