"""How long a user waits when nothing has been compiled yet."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from benchmarks.timing import CONFIGS, IEEE9, Rows, command, duration, median_of, seconds

NOISE = "load_noise={kind: gaussian, std: 0.01}"
DC = CONFIGS / "ieee9_dc.yaml"
# Each list of runs shares a cache, which is empty before the first.
SERIES = [
    {
        "the paper's experiment": (IEEE9,),
        "then at nodal prices": (IEEE9, "market.settlement=nodal"),
        "then with random ties": (IEEE9, "market.ties=random"),
        "then with load noise": (IEEE9, NOISE),
    },
    {
        "`dc` with `uniform`, noise and random ties": (
            DC,
            "market.settlement=uniform",
            "market.ties=random",
            NOISE,
        ),
        "then at nodal prices, with listed ties": (DC, "market.settlement=nodal", NOISE),
        "then paid as bid, with no noise": (DC,),
    },
    {"learners": (CONFIGS / "collusion.yaml",)},
    {"Cournot": (CONFIGS / "cournot.yaml",)},
]


def measure() -> Rows:
    yield ["run", "wait", "against a warm run"]
    command("run", IEEE9)
    (warm,) = median_of(5, partial(command, "run", IEEE9))
    yield ["the paper's experiment, warm", duration(warm), "1×"]
    for runs in SERIES:
        with _empty_cache():
            for what, (scenario, *changes) in runs.items():
                options = [word for change in changes for word in ("--set", change)]
                wait = seconds(partial(command, "run", scenario, *options))
                yield [what, duration(wait), f"{wait / warm:.1f}×"]


@contextmanager
def _empty_cache() -> Iterator[None]:
    before = dict(os.environ)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)
