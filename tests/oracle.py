"""Random markets, and a second formulation of the ISO's problem that shares no code with bidadj.

A market is the mapping that a scenario file would hold.
"""

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

seeds = st.integers(0, 2**32).map(np.random.default_rng)
models = st.sampled_from(["transport", "dc"])


def solve(weights, rows, right, bounds):
    """Presolve takes bounds that nearly meet for equal, and then finds them infeasible."""
    problem = {"A_eq": rows, "b_eq": right, "bounds": bounds}
    found = linprog(weights, **problem, options={"presolve": False})
    is_unsure = found.status == 4  # as it can be of bids that nearly tie
    return linprog(weights, **problem, method="highs-ipm") if is_unsure else found


class Oracle:
    """Variables: outputs, flows, angles."""

    def __init__(self, market):
        network, generators = market["network"], market["generators"]
        self.buses, lines, self.count = network["buses"], network["lines"], len(generators)
        self.loads = np.array([market["loads"].get(bus, 0) for bus in self.buses], dtype=float)
        angles = self.count + len(lines)
        self.rows = np.zeros((len(self.buses) + len(lines), angles + len(self.buses)))
        for column, generator in enumerate(generators):
            self.rows[self.buses.index(generator["bus"]), column] = 1
        for number, line in enumerate(lines):
            ends = np.array([self.buses.index(line["from"]), self.buses.index(line["to"])])
            self.rows[ends, self.count + number] = -1, 1
            if network["model"] == "dc":
                row = self.rows[len(self.buses) + number]
                row[self.count + number], row[angles + ends] = line["reactance"], (-1, 1)
        self.bounds = [(each.get("min", 0), each.get("max", np.inf)) for each in generators]
        self.bounds += [(-each.get("limit", np.inf), each.get("limit", np.inf)) for each in lines]
        self.bounds += [(-np.inf, np.inf)] * len(self.buses)

    def _right(self, loads):
        loads = self.loads if loads is None else loads
        return np.r_[loads, np.zeros(len(self.rows) - len(loads))]

    def _padded(self, weights):
        return np.r_[weights, np.zeros(len(self.bounds) - self.count)]

    def payment(self, bids, loads=None, outputs=None):
        """The least payment, with each output within `outputs` if given; None if infeasible."""
        bounds = self.bounds[: self.count] if outputs is None else list(outputs)
        bounds = bounds + self.bounds[self.count :]
        found = solve(self._padded(bids), self.rows, self._right(loads), bounds)
        return found.fun if found.status == 0 else None

    def cleared(self, bids):
        """The outputs, and a function for a bus's lowest price: None if its load cannot fall."""
        found = solve(self._padded(bids), self.rows, self._right(None), self.bounds)

        def lowest_price(bus, less=1e-3):
            paid = self.payment(bids, self.loads - less * (np.array(self.buses) == bus))
            return None if paid is None else (found.fun - paid) / less

        return found.x[: self.count], lowest_price

    def least_with_free_trade(self, bids, prices, loads=None):
        """The least payment if power may also be bought and sold at these prices at every bus.

        By duality it equals the least payment just if they support an optimum: each allocation
        then minimises (bid − price) · output, and the flows earn the most that the limits allow.
        """
        trade = np.eye(len(self.rows), len(self.buses))
        bounds = [np.clip(each, -1e3, 1e3) for each in self.bounds] + [(None, None)] * len(prices)
        weights = np.r_[self._padded(bids), prices]
        return solve(weights, np.hstack([self.rows, trade]), self._right(loads), bounds).fun

    def allows(self, allocation, loads=None):
        lower, upper = np.array(self.bounds[: self.count]).T
        near = np.maximum(lower, allocation - 1e-7), np.minimum(upper, allocation + 1e-7)
        return self.payment(0 * allocation, loads, zip(*near, strict=True)) is not None

    def is_vertex(self, allocation, random):
        """No two other feasible dispatches have it as their midpoint."""
        outputs = np.eye(self.count, len(self.bounds))
        rows = np.vstack([block_diag(self.rows, self.rows), np.hstack([outputs, outputs])])
        right = np.r_[self._right(None), self._right(None), 2 * allocation]
        weights = self._padded(random.normal(size=self.count))
        found = solve(np.r_[weights, -weights], rows, right, self.bounds * 2)
        return found.fun > -1e-5


