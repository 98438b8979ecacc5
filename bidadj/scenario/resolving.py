"""From a scenario's data to a checked Scenario, with its markets built."""

import difflib
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from bidadj.clearing.engines.choice import EngineName, engines_for
from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.placed_yaml import Placed
from bidadj.game.parameters import as_list
from bidadj.game.rule.stepsizes import Stepsize
from bidadj.game.setup import ignores_format, needs_slopes
from bidadj.game.strategies.driver import StrategyDriver
from bidadj.game.strategies.strategy import Strategy
from bidadj.scenario.checks.equilibrium import check_equilibrium_keys
from bidadj.scenario.checks.learners import check_learners
from bidadj.scenario.checks.links import check_links
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.checks.names import check_names, listed_buses
from bidadj.scenario.deriving import TIMELINES_KEPT, referring, with_demand_of
from bidadj.scenario.designs import notes_on_design
from bidadj.scenario.firms import (
    check_one_strategy_each,
    spread_over_units,
    without_removed_firms,
)
from bidadj.scenario.market_rules import check_bids, check_format, check_steps, unused_keys
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.schema.grid import NetworkSpec
from bidadj.scenario.schema.spec import TO_THE_PROFILES_END, Spec
from bidadj.scenario.sources.from_matpower import read_case, with_gen_names
from bidadj.scenario.sources.from_tables import origin_of
from bidadj.scenario.sources.others import named_source
from bidadj.scenario.sources.overrides import item_names
from bidadj.scenario.sources.plugins import load_entry_point, load_plugin
from bidadj.scenario.sources.saved import SavedScenario
from bidadj.scenario.sources.source import BOOK, CASE, PROFILE, Source
from bidadj.scenario.sources.table_entries import TABLES
from bidadj.scenario.timed_files import (
    book_offers,
    check_changes_to_a_book,
    check_holds,
    driven_but_left_out,
    read_profiles,
    take_defaults_from,
)
from bidadj.scenario.timeline.book_costs import check_costs
from bidadj.scenario.timeline.opening import opening_market
from bidadj.scenario.timeline.timeline import Timeline, build_timeline
from bidadj.scenario.typed_hours import with_typed_hours
from bidadj.words import counted, listed

MARKET_KEYS = {"market", "demand", "network", "loads", "generators", "events"}
MARKET_KEYS |= {"load_profile", "order_book", "zones", "contracts", "firms", "fuels"}
MARKET_KEYS |= {"storage", "horizon"}
KEYS_WITH_NAMES = (
    "generators",
    "storage",
    "network",
    "lines",
    "buses",
    "case",
    "firms",
    "order_book",
)
_timelines: dict[object, Timeline] = {}  # so that the runs of a sweep share their markets


def resolve(source: Source, known_mistakes: Iterable[str] = ()) -> Scenario:
    """Check everything but feasibility, and build the markets."""
    return _with_its_reference(_resolve_alone(source, known_mistakes), frozenset())


def _with_its_reference(scenario: Scenario, seen: frozenset[str]) -> Scenario:
    """Follow `market.reference_price`. A file that is `seen` a second time gives its own prices."""
    given, source = scenario.spec.market.reference_price, scenario.source
    if given is None:
        return scenario
    if not isinstance(given, str):
        return replace(scenario, timeline=referring(scenario.timeline, given))
    place, key = Mistakes(source.data, source.place).locate(("market", "reference_price"))
    other = named_source(source, given, place, key)
    if (path := os.path.realpath(other.place.source)) in seen:
        scenario.spec.market.reference_price = None
        return scenario
    try:
        return with_demand_of(scenario, _with_its_reference(_resolve_alone(other), seen | {path}))
    except ValueError as lacking:
        raise InputError(
            f"{place}: {key} is {given}, which has no {lacking}. Name a scenario with the same "
            "buses and periods, or give a number."
        ) from None


