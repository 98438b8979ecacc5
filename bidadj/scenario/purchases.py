"""A scenario in which the firms of an order book own what they buy, as well as what they sell."""

from dataclasses import replace

from bidadj.formats.placed_yaml import Place
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.overrides import placed
from bidadj.scenario.sources.source import Override


def with_own_purchases(scenario: Scenario) -> Scenario:
    """Turn on `order_book.own_purchases`, unless the scenario sets it, or no seller buys.

    That adds units, so the markets are built again. The book is not read again.
    """
    keys, timeline, source = scenario.spec.order_book, scenario.timeline, scenario.source
    if not keys or not timeline.book or keys.own_purchases is not None:
        return scenario
    if not timeline.book.whose.has_own_purchases:
        return scenario
    place = source.data.places["order_book"]
    written = source.data["order_book"]
    changes: list[Override] = [("order_book.own_purchases", True, Place("a study of market power"))]
    if isinstance(written, str):
        changes.insert(0, ("order_book", placed({"file": written}, place), place))
    rebuilt, mistakes = resolve(source.changed(changes)).timeline, Mistakes(source.data, place)
    keys = keys.model_copy(update={"own_purchases": True})
    spec = scenario.spec.model_copy(update={"order_book": keys})
    rebuilt = rebuilt.until(timeline.iterations, mistakes).under(spec, mistakes)
    return replace(scenario, spec=spec, timeline=replace(rebuilt, reference=timeline.reference))
