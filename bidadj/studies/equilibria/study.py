"""A search for equilibria among the strategic firms, in the first period."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from bidadj.equilibria.clock import Clock, TimeIsUp
from bidadj.equilibria.grids import MOST_CHOICES, MOST_PAYOFFS, most_points
from bidadj.equilibria.search import FEWEST_POINTS, Search
from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place
from bidadj.report.stored import Stored
from bidadj.scenario.deriving import with_equilibrium_keys
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.unused_keys import OF_THE_GAME
from bidadj.studies.equilibria.record import EquilibriaSummary
from bidadj.studies.equilibria.replay import equilibrium_scenario
from bidadj.studies.equilibria.results import EquilibriaResults
from bidadj.studies.equilibria.setting import Setting
from bidadj.studies.equilibria.summary import (
    Searched,
    notes_on_search,
    scenario_name,
    summarise,
)
from bidadj.studies.equilibria.tables import EQUILIBRIA_COLUMNS, equilibria_tables
from bidadj.studies.equilibria.words import describe_equilibria, finding_of_equilibria
from bidadj.studies.findings import Findings
from bidadj.studies.mergers import compared_with_before
from bidadj.studies.periods import CutShort, Period, Solve
from bidadj.studies.study import RETRY, Study, Tables, require_time
from bidadj.summary.key_figures import Figures, each_named
from bidadj.words import counted

if TYPE_CHECKING:
    from bidadj.report.figures.canvas import Plot

TIME_LIMIT = 60.0  # seconds


@dataclass(frozen=True)
class FindEquilibrium(Study):
    seconds: float

    name = "find-equilibrium"
    record = EquilibriaSummary
    row = Searched
    leading = (
        "consumer_payment",
        "most_consumer_payment",
        "truthful_payment",
        "mean_price",
        "welfare_loss",
    )
    unused_keys = (*OF_THE_GAME, "strategies", "sweep")
    has_welfare = True
    compares_mergers = True
    progress_unit = "seconds at most"
    folder_name = "equilibria"
    counts = ("exact", "at_cap", "equilibria", "under_cost")
    texts = ("kind",)
    worded: ClassVar[dict[str, str]] = {"kind": "found"}

    describe = staticmethod(describe_equilibria)
    finding = staticmethod(finding_of_equilibria)
    results = EquilibriaResults

    def check(self, scenario: Scenario, varied: list[str]) -> None:
        require_time(self.seconds)

    def studied(self, scenario: Scenario) -> tuple[Scenario, int]:
        return scenario, 1

    def solver(self, findings: Findings) -> Solve:
        return partial(_search, findings.scenario, self.seconds)

    def summarise(self, findings: Findings) -> EquilibriaSummary:
        (searched,) = findings.rows
        notes = notes_on_search(searched.setting, searched.search)
        return summarise(searched, self.seconds, findings.heading(self.name, notes))

    def elaborated(self, findings: Findings, summary: EquilibriaSummary) -> EquilibriaSummary:
        if not findings.scenario.before or not summary.equilibria:
            return summary
        return replace(summary, change=compared_with_before(self, findings, summary)[1])

    def tables(self, findings: Findings, summary: EquilibriaSummary) -> Tables:
        return {name: [table] for name, table in equilibria_tables(summary).items()}

    def files(self, findings: Findings, summary: EquilibriaSummary) -> dict[str, bytes]:
        (searched,) = findings.rows
        return {
            scenario_name(number): equilibrium_scenario(searched.setting, each, number)
            for number, each in enumerate(searched.found, 1)
            if each.is_pure
        }

    def file_names(self, scenario: Scenario) -> list[str]:
        return [f"{name}.{scenario.spec.output.format}" for name in EQUILIBRIA_COLUMNS]

    def exit_status(self, findings: Findings, summary: EquilibriaSummary) -> int:
        return int(not summary.equilibria)

    def as_a_point(self, findings: Findings, summary: EquilibriaSummary) -> Figures:
        row = self.figures(summary) | {"stop_reason": summary.stop_reason}
        if summary.none_because:
            why = f"no equilibrium was found: {summary.none_because}."
            row |= {"reason": why, RETRY: summary.stop_reason == "time_limit"}
        return row

    @classmethod
    def figures(cls, summary: EquilibriaSummary) -> Figures:
        """Give those of the cheapest plausible equilibrium, and the payment in the dearest."""
        plays = summary.compared
        figures: Figures = {"equilibria": len(summary.equilibria)}
        figures["under_cost"] = len(summary.equilibria) - len(summary.plausible)  # are left out
        if plays:
            first = plays[0]
            figures["kind"] = " and ".join(sorted({each.kind for each in plays}, reverse=True))
            figures |= {"consumer_payment": first.consumer_payment, "mean_price": first.mean_price}
            figures |= {"most_consumer_payment": plays[-1].consumer_payment}
            figures |= {"welfare_loss": first.welfare_loss, "at_cap": int(first.at_cap)}
            figures |= {"exact": int(all(each.exact for each in plays))}
            figures |= each_named("{}.profit", first.profits)
        if summary.at_true_costs:
            figures["truthful_payment"] = summary.at_true_costs.consumer_payment
        return figures | {"competitive_price": summary.competitive.mean_price}

    @classmethod
    def subjects(cls, figures: Container[str]) -> dict[str, str]:
        return {}  # the ranges of payments say all that is known

    @classmethod
    def column_types(cls, summary: EquilibriaSummary) -> dict[str, str]:
        return {name: kind for each in EQUILIBRIA_COLUMNS.values() for name, kind in each.items()}

    @classmethod
    def plots(cls, stored: Stored) -> list[Plot]:
        from bidadj.studies.equilibria.figures import equilibria_plots

        return equilibria_plots(stored.summary)


def asking(
    scenario: Scenario, firms: str | Iterable[str] | None, points: int | None, mixed: bool
) -> Scenario:
    """Put these options among the scenario's keys, so that the saved one repeats the search."""
    if isinstance(firms, str):
        firms = [firms] if firms in scenario.firms else [each.strip() for each in firms.split(",")]
    options: dict[str, Any] = {"firms": None if firms is None else list(firms), "points": points}
    changes = [
        (f"equilibrium.{key}", value, Place(f"--{key}"))
        for key, value in (options | {"mixed": mixed or None}).items()
        if value is not None
    ]
    return with_equilibrium_keys(scenario, changes) if changes else scenario