def _resolve_alone(source: Source, known_mistakes: Iterable[str] = ()) -> Scenario:
    data = spread_over_units(without_removed_firms(source.data))
    mistakes = Mistakes(data, source.place, list(known_mistakes))
    is_saved = source.is_saved
    for plugin in source.plugins:
        load_plugin(plugin)
    for entry in as_list(data.get("strategies")):
        if isinstance(entry, dict) and str(entry.get("kind")) not in Strategy.kinds:
            load_entry_point(str(entry.get("kind")))

    spec: Spec = mistakes.validated(Spec)
    with mistakes.gathering():
        case_file = next(iter(source.attached(CASE, mistakes)), None)
        profile_files = source.attached(PROFILE, mistakes)
        book_files = source.attached(BOOK, mistakes)
        case, loaded, book = None, dict[str, File](), None
        if case_file:
            case, loaded = read_case(case_file, partial(source.loaded_by, case_file))
            if spec and spec.network.gen_names:
                case = with_gen_names(case, case_file.name)
        buses = list(case.loads) if case else listed_buses(data)
        if book_files and spec and spec.order_book:
            book = book_offers(spec, book_files, buses, is_saved)
            take_defaults_from(book, spec)
            check_costs(spec, book, mistakes)
            buses = book.buses
        if spec or not _needs_the_schema_for_names(data):
            check_names(data, case, book, mistakes)
    if spec:
        check_bids(spec, mistakes)
        check_format(spec, mistakes)
        check_holds(spec, mistakes)
        check_links(spec, mistakes)
    mistakes.raise_any()

    notes = [] if case else _unused_reactances(spec)
    spec.network.model = spec.network.model or ("dc" if case else "transport")
    for generator, name in zip(
        spec.generators, item_names("generators", data.get("generators", [])), strict=True
    ):
        generator.name = name
    for store, name in zip(
        spec.stores, item_names("storage", data.get("storage") or []), strict=True
    ):
        store.name = name
    files = case_file, *book_files, *profile_files, *loaded.values()
    key = spec.model_dump_json(include=MARKET_KEYS), spec.stop.iterations, files, is_saved
    if (timeline := _timelines.get(key)) is None:
        opening = partial(opening_market, spec, case, buses, mistakes, book.units if book else {})
        editable = opening(switched_on=())
        mistakes.raise_any()
        profile = read_profiles(spec, profile_files, editable, case, book, is_saved)
        periods = book.book.periods if book else profile.periods if profile else None
        profile = with_typed_hours(spec, profile, periods, mistakes)
        if spec.is_linked and periods and periods.is_in_no_order:
            what = "has times that run backwards, but a store or a ramp needs them in order"
            mistakes.add(("load_profile",), f"{what}. Sort its rows")
        if switched_on := driven_but_left_out(profile, editable, spec.network.split):
            editable = opening(switched_on=switched_on)
            which = counted(len(switched_on), "generator")
            editable.notes += (f"switched on, because a profile drives them: {which}",)
        if book and not is_saved:
            editable.notes += (*check_changes_to_a_book(spec, book, profile, mistakes),)
        timeline = build_timeline(spec, editable, profile, book, mistakes)
        mistakes.raise_any()
        if len(_timelines) >= TIMELINES_KEPT:
            _timelines.clear()
        _timelines[key] = timeline
    ends_with_profile = spec.stop.iterations == TO_THE_PROFILES_END
    if not timeline.linking:
        spec.stop.iterations = timeline.iterations
    elif ends_with_profile:  # each iteration plays every row
        spec.stop.iterations = timeline.hold
    engine = _engine(spec, timeline, is_saved, mistakes)
    tables = [each.reading for key in TABLES if (each := origin_of(data, key))]
    notes += [note for each in tables for note in each.notes]
    notes += [*timeline.notes, *unused_keys(spec), *notes_on_design(spec, timeline.opening)]
    scenario = Scenario(
        source,
        spec,
        timeline,
        case_file,
        loaded,
        profile_files,
        book_files,
        tables,
        ends_with_profile,
        engine,
        tuple(notes),
    )
    _check_players(scenario, mistakes)
    mistakes.raise_any()
    return scenario


