"""A scenario's contracts: checked, and put on its market."""

from dataclasses import replace

import numpy as np

from bidadj.game.parameters import as_list
from bidadj.model.contracts import Contract
from bidadj.model.market import Market
from bidadj.scenario.checks.mistakes import Mistakes, Path
from bidadj.scenario.checks.names import unknown_bus
from bidadj.scenario.firms import Firms, no_such_firm
from bidadj.scenario.schema.design import ContractSpec
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.overrides import EVERY_FIRM
from bidadj.words import listed


def contracts_of(
    spec: Spec, market: Market, firms: Firms, mistakes: Mistakes
) -> tuple[Contract, ...]:
    """Return every firm's. A seller that has no entry of its own takes any under `*`."""
    written, contracts, units = spec.contracts or {}, list[Contract](), market.units
    for key, entry in written.items():
        is_for_all = key == EVERY_FIRM and key not in firms
        holders = [firm for firm in firms if firm not in written] if is_for_all else [key]
        for firm in holders if entry else ():
            own = [units.positions[name] for name in firms.get(firm, ())]
            if units.is_buyer[own].all():
                if not is_for_all:
                    mistakes.add(("contracts", key), _why_not_a_seller(firm, firms))
                continue
            for at, each in enumerate(as_list(entry)):
                path: Path = (
                    ("contracts", key, at) if isinstance(entry, list) else ("contracts", key)
                )
                if fault := _fault(each, firm, own, market, is_for_all):
                    mistakes.add((*path, *fault[0]), fault[1])
                else:
                    contracts += _legs(each, own, market)
    return tuple(each.at_capacities(units.maximum) for each in contracts)


def _why_not_a_seller(firm: str, firms: Firms) -> str:
    if firms.get(firm):
        return "is for a firm that only buys. Give contracts to sellers"
    return f"is wrong: {no_such_firm(firm, firms)}"


def _fault(
    spec: ContractSpec, firm: str, own: list[int], market: Market, is_for_all: bool
) -> tuple[Path, str] | None:
    """Return the key at which a contract does not fit this firm's units, and why."""
    buses = market.network.buses
    for key, bus in (("bus", spec.bus), ("from", spec.source), ("to", spec.target)):
        if bus is not None and bus not in buses:
            return (key,), f"is {bus}, but {unknown_bus(bus, list(buses))}"
    own_buses = list(dict.fromkeys(buses[bus] for bus in market.units.buses[own]))
    can_be_spread = is_for_all and spec.share is not None
    if not (spec.bus or spec.source or can_be_spread) and len(own_buses) > 1:
        mend = f"Say where it is settled, as in bus: {own_buses[0]}"
        return (), f"needs a bus, as the firm stands at {listed(own_buses)}. {mend}"
    if spec.share is not None and np.isinf(market.units.maximum[own]).any():
        mend = f"Give each generator of {firm} a max, or the contract a quantity"
        return ("share",), f"is of a capacity that has no limit. {mend}"
    return None


def _legs(spec: ContractSpec, own: list[int], market: Market) -> list[Contract]:
    """Return a contract for each bus at which this one is settled."""
    units, buses, price = market.units, market.network.buses, spec.price or 0.0
    firm, quantity, share = int(units.owners[own[0]]), spec.quantity or 0.0, spec.share or 0.0
    whole = Contract(firm, int(units.buses[own[0]]), quantity, price, share, tuple(own))
    if spec.source and spec.target:
        sale = replace(whole, bus=buses.index(spec.source), price=-price)
        bought = replace(whole, quantity=-quantity, share=-share, price=0.0)
        return [sale, replace(bought, bus=buses.index(spec.target))]
    if spec.bus:
        return [replace(whole, bus=buses.index(spec.bus))]
    by_bus: dict[int, list[int]] = {}  # so that a share of each unit is settled where it stands
    for unit in own:
        by_bus.setdefault(int(units.buses[unit]), []).append(unit)
    return [replace(whole, bus=bus, units=tuple(there)) for bus, there in by_bus.items()]
