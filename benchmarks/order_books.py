"""Offers in steps, and a year of an exchange's order book."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.engines import against_cvxpy, moving_game
from benchmarks.timing import Rows, command, duration, median_of, peak_megabytes

HALF_HOURS, OFFERS, UNITS, FIRMS = 17_520, 500, 50, 10
SORT_AND_SUM = """
import sys
import pandas as pd
book = pd.read_csv(sys.argv[1]).sort_values(["time", "price"])
needed = book.quantity.where(book.side == "buy", 0).groupby(book.time).transform("sum")
book[book.groupby("time").quantity.cumsum() >= needed].groupby("time").price.first().to_csv("p.csv")
"""


def measure_steps() -> Rows:
    yield ["case, with ten steps a unit", "model", "bidadj", "cvxpy loop", "ratio"]
    with threadpool_limits(1):
        for case in ("case118", "pglib_opf_case118_ieee"):
            for model in ("dc", "transport"):
                keys = {"network.model": model, "market.offers": "steps", "market.steps": 10}
                fast, slow = against_cvxpy(moving_game(case, **keys))
                yield [case, model, duration(fast), duration(slow), f"{slow / fast:,.0f}×"]


def measure_books() -> Rows:
    """Each is a whole process, from its start to a file of prices."""
    yield ["half hours of 500 offers", "file", "bidadj opf", "pandas", "ratio", "peak memory"]
    for count in (2, HALF_HOURS // 10, HALF_HOURS):  # the first shows the time to start
        with tempfile.TemporaryDirectory() as name:
            book, scenario = Path(name, "bids.csv"), Path(name, "book.yaml")
            _random_book(count).to_csv(book, index=False)
            scenario.write_text("order_book: {file: bids.csv}")
            replay = "opf", scenario, "--out", "prices.csv"
            baseline = [sys.executable, "-c", SORT_AND_SUM, book]
            ours, theirs = median_of(
                3,
                partial(command, *replay),
                partial(subprocess.run, baseline, cwd=name, check=True),
            )
            sizes = book.stat().st_size / 1e6, peak_megabytes(*replay)
            file, memory = (f"{each:,.0f} MB" for each in sizes)
            times = duration(ours), duration(theirs), f"{ours / theirs:.2f}×"
            yield [f"{count:,}", file, *times, memory]


def measure_markups() -> Rows:
    """The book has a firm and a cost for each offer. Each is a whole process, into a folder."""
    yield ["a year of half hours with 500 offers", "time", "against `opf`", "peak memory"]
    with tempfile.TemporaryDirectory() as name:
        book, scenario = _random_book(HALF_HOURS), Path(name, "book.yaml")
        book["firm"] = pd.Categorical.from_codes(book.unit.cat.codes % FIRMS, [*"ABCDEFGHIJ"])
        book["cost"] = (0.8 * book.price).round(1)
        book.to_csv(Path(name, "bids.csv"), index=False)
        del book
        scenario.write_text("order_book: {file: bids.csv}\nmarket: {price_cap: 300}")
        jobs = {
            "`opf`": ("opf", scenario, "--out", "prices.csv"),
            "`markups --no-responses`": ("markups", scenario, "--no-responses"),
            "`markups`, with ten firms' responses": ("markups", scenario),
        }
        memory = [peak_megabytes(*each) for each in jobs.values()]  # these runs also compile
        times = median_of(1, *(partial(command, *each) for each in jobs.values()))
    for what, own, peak in zip(jobs, times, memory, strict=True):
        yield [what, duration(own), f"{own / times[0]:.2f}×", f"{peak:,.0f} MB"]


def _random_book(half_hours: int) -> pd.DataFrame:
    random, rows = np.random.default_rng(0), half_hours * OFFERS
    times = pd.date_range("2031-01-01", periods=half_hours, freq="30min").strftime("%Y-%m-%d %H:%M")
    is_sell = random.random(rows) < 0.7
    return pd.DataFrame(
        {
            "time": pd.Categorical.from_codes(np.arange(rows) // OFFERS, times),
            "side": pd.Categorical.from_codes(is_sell.astype(int), ["buy", "sell"]),
            "unit": pd.Categorical.from_codes(
                random.integers(UNITS, size=rows), [f"u{n}" for n in range(UNITS)]
            ),
            "quantity": random.uniform(1, 100, rows).round(1),
            "price": random.uniform(0, np.where(is_sell, 150, 300)).round(2),
        }
    )
