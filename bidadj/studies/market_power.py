"""A study of who can raise prices, how, and for how much."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bidadj.analysis.market_power.concentration import structure
from bidadj.analysis.market_power.monitor import Monitor
from bidadj.auction.settlements.nodal import NODAL
from bidadj.errors import InputError
from bidadj.game.parameters import LARGEST
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.rules import PAPERS_SETTLEMENT
from bidadj.model.tolerances import ROUNDING
from bidadj.responses.firm import TIME_LIMIT
from bidadj.scenario.firms import no_such_firm
from bidadj.scenario.scenario import Scenario, resolve
from bidadj.scenario.sources.extends import PathLike
from bidadj.scenario.timeline.solving import Series, solved
from bidadj.storage.folder import Folder
from bidadj.storage.power_files import BEST_OFFERS, power_file_names, power_tables
from bidadj.storage.stored import Stored
from bidadj.storage.study_files import study_files, write_study
from bidadj.studies.best_offers import best_offers_scenario
from bidadj.studies.check import require_time
from bidadj.studies.loading import ScenarioLike, loaded
from bidadj.studies.results.kinds import MarketPowerResults
from bidadj.studies.run.preparation import require_minimums
from bidadj.studies.run.runner import one_blas_thread
from bidadj.studies.run.stretches import Progress
from bidadj.studies.run.summary import versions
from bidadj.summary.documents import to_document
from bidadj.summary.market_power import Curve, FirmPower, PowerSummary, Structure
from bidadj.words import counted, named

DEFAULT_CAP = 10  # times the highest competitive price
MOST_CURVES = 6


def market_power(
    scenario: ScenarioLike,
    cap: float | None = None,
    *,
    firms: str | Iterable[str] | None = None,
    time_limit: float = TIME_LIMIT,
    out: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> MarketPowerResults:
    """Rank the firms, or those named, by what each can gain with bids of up to `cap`.

    Ctrl-C ends the study early, with the firms that are done, and `complete` false.
    """
    scenario = _with_true_costs_allowed(loaded(scenario))
    study = _Study(scenario, cap, firms, time_limit)
    with contextlib.ExitStack() as stack:
        if folder := None if out is None else Folder(Path(out)):
            stack.enter_context(folder.locked())
            folder.require_room(power_file_names(scenario), force)
        with contextlib.suppress(KeyboardInterrupt), one_blas_thread():
            study.carry_out(progress or (lambda *_: None))
        summary = study.summary()
        tables = power_tables(summary)
        if folder:
            write_study(folder, study_files(scenario, summary, tables) | study.best_offers())
    path = folder.path if folder else None
    return MarketPowerResults(Stored(to_document(summary), path, tables, scenario.record))


def _with_true_costs_allowed(scenario: Scenario) -> Scenario:
    """The rivals offer their true costs, so the floor is lowered to the least of those."""
    market = scenario.timeline.opening
    require_minimums(market)
    system, floor = market.system, market.rules.price_floor
    least_asks = market.costs.marginal_above(system.reachable_minimum)
    is_under = (least_asks < floor) & (system.minimum < system.maximum)
    if not is_under.any():
        return scenario
    lowered = float(least_asks[is_under].min())
    changed = resolve(
        scenario.source.changed([("market.price_floor", lowered, scenario.source.place)])
    )
    note = (
        f"the true costs of {named('generator', system.names(is_under))} are under the floor of "
        f"{floor:g}, so this study lowers market.price_floor to {lowered:g}"
    )
    return replace(changed, notes=(*changed.notes, note))


class _Study:
    def __init__(
        self,
        scenario: Scenario,
        cap: float | None,
        wanted: str | Iterable[str] | None,
        seconds: float,
    ) -> None:
        require_time(seconds)
        self._scenario, stretch = scenario, solved(scenario.timeline, 0)
        self._series = Series(scenario.timeline)
        system = stretch.market.system
        self._firms = {
            name: system.indices(units) for name, units in scenario.firms.items() if units
        }
        self._wanted = _named_firms(self._firms, wanted, scenario)
        self._notes = _notes(scenario, stretch)
        self._cap = _cap(stretch, cap, self._notes)
        self._monitor = Monitor(stretch, self._cap, seconds)
        self._structures = [self._structure(0)]
        self._found: dict[str, FirmPower] = {}
        self._curves: dict[str, Curve] = {}
        self._is_complete = False

    def carry_out(self, progress: Progress) -> None:
        later = len(self._scenario.timeline) - 1
        for position in range(1, later + 1):
            self._structures.append(self._structure(position))
            progress(position, later + len(self._wanted))
        lengths = np.array([each.end + 1 - each.start for each in self._structures])
        for firm in sorted(
            self._wanted, key=lambda name: len(self._firms[name])
        ):  # quick ones first
            share = (
                lengths[[firm in each.pivotal for each in self._structures]].sum() / lengths.sum()
            )
            units, now = self._firms[firm], self._structures[0]
            self._found[firm] = self._monitor.examine(firm, units, now, float(share))
            progress(later + len(self._found), later + len(self._wanted))
        leading = [(power, unit) for power in self._ranked().values() for unit in power.units]
        for power, unit in leading[:MOST_CURVES]:
            self._curves[unit] = self._monitor.curve(power, unit)
        self._is_complete = True

    def _structure(self, position: int) -> Structure:
        _, end = self._scenario.timeline.span(position)
        return structure(self._series.solved(position), self._firms, end)

    def _ranked(self) -> dict[str, FirmPower]:
        done = [firm for firm in self._wanted if firm in self._found]
        return {
            firm: self._found[firm]
            for firm in sorted(done, key=lambda firm: -self._found[firm].gain)
        }

    def summary(self) -> PowerSummary:
        notes, now = list(self._notes), self._structures[0]
        if not self._is_complete:
            notes.append(
                f"interrupted after {len(self._found):,} of {counted(len(self._wanted), 'firm')}"
            )
        return PowerSummary(
            name=self._scenario.name,
            versions=versions(),
            table_format=self._scenario.spec.output.format,
            complete=self._is_complete,
            cap=self._cap,
            hhi=now.hhi,
            load=now.load,
            consumer_payment=self._monitor.competitive.consumer_payment,
            firms=self._ranked(),
            stretches=self._structures if len(self._scenario.timeline) > 1 else [],
            curves=self._curves,
            notes=notes,
        )

    def best_offers(self) -> dict[str, bytes]:
        """The file of the firm that gains most, if any is done."""
        for firm, power in self._ranked().items():
            return {BEST_OFFERS: best_offers_scenario(self._scenario, self._monitor, firm, power)}
        return {}


def _named_firms(
    firms: dict[str, Indices], wanted: str | Iterable[str] | None, scenario: Scenario
) -> list[str]:
    names = list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted or firms))
    for name in names:
        if name not in firms:
            raise InputError(no_such_firm(name, scenario.firms))
    return names


def _cap(stretch: Stretch, cap: float | None, notes: list[str]) -> float:
    rules, highest = stretch.market.rules, float(np.nan_to_num(stretch.optimum.prices).max())
    if cap is None and rules.price_cap < math.inf:
        cap = rules.price_cap
    elif cap is None:
        cap = DEFAULT_CAP * highest
        if (
            cap
            <= max(0, rules.price_floor) + stretch.market.with_demand_columns.price_unit * ROUNDING
        ):
            raise InputError("no competitive price is high enough to set a cap by. Give --cap.")
        notes.append(
            f"no cap is given, so it is {cap:.6g}: ten times the highest competitive price"
        )
    if not rules.price_floor <= cap <= LARGEST:
        raise InputError(
            f"the cap is {cap:g}. Give a finite one, from the floor of {rules.price_floor:g} up."
        )
    if cap < highest:
        notes.append(
            f"the cap is under the competitive price of {highest:.6g}; a firm that would lose "
            "by bidding within it keeps to its true costs"
        )
    return float(cap)


def _notes(scenario: Scenario, stretch: Stretch) -> list[str]:
    notes, system, market = list(scenario.notes), stretch.market.system, scenario.spec.market
    is_usual = market.rules.format.is_price_only and market.settlement in (
        PAPERS_SETTLEMENT,
        NODAL.name,
    )
    if scenario.spec.strategies or not is_usual:
        notes.append("strategies, the format and the settlement play no part: prices are nodal")
    if len(scenario.timeline) > 1:
        notes.append(
            "the market changes; profits are for iteration 1, and indices for each stretch"
        )
    if unlimited := system.names(np.isinf(system.maximum)):
        who = named("generator", unlimited)
        notes.append(f"with no max, the capacity of {who} counts as all that the market can absorb")
    return notes