def cost(generator, output):
    shape = generator["cost"]
    if "points" not in shape:
        return shape.get("a", 0) * output**2 + shape["c"] * output
    x, y = np.transpose(shape["points"])
    return max(y[:-1] + np.diff(y) / np.diff(x) * (output - x[:-1]))


def random_market(random, model, like_the_paper=False):
    """A feasible market, with islands, parallel lines, limits, every cost shape and injections."""
    while True:
        buses = [str(bus) for bus in range(1, random.integers(3, 8))]
        market = {
            "network": {"model": model, "buses": buses, "lines": _lines(random, buses)},
            "loads": {bus: random.integers(0 if like_the_paper else -2, 9) / 4 for bus in buses},
            "generators": [
                {"bus": str(bus), "cost": {"a": random.uniform(0.3, 0.5), "c": random.random() / 4}}
                for bus in 2 * [*random.choice(buses, 2, replace=False)]
            ],
        }
        if not like_the_paper:
            market["generators"] = [_generator(random, buses) for _ in range(random.integers(2, 8))]
        oracle = Oracle(market)
        if oracle.loads.sum() > 0 and oracle.payment(np.zeros(oracle.count)) is not None:
            return market


def _lines(random, buses):
    ends = [(random.choice(buses[:at]), buses[at]) for at in range(1, len(buses))]
    ends = [pair for pair in ends if random.random() < 0.9]
    ends += [random.choice(buses, 2, replace=False) for _ in range(random.integers(4))]
    return [
        {"from": str(source), "to": str(target), "reactance": random.integers(8) / 16}
        | ({"limit": random.integers(1, 9) / 4} if random.random() < 0.7 else {})
        for source, target in ends
    ]


def _generator(random, buses):
    slope = random.integers(1, 9) / 2
    shapes = [
        {"a": random.uniform(0.05, 1), "c": slope},
        {"c": slope},
        {"points": [[0, 0], [0.5, slope / 2], [1.5, 2 * slope], [2, 4 * slope]]},
    ]
    generator = {"bus": str(random.choice(buses)), "cost": shapes[random.integers(3)]}
    if random.random() < 0.5:
        generator["min"] = random.choice([0, 0, 0, 0.25, 0.5, -0.5])
        generator["max"] = generator["min"] + random.integers(12) / 4
    return generator


def degenerate_market(random, model):
    """Round numbers and copied generators, so that costs tie and limits are met exactly."""
    while True:
        market = random_market(random, model)
        generators, buses = market["generators"], market["network"]["buses"]
        for generator in generators:
            if "a" in generator["cost"]:
                generator["cost"]["a"] = random.integers(1, 3) / 2
            if "max" not in generator and random.random() < 0.7:
                generator["max"] = random.integers(1, 5) / 2
        generators.append({**generators[0], "bus": str(random.choice(buses))})
        if random.random() < 0.4:  # a dispatchable load
            generators.append({"bus": buses[0], "cost": {"c": 3.0}, "min": -1, "max": 0})
        for kind, items in (("g", generators), ("line", market["network"]["lines"])):
            for number, item in enumerate(items):
                item["name"] = f"{kind}{number}"
        oracle = Oracle(market)
        if oracle.payment(np.zeros(oracle.count)) is not None:
            return market


def rescaled(market, power, price=1):
    """The same market with power, and prices, counted in other units."""

    def scale(entry):
        entry = {**entry, **{k: power * entry[k] for k in ("min", "max", "limit") if k in entry}}
        factors = {"a": price / power, "c": price, "points": np.array([power, power * price])}
        if "cost" in entry:
            entry["cost"] = {k: factors[k] * np.array(v) for k, v in entry["cost"].items()}
            entry["cost"] = {k: v.tolist() for k, v in entry["cost"].items()}
        return entry

    return {
        "network": {**market["network"], "lines": [*map(scale, market["network"]["lines"])]},
        "loads": {bus: power * load for bus, load in market["loads"].items()},
        "generators": [*map(scale, market["generators"])],
    }


def ruled_market(random, model):
    """A degenerate market with some of: demand curves, lost load, a cap and a negative floor."""
    market, rules = degenerate_market(random, model), {}
    for key, value in (("lost_load", 6), ("price_cap", 6), ("price_floor", -1)):
        if random.random() < 0.5:
            rules[key] = value
    buses = random.choice(market["network"]["buses"], random.integers(3))
    curves = {str(bus): {"intercept": int(random.integers(2, 9)), "slope": 2} for bus in buses}
    return market | {"market": rules, "demand": curves}
