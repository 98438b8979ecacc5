"""A firm's best response as one mixed-integer programme, which SCIP solves.

The firm's bids are variables, and the ISO's optimality conditions are constraints. Each limit has
either slack or a shadow price, which an SOS1 constraint says with no big-M. The rivals at a node
are one curve, whose pieces fill in order. Strong duality then gives the firm's revenue, a product
of variables, as a concave function of the rest. Any optimum of the ISO's may be chosen, so ties go
the firm's way.
"""

import math
import time
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from bidadj.clearing.network.line_limits import without_idle_limits
from bidadj.clearing.optimum.dc_opf import without_far_out_limits
from bidadj.model.arrays import Indices, Vector
from bidadj.model.formats import Reach
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.tolerances import DUST
from bidadj.responses.scip import optimise
from bidadj.responses.stacks import Nodes, corners_of, nodes_of

FEASIBILITY = 1e-7  # of a power unit or a price unit
GAP = 1e-7  # of the profit, and of a power unit times a price unit
MOST_FACTORS = 2_000_000  # limited lines times buses; more would take minutes to write
SHORTEST_PIECE = 10 * FEASIBILITY  # of a curve: a shorter one could pass for both full and empty
LONGEST_PIECE = 1e3  # of a curve, for a binary variable: its tolerance would blur a longer one
Expression = Any  # of SCIP's variables


@dataclass(frozen=True, eq=False)
class Aim:
    """A point of the firm's residual demand, with a value for each unit."""

    bids: Vector
    prices: Vector
    outputs: Vector


