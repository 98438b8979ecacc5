"""Small markets in round numbers, with every feature drawn together.

Costs are 0 or 1 apart as often as not, flat ones stand beside sloping ones, prices can be zero or
negative, and some units have no room. A market is the mapping that a scenario file would hold.
"""

import numpy as np

SETTLEMENTS = {
    "price": ["pay_as_bid", "nodal", "uniform"],
    "price_capacity": ["pay_as_bid", "nodal", "uniform"],
    "quantity": ["nodal"],
    "supply_function": ["nodal"],
    "free": ["nodal"],
}
COSTS = [0, 8, 9, 10, 10, 11, 20, 20, 21, 30, 40]
NEGATIVE_COSTS = [-10, -1]


def one_of(random, choices):
    return choices[random.integers(len(choices))]


def round_market(random, with_designs=False):
    """It may be infeasible."""
    buses = [f"b{at}" for at in range(one_of(random, [1, 1, 2, 3, 3, 4]))]
    offers = one_of(random, ["price", "price", *SETTLEMENTS])
    rules = {"offers": offers, "settlement": one_of(random, SETTLEMENTS[offers])}
    for key, values in (
        ("price_cap", [None, 21, 50, 100]),
        ("price_floor", [None, None, -10, -50]),
        ("lost_load", [None, 50, 200]),
        ("elasticity", [None, None, None, 0.5, 2]),
    ):
        if (value := one_of(random, values)) is not None:
            rules[key] = value
    demand = {
        bus: {"intercept": one_of(random, [10, 21, 48, 60]), "slope": one_of(random, [0.5, 1, 2])}
        for bus in buses
        if random.random() < 0.25
    }
    if offers in ("quantity", "price_capacity") and not (demand or "elasticity" in rules):
        rules.setdefault("lost_load", 50)
    generators = [_unit(random, f"g{n}", buses) for n in range(random.integers(1, 6))]
    market = {
        "network": {
            "model": one_of(random, ["transport", "dc"]),
            "buses": buses,
            "lines": _lines(random, buses),
        },
        "loads": {bus: one_of(random, [0, 10, 20, 20, 30, 40]) for bus in buses},
        "demand": demand,
        "generators": generators,
        "market": rules,
    }
    if len(generators) > 2 and random.random() < 0.4:
        market["firms"] = {"acme": ["g0", "g1"]}
    if with_designs:
        _add_steps_and_a_design(random, market)
    return market


HOURS = 3


def linked_market(random, is_plain=False):
    """A round market over some hours, with stores or ramps. A plain one suits `LinkedOracle`."""
    market = round_market(random)
    rules, buses = market["market"], market["network"]["buses"]
    rules["offers"] = one_of(random, ["price", "price", "steps"])
    rules["settlement"] = one_of(random, ["nodal", "pay_as_bid"])

    def by_hour(choices):
        return [one_of(random, choices) for _ in range(HOURS)]

    market["loads"] = {bus: by_hour([0, 10, 10, 20, 30]) for bus in buses}
    for curve in market["demand"].values():
        curve["intercept"] = by_hour([10, 21, 48, 60])
    for unit in market["generators"]:
        if unit["max"] > 10 and random.random() < 0.25:
            unit["max"] = by_hour([10, 20, 40])
        if random.random() < 0.4:
            unit["ramp"] = {
                "up": one_of(random, [0, 5, 10, 20]),
                "down": one_of(random, [5, 10, 100]),
            }
            if random.random() < 0.4:
                unit["before"] = {"output": one_of(random, [0, 10])}
    has_a_ramp = any("ramp" in unit for unit in market["generators"])
    count = one_of(random, [0, 1, 1, 2] if has_a_ramp else [1, 2])
    market["storage"] = [_store(random, f"s{n}", buses) for n in range(count)]
    if count and "firms" in market:
        market["firms"]["acme"].append("s0")
    if is_plain:
        return market | {"demand": {}, "market": {"settlement": "nodal"}}
    if random.random() < 0.15:
        market["demand"][buses[0]] = {"steps": [[10, one_of(random, COSTS)], [10, 0]]}
    if (last := market["generators"][-1]).get("min", 0) >= 0 and random.random() < 0.3:
        last |= {"fuel": "gas", "heat_rate": 2}
        market["fuels"] = {"gas": {"price": one_of(random, [0, 5]), "emissions": 0.25}}
        rules["carbon_price"] = one_of(random, [0, 2, 20])
    return market


def _store(random, name, buses):
    charge, discharge = one_of(random, [(10, 10), (10, 10), (20, 10), (0, 20), (5, 0)])
    efficiency = one_of(random, [1, 1, 0.5, 0.8])
    store = {
        "name": name,
        "bus": one_of(random, buses),
        "energy": one_of(random, [0, 10, 10, 20, 100]),
    }
    store["power"] = {"charge": charge, "discharge": discharge}
    store["efficiency"] = {"charge": efficiency, "discharge": one_of(random, [1, efficiency])}
    store["initial"] = min(store["energy"], one_of(random, [0, 0, 10, 20]))
    store["final"] = one_of(random, ["free", "free", "initial"])
    store["inflow"] = one_of(random, [0, 0, 0, 5, [10, 0, 0]])
    return store


