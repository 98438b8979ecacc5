"""The public functions of the studies: each of one scenario, or with `vary`, of a grid of them.

`vary`, `jobs` and `scheduler` are as in `sweep`. With `vary`, the result is a sweep's, with a row
for each point, and a second call with the same `out` solves only the rest.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place
from bidadj.responses import firm
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.extends import PathLike
from bidadj.studies.equilibria import study as equilibria
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.opf import solve_one_opf
from bidadj.studies.power.study import PowerStudy, study_market_power
from bidadj.studies.results.kinds import (
    EquilibriaResults,
    MarketPowerResults,
    OpfResults,
    SweepResults,
)
from bidadj.studies.run.stretches import Progress
from bidadj.sweeps.sweep import Sweep
from bidadj.sweeps.varied import FindEquilibrium, MarketPower, Opf, Study
from bidadj.workers import how_many

Vary = Mapping[str, Any] | None


def solve_opf(
    scenario: ScenarioLike,
    *,
    vary: Vary = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> OpfResults | SweepResults:
    """Find the dispatch of least true cost in iteration 1, and in each later stretch."""
    if _is_varied(vary, scheduler):
        return _varied(loaded(scenario), Opf(), vary, jobs, scheduler, out, force, progress)
    return solve_one_opf(loaded(scenario), None if out is None else Path(out), force, progress)


def market_power(
    scenario: ScenarioLike,
    cap: float | None = None,
    *,
    firms: str | Iterable[str] | None = None,
    time_limit: float = firm.TIME_LIMIT,
    vary: Vary = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> MarketPowerResults | SweepResults:
    """Rank the firms, or those named, by what each can gain with bids of up to `cap`.

    Ctrl-C ends the study early, with the firms and stretches that are done, and `complete` false.
    """
    names = tuple([firms] if isinstance(firms, str) else firms or ())
    if _is_varied(vary, scheduler):
        study = MarketPower(cap, names, time_limit)
        return _varied(loaded(scenario), study, vary, jobs, scheduler, out, force, progress)
    alone = PowerStudy(loaded(scenario), cap, names, time_limit, how_many(jobs))
    return study_market_power(alone, out, force, progress)


def find_equilibrium(
    scenario: ScenarioLike,
    firms: str | Iterable[str] | None = None,
    *,
    points: int | None = None,
    mixed: bool = False,
    time_limit: float = equilibria.TIME_LIMIT,
    vary: Vary = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> EquilibriaResults | SweepResults:
    """Look for Nash equilibria among these firms, by default all. The rest offer true costs.

    A mixed one is sought if none is pure, or if `mixed`. `points` fixes the size of each firm's
    grid. The time limit and Ctrl-C end the search early, with what it has found.
    """
    asked = equilibria.asking(loaded(scenario), firms, points, mixed)
    if _is_varied(vary, scheduler):
        study = FindEquilibrium(time_limit)
        return _varied(asked, study, vary, jobs, scheduler, out, force, progress)
    return equilibria.search_for_equilibria(asked, time_limit, out, force, progress)


def _is_varied(vary: Vary, scheduler: str | None) -> bool:
    if scheduler and not vary:
        raise InputError("a cluster shares out the points of a grid. Give vary, or no scheduler.")
    return bool(vary)


def _varied(
    scenario: Scenario,
    study: Study,
    vary: Vary,
    jobs: int | None,
    scheduler: str | None,
    out: PathLike | None,
    force: bool,
    progress: Progress | None,
) -> SweepResults:
    axes = [(key, values, Place("vary")) for key, values in (vary or {}).items()]
    planned = Sweep(scenario, axes, 1, False, study)
    return planned.play(None if out is None else Path(out), force, jobs, scheduler, progress)
