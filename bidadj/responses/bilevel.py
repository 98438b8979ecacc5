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

import cvxpy as cp
import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum
from scipy import sparse

from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.network.line_limits import without_idle_limits
from bidadj.clearing.optimum.dc_opf import without_far_out_limits
from bidadj.model.arrays import Indices, Vector
from bidadj.model.formats import Reach
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.system import System
from bidadj.responses.scip import optimise
from bidadj.responses.stacks import corners_of, nodes_of

FEASIBILITY = 1e-7  # of a power unit or a price unit
GAP = 1e-7  # of the profit, and of a power unit times a price unit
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

        It raises TimeoutError if the deadline passes before the programme is written.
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
        nodes, contracts = nodes_of(system), market.contracts_of(units[0])
        live = np.unique(nodes[np.r_[system.buses, contracts.buses].astype(int)])
        supplies, prices, revenue = self._grid(system, live)
        is_rival = ~np.isin(np.arange(system.columns), units)
        asked, rents, costs = [], [], []
        for node, supply, price in zip(live, supplies, prices, strict=True):
            self._seconds_left()
            is_here = nodes[system.buses] == node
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
        gain = contracts.gain(lambda bus: by_node[nodes[bus]] * self._price)
        earned = quicksum(asked if self._is_as_bid else asked + rents)
        return earned - quicksum(costs) + gain / (self._power * self._price)

    def _grid(
        self, system: System, nodes: Indices
    ) -> tuple[list[Expression], list[Expression], Expression]:
        """Add the network. Return these nodes' supplies and prices, and what all sellers get."""
        model, count = self._model, len(nodes)
        rows, right, lower, upper = _standard_form(system, nodes, self._power)
        columns = [model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)]
        duals = [model.addVar(lb=None) for _ in right]
        for total, value in zip(_products(rows, columns), right, strict=True):
            model.addCons(total == value)
        terms = [value * dual for value, dual in zip(right, duals, strict=True)]
        prices = _products(sparse.csr_array(rows.T), duals)
        for j in range(count, len(columns)):  # the flows and the angles
            self._seconds_left()
            if lower[j] == upper[j]:
                terms.append(-lower[j] * prices[j])
                continue
            below = self._shadow_price(columns[j], lower[j], 1)
            above = self._shadow_price(columns[j], upper[j], -1)
            model.addCons(above - below == prices[j])
            terms.append(_times(lower[j], below) - _times(upper[j], above))
        return columns[:count], prices[:count], quicksum(terms)

    def _rivals(self, columns: Indices, price: Expression) -> tuple[Expression, Expression]:
        """Keep a node's price and its rivals' output on their curve. Return that, and its value."""
        model, system, power = self._model, self._system, self._power
        # An offer with no limit gets one that it cannot reach.
        least = np.maximum(system.minimum, 2 * np.minimum(system.reachable_minimum, 0) - power)
        most = np.minimum(system.maximum, 2 * np.maximum(system.capacity, 0) + power)
        bids, slopes = self._offers[BID, columns], self._offers[SLOPE, columns]
        corners = corners_of(bids, slopes, least[columns], most[columns]) / [self._price, power]
        (first_price, first_output), last_output = corners[0], corners[-1, 1]
        if len(corners) == 1:
            return quicksum([first_output]), first_output * price
        under, over = model.addVar(), model.addVar()  # how far the price is beyond the curve's ends
        prices, outputs = [first_price - under + over], [first_output]
        values, pieces = [(first_price - under) * first_output + over * last_output], []
        for (at_price, at_output), (rise, width) in zip(
            corners, np.diff(corners, axis=0), strict=False
        ):
            length = width or rise
            gone, slope, spread = model.addVar(ub=length), rise / length, width / length
            prices.append(slope * gone)
            outputs.append(spread * gone)
            values.append((at_price * spread + at_output * slope) * gone)
            if rise and width:
                values.append(slope * self._square(gone))
            pieces.append((gone, length))
        model.addConsSOS1([under, pieces[0][0]])
        self._fill_in_order([*pieces, (over, math.inf)])
        model.addCons(price == quicksum(prices))
        return quicksum(outputs), quicksum(values)

    def _fill_in_order(self, pieces: list[tuple[Expression, float]]) -> None:
        """Let no piece begin until the one before is full. Each is how much is gone, of what."""
        model = self._model
        for (gone, length), (later, later_length) in pairwise(pieces):
            if max(length, later_length) <= LONGEST_PIECE:
                is_full = model.addVar(vtype="B")
                model.addCons(gone >= length * is_full)
                model.addCons(later <= later_length * is_full)
            else:
                left = model.addVar()
                model.addCons(left == length - gone)
                model.addConsSOS1([left, later])

    def _own_unit(self, n: int, price: Expression) -> tuple[Expression, Expression, Expression]:
        """Add the unit's conditions. Return its output, and its revenue at nodal prices in two.

        The first part is its bid times its output, and the second is the rent on its limits.
        """
        model, market, is_as_bid = self._model, self._market, self._is_as_bid
        system = self._system
        lower, upper = system.minimum[n] / self._power, system.maximum[n] / self._power
        least, most = (each / self._price for each in _prices_within_reach(market, n, is_as_bid))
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
        slack, shadow_price = model.addVar(), model.addVar()
        model.addCons(slack == sign * (column - limit))
        model.addConsSOS1([slack, shadow_price])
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


def _prices_within_reach(market: Market, n: int, is_as_bid: bool) -> tuple[float, float]:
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


def _standard_form(
    system: System, nodes: Indices, unit: float
) -> tuple[sparse.csr_array, Vector, Vector, Vector]:
    """Write the network as rows · z = right, with lower ≤ z ≤ upper and the supplies first."""
    no_limit = np.full(len(nodes), np.inf)
    unlimited = System(system.copper_plate.network, system.loads, nodes, -no_limit, no_limit)
    grid = Formulation(unlimited, power_unit=unit)
    data = cp.Problem(cp.Minimize(0), grid.constraints).get_problem_data(cp.CLARABEL)[0]
    starts, rows = data[cp.settings.PARAM_PROB].var_id_to_col, sparse.csr_array(data["A"])
    limited = np.concatenate(
        [
            starts.get(each.variable.id, 0) + np.arange(each.size)
            for each in (grid.output, grid.flow)
        ]
    )
    angles = np.setdiff1d(np.arange(rows.shape[1]), limited)
    lower = np.r_[-no_limit, system.network.lower, np.full(len(angles), -np.inf)]
    upper = np.r_[no_limit, system.network.upper, np.full(len(angles), np.inf)]
    return rows[:, np.r_[limited, angles]], data["b"], lower / unit, upper / unit


def _products(rows: sparse.csr_array, variables: list[Expression]) -> list[Expression]:
    return [
        quicksum(rows.data[at] * variables[rows.indices[at]] for at in range(start, end))
        for start, end in zip(rows.indptr[:-1], rows.indptr[1:], strict=True)
    ]


def _times(limit: float, shadow_price: Expression) -> Expression:
    """An infinite limit has no shadow price."""
    return 0.0 if isinstance(shadow_price, float) else limit * shadow_price