def _add_steps_and_a_design(random, market):
    rules, buses = market["market"], market["network"]["buses"]
    if rules["offers"] == "price" and random.random() < 0.4:
        rules |= {"offers": "steps", "steps": 2}
    if random.random() < 0.15:
        market["demand"][buses[0]] = {"steps": [[10, one_of(random, COSTS)], [10, 0]]}
    if "nodal" not in SETTLEMENTS.get(rules["offers"], [])[:1] and random.random() < 0.5:
        rules["settlement"] = one_of(random, ["zonal", "zonal", "vcg"])
        rules.setdefault("lost_load", 200)
    if rules["settlement"] == "zonal":
        market["zones"] = {f"z{at}": buses[at::2] for at in range(min(2, len(buses)))}
        rules["redispatch"] = one_of(random, ["as_bid", "cost", "nodal"])
    last = market["generators"][-1]
    if rules["settlement"] not in ("pay_as_bid", "vcg") and last["max"] and random.random() < 0.4:
        market["contracts"] = {last["name"]: {"quantity": 10, "price": 20}}
    if rules["offers"] != "quantity" and random.random() < 0.3:
        impact = one_of(random, [None, {"amount": 5}])
        pivotal = one_of(random, [None, 1])
        if "elasticity" in rules or not any(market["loads"].values()):
            pivotal = None
        rules["mitigation"] = {"conduct": {"amount": 10}, "impact": impact, "pivotal": pivotal}
    if "contracts" in market and len(buses) > 1 and random.random() < 0.5:
        right = {"quantity": 10, "from": buses[0], "to": buses[-1]}
        market["contracts"] = {last["name"]: [market["contracts"][last["name"]], right]}
    if last.get("min", 0) >= 0 and random.random() < 0.3:
        last |= {"fuel": "gas", "heat_rate": 2}
        market["fuels"] = {"gas": {"price": one_of(random, [0, 5]), "emissions": 0.25}}
        rules["carbon_price"] = one_of(random, [0, 2, 20])


def _lines(random, buses):
    ends = [(one_of(random, buses[:at]), buses[at]) for at in range(1, len(buses))]
    if len(buses) > 2 and random.random() < 0.7:
        ends.append((buses[-1], buses[1]))
    lines = []
    for number, (source, target) in enumerate(ends):
        line = {"name": f"l{number}", "from": source, "to": target}
        line["reactance"] = one_of(random, [0.1, 0.1, 0.2])
        if random.random() < 0.7:
            line["limit"] = one_of(random, [10, 20, 30])
        lines.append(line)
    return lines


def _unit(random, name, buses):
    c = one_of(random, NEGATIVE_COSTS if random.random() < 0.08 else COSTS)
    unit = {"name": name, "bus": one_of(random, buses), "max": one_of(random, [10, 20, 40, 80])}
    rise = one_of(random, [1, 10])
    unit["cost"] = one_of(
        random,
        [
            {"c": c},
            {"c": c},
            {"a": one_of(random, [0.125, 0.25, 0.5]), "c": c},
            {"points": [[0, 0], [10, 10 * c], [20, 20 * c + 10 * rise]]},
        ],
    )
    kind = random.random()
    if kind < 0.08:  # it has no room
        unit["min"] = unit["max"] = one_of(random, [0, 10])
    elif kind < 0.16:
        unit["min"] = 10
    elif kind < 0.24:  # a dispatchable load
        unit |= {"min": -20, "max": 0, "cost": {"c": one_of(random, COSTS)}}
    elif kind < 0.28:  # it can buy or sell
        unit["min"] = -10
    return unit


def in_other_units(market, power, price):
    """The same market with power and prices multiplied by these factors."""
    factors = dict.fromkeys(["min", "max", "limit", "quantity"], power)
    factors |= dict.fromkeys(["energy", "initial", "inflow", "up", "down", "output"], power)
    factors |= dict.fromkeys(["c", "intercept", "price_cap", "price_floor", "lost_load"], price)
    factors |= dict.fromkeys(["price", "amount", "carbon_price"], price)
    factors |= {"a": price / power, "slope": price / power, "points": [power, power * price]}

    def scaled(key, value):
        if key in factors:
            return np.multiply(factors[key], value).tolist()
        if key == "power":
            return {way: power * each for way, each in value.items()}
        if key == "steps" and isinstance(value, list):
            return np.multiply([power, price], value).tolist()
        if isinstance(value, dict):
            return {inner: scaled(inner, item) for inner, item in value.items()}
        return [scaled(None, item) for item in value] if isinstance(value, list) else value

    loads = {bus: np.multiply(power, load).tolist() for bus, load in market["loads"].items()}
    return scaled(None, market) | {"loads": loads}


def backwards(market):
    """The same market with its buses, lines and generators listed in the other order."""
    network = market["network"]
    network = network | {key: network[key][::-1] for key in ("buses", "lines")}
    units = {key: market[key][::-1] for key in ("generators", "storage") if key in market}
    return market | {"network": network} | units
