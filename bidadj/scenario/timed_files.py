"""A scenario's order book and profiles: reading them, and what follows from having them."""

from functools import lru_cache

from bidadj.auction.settlements.nodal import NODAL
from bidadj.formats.files import File
from bidadj.formats.order_book.reader import read_order_book
from bidadj.formats.profile.meanings import CARBON_PRICE, PRICE, QUANTITIES, Meaning, Vocabulary
from bidadj.formats.profile.reader import Profile, joined, read_profile
from bidadj.formats.table_keys import OrderBookSpec
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.schema.spec import TO_THE_PROFILES_END, Spec
from bidadj.scenario.timeline.book_offers import BookOffers
from bidadj.scenario.timeline.editable_market import EditableMarket


def book_offers(spec: Spec, file: File, buses: list[str], is_saved: bool) -> BookOffers:
    assert spec.order_book is not None
    how_to_read = spec.order_book.model_dump_json(by_alias=True, exclude={"hold", "repeat"})
    offers = _book_offers(file, how_to_read, tuple(buses), is_saved)
    has_floor = "price_floor" in spec.market.model_fields_set
    return offers.above(spec.market.price_floor) if has_floor else offers


@lru_cache(maxsize=2)
def _book_offers(
    file: File, how_to_read: str, buses: tuple[str, ...], is_saved: bool
) -> BookOffers:
    """A sweep resolves its scenario at each point, and a year takes seconds to read."""
    spec = OrderBookSpec.model_validate_json(how_to_read)
    return BookOffers(read_order_book(file, spec, is_saved), list(buses))


def take_defaults_from(offers: BookOffers, spec: Spec) -> None:
    """An exchange pays one price, allows all that was offered, and is played to its end."""
    market = spec.market
    if "settlement" not in market.model_fields_set:
        market.settlement = NODAL.name
    if "price_floor" not in market.model_fields_set:
        market.price_floor = float(offers.book.price.min(initial=0))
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
        if each is first and not each.hold:
            mend = "Add the number of iterations for which each row stays in force"
            mistakes.add([*path, "hold"], f"is missing. {mend}")
        elif first and each.hold and each.hold != (first.hold or 1):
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
    generators = [*market.generators, *market.split_from]
    present = set(generators)
    offline = [name for name in case.generators if name not in present] if case else []
    offline = [] if book and book.units else offline
    prices = [Meaning(PRICE, fuel) for fuel in spec.fuels or ()]
    if any(each.fuel.emissions for each in market.generators.values()):
        prices.append(CARBON_PRICE)
    profiles: list[Profile] = []
    for each, file in zip(spec.profiles, files, strict=True):
        known = generators + offline if each.generators else generators
        buses, regions = list(market.loads), market.regions
        names = Vocabulary(buses, regions, known, offline, each.columns, each.generators, prices)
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
