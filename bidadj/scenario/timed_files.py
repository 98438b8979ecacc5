"""A scenario's order book and profiles: reading them, and what follows from having them."""

from functools import lru_cache

import numpy as np

from bidadj.auction.settlements.nodal import NODAL
from bidadj.formats.files import File
from bidadj.formats.order_book.book import OrderBook
from bidadj.formats.order_book.reader import read_order_book
from bidadj.formats.profile.meanings import (
    CARBON_PRICE,
    INFLOW,
    PRICE,
    QUANTITIES,
    Meaning,
    Vocabulary,
)
from bidadj.formats.profile.reader import Profile, joined, read_profile
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.schema.spec import TO_THE_PROFILES_END, Spec
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.scenario.timeline.editable_market import EditableMarket
from bidadj.words import listed


def book_offers(spec: Spec, files: list[File], buses: list[str], is_saved: bool) -> BookOffers:
    keys = spec.order_book
    assert keys is not None
    of_reading = OrderBookSpec.model_fields.keys() - {"hold", "repeat"}
    book = _book(tuple(files), keys.model_dump_json(by_alias=True, include=of_reading), is_saved)
    offers = _book_offers(book, tuple(buses), bool(keys.own_purchases))
    has_floor = "price_floor" in spec.market.model_fields_set
    return offers.above(spec.market.price_floor) if has_floor else offers


@lru_cache(maxsize=2)
def _book(files: tuple[File, ...], how_to_read: str, is_saved: bool) -> OrderBook:
    """A sweep resolves its scenario at each point, and a year takes seconds to read."""
    return read_order_book(files, OrderBookSpec.model_validate_json(how_to_read), is_saved)


@lru_cache(maxsize=2)
def _book_offers(book: OrderBook, buses: tuple[str, ...], own_purchases: bool) -> BookOffers:
    return BookOffers(book, list(buses), own_purchases)


def take_defaults_from(offers: BookOffers, spec: Spec) -> None:
    """An exchange pays one price, allows all that was offered, and is played to its end."""
    market = spec.market
    if "settlement" not in market.model_fields_set:
        market.settlement = NODAL.name
    if "price_floor" not in market.model_fields_set:
        market.price_floor = float(offers.book.orders.price.min(initial=0))
    if "iterations" not in spec.stop.model_fields_set:
        spec.stop.iterations = TO_THE_PROFILES_END


def check_holds(spec: Spec, mistakes: Mistakes) -> None:
    """The first file says how the rows are played, and no other may say otherwise."""
    if spec.order_book and spec.network.split > 1:
        mistakes.add(("network", "split"), "cannot split an order book's units. Remove it")
    first = spec.timed_files[0] if spec.timed_files else None
    for position, each in enumerate(spec.profiles):
        is_listed = isinstance(spec.load_profile, list)
        path: Path = ("load_profile", position) if is_listed else ("load_profile",)
        if first and each.hold and each.hold != (first.hold or 1):
            what = f"is {each.hold:,}, but the first file's is {first.hold or 1:,}"
            mistakes.add([*path, "hold"], f"{what}. The files are played together, so remove it")
        elif first and each.repeat and not first.repeat:
            mend = "The files are played together, so set it on the first"
            mistakes.add([*path, "repeat"], f"is true, but the first file's is not. {mend}")


def read_profiles(
    spec: Spec,
    files: list[File],
    market: EditableMarket,
    case: EditableMarket | None,
    book: BookOffers | None,
    is_saved: bool,
) -> Profile | None:
    """Read them, and join them on the order book's times, or else on the first one's."""
    generators = [it for it in (*market.generators, *market.split_from) if it not in market.stores]
    present = set(generators)
    offline = [name for name in case.generators if name not in present] if case else []
    offline = [] if book and book.units else offline
    further = [Meaning(PRICE, fuel) for fuel in spec.fuels or ()]
    further += [Meaning(INFLOW, store) for store in market.stores]
    has_costs = spec.order_book and spec.order_book.costs
    if has_costs or any(each.fuel.emissions for each in market.generators.values()):
        further.append(CARBON_PRICE)
    profiles: list[Profile] = []
    for each, file in zip(spec.profiles, files, strict=True):
        known = generators + offline if each.generators else generators
        buses, regions = list(market.loads), market.regions
        names = Vocabulary(buses, regions, known, offline, each.columns, each.generators, further)
        profiles.append(read_profile(file, each, names, is_saved, not book and not profiles))
    if not profiles:
        return None
    if len(profiles) == 1 and not book:
        return profiles[0]
    return joined(book.book.periods if book else profiles[0].periods, profiles)


def driven_but_left_out(profile: Profile | None, market: EditableMarket, split: int) -> list[str]:
    """A case's offline generators that have a column."""
    names = [each.name for each in profile.meanings if each.kind in QUANTITIES] if profile else []
    present = market.generators.keys()
    return [
        name for name in dict.fromkeys(names) if not present & {name, *split_names(name, split)}
    ]


def check_changes_to_a_book(
    spec: Spec, book: BookOffers, profile: Profile | None, mistakes: Mistakes
) -> list[str]:
    """Refuse a change that would reach only a part of a unit. Return notes on what does less."""
    changes: list[tuple[Path, str | None, object]] = [
        *((("generators", at), it.name, it.cost) for at, it in enumerate(spec.generators)),
        *((("events", at), it.generator, it.cost) for at, it in enumerate(spec.events)),
    ]
    driven = [it for it in profile.meanings if it.kind in QUANTITIES] if profile else []
    changes += [(("load_profile",), it.name, None) for it in driven if it.kind != "fuel_price"]
    names = {each.name for each in spec.generators}
    for path, name, _ in changes:
        is_sloped = any(not book.whose.units[it].buys for it in book.parts.get(name or "", ()))
        if is_sloped and f"{name} segment 2" not in names:  # a replay cuts up its flat part itself
            mend = "Make the change in the book, where a column of limit can cut its curve"
            mistakes.add(path, f"changes {name}, whose sloped curve is several units. {mend}")
    notes = []
    if costed := [str(name) for _, name, cost in changes if cost and name in book.units]:
        notes.append(
            f"the cost given for {listed(dict.fromkeys(costed), 4)} plays no part beside offers in "
            "the order book; markups takes true costs from order_book.costs"
        )
    periods = book.book.periods
    finest = min((it.hours.min() for it in profile.files), default=np.inf) if profile else np.inf
    if "end" in dict(periods.reading.uses).values() and periods.hours.max() > finest:
        notes.append(
            "some orders last longer than the profile's rows, of which their period takes the "
            "mean; to cut them, map their end to end, and set order_book.minutes"
        )
    return notes
