"""What a search for equilibria is asked, checked against its scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from bidadj.auction.settlements.registry import settlement_of
from bidadj.auction.settlements.settlement import Needs
from bidadj.clearing.engines.choice import EngineName
from bidadj.clearing.optimum.markups import Markups
from bidadj.equilibria.conjecture import Belief, markups_of
from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place
from bidadj.model.market import Market
from bidadj.scenario.checks.links import refuse_with_links
from bidadj.scenario.deriving import with_equilibrium_keys
from bidadj.scenario.firms import Firms
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.study import ConjecturedSlope, EquilibriumSpec

USUAL_AUDITS = 3  # of the dearest periods
OF_THE_SEARCH = ("points", "mixed", "grids")


@dataclass(frozen=True, eq=False)
class EquilibriumQuestion:
    """It holds nothing of the timeline, so that it can travel to a worker."""

    asked: EquilibriumSpec
    all_firms: Firms  # each one's bidders; or under a conjecture, its whole units
    engine: EngineName
    seconds: float  # for each period
    periods: int  # or if they are linked, windows

    @classmethod
    def of(cls, scenario: Scenario, seconds: float, periods: int) -> Self:
        asked = asked_in(scenario)
        firms = scenario.firms if asked.conjecture is None else scenario.units_of_firms
        if scenario.timeline.linking:
            periods = len(scenario.timeline.windows)
        return cls(asked, firms, scenario.engine, seconds, periods)

    def firms_in(self, market: Market) -> Firms:
        """Return the strategic firms, which by default are all that have a unit in service."""
        online = set(market.book.names_where(market.book.online))
        online.update(market.units.store_names)
        present = [name for name, units in self.all_firms.items() if online.intersection(units)]
        return {name: self.all_firms[name] for name in self.asked.strategic or present}

    def beliefs_of(self, firms: Iterable[str]) -> dict[str, Belief]:
        by_firm: dict[str, Any] = self.asked.conjectures_by_firm or {}
        written: dict[str, Any] = {firm: by_firm.get(firm, self.asked.conjecture) for firm in firms}
        return {
            firm: Belief(slope=each.slope) if isinstance(each, ConjecturedSlope) else Belief(each)
            for firm, each in written.items()
        }

    def markups_in(self, market: Market) -> Markups:
        return markups_of(market, self.beliefs_of(self.firms_in(market)))

    @property
    def audits(self) -> int:
        """In how many periods, or windows, a conjecture is audited."""
        wanted = USUAL_AUDITS if self.asked.audit is None else self.asked.audit
        return self.periods if wanted == "all" else min(wanted, self.periods)


def asked_in(scenario: Scenario) -> EquilibriumSpec:
    return scenario.spec.equilibrium or EquilibriumSpec()


def asking(scenario: Scenario, firms: str | Iterable[str] | None, **options: Any) -> Scenario:
    """Put the options among the scenario's keys, so that the saved one repeats the search."""
    if isinstance(firms, str):
        firms = [firms] if firms in scenario.firms else [each.strip() for each in firms.split(",")]
    changes = [
        (f"equilibrium.{key}", value, Place(f"--{key}"))
        for key, value in ({"firms": None if firms is None else list(firms)} | options).items()
        if value is not None
    ]
    return with_equilibrium_keys(scenario, changes) if changes else scenario


def check_question(scenario: Scenario) -> None:
    """Refuse what cannot be asked together."""
    asked, market = asked_in(scenario), scenario.timeline.opening
    if asked.conjecture is None:
        refuse_with_links(
            scenario.spec,
            "the search for Nash equilibria",
            "it searches one period's offers, and a link carries their effect into others",
            "Add --conjecture for an equilibrium in outputs, with an audit; use market-power for "
            "each firm's best schedule",
        )
        if asked.audit:
            raise InputError("an audit tests a conjecture, and there is none. Add --conjecture.")
        return
    if not asked.has_all_periods:
        reason = "linked periods have their equilibrium together"
        refuse_with_links(scenario.spec, "--periods first", reason, "Leave it out")
    for key in OF_THE_SEARCH:
        if getattr(asked, key):
            raise InputError(
                f"equilibrium.{key} belongs to the search for Nash equilibria, which a conjecture "
                "replaces. Leave out one of the two."
            )
    settlement = settlement_of(market)
    has_redispatch = Needs.ZONAL_SALE in settlement.needs and market.can_be_congested
    if has_redispatch or Needs.SAVINGS in settlement.needs:
        raise InputError(
            f"a conjecture is a belief about nodal prices, which {settlement.name} settlement does "
            "not pay. Set market.settlement to nodal, or search with no --conjecture."
        )
    if market.design.mitigation:
        raise InputError(
            "under a conjecture the firms choose outputs, so there is no bid for "
            "market.mitigation to screen. Set that to null, or search with no --conjecture."
        )