class Bilevel:
    """Everything is counted in the market's power unit and price unit."""

    def __init__(
        self,
        market: Market,
        offers: Offers,
        units: Indices,
        is_as_bid: bool,
        deadline: float,
    ) -> None:
        """Write the programme of a firm that is paid as bid, or else at nodal prices.

        It raises TimeoutError if the programme cannot be written by the deadline.
        """
        self._is_as_bid, self._deadline = is_as_bid, deadline
        self._market, self._units = market, units
        self._offers = offers = offers.copy()
        offers[BID, units], offers[SLOPE, units] = 0, 0
        offers[CAPACITY, units] = market.system.maximum[units]
        system = market.system.with_slopes_and_capacities(offers)
        network = without_idle_limits(market.by_unit.system)
        self._system = without_far_out_limits(replace(system, network=network))
        self._power = market.system.power_unit
        self._price = market.price_unit
        is_limited = np.isfinite(network.lower) | np.isfinite(network.upper)
        if network.model == "dc" and is_limited.sum() * len(system.loads) > MOST_FACTORS:
            raise TimeoutError
        self._model = Model()
        self._own: dict[int, tuple[Expression, Expression, Expression]] = {}  # as in `Aim`
        self._model.setObjective(self._profit(), "maximize")

    def _seconds_left(self) -> float:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return left

    def solve(self) -> tuple[Aim | None, float]:
        """The best point found, and a profit that no offers can beat."""
        model = self._model
        model.hideOutput()
        model.setHeuristics(SCIP_PARAMSETTING.OFF)  # branching alone is several times faster here
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(
            {
                "limits/time": self._seconds_left(),
                "limits/gap": GAP,
                "limits/absgap": GAP,
                "numerics/feastol": FEASIBILITY,
                "misc/catchctrlc": False,
                "nlp/disable": True,
            }
        )
        optimise(model)
        if model.getStatus() not in ("optimal", "gaplimit", "timelimit"):
            return None, math.inf  # as when some price has no upper limit
        bound = math.inf if model.isInfinity(model.getDualbound()) else model.getDualbound()
        if not model.getNSols():
            return None, bound * self._power * self._price
        found = np.array([[model.getVal(each) for each in self._own[n]] for n in self._units]).T
        aim = Aim(found[0] * self._price, found[1] * self._price, found[2] * self._power)
        return aim, bound * self._power * self._price

    def _profit(self) -> Expression:
        """Add the ISO's conditions, and return the firm's profit."""
        model, market, units = self._model, self._market, self._units
        self._seconds_left()
        system = self._system
        nodes, contracts = nodes_of(market, system.network), market.contracts_of(units[0])
        live = np.unique(nodes.of_bus[np.r_[system.buses, contracts.buses].astype(int)])
        supplies, prices, revenue = self._grid(nodes, live)
        is_rival = ~np.isin(np.arange(system.columns), units)
        asked, rents, costs = [], [], []
        for node, supply, price in zip(live, supplies, prices, strict=True):
            self._seconds_left()
            is_here = nodes.of_bus[system.buses] == node
            output, paid = self._rivals(np.flatnonzero(is_here & is_rival), price)
            revenue -= paid
            for n in np.flatnonzero(is_here & ~is_rival).tolist():
                own, at_its_bid, rent = self._own_unit(n, price)
                output += own
                asked.append(at_its_bid)
                rents.append(rent)
                costs.append(self._cost(n, own))
            model.addCons(supply == output)
        # This is strong duality. It also bounds every shadow price, as a pivotal firm needs.
        model.addCons(revenue >= quicksum(asked + rents))
        by_node = dict(zip(live, prices, strict=True))
        gain = contracts.gain(lambda bus: by_node[nodes.of_bus[bus]] * self._price)
        earned = quicksum(asked if self._is_as_bid else asked + rents)
        return earned - quicksum(costs) + gain / (self._power * self._price)

    def _grid(
        self, nodes: Nodes, live: Indices
    ) -> tuple[list[Expression], list[Expression], Expression]:
        """Add the network. Return the live nodes' supplies and prices, and what all sellers get."""
        model, network, totals = self._model, self._system.network, nodes.totals / self._power
        weights = [model.addVar(lb=None) for _ in totals]
        supplies, prices = ([model.addVar(lb=None) for _ in live] for _ in range(2))
        flows, terms = [], [self._sum(totals, weights)]
        for price, row in zip(prices, nodes.at_nodes[live], strict=True):
            model.addCons(price == self._sum(row, weights))
        for line, row in zip(nodes.lines, nodes.on_lines, strict=True):
            lower, upper = network.lower[line] / self._power, network.upper[line] / self._power
            flows.append(model.addVar(lb=lower, ub=upper))
            below = self._shadow_price(flows[-1], lower, 1)
            above = self._shadow_price(flows[-1], upper, -1)
            model.addCons(self._sum(row, weights) == above - below)
            terms.append(_times(lower, below) - _times(upper, above))
        for row, total in zip(
            np.vstack([nodes.at_nodes[live], nodes.on_lines]).T, totals, strict=True
        ):
            if row.any():
                model.addCons(self._sum(row, supplies + flows) == total)
        return supplies, prices, quicksum(terms)

    def _sum(self, factors: Vector, variables: list[Expression]) -> Expression:
        self._seconds_left()
        return quicksum(factors[at] * variables[at] for at in np.flatnonzero(factors))

    def _rivals(self, columns: Indices, price: Expression) -> tuple[Expression, Expression]:
        """Keep a node's price and its rivals' output on their curve. Return that, and its value."""
        model, system, power = self._model, self._system, self._power
        # An offer with no limit gets one that it cannot reach.
        least = np.maximum(system.minimum, 2 * np.minimum(system.reachable_minimum, 0) - power)
        most = np.minimum(system.maximum, 2 * np.maximum(system.capacity, 0) + power)
        bids, slopes = self._offers[BID, columns], self._offers[SLOPE, columns]
        corners = corners_of(bids, slopes, least[columns], most[columns]) / [self._price, power]
        corners = corners[np.r_[True, np.diff(corners, axis=0).max(axis=1) > SHORTEST_PIECE]]
        (first_price, first_output), last_output = corners[0], corners[-1, 1]
        if len(corners) == 1:
            return quicksum([first_output]), first_output * price
        under, over = model.addVar(), model.addVar()  # how far the price is beyond the curve's ends
        prices, outputs = [first_price - under + over], [first_output]
        values, pieces = [(first_price - under) * first_output + over * last_output], []
        for (at_price, at_output), (rise, width) in zip(
            corners, np.diff(corners, axis=0), strict=False
        ):
            length = max(width, rise)
            gone, slope, spread = model.addVar(ub=length), rise / length, width / length
            prices.append(slope * gone)
            outputs.append(spread * gone)
            values.append((at_price * spread + at_output * slope) * gone)
            if slope * spread > DUST:
                values.append(slope * spread * self._square(gone))
            pieces.append((gone, length))
        self._fill_in_order(under, pieces, over)
        model.addCons(price == quicksum(prices))
        return quicksum(outputs), quicksum(values)

    def _fill_in_order(
        self, under: Expression, pieces: list[tuple[Expression, float]], over: Expression
    ) -> None:
        """Let no piece begin until the one before is full. Each is how much is gone, of what."""
        model = self._model
        model.addConsSOS1([under, pieces[0][0]])
        for (gone, length), (later, later_length) in pairwise([*pieces, (over, math.inf)]):
            if max(length, later_length) <= LONGEST_PIECE:
                is_full = model.addVar(vtype="B")
                model.addCons(gone >= length * is_full)
                model.addCons(later <= later_length * is_full)
            else:
                self._exclusive(length - gone, later)

    def _exclusive(self, slack: Expression, variable: Expression) -> None:
        """Let only one of the two be above zero."""
        own = self._model.addVar()
        self._model.addCons(own == slack)
        self._model.addConsSOS1([own, variable])

    def _own_unit(self, n: int, price: Expression) -> tuple[Expression, Expression, Expression]:
        """Add the unit's conditions. Return its output, and its revenue at nodal prices in two.

        The first part is its bid times its output, and the second is the rent on its limits.
        """
        model, market, is_as_bid = self._model, self._market, self._is_as_bid
        system = self._system
        lower, upper = system.minimum[n] / self._power, system.maximum[n] / self._power
        least, most = (each / self._price for each in prices_within_reach(market, n, is_as_bid))
        output, bid = model.addVar(lb=lower, ub=upper), model.addVar(lb=least, ub=most)
        below = above = forgone = 0.0
        if least > -math.inf:
            below = self._shadow_price(output, lower, 1)
        if is_as_bid and CAPACITY in market.rules.format.chosen:
            above, forgone = model.addVar(), model.addVar(lb=None)
            model.addCons(forgone >= above * output)
        elif most < math.inf or is_as_bid:
            above = self._shadow_price(output, upper, -1)
            forgone = _times(upper, above)
        model.addCons(bid - below + above == price)
        self._own[n] = bid, price, output

        # McCormick's planes enclose the product. Strong duality makes the firm's sum of them exact.
        product = model.addVar(lb=None)
        reach = system.reachable_minimum[n] / self._power, system.capacity[n] / self._power
        for end, bid_side in ((least, 1), (most, -1)):
            for limit, side in zip(reach, (1, -1), strict=True):
                if math.isfinite(end) and math.isfinite(limit):
                    plane = end * output + limit * bid - end * limit
                    model.addCons(bid_side * side * (product - plane) >= 0)
        return output, product, forgone - _times(lower, below)

    def _shadow_price(self, column: Expression, limit: float, sign: int) -> Expression:
        """Add the shadow price of a lower limit if the sign is 1, or else of an upper one."""
        model = self._model
        if model.isInfinity(abs(limit)):
            return 0.0
        shadow_price = model.addVar()
        self._exclusive(sign * (column - limit), shadow_price)
        return shadow_price

    def _cost(self, n: int, output: Expression) -> Expression:
        cost, money = self._market.costs.of(n), self._power * self._price
        line = self._model.addVar(lb=None)
        for slope, intercept in set(zip(cost.slopes, cost.intercepts, strict=True)):
            self._model.addCons(line >= slope / self._price * output + intercept / money)
        if not cost.quadratic:
            return line
        return line + cost.quadratic * self._power / self._price * self._square(output)

    def _square(self, column: Expression) -> Expression:
        square = self._model.addVar()
        self._model.addCons(square >= column * column)
        return square


def prices_within_reach(market: Market, n: int, is_as_bid: bool) -> tuple[float, float]:
    """Return the least and the most that unit n can ask, while it is between its limits."""
    rules, system = market.rules, market.system
    reach = Reach(
        floor=rules.price_floor,
        cap=float(market.bid_caps[n]),
        fixed_bid=float(rules.allowed(market.costs.linear[n])),
        can_buy=system.minimum[n] < 0,
        can_sell=system.maximum[n] > 0,
        is_paid_as_bid=is_as_bid,
    )
    return rules.format.asks_within_reach(reach)


def _times(limit: float, shadow_price: Expression) -> Expression:
    """An infinite limit has no shadow price."""
    return 0.0 if isinstance(shadow_price, float) else limit * shadow_price
