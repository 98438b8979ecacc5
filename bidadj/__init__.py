"""Experiments with iterative bidding in electricity markets.

The names here are the whole public API. Each loads on first use, so `bidadj --help` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bidadj.errors import BidadjError, InfeasibleError, InputError, SolverError
from bidadj.version import __version__

if TYPE_CHECKING:
    from bidadj.game.strategies.strategy import Offer, Strategy, View
    from bidadj.rl.environment import environment
    from bidadj.scenario.scenario import Scenario
    from bidadj.studies.check.study import EquilibriumResults, check_equilibrium
    from bidadj.studies.comparison import Comparison, compare
    from bidadj.studies.equilibria.results import EquilibriaResults
    from bidadj.studies.loading import load
    from bidadj.studies.markups.results import MarkupsResults
    from bidadj.studies.opf.results import OpfResults
    from bidadj.studies.power.results import MarketPowerResults
    from bidadj.studies.results import read_results
    from bidadj.studies.run.results import RunResults
    from bidadj.studies.run.run import run
    from bidadj.sweeps.functions import find_equilibrium, market_power, markups, solve_opf
    from bidadj.sweeps.results import SweepResults
    from bidadj.sweeps.sweep import sweep

_HOMES = {
    "game.strategies.strategy": ("Offer", "Strategy", "View"),
    "rl.environment": ("environment",),
    "scenario.scenario": ("Scenario",),
    "studies.check.study": ("EquilibriumResults", "check_equilibrium"),
    "studies.comparison": ("Comparison", "compare"),
    "studies.equilibria.results": ("EquilibriaResults",),
    "studies.loading": ("load",),
    "studies.markups.results": ("MarkupsResults",),
    "studies.opf.results": ("OpfResults",),
    "studies.power.results": ("MarketPowerResults",),
    "studies.results": ("read_results",),
    "studies.run.results": ("RunResults",),
    "studies.run.run": ("run",),
    "sweeps.functions": ("find_equilibrium", "market_power", "markups", "solve_opf"),
    "sweeps.results": ("SweepResults",),
    "sweeps.sweep": ("sweep",),
}
__all__ = [
    "BidadjError",
    "Comparison",
    "EquilibriaResults",
    "EquilibriumResults",
    "InfeasibleError",
    "InputError",
    "MarketPowerResults",
    "MarkupsResults",
    "Offer",
    "OpfResults",
    "RunResults",
    "Scenario",
    "SolverError",
    "Strategy",
    "SweepResults",
    "View",
    "__version__",
    "check_equilibrium",
    "compare",
    "environment",
    "find_equilibrium",
    "load",
    "market_power",
    "markups",
    "read_results",
    "run",
    "solve_opf",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"bidadj.{home}"), name)
    raise AttributeError(f"module 'bidadj' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