def markets_of(saved: SavedScenario) -> Timeline:
    """Make again the markets of the scenario that a result has saved."""
    return resolve(saved.without_players()).timeline


def _needs_the_schema_for_names(data: Placed) -> bool:
    """Say whether the names come from a file that needs valid keys, or from a misspelt key.

    Every use of a name would then seem a mistake too.
    """
    network = data.get("network")
    network = network if isinstance(network, dict) else {}
    unknown = {*data, *network} - {*Spec.model_fields, *NetworkSpec.model_fields}
    is_misspelt = any(difflib.get_close_matches(key, KEYS_WITH_NAMES) for key in unknown)
    return bool(is_misspelt or data.get("order_book") or network.get("gen_names"))


def _unused_reactances(spec: Spec) -> list[str]:
    lines = spec.network.lines
    if spec.network.model or not lines or any(line.reactance is None for line in lines):
        return []
    return [
        "every line has a reactance, but the default transport model ignores them; "
        "set network.model to dc to use them, or to transport to drop this note"
    ]


def _engine(spec: Spec, timeline: Timeline, is_saved: bool, mistakes: Mistakes) -> EngineName:
    """Choose the engine that will play. One that a result recorded suits only its network."""
    if timeline.linking:
        spec.engine = "auto" if is_saved else spec.engine
        return "highs"
    is_sloping = needs_slopes(spec.market.rules, spec.strategies)
    systems = [market.system for market in timeline.each_epochs_first]
    engines = engines_for(systems, is_sloping or bool(spec.market.elasticity))
    if spec.engine in engines:
        return spec.engine
    if spec.engine != "auto" and not is_saved:
        what = f"the {spec.network.model} model"
        if len(engines) == 1 and spec.engine != "merit":
            what = "this network: its reactances cancel around a loop"
        elif is_sloping:
            what = "true_cost" if ignores_format(spec.strategies) else spec.market.offers
            what += " offers"
        elif "active_set" in (*engines, spec.engine):
            what = "demand curves" if "active_set" in engines else "a market with no demand curve"
        mend = f"Use {listed(['auto', *engines], last='or')}"
        mistakes.add(("engine",), f"is {spec.engine}, which cannot clear {what}. {mend}")
    return engines[0]


def _check_players(scenario: Scenario, mistakes: Mistakes) -> None:
    """Ask each stepsize and strategy whether it can work in this market."""
    spec, timeline = scenario.spec, scenario.timeline
    check_steps(scenario.generators, timeline.steps, mistakes)
    mistakes.raise_any()
    opening = timeline.opening_in_steps
    check_one_strategy_each(scenario.strategies, mistakes)
    check_learners(spec, scenario.strategies, opening, mistakes)
    if spec.equilibrium:
        check_equilibrium_keys(spec.equilibrium, scenario.firms, opening, mistakes)
    stepsizes: list[tuple[Path, Stepsize]] = [
        (("generators", at, "stepsize"), each.stepsize)
        for at, each in enumerate(spec.generators)
        if each.stepsize
    ]
    for path, stepsize in [(("stepsize",), spec.stepsize), *stepsizes]:
        try:
            for market in timeline.each_epochs_first:
                stepsize.check(market)
        except ValueError as error:
            mistakes.add(path, str(error))
    present = set(scenario.bidders)
    groups: dict[str, list[Any]] = {
        "strategies": scenario.strategies,
        "disturbance": scenario.disturbances,
    }
    for key, entries in groups.items():
        for position, entry in enumerate(entries):
            if off := [name for name in entry.generators or () if name not in present]:
                mend = f"Switch it on with generators.{off[0]}.online"
                mistakes.add(
                    (key, position, "generators"),
                    f"names {off[0]}, which is offline in the case. {mend}",
                )
            elif isinstance(entry, Strategy):
                try:
                    StrategyDriver(entry, opening, spec.seed)
                except InputError as error:
                    mistakes.add((key, position), f"is refused: {error}")