def _search(scenario: Scenario, seconds: float, period: Period) -> Searched:
    clock = Clock(seconds, period.progress)  # the optimum, which is solved next, takes its share
    setting = Setting(scenario, period.stretch, clock)
    search = Search(setting.game, setting.given_menus(), setting.asked.points)
    if search.is_too_large and setting.asked.mixed:
        raise _too_large(search, "")
    try:
        search.run(setting.resting_point(), setting.asked.mixed)
    except TimeIsUp:
        return Searched(setting=setting, search=search, stop_reason="time_limit")
    except KeyboardInterrupt:
        raise CutShort(
            Searched(setting=setting, search=search, stop_reason="interrupted")
        ) from None
    finally:
        clock.drop_limit()
    if search.is_too_large and not search.equilibria and not search.pivotal:
        raise _too_large(search, "no pure equilibrium was found, and ")
    return Searched(setting=setting, search=search, stop_reason="done")


def _too_large(search: Search, opening: str) -> InputError:
    choices = search.least_choices
    firms, profiles = len(choices), math.prod(choices)
    size = f"{profiles:,}" if profiles < 10**12 else f"about 1e{len(str(profiles)) - 1}"
    fitting = min(MOST_CHOICES, int((MOST_PAYOFFS / firms) ** (1 / firms)))
    mend = f"Give --points {fitting} or less, or name fewer --firms"
    if fitting < FEWEST_POINTS:
        most = max(count for count in range(1, firms) if most_points(count) >= FEWEST_POINTS)
        mend = f"Name fewer --firms (up to {most} fit), or give fewer --points"
    return InputError(
        f"{opening}the game is too large to tabulate: {counted(firms, 'firm')} with up to "
        f"{max(choices):,} offers each make {size} profiles, and there is room for "
        f"{min(MOST_PAYOFFS // firms, MOST_CHOICES**firms):,}. {mend}."
    )
