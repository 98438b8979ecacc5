"""A firm's best response as one mixed-integer programme, which SCIP solves.

The firm's bids are variables, and the ISO's optimality conditions are constraints. Each limit has
either slack or a shadow price, which an SOS1 constraint says with no big-M. Strong duality then
gives the firm's revenue, a product of variables, as a concave function of the rest. Any optimum of
the ISO's may be chosen, so ties go the firm's way.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from pyscipopt import Model, quicksum
from scipy import sparse

from bidadj.clearing.network.formulation import Formulation
from bidadj.clearing.network.line_limits import without_idle_limits
from bidadj.clearing.optimum.dc_opf import without_far_out_limits
from bidadj.model.arrays import Indices, Vector
from bidadj.model.costs import Costs
from bidadj.model.formats import Reach
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, SLOPE, Offers
from bidadj.model.system import System
from bidadj.responses.residual_demand import ResidualDemand
from bidadj.responses.scip import optimise

FEASIBILITY = 1e-7  # of a power unit or a price unit
GAP = 1e-7  # of the profit, and of a power unit times a price unit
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
        residual: ResidualDemand,
        offers: Offers,
        units: Indices,
        is_as_bid: bool,
        deadline: float,
    ) -> None:
        """Write the programme of a firm that is paid as bid, or else at nodal prices.

        It raises TimeoutError if the deadline passes before the programme is written.
        """
        self._is_as_bid, self._deadline = is_as_bid, deadline
        self._market, self._residual, self._units = market, residual, units
        self._offers = offers = offers.copy()
        offers[BID, units], offers[SLOPE, units] = 0, 0
        offers[CAPACITY, units] = market.system.maximum[units]
        self._system = market.system.with_slopes_and_capacities(offers)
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
        """Add the ISO's conditions for each output, flow and angle."""
        model, offers = self._model, self._offers
        self._seconds_left()
        rows, right, lower, upper = _standard_form(self._system, self._power)
        columns = [model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)]
        duals = [model.addVar(lb=None) for _ in right]
        for total, value in zip(_products(rows, columns), right, strict=True):
            model.addCons(total == value)

        terms = [value * dual for value, dual in zip(right, duals, strict=True)]
        prices = _products(sparse.csr_array(rows.T), duals)
        if contracts := self._market.contracts_of(self._units[0]):
            gain = contracts.gain(lambda bus: prices[self._market.column_at(bus)] * self._price)
            terms.append(gain / (self._power * self._price))
        for j, price in enumerate(prices):
            self._seconds_left()
            if j in self._units:
                terms.append(self._own_terms(j, columns[j], price))
                continue
            bid, slope = offers[:CAPACITY, j] / self._price if j < offers.shape[1] else (0.0, 0.0)
            slope *= self._power
            if lower[j] == upper[j]:
                terms.append(-lower[j] * price)
                continue
            below, above = (
                self._shadow_price(columns[j], *end) for end in ((lower[j], 1), (upper[j], -1))
            )
            model.addCons(bid + slope * columns[j] - below + above == price)
            terms.append(_times(lower[j], below) - _times(upper[j], above) - bid * columns[j])
            if slope:
                terms.append(-slope * self._square(columns[j]))
        return quicksum(terms)  # all but the firm's own terms are its revenue at nodal prices

    def _own_terms(self, n: int, output: Expression, price: Expression) -> Expression:
        """Add the unit's conditions. Return its cost, and its revenue's shortfall."""
        model, market, rules = self._model, self._market, self._market.rules
        lower, upper = output.getLbOriginal(), output.getUbOriginal()
        is_as_bid = self._is_as_bid
        least, most = (each / self._price for each in _prices_within_reach(market, n, is_as_bid))
        bid = model.addVar(lb=least, ub=most)
        withholds = is_as_bid and CAPACITY in rules.format.chosen

        below = above = 0.0
        if least > -math.inf:
            below = self._shadow_price(output, lower, 1)
        if withholds:
            above = model.addVar()
        elif most < math.inf or is_as_bid:
            above = self._shadow_price(output, upper, -1)
        model.addCons(bid - below + above == price)
        self._own[n] = bid, price, output

        terms = -self._cost(n, output)
        if withholds:
            forgone = model.addVar(lb=None)
            model.addCons(forgone >= above * output)
            return terms - forgone + _times(lower, below)
        if is_as_bid:
            return terms + _times(lower, below) - _times(upper, above)
        if math.isfinite(most - least):
            self._bound(n, above, 1)
            self._bound(n, below, -1)
        return terms

    def _shadow_price(self, column: Expression, limit: float, sign: int) -> Expression:
        """Add the shadow price of a lower limit if the sign is 1, or else of an upper one."""
        model = self._model
        if model.isInfinity(abs(limit)):
            return 0.0
        slack, shadow_price = model.addVar(), model.addVar()
        model.addCons(slack == sign * (column - limit))
        model.addConsSOS1([slack, shadow_price])
        return shadow_price

    def _bound(self, n: int, shadow_price: Expression, sign: int) -> None:
        """Prove a bound on the shadow price of n's maximum, or with a sign of −1 its minimum.

        The shadow price, times how far any feasible dispatch keeps n from that limit, is at most
        what that dispatch costs beyond the ISO's optimum. A pivotal firm's relaxation needs this.
        """
        system, rules, units = self._system, self._market.rules, self._units
        if isinstance(shadow_price, float):
            return
        dispatch = self._residual.extreme_dispatch(self._offers, np.array([n]), sign)
        slack = system.maximum[n] - dispatch[n] if sign > 0 else dispatch[n] - system.minimum[n]
        if slack <= self._residual.negligible:
            return
        asked = Costs.of_offers(self._offers[BID], self._offers[SLOPE])
        limits = system.reachable_minimum, system.capacity
        cheapest = asked.value(asked.best_output(np.zeros_like(dispatch), *limits))
        dearest = np.maximum(abs(rules.price_floor), np.abs(self._market.bid_caps[units]))
        if np.isinf(dearest).any():
            return
        own = dearest * (limits[1] - limits[0])[units]
        excess = (asked.value(dispatch) - cheapest).sum() + own.sum()
        self._model.chgVarUb(shadow_price, excess / slack / self._price)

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


def _standard_form(system: System, unit: float) -> tuple[sparse.csr_array, Vector, Vector, Vector]:
    """Write the network as rows · z = right, with lower ≤ z ≤ upper and the outputs first."""
    system = without_idle_limits(without_far_out_limits(system))
    no_limit = np.full(system.columns, np.inf)
    unlimited = replace(system.copper_plate, minimum=-no_limit, maximum=no_limit)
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
    lower = np.r_[system.minimum, system.network.lower, np.full(len(angles), -np.inf)]
    upper = np.r_[system.maximum, system.network.upper, np.full(len(angles), np.inf)]
    return rows[:, np.r_[limited, angles]], data["b"], lower / unit, upper / unit


def _products(rows: sparse.csr_array, variables: list[Expression]) -> list[Expression]:
    return [
        quicksum(rows.data[at] * variables[rows.indices[at]] for at in range(start, end))
        for start, end in zip(rows.indptr[:-1], rows.indptr[1:], strict=True)
    ]


def _times(limit: float, shadow_price: Expression) -> Expression:
    """An infinite limit has no shadow price."""
    return 0.0 if isinstance(shadow_price, float) else limit * shadow_price
