"""The two scenarios of a merger or a divestiture."""

from dataclasses import replace

from bidadj.errors import InputError
from bidadj.formats.placed_yaml import Place
from bidadj.scenario.deriving import holding_demand, with_equilibrium_keys, with_firms
from bidadj.scenario.firms import Firms
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.study import EquilibriumSpec
from bidadj.scenario.sources.others import source_before
from bidadj.scenario.sources.overrides import EVERY_FIRM
from bidadj.scenario.sources.source import BEFORE
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.words import shortened, suggestion

AS_THIS_ONE = "so the market before the merger is this one, with the earlier firms"


def with_the_scenario_before(scenario: Scenario) -> Scenario:
    """Return the scenario with any earlier one as its `before`, and with that one's demand."""
    notes: list[str] = []
    before = _as_written(scenario, notes) or _with_the_earlier_firms(scenario, notes)
    if before is None or _ownership(before) == _ownership(scenario):
        return scenario
    scenario = holding_demand(scenario, before)
    before = _with_the_same_question(before, scenario)
    return replace(scenario, before=before, notes=(*scenario.notes, *notes))


def owners_in(scenario: Scenario, of: Firms, firms: list[str]) -> list[str]:
    """Return this scenario's firms that own any of the units which some firms have in another."""
    units = {unit for firm in firms for unit in of[firm]}
    return [firm for firm, own in scenario.units_of_firms.items() if units.intersection(own)]


def _ownership(scenario: Scenario) -> set[frozenset[str]]:
    return {frozenset(units) for units in scenario.units_of_firms.values() if units}


def _as_written(scenario: Scenario, notes: list[str]) -> Scenario | None:
    """A file that is only extended may be no whole scenario, or one of other periods."""
    is_named = isinstance(scenario.source.data.get(BEFORE), str) and not scenario.source.is_saved
    can_do_without = scenario.spec.firms_before is not None and not is_named
    try:
        if (source := source_before(scenario.source)) is None:
            return None
        before = resolve(source)
    except InputError as error:
        if not can_do_without:
            raise
        why = str(error).splitlines()[0].rstrip(".")
        notes.append(f"the earlier scenario cannot be studied ({why}), {AS_THIS_ONE}")
        return None
    if _periods(before.timeline) == _periods(scenario.timeline):
        return before
    if not can_do_without:
        place = scenario.source.data.places[BEFORE]
        raise InputError(f"{place}: {BEFORE} has other periods. Give both scenarios the same ones.")
    notes.append(f"the earlier scenario has other periods, {AS_THIS_ONE}")
    return None


def _periods(timeline: Timeline) -> list[str | None]:
    return [timeline.time(position) for position in range(len(timeline))]


def _with_the_earlier_firms(scenario: Scenario, notes: list[str]) -> Scenario | None:
    """Derive the scenario in which the units belong to `firms_before`, if that is given."""
    spec = scenario.spec
    if spec.firms_before is None or scenario.source.data.get(BEFORE, "") is None:
        return None
    present = {*scenario.generators, *(each.name for each in spec.generators if each.name)}
    _require_known_units(scenario, present)
    firms = {
        firm: kept
        for firm, units in spec.firms_before.items()
        if (kept := [each for each in units if each in present])
    }
    owned, contracted = {unit for units in firms.values() for unit in units}, []
    for firm in spec.contracts or ():
        if firm in (*firms, EVERY_FIRM) or (firm in scenario.generators and firm not in owned):
            contracted.append(firm)
        else:
            notes.append(f"before the merger, the contract of {firm} plays no part")
    return with_firms(scenario, firms, contracted)


def _require_known_units(scenario: Scenario, present: set[str]) -> None:
    """Refuse a name in `firms_before` that is no generator, if the user wrote it there."""
    places = scenario.source.data.places
    if scenario.source.is_saved or places["firms_before"] == places.get("firms"):
        return  # they are an earlier scenario's firms, which may have had other units
    for firm, units in (scenario.spec.firms_before or {}).items():
        for unit in units:
            if unit not in present:
                raise InputError(
                    f"{places['firms_before']}: firms_before.{firm} names {shortened(unit)}, "
                    f"which is not a generator. {suggestion(unit, sorted(present))}"
                )


def _with_the_same_question(before: Scenario, after: Scenario) -> Scenario:
    """Ask the earlier scenario what the later one is asked, of the same units' earlier owners."""
    earlier, later = (each.spec.equilibrium or EquilibriumSpec() for each in (before, after))
    asked = later.model_dump(include={"conjecture", "periods"})
    keys = {key: asked.get(key) for key in ("conjecture", "periods")}
    keys["audit"] = 0 if keys["conjecture"] is not None else None  # no one would see it
    if by_firm := later.conjectures_by_firm:
        keys["conjecture"] = {
            owner: asked["conjecture"][firm]
            for firm in by_firm
            for owner in owners_in(before, after.units_of_firms, [firm])
        }
        keys["firms"] = None
    elif later.firms and not (earlier.firms == later.firms and {*later.firms} <= {*before.firms}):
        keys["firms"] = owners_in(before, after.units_of_firms, later.firms)
    if not after.spec.equilibrium:
        return before
    whole = earlier.model_dump(mode="json", exclude_unset=True) | keys
    return with_equilibrium_keys(before, [("equilibrium", whole, Place("the merger"))])
