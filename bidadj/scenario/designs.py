"""A scenario's design, with its zones and mitigation: checked, and put on its markets."""

from dataclasses import replace

import numpy as np

from bidadj.auction.settlements.registry import SETTLEMENTS, settlement_of
from bidadj.model.arrays import names_where
from bidadj.model.design import Design, Zones
from bidadj.model.market import Market
from bidadj.model.offers import CAPACITY
from bidadj.model.rules import Demand, DemandOffer
from bidadj.model.units import Units
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.checks.names import unknown_bus
from bidadj.scenario.contracts import contracts_of
from bidadj.scenario.firms import Firms
from bidadj.scenario.schema.spec import Spec
from bidadj.words import listed, named, shortened, suggestion

ONLY_ZONE = "all"
REDISPATCH_IN_WORDS = {"as_bid": "as bid", "cost": "at cost", "nodal": "at nodal prices"}


def design_of(
    spec: Spec, market: Market, firms: Firms, regions: dict[str, list[str]], mistakes: Mistakes
) -> Design:
    """Check the design in the market of iteration 1. Even zones that play no part are checked."""
    zones = _zones(spec, market, regions, mistakes)
    _check_combinations(spec, mistakes)
    has_fixed_load = market.loads.any() or spec.load_profile or spec.events
    is_fixed = has_fixed_load and not spec.market.elasticity
    if spec.market.mitigation and spec.market.mitigation.pivotal and not is_fixed:
        mistakes.add(
            ("market", "mitigation", "pivotal"),
            "asks who is needed for the fixed load, but there is none, so no one would be "
            "screened. Remove it",
        )
    return Design(
        zones=zones if SETTLEMENTS[spec.market.settlement].reads_zones else None,
        contracts=contracts_of(spec, market, firms, mistakes),
        mitigation=spec.market.mitigation.mitigation if spec.market.mitigation else None,
    )


def price_readers(design: Design, units: Units) -> Demand:
    """Give a column of no size to each contract's bus that has no unit, so that it has a price."""
    bare = {each.bus for each in design.contracts} - set(units.buses.tolist())
    return Demand.of([DemandOffer(bus, 0.0, 0.0, 0.0, False) for bus in sorted(bare)])


def design_in_words(market: Market) -> str:
    words, design = settlement_of(market).in_words, market.design
    if design.zones:
        words += f" with redispatch {REDISPATCH_IN_WORDS[design.zones.redispatch]}"
    more = {"contracts": design.contracts, "mitigation": design.mitigation}
    return listed([words, *(name for name, present in more.items() if present)])


def notes_on_design(spec: Spec, market: Market) -> list[str]:
    """Note what the design does otherwise than a user would think, in the first market."""
    notes = _notes_on_zones(spec) + _notes_on_mitigation(spec, market)
    if any((spec.contracts or {}).values()):
        notes.append("contracts count in the firms' profits, and not in what consumers pay")
    return notes


def _notes_on_mitigation(spec: Spec, market: Market) -> list[str]:
    units = market.units
    if not spec.market.mitigation or market.rules.format.follows_rising_costs:
        return []
    first_cost = units.costs.marginal_above(np.maximum(units.minimum, 0))
    rises = ~units.is_buyer & (market.marginal_at_capacity[: len(units)] > first_cost)
    if not (rising := names_where(units.names, rises)):
        return []
    return [
        f"the cost of {listed(rising, 4)} rises with output, but a flat bid is screened against, "
        "and replaced by, its marginal cost at capacity; with market.offers: steps, each step "
        "has its own"
    ]


def _notes_on_zones(spec: Spec) -> list[str]:
    market = spec.market
    if SETTLEMENTS[market.settlement].reads_zones:
        return [] if spec.zones else ["no zones are given, so all the buses are one zone"]
    given = {
        "market.transfer_limits": market.transfer_limits,
        "market.redispatch": market.redispatch,
    }
    keys = [key for key, value in given.items() if value]
    if spec.zones and "settlement" not in market.model_fields_set:
        keys.insert(0, "zones")
    return [f"only market.settlement: zonal reads {listed(keys)}"] if keys else []


