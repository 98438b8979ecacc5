"""Firms, and the names that stand for several generators."""

from typing import Any, TypeVar

from bidadj.formats.placed_yaml import Placed
from bidadj.game.parameters import as_list
from bidadj.game.rule.disturbances import Disturbance
from bidadj.game.strategies.strategy import Strategy
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.checks.names import EVERYONE, split_names
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.overrides import item_names, merged, placed
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.words import shortened, suggestion

Firms = dict[str, list[str]]
Group = TypeVar("Group", Strategy, Disturbance)


def without_removed_firms(data: Placed) -> Placed:
    """A firm with no value is gone, as after a merger."""
    firms = data.get("firms")
    if not isinstance(firms, Placed) or None not in firms.values():
        return data
    data, kept = Placed(data), Placed(firms)
    for name in [name for name, units in firms.items() if units is None]:
        del kept[name]
    data["firms"] = kept
    return data


def spread_over_units(data: Placed) -> Placed:
    """The data with each change to a firm, as in generators.acme.max, made to each of its units."""
    firms, entries = data.get("firms"), data.get("generators")
    if not isinstance(firms, dict) or not isinstance(entries, list):
        return data

    def is_for_a_firm(entry: Any) -> bool:
        name = entry.get("name") if isinstance(entry, Placed) and "bus" not in entry else None
        return isinstance(name, str) and name in firms and name not in as_list(firms[name])

    kept = [entry for entry in entries if not is_for_a_firm(entry)]
    stores = item_names("storage", as_list(data.get("storage")))
    for entry in filter(is_for_a_firm, entries):
        change = Placed(entry)
        units, place = as_list(firms[change.pop("name")]), entry.places["name"]
        changes = {str(unit): change for unit in units if str(unit) not in stores}
        kept = merged(kept, placed(changes, place), "generators")
    spread = Placed(data)
    spread["generators"] = kept
    return spread


def all_firms(spec: Spec, generators: tuple[str, ...], book: BookOffers | None) -> Firms:
    """Each firm's units in this market: the named firms, and then each other generator's own.

    A unit that the scenario gives to a firm leaves the one that an order book gives it.
    """
    present, firms, named = set(generators), {}, dict(spec.firms)
    taken = {unit for units in named.values() for unit in units}
    for firm, units in book.firms.items() if book else ():
        if left := [unit for unit in units if unit not in taken]:
            named[firm] = named.get(firm, []) + left
    of_the_book = book.parts if book else {}

    def with_parts(name: str) -> list[str]:
        own = [part for part in of_the_book.get(name, ()) if part not in taken]
        return [*dict.fromkeys([name, *split_names(name, spec.network.split), *own])]

    for firm, members in named.items():
        parts = [part for name in members for part in with_parts(name)]
        firms[firm] = [part for part in dict.fromkeys(parts) if part in present]
    owned = {unit for units in (*firms.values(), *of_the_book.values()) for unit in units}
    alone = [name for name in generators if name not in owned]
    return firms | {name: [part for part in with_parts(name) if part in present] for name in alone}


def no_such_firm(name: str, firms: Firms) -> str:
    """Why this names no firm that can play, and the mend."""
    if name in firms:
        return f"the firm {name} has no generator in service. Switch one on."
    owners = [firm for firm, units in firms.items() if name in units]
    mend = f"It belongs to {owners[0]}." if owners else suggestion(str(name), firms)
    return f"there is no firm {shortened(name)}. {mend}"


def with_bidders_named(
    groups: list[Group], meanings: Firms, bidders: tuple[str, ...]
) -> list[Group]:
    """Copies in which each name, and `all`, gives way to its generators, or to their steps."""
    meanings = {EVERYONE: list(bidders)} | meanings
    named = []
    for group in groups:
        names = group.generators or []
        # A firm may have the name of one of its units, and then its others may be listed beside it.
        covered = {
            it
            for name in names
            if name in meanings.get(name, ())
            for it in meanings[name]
            if it != name
        }
        units = [it for name in names if name not in covered for it in meanings.get(name, [name])]
        is_same = units == names
        named.append(group if is_same else group.model_copy(update={"generators": units}))
    return named


def check_one_strategy_each(strategies: list[Strategy], mistakes: Mistakes) -> None:
    seen: set[str] = set()
    for at, strategy in enumerate(strategies):
        path = ("strategies", at, "generators")
        if not strategy.generators:
            mistakes.add(path, "names no generator that is in service. Switch one on")
        for name in strategy.generators:
            if name in seen:
                mistakes.add(path, f"includes {name} a second time. A generator plays one strategy")
            seen.add(name)
