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


class LinkedOracle:
    """Hours that stores and ramps link. Each hour is an `Oracle`, and a level is a running sum.

    Variables: each hour's own, with a generator for each store's discharge and for its charge; then
    each generator's cost in each hour, and each store's spill.
    """

    def __init__(self, market, hours, lengths=None):
        self.market, self.lengths = market, np.ones(hours) if lengths is None else lengths
        self.generators, stores = market["generators"], market.get("storage", [])
        self.hours = [Oracle(self._in_hour(hour)) for hour in range(hours)]
        width, count = len(self.hours[0].bounds), len(self.generators)
        self.rows = block_diag(*(each.rows for each in self.hours))
        self.bounds = [each for hour in self.hours for each in hour.bounds]
        self.own = np.arange(hours)[:, None] * width + np.arange(width)
        self.cost = len(self.bounds) + np.arange(hours * count).reshape(hours, count)
        self.bounds += [(-np.inf, np.inf)] * self.cost.size
        self.size = len(self.bounds) + hours * len(stores)
        self.rows = np.pad(self.rows, ((0, 0), (0, self.size - self.rows.shape[1])))
        self.limits = []  # each a row of weights, with the most that it may come to
        for at, store in enumerate(stores):
            self._add_store(store, self.own[:, count + 2 * at], self.own[:, count + 2 * at + 1])
        for at, generator in enumerate(self.generators):
            self._add_ramp(generator, self.own[:, at])

    def _in_hour(self, hour):
        def now(value):
            return value[hour] if isinstance(value, list) else value

        units = [each | {"max": now(each["max"])} for each in self.generators]
        units = [each | {"min": min(each.get("min", 0), each["max"])} for each in units]
        for store in self.market.get("storage", []):
            units.append({"bus": store["bus"], "max": store["power"]["discharge"]})
            units.append({"bus": store["bus"], "min": -store["power"]["charge"], "max": 0})
        loads = {bus: now(load) for bus, load in self.market["loads"].items()}
        return {"network": self.market["network"], "generators": units, "loads": loads}

    def _variable(self, at):
        return np.eye(1, self.size, at)[0]

    def _add_store(self, store, discharge, charge):
        power, efficiency = store["power"], store["efficiency"]
        inflows = np.broadcast_to(store.get("inflow", 0), len(self.hours))
        weights, constant = np.zeros(self.size), store.get("initial", 0)  # these give the level
        for hour, (length, inflow) in enumerate(zip(self.lengths, inflows, strict=True)):
            sold, bought = self._variable(discharge[hour]), -self._variable(charge[hour])
            spilt = self._variable(len(self.bounds))
            self.bounds.append((0, inflow))
            gained = length * efficiency["charge"] * bought
            drawn = length * sold / efficiency["discharge"]
            if power["charge"] and power["discharge"]:
                self.limits.append((bought / power["charge"] + sold / power["discharge"], 1))
            self.limits.append((weights + gained, store["energy"] - constant))
            self.limits.append((drawn - weights, constant + length * inflow))
            weights, constant = (
                weights + gained - drawn - length * spilt,
                constant + length * inflow,
            )
            self.limits += [(weights, store["energy"] - constant), (-weights, constant)]
        if (final := store.get("final", "free")) != "free":
            final = store.get("initial", 0) if final == "initial" else final
            self.limits += [(weights, final - constant), (-weights, constant - final)]

    def _add_ramp(self, generator, outputs):
        for way, sign in (("up", 1), ("down", -1)):
            if (ramp := generator.get("ramp", {}).get(way)) is None:
                continue
            for hour, length in enumerate(self.lengths):
                now = sign * self._variable(outputs[hour])
                if hour:
                    self.limits.append(
                        (now - sign * self._variable(outputs[hour - 1]), ramp * length)
                    )
                elif "before" in generator:
                    self.limits.append((now, ramp * length + sign * generator["before"]["output"]))

    def least_cost(self, near=None, more=(0, 0, 0), markups=None):
        """None if infeasible. `more` is an hour, the number of a bus, and a further load there.

        A quadratic cost is taken as its tangent at the outputs `near`, by hour and generator.
        Any `markups` are further costs, by hour: each generator's, and then each store's twice.
        """
        limits = list(self.limits)
        for (hour, at), variable in np.ndenumerate(self.cost):
            shape = self.generators[at]["cost"]
            if "points" in shape:
                x, y = np.transpose(shape["points"])
                lines = zip(np.diff(y) / np.diff(x), x, y, strict=False)
            else:
                x = 0 if near is None else near[hour, at]
                lines = [(2 * shape.get("a", 0) * x + shape["c"], x, cost(self.generators[at], x))]
            for slope, x, y in lines:
                row = slope * self._variable(self.own[hour, at]) - self._variable(variable)
                limits.append((row, slope * x - y))
        loads = np.array([each.loads for each in self.hours])
        loads[more[:2]] += more[2]
        right = np.concatenate(
            [hour._right(own) for hour, own in zip(self.hours, loads, strict=True)]
        )
        weights = np.zeros(self.size)
        weights[self.cost] = self.lengths[:, None]
        if markups is not None:
            weights[self.own[:, : markups.shape[1]]] = self.lengths[:, None] * markups
        found = linprog(weights, *zip(*limits, strict=True), self.rows, right, self.bounds)
        return found.fun if found.status == 0 else None

    def price_range(self, hour, bus, near=None, step=1e-3):
        """What a little less load would save, and what a little more would cost."""
        less, same, more = (self.least_cost(near, (hour, bus, each)) for each in (-step, 0, step))
        energy = step * self.lengths[hour]
        lowest = -np.inf if less is None else (same - less) / energy
        return lowest, np.inf if more is None else (more - same) / energy