def _check_combinations(spec: Spec, mistakes: Mistakes) -> None:
    market, settlement = spec.market, SETTLEMENTS[spec.market.settlement]
    if any((spec.contracts or {}).values()) and not settlement.has_a_market_price:
        mistakes.add(
            ("contracts",),
            f"are settled against the market's price, but under {settlement.name} each firm has a "
            "price of its own. Set market.settlement to nodal, uniform or zonal",
        )
    if market.mitigation and market.rules.format.chosen == (CAPACITY,):
        mistakes.add(
            ("market", "mitigation"),
            f"screens the prices of offers, but {market.offers} offers have none. "
            "Remove it, or choose another market.offers",
        )


def _zones(spec: Spec, market: Market, regions: dict[str, list[str]], mistakes: Mistakes) -> Zones:
    buses, written = market.network.buses, spec.zones or {}
    if isinstance(written, str):
        written = {name: each for name, each in regions.items() if name.startswith("area")}
        if not written:
            mend = "List them, as in {north: [1, 2], south: [3]}"
            mistakes.add(("zones",), f"is areas, but only a case has areas. {mend}")
    written = written or {ONLY_ZONE: list(buses)}
    known, zone_of = set(buses), dict[str, str]()
    if written.keys() <= known and not any(known.intersection(each) for each in written.values()):
        mend = "Write each zone with its buses, as in {north: [1, 2], south: [3]}"
        mistakes.add(("zones",), f"are written by bus. {mend}")
        mistakes.raise_any()
    for zone, members in written.items():
        for bus in members:
            if bus not in known:
                why = unknown_bus(bus, list(buses))
                mistakes.add(("zones", zone), f"has bus {shortened(bus)}, but {why}")
            elif zone_of.setdefault(bus, zone) != zone:
                what = f"has bus {bus}, which is in {zone_of[bus]} too"
                mistakes.add(("zones", zone), f"{what}. Keep it in one zone")
    if left := [bus for bus in buses if bus not in zone_of]:
        mistakes.add(("zones",), f"leave out {named('bus', left)}. Put every bus in a zone")
    mistakes.raise_any()
    positions = {zone: at for at, zone in enumerate(written)}
    of_bus = np.array([positions[zone_of[bus]] for bus in buses], dtype=np.int64)
    zones = Zones(tuple(written), of_bus, (), spec.market.redispatch or "as_bid")
    return replace(zones, transfer_limits=_transfer_limits(spec, market, zones, mistakes))


def _transfer_limits(
    spec: Spec, market: Market, zones: Zones, mistakes: Mistakes
) -> tuple[tuple[int, int, float], ...]:
    if not spec.market.transfer_limits:
        return ()
    network, names = market.network, zones.names
    ends = np.sort([zones.of_bus[network.sources], zones.of_bus[network.targets]], axis=0)
    joined = set(zip(*ends.tolist(), strict=True))
    positions = {zone: at for at, zone in enumerate(names)}
    limits: dict[tuple[int, int], float] = {}
    for key, limit in spec.market.transfer_limits.items():
        path, pair = ("market", "transfer_limits", key), _two_zones(key, positions)
        if pair is None:
            mend = suggestion(
                key,
                [f"{names[one]}-{names[other]}" for one, other in sorted(joined) if one != other],
            )
            mistakes.add(path, f"is not two zones with a hyphen between them. {mend}")
        elif tuple(sorted(pair)) not in joined:
            mistakes.add(path, "is between zones that no line joins. Remove it, or add a line")
        else:
            limits[pair] = limit
            limits.setdefault((pair[1], pair[0]), limit)
    return tuple((*pair, limit) for pair, limit in limits.items())


def _two_zones(key: str, positions: dict[str, int]) -> tuple[int, int] | None:
    """Return the zones on either side of a hyphen. A name may hold hyphens."""
    for at in (at for at, letter in enumerate(key) if letter == "-"):
        one, other = positions.get(key[:at]), positions.get(key[at + 1 :])
        if one is not None and other is not None and one != other:
            return one, other
    return None
