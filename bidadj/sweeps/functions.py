"""The public functions of the studies: each of one scenario, or with `vary`, of a grid of them.

`vary`, `jobs` and `scheduler` are as in `sweep`. With `vary`, the result is a sweep's, with a row
for each point, and a second call with the same `out` solves only the rest.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place
from bidadj.report.stored import Stored
from bidadj.responses import firm
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.extends import PathLike
from bidadj.studies.driver import carry_out
from bidadj.studies.equilibria import study as equilibria
from bidadj.studies.equilibria.question import asking
from bidadj.studies.equilibria.results import EquilibriaResults
from bidadj.studies.equilibria.study import FindEquilibrium
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.markups.results import MarkupsResults
from bidadj.studies.markups.study import ObservedOffers
from bidadj.studies.opf.results import OpfResults
from bidadj.studies.opf.study import Opf
from bidadj.studies.periods import Progress
from bidadj.studies.power.results import MarketPowerResults
from bidadj.studies.power.study import MarketPower
from bidadj.studies.study import Study
from bidadj.sweeps.results import SweepResults
from bidadj.sweeps.sweep import Sweep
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
    scenario, folder = loaded(scenario), None if out is None else Path(out)
    if _is_varied(vary, scheduler):
        return _results(scenario, Opf(), vary, jobs, scheduler, out, force, progress)

    @cache
    def whole() -> Stored:
        studied = carry_out(Opf(), scenario, folder, force, 1, progress)
        if studied.findings.is_interrupted:
            raise KeyboardInterrupt
        return studied.stored

    # With no folder, later periods that are not linked are solved only if they are asked for.
    is_solved_now = folder or scenario.timeline.linking
    first = whole().summary if is_solved_now else Opf().of_the_first_period(scenario)
    return OpfResults(first, whole, folder, moves=scenario.timeline.is_a_series)


def market_power(
    scenario: ScenarioLike,
    cap: float | None = None,
    *,
    firms: str | Iterable[str] | None = None,
    as_bid: bool = False,
    time_limit: float = firm.TIME_LIMIT,
    vary: Vary = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> MarketPowerResults | SweepResults:
    """Rank the firms, or those named, by what each can gain with bids of up to `cap`.

    A market that is paid as bid is examined at nodal prices, unless `as_bid`.
    Ctrl-C ends the study early, with the firms and stretches that are done, and `complete` false.
    It is false too if a later period has no answer. A second call with the same `out` goes on.
    """
    names = tuple([firms] if isinstance(firms, str) else firms or ())
    study = MarketPower(cap, names, time_limit, as_bid)
    return _results(loaded(scenario), study, vary, jobs, scheduler, out, force, progress)


def find_equilibrium(
    scenario: ScenarioLike,
    firms: str | Iterable[str] | None = None,
    *,
    points: int | None = None,
    mixed: bool = False,
    conjecture: float | Mapping[str, Any] | None = None,
    audit: bool | int | Literal["all"] | None = None,
    periods: Literal["first", "all"] | None = None,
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
    grid. The time limit, which is for each period, and Ctrl-C end the search with what it has.

    A `conjecture` gives the equilibrium of that belief instead: 0 to 1 for price-taking to Cournot,
    {"slope": 0.5}, or either by firm. `audit` says in how many of the dearest periods to test it.
    """
    options = {"points": points, "mixed": mixed or None, "periods": periods}
    asked = asking(loaded(scenario), firms, conjecture=conjecture, audit=audit, **options)
    return _results(asked, FindEquilibrium(time_limit), vary, jobs, scheduler, out, force, progress)


def markups(
    scenario: ScenarioLike,
    *,
    firms: str | Iterable[str] | None = None,
    responses: bool = True,
    time_limit: float = firm.TIME_LIMIT,
    vary: Vary = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> MarkupsResults | SweepResults:
    """Compare an order book's offers with their true costs: prices, profits and output gaps.

    With `responses`, also find what each firm, or each of those named, would have earned at its
    costs and at its best. Where lines can fill, that has `time_limit` seconds in each period.
    """
    names = tuple([firms] if isinstance(firms, str) else firms or ())
    study = ObservedOffers(names, responses, time_limit)
    return _results(loaded(scenario), study, vary, jobs, scheduler, out, force, progress)


def _is_varied(vary: Vary, scheduler: str | None) -> bool:
    if scheduler and not vary:
        raise InputError("a cluster shares out the points of a grid. Give vary, or no scheduler.")
    return bool(vary)


def _results(
    scenario: Scenario,
    study: Study,
    vary: Vary,
    jobs: int | None,
    scheduler: str | None,
    out: PathLike | None,
    force: bool,
    progress: Progress | None,
) -> Any:
    folder = None if out is None else Path(out)
    if not _is_varied(vary, scheduler):
        return study.results(
            carry_out(study, scenario, folder, force, how_many(jobs), progress).stored
        )
    axes = [(key, values, Place("vary")) for key, values in (vary or {}).items()]
    return Sweep(scenario, axes, 1, False, study).play(folder, force, jobs, scheduler, progress)
